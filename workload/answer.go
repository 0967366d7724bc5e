package workload

import "bytes"

// Answer says how the reply to a Redis command shows whether it found or changed anything.
type Answer uint8

// The answers from AnswerData on are those of lookups, which count hits and misses.
const (
	AnswerOpaque  Answer = iota // it does not show
	AnswerStored                // 0 or null: the write's condition was not met
	AnswerAdded                 // 0: the element was there already
	AnswerRemoved               // 0: there was no such element
	AnswerChanged               // 0: there was no such key

	AnswerData      // a hit holds something other than null, the TTL -2 or the type none
	AnswerDataByKey // an array with a hit or a miss for each key
	AnswerQuantity  // as AnswerData, but 0 and the empty string are nothing too
	AnswerPage      // a cursor, then the data
	AnswerEntries   // the names of streams, each with its data
)

// Lookup reports whether the command counts hits and misses.
func (a Answer) Lookup() bool { return a >= AnswerData }

// Answer says how to read the reply to command i of a [Command].
func (op *Op) Answer(i int) Answer {
	if op.Data == nil {
		return op.Space.template.answers[i]
	}
	return answerOf(op.Data.Commands[i])
}

func answerOf(args [][]byte) Answer {
	if len(args) < 2 {
		return AnswerOpaque
	}
	var buffer [24]byte
	name := lowerName(&buffer, args[0])
	if string(name) == "set" && findWord(args, 3, "get") < len(args) {
		return AnswerOpaque // its null is the old value
	}
	return redisCommands[string(name)].answer
}

// ReadOnly reports whether a replica can serve the operation. A part of a sequence
// is read-only if all the parts are, since they go to one node.
func (op *Op) ReadOnly() bool {
	if op.Kind != Command {
		return op.Kind.Reads()
	}
	return op.commandsOnlyRead()
}

func (op *Op) commandsOnlyRead() bool {
	if op.Data == nil {
		return op.Space.template.readOnly
	}
	return len(op.Data.Keys) > 0 && onlyRead(op.Data.Commands)
}

func onlyRead(commands [][][]byte) bool {
	for _, args := range commands {
		var buffer [24]byte
		name := lowerName(&buffer, args[0])
		framing := string(name) == "multi" || string(name) == "exec"
		if !framing && redisCommands[string(name)].use != reads && !bytes.HasSuffix(name, []byte("_ro")) {
			return false
		}
	}
	return true
}

// lowerName copies a command's name in lower case. One that does not fit is no known command.
func lowerName(buffer *[24]byte, word []byte) []byte {
	name := buffer[:copy(buffer[:], word)]
	for i, b := range name {
		if b >= 'A' && b <= 'Z' {
			name[i] = b + 'a' - 'A'
		}
	}
	return name
}

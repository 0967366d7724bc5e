package workload

import (
	"cmp"
	"strconv"
	"strings"
)

// TextForm says how a [Command] behaves in the text protocol of memcached and ARCUS.
type TextForm struct {
	Name     string // such as "get" or "mop upsert"
	Reply    TextReply
	Reads    bool // it counts hits and misses
	Pipeable bool // it can be part of an ARCUS pipe
}

// TextReply is what may come before the last line of a reply.
type TextReply uint8

// The replies. Lines of attributes or statistics may come in any.
const (
	TextItems         TextReply = iota // "VALUE key flags size" or "VA size", each with a data block
	TextElements                       // "VALUE flags count", then "size data" for each
	TextNamedElements                  // likewise, each after its field or bkey
	TextTrees                          // of bop mget
	TextMerged                         // of bop smget
)

// textCommand is a [textLine] that is ready to be expanded.
type textCommand struct {
	form          TextForm
	name          string
	before, after []pattern // the words around the size of the block
	block         []pattern // the words of the next line
	hasBlock      bool
	counted       bool // the block is a list, whose size is followed by its count
}

func newTextCommand(line *textLine, words []pattern) *textCommand {
	c := &textCommand{form: line.form, name: line.name, before: words, counted: line.list != nil}
	c.form.Name = line.name
	block := line.data
	if c.counted {
		block = line.list
	}
	if block != nil {
		c.before, c.block, c.after = words[:block.from], words[block.from:block.to], words[block.to:]
		c.hasBlock = len(c.block) > 0
	}
	if line.size > 0 {
		c.block[0][0].width = line.size
	}
	return c
}

// TextForm describes a [Command] for which [Needs] has no objection to the server.
func (op *Op) TextForm() TextForm {
	if op.Data != nil || op.Space.template.text == nil {
		return TextForm{}
	}
	return op.Space.template.text.form
}

// AppendText appends a [Command] in the text protocol, with its data block. The suffix ends the command line.
// Only a command for which [Needs] has no objection to the server gets exactly one reply.
func (op *Op) AppendText(dst []byte, suffix string, scratch *Scratch) []byte {
	if op.Data != nil || op.Space.template.text == nil {
		for _, arg := range op.Args(0, scratch) {
			dst = append(append(dst, arg...), ' ')
		}
		return append(dst[:len(dst)-1], "\r\n"...)
	}
	c := op.Space.template.text
	dst = appendWords(append(dst, c.name...), c.before, op)
	scratch.bytes = appendWords(scratch.bytes[:0], c.block, op)
	block := scratch.bytes[min(1, len(scratch.bytes)):]
	if c.hasBlock || c.counted {
		dst = strconv.AppendInt(append(dst, ' '), int64(len(block)), 10)
	}
	if c.counted {
		dst = strconv.AppendInt(append(dst, ' '), int64(len(c.block)), 10)
	}
	dst = append(append(appendWords(dst, c.after, op), suffix...), "\r\n"...)
	if c.hasBlock {
		dst = append(append(dst, block...), "\r\n"...)
	}
	return dst
}

func appendWords(dst []byte, words []pattern, op *Op) []byte {
	for _, word := range words {
		dst = word.expand(append(dst, ' '), op)
	}
	return dst
}

// Objections say why a load's own commands cannot be sent to each family of servers. Empty is no objection.
type Objections struct{ Redis, Memcached, Arcus string }

func (o *Objections) add(other Objections) {
	*o = Objections{cmp.Or(o.Redis, other.Redis), cmp.Or(o.Memcached, other.Memcached), cmp.Or(o.Arcus, other.Arcus)}
}

// objections are those to a command that fits the text protocol. Redis judges for itself what it may have.
func (l *textLine) objections() (o Objections) {
	verb, _, _ := strings.Cut(l.name, " ")
	if _, shared := redisCommands[verb]; !shared && verb != "cas" { // some servers that speak RESP have a CAS
		o.Redis = "Redis has no " + l.name
	}
	switch l.only {
	case arcus:
		o.Memcached = "only ARCUS has " + l.name
		if !isCollectionVerb(verb) && l.list != nil {
			o.Memcached = "memcached has no " + l.name + ", but its " + l.name[1:] + " takes several keys"
		}
	case memcached:
		o.Arcus = "ARCUS has no meta commands, such as " + l.name
	}
	return o
}

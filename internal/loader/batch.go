package loader

import (
	"bytes"
	"slices"
	"sync"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
)

const versionCommand = "version\r\n"

// batch is what one node is sent in one round, and what it answers.
type batch struct {
	node   int
	binary bool
	wire   []byte // a whole chunk's bytes, or nil
	own    []byte // otherwise the batch's own
	steps  []step
	pipe   pipe
	marker []byte // what the only step must echo, at the end of a load
	busy   *sync.WaitGroup

	// The link's reader fills in the rest.
	answered int // steps
	problems []problem
	unmet    int64
	err      error
}

// step is a command on the wire.
type step struct {
	item int32 // or framing
	// span is the number of steps of the transaction that begins here, and otherwise 1 or 0.
	span    int32
	piped   int16 // the length of the ARCUS pipe that begins here
	reply   cmdfile.Shape
	inserts bool
}

// framing is the item of a step that is not from the input.
const framing = -1

// pipe is the ARCUS pipe at the end of a batch.
type pipe struct {
	run     int32
	length  int
	lineEnd int // in own, of the last command's line
}

// problem is a reply other than success.
type problem struct {
	step    int
	element int // within the reply's array, or whole
	kind    problemKind
	text    string
}

const whole = -1

type problemKind uint8

const (
	refused   problemKind = iota // an error
	nullArray                    // from an EXEC, it means that a watched key changed
	dropped                      // by ARCUS, from a broken pipe
)

func (b *batch) bytes() []byte {
	if b.wire != nil {
		return b.wire
	}
	return b.own
}

// addStep takes a command to be confirmed until a reply, or the lack of one, says otherwise.
func (b *batch) addStep(c *chunk, i int32) {
	it := &c.items[i]
	it.state = confirmed
	b.steps = append(b.steps, step{item: i, span: it.span, reply: it.reply, inserts: it.flags&inserts != 0})
}

func (b *batch) addUnit(c *chunk, first int32) {
	for i := first; i < first+c.items[first].span; i++ {
		if b.binary {
			b.own = appendBinary(b.own, c.wireOf(i))
		} else {
			b.own = append(b.own, c.wireOf(i)...)
		}
		b.addStep(c, i)
	}
}

func (b *batch) addFraming(wire string, span int32) {
	b.own = append(b.own, wire...)
	b.steps = append(b.steps, step{item: framing, span: span})
}

// addToPipe marks the command before this one as piped: the last of a pipe goes without the word.
func (b *batch) addToPipe(c *chunk, i int32) {
	if b.pipe.length > 0 {
		b.own = slices.Insert(b.own, b.pipe.lineEnd, ' ', 'p', 'i', 'p', 'e')
	}
	b.pipe.lineEnd = len(b.own) + bytes.IndexByte(c.wireOf(i), '\r')
	b.pipe.length++
	b.addUnit(c, i)
}

// closePipe follows a pipe with a version command, whose reply proves that no more of the pipe ran
// than the server listed.
func (b *batch) closePipe() {
	if n := b.pipe.length; n > 1 {
		b.steps[len(b.steps)-n].piped = int16(n)
		b.own = append(b.own, versionCommand...)
	}
	b.pipe = pipe{}
}

// note records a problem with the step that is being answered.
func (b *batch) note(kind problemKind, element int, text []byte) {
	const longest = 512
	b.problems = append(b.problems, problem{b.answered, element, kind, string(text[:min(len(text), longest)])})
}

package loader

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// batch is what one node is sent in one round, and what it answers.
type batch struct {
	node     int
	binary   bool
	wire     []byte // a whole chunk's bytes, or nil
	own      []byte // otherwise the batch's own
	requests []request
	pipe     pipe
	marker   []byte // what the only request must echo, at the end of a load
	busy     *sync.WaitGroup

	// The link's reader fills in the rest.
	answered int // requests
	problems []problem
	unmet    int64
	err      error
}

// request is a command on the wire.
type request struct {
	item int32 // or framing
	// span is the number of requests of the transaction that begins here, and otherwise 1 or 0.
	span    int32
	piped   int16 // the length of the ARCUS pipe that begins here
	reply   workload.TextReply
	inserts bool
	gets    bool
}

// framing is the item of a request that is not from the input.
const framing = -1

// pipe is the ARCUS pipe at the end of a batch.
type pipe struct {
	run     int32
	length  int
	lineEnd int // in own, of the last command's line
}

// problem is a reply other than success.
type problem struct {
	request int
	element int // within the reply's array, or whole
	kind    problemKind
	text    string
}

const whole = -1

type problemKind uint8

const (
	refused   problemKind = iota // an error
	nullArray                    // from an EXEC, it means that a watched key changed
	dropped                      // by ARCUS: from a broken pipe, or for another node to run
)

func (b *batch) bytes() []byte {
	if b.wire != nil {
		return b.wire
	}
	return b.own
}

// addRequest takes a command to be confirmed until a reply, or the lack of one, says otherwise.
func (b *batch) addRequest(c *chunk, i int32) {
	it := &c.items[i]
	it.state = confirmed
	b.requests = append(b.requests, request{item: i, span: it.span, reply: it.reply, inserts: it.flags&inserts != 0, gets: it.flags&listsKeys != 0})
}

func (b *batch) addUnit(c *chunk, first int32) {
	for i := first; i < first+c.items[first].span; i++ {
		if b.binary {
			b.own = appendBinary(b.own, c.wireOf(i))
		} else {
			b.own = append(b.own, c.wireOf(i)...)
		}
		b.addRequest(c, i)
	}
}

func (b *batch) addFraming(wire string, span int32) {
	b.own = append(b.own, wire...)
	b.requests = append(b.requests, request{item: framing, span: span})
}

// addToPipe marks the command before this one as piped: the last of a pipe goes without the word.
func (b *batch) addToPipe(c *chunk, i int32) {
	if b.pipe.length > 0 {
		b.own = slices.Insert(b.own, b.pipe.lineEnd, []byte(mctext.PipeSuffix)...)
	}
	b.pipe.lineEnd = len(b.own) + bytes.IndexByte(c.wireOf(i), '\r')
	b.pipe.length++
	b.addUnit(c, i)
}

// closePipe follows a pipe with a version command, whose reply proves that no more of the pipe ran
// than the server listed.
func (b *batch) closePipe() {
	if n := b.pipe.length; n > 1 {
		b.requests[len(b.requests)-n].piped = int16(n)
		b.own = append(b.own, mctext.Version...)
	}
	b.pipe = pipe{}
}

// maxText is how much of a value or an error is kept.
const maxText = 512

// note records a problem with the request that is being answered.
func (b *batch) note(kind problemKind, element int, text string) {
	b.problems = append(b.problems, problem{b.answered, element, kind, text[:min(len(text), maxText)]})
}

// endsTransaction reports whether the request that is being answered is the last of a transaction.
func (b *batch) endsTransaction() bool {
	next := b.answered + 1
	return b.requests[b.answered].span == 0 && (next == len(b.requests) || b.requests[next].span > 0)
}

// storageOpcodes are the commands that can be loaded in the binary protocol.
var storageOpcodes = map[string]byte{"set": mcbin.Set, "add": mcbin.Add, "replace": mcbin.Replace}

// appendBinary translates a well-formed "set key flags exptime bytes" with its data.
func appendBinary(dst, text []byte) []byte {
	line, value, _ := bytes.Cut(text[:len(text)-2], []byte("\r\n"))
	flags, _ := proto.Uint(proto.Field(line, 2))
	expiry, ok := proto.Uint(proto.Field(line, 3))
	if !ok { // negative, which means expired: this is a Unix time in 1970
		expiry = mctext.MaxRelativeExpiry + 1
	}
	extras := binary.BigEndian.AppendUint64(make([]byte, 0, 8), flags<<32|expiry)
	return mcbin.AppendRequest(dst, storageOpcodes[string(proto.Field(line, 0))], extras, proto.Field(line, 1), value)
}

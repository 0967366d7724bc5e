package ascii

import (
	"bytes"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/wire"
	"github.com/pipegauge/pipegauge/workload"
)

// DecodePlain is the fast path, for use between replies. It takes the usual replies to get and set
// for as long as they are whole.
func DecodePlain(in []byte, pending []drivers.Command) (done, used int) {
	for ; done < len(pending); done++ {
		cmd, rest := &pending[done], in[used:]
		switch {
		case cmd.Mark == plainGet && wire.HasPrefix(rest, "VALUE "):
			n := wholeHit(rest)
			if n == 0 {
				return done, used
			}
			cmd.Status, cmd.Hits = drivers.Hit, 1
			used += n
		case cmd.Mark == plainGet && wire.HasPrefix(rest, "END\r\n"):
			cmd.Status, cmd.Misses = drivers.Miss, 1
			used += 5
		case cmd.Mark == plainSet && wire.HasPrefix(rest, "STORED\r\n"):
			cmd.Status = drivers.OK
			used += 8
		default:
			return done, used
		}
	}
	return done, used
}

// wholeHit gives the length of "VALUE key 0 size", its data and END, or 0 if in does not start with all that.
func wholeHit(in []byte) int {
	const keyAt, usualLine = len("VALUE "), 300
	head := in[:min(len(in), usualLine)]
	keyEnd := keyAt + bytes.IndexByte(head[keyAt:], ' ')
	if keyEnd <= keyAt || !wire.HasPrefix(in[keyEnd:], " 0 ") {
		return 0
	}
	size, at := wire.Digits(in, keyEnd+3)
	end := at + 2 + size
	if at == keyEnd+3 || !wire.EndsLine(in, at) || bytes.IndexByte(head, '\n') != at+1 ||
		end > len(in) || !wire.HasPrefix(in[end:], "\r\nEND\r\n") {
		return 0
	}
	return end + len("\r\nEND\r\n")
}

// Reader reads one reply after another.
type Reader struct {
	Outcome wire.Outcome

	block    wire.Block
	begun    bool // a VALUE line has come, and the last line has not
	elements int  // still due from a collection
	nextKey  int  // where to look for the next key echoed
	lead     int  // words before an element's eflag or size

	keyLines  int  // lines still due that name a key of a bop smget
	lastBlock bool // the open block ends the reply
}

// Idle reports whether the reader is between replies.
func (r *Reader) Idle() bool { return !r.begun }

// Read consumes the next part of the reply to cmd, and reports whether that was the last.
// It consumes nothing if more bytes are needed.
func (r *Reader) Read(in []byte, cmd *drivers.Command) (n int, done bool, err error) {
	switch {
	case r.block.Open():
		n, err = r.Outcome.Stream(&r.block, in)
		if done = r.lastBlock && !r.block.Open() && err == nil; done {
			r.endOwn(cmd, drivers.Hit)
		}
		return n, done, err
	case r.elements > 0:
		n, err = r.beginElement(in, cmd)
		return n, false, err
	}
	line, n, err := wire.Line(in)
	switch {
	case n == 0:
	case cmd.Kind == workload.Command:
		done, err = r.ownLine(line, cmd)
	case wire.HasPrefix(line, "VALUE "):
		err = r.beginValue(line, cmd)
	default:
		err = r.Finish(cmd, line)
		done = err == nil
	}
	return n, done, err
}

// beginValue takes "VALUE key flags size [token]", or a collection's "VALUE flags count".
func (r *Reader) beginValue(line []byte, cmd *drivers.Command) error {
	key, rest := wire.Word(line[len("VALUE "):])
	second, rest := wire.Word(rest)
	r.begun = true
	if len(rest) == 0 && elementReads.has(cmd.Kind) {
		count, ok := wire.Length(second)
		if !ok {
			return wire.Malformed("impossible count of elements", line)
		}
		r.elements, r.Outcome.Found, r.lead = count, min(count, 1), 0
		if cmd.Kind == workload.MapGet || cmd.Kind == workload.BTreeGet {
			r.lead = 1
		}
		return nil
	}
	digits, token := wire.Word(rest)
	size, ok := wire.Length(digits)
	if !ok {
		return wire.Malformed("impossible length", line)
	}
	if len(token) > 0 {
		if r.Outcome.Number, ok = wire.Uint(token); !ok {
			return wire.Malformed("impossible cas token", line)
		}
	}
	r.block.Begin(size)
	r.Outcome.Found++
	switch {
	case !gets.has(cmd.Kind):
		r.Outcome.Corrupt = true
	case wire.Inspected(&cmd.Op):
		r.inspect(key, &cmd.Op)
	}
	return nil
}

// inspect starts on the value of an echoed key. Servers answer in the order asked, but proxies need not.
func (r *Reader) inspect(key []byte, op *workload.Op) {
	keys := wire.Keys(op)
	for range keys {
		i := r.nextKey % keys
		r.nextKey = i + 1
		if bytes.Equal(key, r.Outcome.Key(op, i)) {
			r.Outcome.BeginValue(op, i)
			return
		}
	}
	r.Outcome.Corrupt = true
}

// beginElement takes what precedes an element's data on its line: "[field | bkey [eflag]] size ".
func (r *Reader) beginElement(in []byte, cmd *drivers.Command) (int, error) {
	longestHead := 512 // a field has up to 250 bytes
	if r.lead > 1 {
		longestHead += 16000 // for a key
	}
	head := in[:min(len(in), longestHead)]
	for rest, lead := head, r.lead; bytes.IndexByte(rest, ' ') >= 0; lead-- {
		var word []byte
		word, rest = wire.Word(rest)
		if lead > 0 || lead == 0 && r.lead > 0 && wire.HasPrefix(word, "0x") {
			continue
		}
		size, ok := wire.Length(word)
		if !ok {
			return 0, wire.Malformed("impossible length of an element", word)
		}
		r.elements--
		r.block.Begin(size)
		r.Outcome.BeginValue(&cmd.Op, 0)
		return len(head) - len(rest), nil
	}
	if len(head) == longestHead {
		return 0, wire.Malformed("an element has no length", head)
	}
	return 0, nil
}

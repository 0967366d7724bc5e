package ascii

import (
	"bytes"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// DecodePlain is the fast path, for use between replies. It takes the usual replies to get and set
// for as long as they are whole.
func DecodePlain(in []byte, pending []drivers.Command) (done, used int) {
	for ; done < len(pending); done++ {
		cmd, rest := &pending[done], in[used:]
		switch {
		case cmd.Mark == plainGet && proto.HasPrefix(rest, "VALUE "):
			n := wholeHit(rest)
			if n == 0 {
				return done, used
			}
			cmd.Status, cmd.Hits = drivers.Hit, 1
			used += n
		case cmd.Mark == plainGet && proto.HasPrefix(rest, "END\r\n"):
			cmd.Status, cmd.Misses = drivers.Miss, 1
			used += 5
		case cmd.Mark == plainSet && proto.HasPrefix(rest, "STORED\r\n"):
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
	if keyEnd <= keyAt || !proto.HasPrefix(in[keyEnd:], " 0 ") {
		return 0
	}
	size, at := proto.Digits(in, keyEnd+3)
	end := at + 2 + size
	if at == keyEnd+3 || !proto.EndsLine(in, at) || bytes.IndexByte(head, '\n') != at+1 ||
		end > len(in) || !proto.HasPrefix(in[end:], "\r\nEND\r\n") {
		return 0
	}
	return end + len("\r\nEND\r\n")
}

// Reader reads one reply after another.
type Reader struct {
	Outcome     common.Outcome
	errorPerKey bool

	block    proto.Block
	begun    bool // a VALUE line has come, and the last line has not
	elements int  // still due from a collection
	nextKey  int  // where to look for the next key echoed
	lead     int  // words before an element's eflag or size

	keyLines  int  // lines still due that name a key of a bop smget
	lastBlock bool // the open block ends the reply
	disowned  bool // NOT_MY_KEY has come, and the keys that it is about are listed up to END
}

// NewReader returns one for a new connection.
func NewReader(options drivers.Options) Reader {
	return Reader{Outcome: common.Outcome{OnError: options.OnError}, errorPerKey: options.ErrorPerKey}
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
	line, n, err := proto.Line(in)
	switch {
	case n == 0:
	case (r.errorPerKey || r.disowned || proto.HasPrefix(line, "NOT_MY_KEY")) && r.failsKey(line, cmd):
	case cmd.Kind == workload.Command:
		done, err = r.ownLine(line, cmd)
	case proto.HasPrefix(line, "VALUE "):
		err = r.beginValue(line, cmd)
	default:
		err = r.Finish(cmd, line)
		done = err == nil
	}
	return n, done, err
}

// failsKey takes a line that fails some keys of a get without ending its reply, and reports whether it is one.
func (r *Reader) failsKey(line []byte, cmd *drivers.Command) bool {
	switch {
	case !getsItems(cmd), string(line) == "END", proto.HasPrefix(line, "VALUE "):
		r.disowned = r.disowned && string(line) != "END"
		return false
	case proto.HasPrefix(line, "NOT_MY_KEY"):
		status := drivers.Ask
		if cmd.NumKeys() > 1 { // no one node has them all
			status = drivers.Failed
		}
		r.Outcome.Fail(status, line)
		r.disowned = true
	case r.disowned:
	case r.errorPerKey && cmd.NumKeys() > 1 && proto.IsTextError(line):
		r.Outcome.Fail(drivers.Failed, line)
	default:
		return false
	}
	r.begun = true
	return true
}

// beginValue takes "VALUE key flags size [token]", or a collection's "VALUE flags count".
func (r *Reader) beginValue(line []byte, cmd *drivers.Command) error {
	key, rest := proto.Word(line[len("VALUE "):])
	second, rest := proto.Word(rest)
	r.begun = true
	if len(rest) == 0 && proto.ElementReads.Has(cmd.Kind) {
		count, ok := proto.Length(second)
		if !ok {
			return proto.Malformed("impossible count of elements", line)
		}
		r.elements, r.Outcome.Found, r.lead = count, min(count, 1), 0
		if cmd.Kind == workload.MapGet || cmd.Kind == workload.BTreeGet {
			r.lead = 1
		}
		return nil
	}
	digits, token := proto.Word(rest)
	size, ok := proto.Length(digits)
	if !ok {
		return proto.Malformed("impossible length", line)
	}
	if len(token) > 0 {
		if r.Outcome.Number, ok = proto.Uint(token); !ok {
			return proto.Malformed("impossible cas token", line)
		}
	}
	r.block.Begin(size)
	r.Outcome.Found++
	switch {
	case !proto.Gets.Has(cmd.Kind):
		r.Outcome.Corrupt = true
	case common.Inspected(&cmd.Op):
		r.inspect(key, &cmd.Op)
	}
	return nil
}

// inspect starts on the value of an echoed key. Servers answer in the order asked, but proxies need not.
func (r *Reader) inspect(key []byte, op *workload.Op) {
	keys := common.Keys(op)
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

func (r *Reader) beginElement(in []byte, cmd *drivers.Command) (int, error) {
	size, n, err := mctext.ElementHead(in, r.lead)
	if n > 0 {
		r.elements--
		r.block.Begin(size)
		r.Outcome.BeginValue(&cmd.Op, 0)
	}
	return n, err
}

// Finish ends cmd with the last line of its reply.
func (r *Reader) Finish(cmd *drivers.Command, line []byte) error {
	class, own := proto.TextClass(line), cmd.Kind == workload.Command
	switch {
	case !own && class.Answers == 0, class.Load == proto.Unknown:
		return proto.Malformed("not a reply of the text protocol", line)
	case !own && !class.Answers.Has(cmd.Kind):
		r.Outcome.Corrupt = true
	case class.Status == drivers.Failed, proto.IsRedirect(class.Status):
		if err := proto.TurnedAway(line); err != nil {
			return err
		}
		r.Outcome.Fail(class.Status, line)
	case class.Status == drivers.Hit && !own:
		r.Outcome.Found = 1
	case class.Answers == proto.Counters && !own:
		r.Outcome.Counted(&cmd.Op, line)
	}
	r.begun, r.nextKey = false, 0
	switch {
	case own:
		r.endOwn(cmd, class.Status)
	case cmd.Kind.Reads():
		r.Outcome.FinishRead(cmd, common.Keys(&cmd.Op))
	default:
		r.Outcome.Finish(cmd, class.Status)
	}
	return nil
}

package resp

import (
	"encoding/binary"
	"math"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/workload"
)

type decoder struct {
	outcome common.Outcome
	nesting nesting
	block   proto.Block

	framed   uint8 // the marks of the oldest command whose framing has been answered
	answered int   // its own replies so far; a group has several
	trimDue  bool  // the next reply is to the LTRIM of a command that is done

	shape   resp.Shape // of the current reply
	zero    bool       // it is the integer 0
	members int        // values seen directly inside it
	own     findings

	inBlobError bool
	blobError   []byte
	// selectError is why the last SELECT failed. Until one succeeds, commands run in the wrong database.
	selectError []byte
	askingError []byte // why the ASKING of the current command failed
}

func (d *decoder) Decode(in []byte, pending []drivers.Command) (done, used int, err error) {
	for used < len(in) {
		if !d.block.Open() && len(d.nesting.open) == 0 && !d.trimDue && len(d.selectError) == 0 {
			commands, n := decodePlain(in[used:], pending[done:])
			if done, used = done+commands, used+n; used == len(in) {
				break
			}
		}
		var cmd *drivers.Command
		if done < len(pending) && !d.trimDue {
			cmd = &pending[done]
		}
		n, ended, err := d.scan(in[used:], cmd)
		if n == 0 || err != nil {
			return done, used, err
		}
		used += n
		if ended && d.endReply(cmd) {
			done++
		}
	}
	return done, used, nil
}

// decodePlain is the fast path. It takes the usual replies to GET and SET for as long as they are whole.
func decodePlain(in []byte, pending []drivers.Command) (done, used int) {
	// Most values are as long as the one before. Checking that is quicker than parsing a length,
	// because the processor can go on to the next reply on a guess.
	var last header8
	for ; done < len(pending); done++ {
		cmd, rest := &pending[done], in[used:]
		switch {
		case cmd.Mark == plainGet && last.begins(rest):
			cmd.Status, cmd.Hits = drivers.Hit, 1
			used += last.size
		case cmd.Mark == plainGet && len(rest) > 3 && rest[0] == '$' && rest[1] != '-':
			size, at := proto.Digits(rest, 1)
			if at == 1 || !proto.EndsLine(rest, at) || !proto.EndsLine(rest, at+2+size) {
				return done, used
			}
			cmd.Status, cmd.Hits = drivers.Hit, 1
			used += at + size + 4
			last = header8Of(rest[:at+size+4], at+2)
		case cmd.Mark == plainSet && proto.HasPrefix(rest, "+OK\r\n"):
			cmd.Status = drivers.OK
			used += 5
		case cmd.Mark == plainGet && proto.HasPrefix(rest, "$-1\r\n"):
			cmd.Status, cmd.Misses = drivers.Miss, 1
			used += 5
		case cmd.Mark == plainGet && proto.HasPrefix(rest, "_\r\n"):
			cmd.Status, cmd.Misses = drivers.Miss, 1
			used += 3
		default:
			return done, used
		}
	}
	return done, used
}

// header8 is the first line of a string reply, if the line has at most 8 bytes and the reply at least 8.
type header8 struct {
	word, mask uint64
	size       int // of the whole reply; 0 is none
}

func header8Of(reply []byte, line int) header8 {
	if line > 8 || len(reply) < 8 {
		return header8{}
	}
	mask := uint64(math.MaxUint64) >> (64 - 8*line)
	return header8{word: binary.LittleEndian.Uint64(reply) & mask, mask: mask, size: len(reply)}
}

// begins reports whether in starts with a whole reply that has the same first line.
func (h header8) begins(in []byte) bool {
	return h.size >= 8 && len(in) >= h.size && binary.LittleEndian.Uint64(in)&h.mask == h.word &&
		string(in[h.size-2:h.size]) == "\r\n"
}

// scan consumes one line or a piece of a string, and reports whether that ends a reply.
// The command is nil if no reply to one is due.
func (d *decoder) scan(in []byte, cmd *drivers.Command) (n int, ended bool, err error) {
	if d.block.Open() {
		return d.scanString(in, cmd)
	}
	line, n, err := proto.Line(in)
	if n == 0 {
		return 0, false, err
	}
	h, err := resp.ParseHeader(line)
	if err != nil {
		return 0, false, err
	}
	if !h.Aside() && d.nesting.asides == 0 {
		if cmd == nil && !d.trimDue {
			return 0, false, proto.Unsolicited(line)
		}
		if err := proto.TurnedAway(line); err != nil {
			return 0, false, err
		}
		if cmd != nil {
			d.note(h, cmd)
		}
	}
	switch {
	case h.Shape == resp.Bulk:
		d.block.Begin(h.Length)
	case h.Length == 0:
		ended = !h.Aside() && d.nesting.endValue()
	case len(d.nesting.open) == resp.MaxNesting:
		return 0, false, proto.Malformed("nested too deeply", line)
	default:
		d.nesting.push(h)
	}
	return n, ended, nil
}

func (d *decoder) scanString(in []byte, cmd *drivers.Command) (n int, ended bool, err error) {
	data, n, err := d.block.Read(in)
	if err != nil {
		return 0, false, err
	}
	d.outcome.Write(data)
	if d.inBlobError {
		d.blobError = append(d.blobError, data[:min(len(data), proto.LongestError-len(d.blobError))]...)
	}
	if d.block.Open() {
		return n, false, nil
	}
	d.outcome.EndValue()
	if d.inBlobError && cmd != nil {
		d.noteError(d.blobError, cmd)
	}
	d.inBlobError = false
	return n, d.nesting.endValue(), nil
}

// framingDue is the mark of the framing that the current reply answers, or 0 if it is the command's own.
func (d *decoder) framingDue(cmd *drivers.Command) uint8 {
	due := cmd.Mark &^ d.framed
	if due&afterSelect != 0 {
		return afterSelect
	}
	return due & afterAsking
}

// note takes in one value of a reply to cmd or to its framing.
func (d *decoder) note(h resp.Header, cmd *drivers.Command) {
	depth, framing := len(d.nesting.open), d.framingDue(cmd)
	if depth == 0 {
		d.shape, d.zero, d.members = h.Shape, h.Shape == resp.Integer && string(h.Text) == "0", 0
		if framing == afterSelect {
			d.selectError = d.selectError[:0]
		}
	}
	if depth == 1 {
		d.members++
	}
	if cmd.Kind == workload.Command && framing == 0 && (!d.own.found || depth <= d.own.depth) { // the first data settles a hit
		d.noteOwn(h, depth, cmd)
	}
	switch {
	case h.Kind == '-':
		d.noteError(h.Text, cmd)
	case h.Kind == '!':
		d.inBlobError, d.blobError = true, d.blobError[:0]
	case h.Shape == resp.Integer && framing == 0:
		d.outcome.Counted(&cmd.Op, h.Text)
	case h.Shape == resp.Bulk && framing == 0:
		d.outcome.Found++
		switch {
		case cmd.Kind == workload.Command && (depth != 1 || d.members != 1): // of these only a cursor is read, which comes first
		case cmd.Kind != workload.MGet:
			d.outcome.BeginValue(&cmd.Op, 0)
		case depth == 1 && d.members <= cmd.NumKeys():
			d.outcome.BeginValue(&cmd.Op, d.members-1)
		}
	}
}

func (d *decoder) noteError(text []byte, cmd *drivers.Command) {
	switch framing := d.framingDue(cmd); {
	case framing == afterSelect:
		d.selectError = append(append(d.selectError[:0], "SELECT: "...), text...)
	case framing == afterAsking: // the command's own reply says whether it ran
		d.askingError = append(append(d.askingError[:0], "ASKING: "...), text...)
	case len(d.askingError) > 0 && proto.RESPClass(text).Status == drivers.Moved: // it would only be sent back and forth
		d.outcome.Fail(drivers.Failed, d.askingError)
	case cmd.IsSetup() && alreadyThere(text):
		d.own.exists = true
	case len(d.nesting.open) > 0: // part of the command has run, so it must not be sent again
		d.outcome.Fail(drivers.Failed, text)
	default:
		d.outcome.Fail(proto.RESPClass(text).Status, text)
	}
}

// endReply moves on to the next reply, and reports whether cmd is done.
func (d *decoder) endReply(cmd *drivers.Command) bool {
	if cmd == nil {
		d.trimDue = false
		return false
	}
	if framing := d.framingDue(cmd); framing != 0 {
		d.framed |= framing
		return false
	}
	if d.answered++; cmd.Kind == workload.Command && d.answered < cmd.NumCommands() {
		return false
	}
	d.framed, d.answered, d.trimDue = 0, 0, cmd.Mark&beforeTrim != 0
	d.askingError = d.askingError[:0]
	if len(d.selectError) > 0 {
		d.outcome.Fail(drivers.Failed, d.selectError)
	}
	if cmd.Kind == workload.Command {
		d.finishOwn(cmd)
	} else {
		d.finish(cmd)
	}
	return true
}

func (d *decoder) finish(cmd *drivers.Command) {
	o, command := &d.outcome, &commands[cmd.Kind]
	if d.shape&command.replies == 0 || cmd.Kind == workload.MGet && d.members != cmd.NumKeys() {
		o.Corrupt = true
	}
	switch {
	case cmd.Kind == workload.MGet:
		o.FinishRead(cmd, cmd.NumKeys())
	case cmd.Kind.Reads():
		if o.Found > 0 || d.shape == resp.Integer && !d.zero {
			o.Found = 1
		}
		o.FinishRead(cmd, 1)
	case cmd.Kind == workload.Touch && cmd.TTL == 0 && d.zero: // PERSIST found no key, or no TTL
		o.Finish(cmd, drivers.NotStored)
	case d.zero || d.shape == resp.Null:
		o.Finish(cmd, command.nothing)
	default:
		o.Finish(cmd, drivers.OK)
	}
}

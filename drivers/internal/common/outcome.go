package common

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/workload"
)

// Inspected reports whether the values that an operation reads must be looked at, not only skipped.
func Inspected(op *workload.Op) bool { return op.Flags&(workload.Verify|workload.Numeric) != 0 }

// Outcome gathers what is known of the oldest pending command while its reply comes in.
// The command itself is left alone until [Outcome.Finish].
type Outcome struct {
	OnError func(cmd *drivers.Command, text []byte)
	Found   int    // keys found
	Number  uint64 // token or numeric value
	Corrupt bool   // the reply is well formed, but cannot be the one to this command

	failure drivers.Status // OK if there is none
	text    []byte

	inspect workload.Flags // what is done with the current value
	check   workload.Check
	key     []byte
	digits  []byte
}

// Fail notes an error. The first is kept, unless a later one asks for the command to be sent again.
func (o *Outcome) Fail(status drivers.Status, text []byte) {
	if o.failure == drivers.OK || o.failure == drivers.Failed && status != drivers.Failed {
		o.failure, o.text = status, append(o.text[:0], text[:min(len(text), proto.LongestError)]...)
	}
}

// Clean reports whether nothing has gone wrong since the last command was finished.
func (o *Outcome) Clean() bool { return o.failure == drivers.OK && !o.Corrupt }

// Key returns key i of op. It is valid until the next call of Key or BeginValue.
func (o *Outcome) Key(op *workload.Op, i int) []byte {
	o.key = op.AppendKeyAt(o.key[:0], i)
	return o.key
}

// BeginValue starts on a value or element of op's key i.
func (o *Outcome) BeginValue(op *workload.Op, i int) {
	switch {
	case op.Flags&workload.Numeric != 0:
		o.inspect, o.digits = workload.Numeric, o.digits[:0]
	case op.Flags&workload.Verify != 0 && op.Kind.Reads():
		o.inspect = workload.Verify
		o.check.Begin(o.Key(op, i))
	}
}

// Write takes the next piece of the value.
func (o *Outcome) Write(piece []byte) {
	const longerThanAnyNumber = 32
	switch o.inspect {
	case workload.Verify:
		o.check.Write(piece)
	case workload.Numeric:
		o.digits = append(o.digits, piece[:min(len(piece), longerThanAnyNumber-len(o.digits))]...)
	default:
	}
}

// Stream consumes as much of a value's block as in holds, and judges the value at its end.
func (o *Outcome) Stream(b *proto.Block, in []byte) (int, error) {
	data, n, err := b.Read(in)
	o.Write(data)
	if !b.Open() {
		o.EndValue()
	}
	return n, err
}

// EndValue judges the value.
func (o *Outcome) EndValue() {
	ok := true
	switch o.inspect {
	case workload.Verify:
		ok = o.check.OK()
	case workload.Numeric:
		o.Number, ok = counter(o.digits)
	default:
	}
	o.inspect, o.Corrupt = 0, o.Corrupt || !ok
}

// Counted takes the new value that a counter's reply gives in decimal, if the operation wants it.
func (o *Outcome) Counted(op *workload.Op, digits []byte) {
	if op.Flags&workload.Numeric != 0 {
		o.Number, _ = counter(digits)
	}
}

// counter parses a counter's value. Redis goes below zero, which gives the two's complement,
// and memcached pads a number that has become shorter with spaces.
func counter(text []byte) (uint64, bool) {
	text, _ = proto.Word(text)
	if proto.HasPrefix(text, "-") {
		n, ok := proto.Uint(text[1:])
		return -n, ok
	}
	return proto.Uint(text)
}

// Finish ends cmd with the status, unless an error or corruption was noted, and makes ready for the next.
func (o *Outcome) Finish(cmd *drivers.Command, status drivers.Status) {
	cmd.Status, cmd.Number = status, o.Number
	switch {
	case o.failure != drivers.OK:
		cmd.Status = o.failure
		if o.OnError != nil {
			o.OnError(cmd, o.text)
		}
	case o.Corrupt:
		cmd.Status = drivers.Corrupt
	}
	o.Found, o.Number, o.Corrupt, o.failure = 0, 0, false, drivers.OK
}

// FinishRead ends a read of so many keys as a hit or a miss. A read that failed counts neither.
func (o *Outcome) FinishRead(cmd *drivers.Command, keys int) {
	if o.Found > keys {
		o.Found, o.Corrupt = keys, true
	}
	if o.failure == drivers.OK {
		cmd.Hits, cmd.Misses = uint16(o.Found), uint16(keys-o.Found)
	}
	if o.Found > 0 {
		o.Finish(cmd, drivers.Hit)
	} else {
		o.Finish(cmd, drivers.Miss)
	}
}

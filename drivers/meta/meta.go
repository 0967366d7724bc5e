// Package meta is the driver for the meta commands of memcached 1.6.
package meta

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// Driver returns meta-quiet, which sends quiet meta commands and closes each batch with mn.
func Driver() drivers.Driver { return driver{} }

type driver struct{}

func (driver) Info() drivers.Info {
	return drivers.Info{
		Name:     "meta-quiet",
		Summary:  "meta commands with q, closed by mn",
		Servers:  []drivers.Server{drivers.Memcached},
		Verifies: true,
	}
}

func (driver) Protocol(drivers.Options) drivers.Protocol { return drivers.Meta }

func (driver) Support(kind workload.Kind, _ drivers.Options) drivers.Support {
	switch {
	case kind == workload.Command:
		return drivers.Support{Wire: "as written", Reason: "your own commands go without q, so that each has a reply"}
	case kind > workload.Command:
		return drivers.Support{Reason: common.UnknownKind}
	case kind.OnCollection():
		return drivers.Support{Reason: common.NoCollections}
	}
	return drivers.Support{Wire: commands[kind].verb + commands[kind].flags + " q", Pipelined: true}
}

func (driver) NewCodec(options drivers.Options) drivers.Codec {
	c := &codec{}
	c.sequence.OnError, c.own.Outcome.OnError = options.OnError, options.OnError
	return c
}

// commands says how each operation is sent. C, J and T come last, and are followed by their number.
var commands = [workload.ListInsert]struct{ verb, flags string }{
	workload.Get:     {"mg", " v"},
	workload.Gets:    {"mg", " v c"},
	workload.MGet:    {"mg", " v"},
	workload.MGets:   {"mg", " v c"},
	workload.Set:     {"ms", ""},
	workload.Add:     {"ms", " ME"},
	workload.Replace: {"ms", " MR"},
	workload.Append:  {"ms", " MA"},
	workload.Prepend: {"ms", " MP"},
	workload.CAS:     {"ms", " C"},
	workload.Delete:  {"md", ""},
	workload.Incr:    {"ma", " N0 J"},
	workload.Decr:    {"ma", " MD N0 J"},
	workload.Touch:   {"mg", " T"},
}

// The marks that Encode leaves on a command.
const (
	plainGet uint8 = 1 << iota // a quiet get with nothing to inspect
	loud                       // a batch of its own, without q, opaque or mn
	beforeMN                   // the last of a quiet batch
)

// Encode sends the user's own commands as they are, and what lies between them as quiet batches.
func (c *codec) Encode(dst []byte, batch []drivers.Command) []byte {
	for len(batch) > 0 {
		n := 1
		if cmd := &batch[0]; cmd.Kind == workload.Command {
			dst = cmd.AppendText(dst, "", &c.scratch)
		} else {
			dst, n = appendQuiet(dst, batch)
		}
		batch = batch[n:]
	}
	return dst
}

// appendQuiet appends the commands up to the first of the user's own, and returns their count.
// It numbers the requests from 0, which keeps opaques short.
func appendQuiet(dst []byte, batch []drivers.Command) (_ []byte, n int) {
	piped := len(batch) > 1 && batch[1].Kind != workload.Command
	if cmd := &batch[0]; !piped && common.Keys(&cmd.Op) == 1 {
		cmd.Mark = loud
		dst = beginRequest(dst, &cmd.Op, 0)
		if common.Counts(cmd.Kind) && cmd.Flags&workload.Numeric != 0 {
			dst = append(dst, " v"...)
		}
		return endRequest(dst, &cmd.Op), 1
	}
	var number uint64
	for ; n < len(batch) && batch[n].Kind != workload.Command; n++ {
		cmd := &batch[n]
		op := &cmd.Op
		cmd.Piped, cmd.Mark = piped, 0
		if op.Kind == workload.Get && !common.Inspected(op) {
			dst = append(op.AppendKey(append(dst, "mg "...)), " v q O"...)
			dst = append(proto.AppendUint(dst, number), "\r\n"...)
			cmd.Mark = plainGet
			number++
			continue
		}
		for key := range common.Keys(op) {
			dst = endRequest(proto.AppendUint(append(beginRequest(dst, op, key), " q O"...), number), op)
			number++
		}
	}
	batch[n-1].Mark = beforeMN
	return append(dst, "mn\r\n"...), n
}

func beginRequest(dst []byte, op *workload.Op, key int) []byte {
	command := &commands[op.Kind]
	dst = op.AppendKeyAt(append(dst, 'm', command.verb[1], ' '), key)
	if common.Stores(op.Kind) {
		dst = proto.AppendUint(append(dst, ' '), uint64(op.Size))
		if op.TTL > 0 {
			dst = proto.AppendUint(append(dst, " T"...), mctext.Expiry(op.TTL))
		}
	}
	dst = append(dst, command.flags...)
	switch op.Kind {
	case workload.CAS:
		return proto.AppendUint(dst, op.Arg)
	case workload.Incr, workload.Decr:
		return proto.AppendUint(dst, op.Initial())
	case workload.Touch:
		return proto.AppendUint(dst, mctext.Expiry(op.TTL))
	default:
		return dst
	}
}

func endRequest(dst []byte, op *workload.Op) []byte {
	if common.Stores(op.Kind) {
		return common.AppendData(dst, op)
	}
	return append(dst, "\r\n"...)
}

// Package binary is the driver for the binary protocol of memcached and ARCUS.
package binary

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// Driver returns binary-quiet, which sends quiet opcodes and closes each batch with a loud one.
func Driver() drivers.Driver { return driver{} }

type driver struct{}

func (driver) Info() drivers.Info {
	return drivers.Info{
		Name:     "binary-quiet",
		Summary:  "quiet opcodes closed by a loud command",
		Servers:  []drivers.Server{drivers.Memcached, drivers.Arcus},
		Verifies: true,
	}
}

func (driver) Protocol(drivers.Options) drivers.Protocol { return drivers.Binary }

func (driver) Support(kind workload.Kind, options drivers.Options) drivers.Support {
	arcus := options.Server == drivers.Arcus
	switch {
	case kind >= workload.Command:
		return drivers.Support{Reason: "your own commands are text, which the binary protocol cannot carry"}
	case kind.OnCollection() && arcus:
		return drivers.Support{Reason: "ARCUS documents collections for its text protocol only"}
	case kind.OnCollection():
		return drivers.Support{Reason: common.NoCollections}
	case kind == workload.Touch && (arcus || slices.Contains(options.Lacks, "binary touch")):
		return drivers.Support{Reason: "the binary protocol of ARCUS has no touch"}
	case kind == workload.Touch:
		return drivers.Support{Wire: "touch", Reason: "touch has no quiet opcode"}
	}
	return drivers.Support{Wire: commands[kind].name, Pipelined: true}
}

func (driver) NewCodec(options drivers.Options) drivers.Codec {
	c := &codec{next: firstNumber}
	c.sequence.First, c.sequence.OnError = firstNumber, options.OnError
	return c
}

// firstNumber leaves opaque 0 to packets that the server sends of its own accord.
const firstNumber = 1

var commands = [workload.ListInsert]struct {
	name        string
	loud, quiet byte // opcodes
}{
	workload.Get:     {"getq", mcbin.Get, mcbin.GetQ},
	workload.Gets:    {"getq", mcbin.Get, mcbin.GetQ},
	workload.MGet:    {"getq", mcbin.Get, mcbin.GetQ},
	workload.MGets:   {"getq", mcbin.Get, mcbin.GetQ},
	workload.Set:     {"setq", mcbin.Set, mcbin.SetQ},
	workload.Add:     {"addq", mcbin.Add, mcbin.AddQ},
	workload.Replace: {"replaceq", mcbin.Replace, mcbin.ReplaceQ},
	workload.Append:  {"appendq", mcbin.Append, mcbin.AppendQ},
	workload.Prepend: {"prependq", mcbin.Prepend, mcbin.PrependQ},
	workload.CAS:     {"setq", mcbin.Set, mcbin.SetQ},
	workload.Delete:  {"deleteq", mcbin.Delete, mcbin.DeleteQ},
	workload.Incr:    {"incrementq", mcbin.Increment, mcbin.IncrementQ},
	workload.Decr:    {"decrementq", mcbin.Decrement, mcbin.DecrementQ},
	workload.Touch:   {"touch", mcbin.Touch, mcbin.Touch},
}

// The marks that Encode leaves on a command.
const (
	plainGet   uint8 = iota + 1 // a quiet get with nothing to inspect
	plainWrite                  // a quiet write
	loud                        // its last request must be answered
)

// Encode sends the last request of a batch loud. Its reply closes the batch as a noop would, for one packet less.
func (c *codec) Encode(dst []byte, batch []drivers.Command) []byte {
	for i := range batch {
		cmd := &batch[i]
		op := &cmd.Op
		cmd.Piped, cmd.Mark = len(batch) > 1 && op.Kind != workload.Touch, 0
		switch {
		case i == len(batch)-1 || op.Kind == workload.Touch:
			cmd.Mark = loud
		case op.Kind == workload.Get && !common.Inspected(op):
			cmd.Mark = plainGet
			start := len(dst)
			dst = op.AppendKey(append(dst, make([]byte, mcbin.HeaderSize)...))
			c.putHeader(dst[start:], mcbin.GetQ, 0, len(dst)-start-mcbin.HeaderSize)
			continue
		case !op.Kind.Reads():
			cmd.Mark = plainWrite
		}
		for key, keys := 0, common.Keys(op); key < keys; key++ {
			opcode := commands[op.Kind].quiet
			if cmd.Mark == loud && key == keys-1 {
				opcode = commands[op.Kind].loud
			}
			dst = c.appendRequest(dst, op, opcode, key)
		}
	}
	return dst
}

func (c *codec) appendRequest(dst []byte, op *workload.Op, opcode byte, key int) []byte {
	start := len(dst)
	dst = appendExtras(append(dst, make([]byte, mcbin.HeaderSize)...), op)
	keyAt := len(dst)
	dst = op.AppendKeyAt(dst, key)
	keySize := len(dst) - keyAt
	if common.Stores(op.Kind) {
		dst = op.AppendValue(dst)
	}
	c.putHeader(dst[start:], opcode, keyAt-start-mcbin.HeaderSize, keySize)
	if op.Kind == workload.CAS {
		token := op.Arg
		if token == 0 { // which would mean a set without a condition
			token = math.MaxUint64
		}
		mcbin.Header(dst[start:]).PutCAS(token)
	}
	return dst
}

func appendExtras(dst []byte, op *workload.Op) []byte {
	switch op.Kind {
	case workload.Set, workload.Add, workload.Replace, workload.CAS:
		return binary.BigEndian.AppendUint64(dst, mctext.Expiry(op.TTL)) // the upper half is the flags
	case workload.Incr, workload.Decr:
		dst = binary.BigEndian.AppendUint64(dst, 1)
		dst = binary.BigEndian.AppendUint64(dst, op.Initial())
		return binary.BigEndian.AppendUint32(dst, 0) // no expiry
	case workload.Touch:
		return binary.BigEndian.AppendUint32(dst, uint32(mctext.Expiry(op.TTL)))
	default:
		return dst
	}
}

// putHeader fills in the blank header of a whole packet, and gives it the next number.
func (c *codec) putHeader(packet []byte, opcode byte, extras, keySize int) {
	mcbin.Header(packet).Put(mcbin.RequestMagic, opcode, extras, keySize, len(packet)-mcbin.HeaderSize, c.next)
	c.next++
}

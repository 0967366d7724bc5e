// Package binary is the driver for the binary protocol of memcached and ARCUS.
package binary

import (
	"encoding/binary"
	"math"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/wire"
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
		return drivers.Support{Reason: wire.NoCollections}
	case kind == workload.Touch && arcus:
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

const (
	headerSize    = 24
	requestMagic  = 0x80
	responseMagic = 0x81
	opGetQ        = 0x09
)

var commands = [workload.ListInsert]struct {
	name        string
	loud, quiet byte // opcodes
}{
	workload.Get:     {"getq", 0x00, opGetQ},
	workload.Gets:    {"getq", 0x00, opGetQ},
	workload.MGet:    {"getq", 0x00, opGetQ},
	workload.MGets:   {"getq", 0x00, opGetQ},
	workload.Set:     {"setq", 0x01, 0x11},
	workload.Add:     {"addq", 0x02, 0x12},
	workload.Replace: {"replaceq", 0x03, 0x13},
	workload.Append:  {"appendq", 0x0e, 0x19},
	workload.Prepend: {"prependq", 0x0f, 0x1a},
	workload.CAS:     {"setq", 0x01, 0x11},
	workload.Delete:  {"deleteq", 0x04, 0x14},
	workload.Incr:    {"incrementq", 0x05, 0x15},
	workload.Decr:    {"decrementq", 0x06, 0x16},
	workload.Touch:   {"touch", 0x1c, 0x1c},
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
		case op.Kind == workload.Get && !wire.Inspected(op):
			cmd.Mark = plainGet
			start := len(dst)
			dst = op.AppendKey(append(dst, make([]byte, headerSize)...))
			c.putHeader(dst[start:], opGetQ, 0, len(dst)-start-headerSize)
			continue
		case !op.Kind.Reads():
			cmd.Mark = plainWrite
		}
		for key, keys := 0, wire.Keys(op); key < keys; key++ {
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
	dst = appendExtras(append(dst, make([]byte, headerSize)...), op)
	keyAt := len(dst)
	dst = op.AppendKeyAt(dst, key)
	keySize := len(dst) - keyAt
	if wire.Stores(op.Kind) {
		dst = op.AppendValue(dst)
	}
	c.putHeader(dst[start:], opcode, keyAt-start-headerSize, keySize)
	if op.Kind == workload.CAS {
		token := op.Arg
		if token == 0 { // which would mean a set without a condition
			token = math.MaxUint64
		}
		binary.BigEndian.PutUint64(dst[start+16:], token)
	}
	return dst
}

func appendExtras(dst []byte, op *workload.Op) []byte {
	switch op.Kind {
	case workload.Set, workload.Add, workload.Replace, workload.CAS:
		return binary.BigEndian.AppendUint64(dst, wire.Expiry(op.TTL)) // the upper half is the flags
	case workload.Incr, workload.Decr:
		dst = binary.BigEndian.AppendUint64(dst, 1)
		dst = binary.BigEndian.AppendUint64(dst, op.Initial())
		return binary.BigEndian.AppendUint32(dst, 0) // no expiry
	case workload.Touch:
		return binary.BigEndian.AppendUint32(dst, uint32(wire.Expiry(op.TTL)))
	default:
		return dst
	}
}

// putHeader fills in the blank header of a whole packet, and gives it the next number.
func (c *codec) putHeader(packet []byte, opcode byte, extras, keySize int) {
	binary.BigEndian.PutUint64(packet, requestMagic<<56|uint64(opcode)<<48|uint64(keySize)<<32|uint64(extras)<<24)
	binary.BigEndian.PutUint64(packet[8:], uint64(len(packet)-headerSize)<<32|uint64(c.next))
	c.next++
}

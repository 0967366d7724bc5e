// Package ascii writes commands and reads replies of the text protocol that memcached and ARCUS share,
// one at a time. How they are joined into batches is up to the drivers.
package ascii

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// Marks of the commands that [DecodePlain] takes. A driver may use the bits from FreeMark up,
// and so keeps a command off the fast path.
const (
	plainGet uint8 = 1 << iota
	plainSet
	FreeMark
)

var verbs = [workload.Command]string{
	workload.Get: "get", workload.Gets: "gets", workload.MGet: "get", workload.MGets: "gets",
	workload.Set: "set", workload.Add: "add", workload.Replace: "replace",
	workload.Append: "append", workload.Prepend: "prepend", workload.CAS: "cas",
	workload.Delete: "delete", workload.Incr: "incr", workload.Decr: "decr", workload.Touch: "touch",

	workload.ListInsert: "lop insert", workload.ListDelete: "lop delete", workload.ListGet: "lop get",
	workload.SetInsert: "sop insert", workload.SetDelete: "sop delete",
	workload.SetExist: "sop exist", workload.SetGet: "sop get",
	workload.MapInsert: "mop insert", workload.MapUpdate: "mop update",
	workload.MapDelete: "mop delete", workload.MapGet: "mop get",
	workload.BTreeInsert: "bop insert", workload.BTreeUpsert: "bop upsert", workload.BTreeUpdate: "bop update",
	workload.BTreeDelete: "bop delete", workload.BTreeIncr: "bop incr", workload.BTreeDecr: "bop decr",
	workload.BTreeGet: "bop get",
}

// Encoder writes commands.
type Encoder struct {
	arcus bool // the server has collections, and can create counters
	mget  bool // send multi-key reads as ARCUS's mget and mgets, where the server has them

	product string   // of the server
	lacks   []string // the commands that it does not know

	names   []byte // a line of keys or fields, whose length must be sent before it
	scratch workload.Scratch
}

// NewEncoder returns one for the server that the options describe.
func NewEncoder(options drivers.Options, mget bool) Encoder {
	return Encoder{arcus: options.Server == drivers.Arcus || mget, mget: mget, product: options.Product, lacks: options.Lacks}
}

// Support says how an operation is sent.
func (e *Encoder) Support(kind workload.Kind) drivers.Support {
	switch {
	case kind == workload.Command:
		return drivers.Support{Wire: "as written", Pipelined: true}
	case kind > workload.Command:
		return drivers.Support{Reason: common.UnknownKind}
	case kind.OnCollection() && !e.arcus:
		return drivers.Support{Reason: common.NoCollections}
	case slices.Contains(e.lacks, verbs[kind]):
		return drivers.Support{Reason: e.product + " has no " + verbs[kind]}
	case common.MultiKey(kind) && e.hasMGet(kind):
		return drivers.Support{Wire: "m" + verbs[kind], Pipelined: true}
	}
	return drivers.Support{Wire: verbs[kind], Pipelined: true}
}

// Append appends a command and sets its mark. The suffix, such as " pipe", ends the command line of a write.
func (e *Encoder) Append(dst []byte, cmd *drivers.Command, suffix string) []byte {
	op := &cmd.Op
	cmd.Mark = 0
	switch op.Kind {
	case workload.Get:
		if !common.Inspected(op) {
			cmd.Mark = plainGet
		}
		return append(op.AppendKey(append(dst, "get "...)), "\r\n"...)
	case workload.Set:
		cmd.Mark = plainSet
		return appendStore(op.AppendKey(append(dst, "set "...)), op, suffix)
	case workload.MGet, workload.MGets:
		return e.appendMultiGet(dst, op)
	case workload.Command:
		return op.AppendText(dst, suffix, &e.scratch)
	default:
	}
	dst = op.AppendKey(append(append(dst, verbs[op.Kind]...), ' '))
	if op.Kind.OnCollection() {
		return e.appendCollection(dst, op, suffix)
	}
	switch op.Kind {
	case workload.Gets, workload.Delete:
	case workload.Incr, workload.Decr:
		dst = append(dst, " 1"...)
		if e.arcus {
			dst = number(append(dst, " 0 0"...), op.Initial())
		}
	case workload.Touch:
		dst = number(dst, mctext.Expiry(op.TTL))
	default:
		return appendStore(dst, op, suffix)
	}
	return endLine(dst, suffix)
}

func appendStore(dst []byte, op *workload.Op, suffix string) []byte {
	dst = number(number(append(dst, " 0"...), mctext.Expiry(op.TTL)), uint64(op.Size))
	if op.Kind == workload.CAS {
		dst = number(dst, op.Arg)
	}
	return common.AppendData(append(dst, suffix...), op)
}

func (e *Encoder) hasMGet(kind workload.Kind) bool {
	if kind == workload.MGets {
		return e.mget && !slices.Contains(e.lacks, "mgets")
	}
	return e.mget && !slices.Contains(e.lacks, "mget")
}

func (e *Encoder) appendMultiGet(dst []byte, op *workload.Op) []byte {
	keys := op.NumKeys()
	if !e.hasMGet(op.Kind) {
		dst = append(dst, verbs[op.Kind]...)
		for i := range keys {
			dst = op.AppendKeyAt(append(dst, ' '), i)
		}
		return append(dst, "\r\n"...)
	}
	e.names = e.names[:0]
	for i := range keys {
		e.names = op.AppendKeyAt(append(e.names, ' '), i)
	}
	return e.appendNames(append(append(dst, 'm'), verbs[op.Kind]...), keys, "")
}

// appendCollection appends what follows the key of a collection command.
func (e *Encoder) appendCollection(dst []byte, op *workload.Op, suffix string) []byte {
	switch op.Kind {
	case workload.ListInsert:
		return appendInsert(append(dst, " 0"...), op, suffix)
	case workload.ListDelete:
		dst = append(dst, " -1"...)
	case workload.ListGet:
		dst = proto.AppendUint(append(dst, " 0.."...), uint64(common.Elements(op)-1))
	case workload.SetInsert:
		return appendInsert(dst, op, suffix)
	case workload.SetDelete, workload.SetExist:
		return appendElement(dst, op, suffix)
	case workload.SetGet:
		dst = number(dst, uint64(common.Elements(op)))
	case workload.MapInsert:
		return appendInsert(op.AppendField(append(dst, ' '), 0), op, suffix)
	case workload.MapUpdate:
		return appendElement(op.AppendField(append(dst, ' '), 0), op, suffix)
	case workload.MapDelete:
		return e.appendFields(dst, op, 1, suffix)
	case workload.MapGet:
		return e.appendFields(dst, op, common.Elements(op), suffix)
	case workload.BTreeInsert, workload.BTreeUpsert:
		return appendInsert(number(dst, op.Arg), op, suffix)
	case workload.BTreeUpdate:
		return appendElement(number(dst, op.Arg), op, suffix)
	case workload.BTreeDelete:
		dst = number(dst, op.Arg)
	case workload.BTreeIncr, workload.BTreeDecr:
		dst = number(append(number(dst, op.Arg), " 1"...), op.Initial())
	default:
		const toLargestBkey = "..18446744073709551615"
		dst = number(append(number(dst, op.Arg), toLargestBkey...), uint64(common.Elements(op)))
	}
	return endLine(dst, suffix)
}

func appendInsert(dst []byte, op *workload.Op, suffix string) []byte {
	dst = number(append(number(dst, uint64(op.Size)), " create 0 0"...), uint64(op.Bound()))
	return common.AppendElement(append(dst, suffix...), op)
}

func appendElement(dst []byte, op *workload.Op, suffix string) []byte {
	return common.AppendElement(append(number(dst, uint64(op.Size)), suffix...), op)
}

func (e *Encoder) appendFields(dst []byte, op *workload.Op, fields int, suffix string) []byte {
	e.names = e.names[:0]
	for i := range fields {
		e.names = op.AppendField(append(e.names, ' '), i)
	}
	return e.appendNames(dst, fields, suffix)
}

// appendNames ends a command line with the length and count of the names, and appends them as the next line.
func (e *Encoder) appendNames(dst []byte, count int, suffix string) []byte {
	names := e.names[min(1, len(e.names)):]
	dst = endLine(number(number(dst, uint64(len(names))), uint64(count)), suffix)
	return append(append(dst, names...), "\r\n"...)
}

func number(dst []byte, n uint64) []byte { return proto.AppendUint(append(dst, ' '), n) }

func endLine(dst []byte, suffix string) []byte { return append(append(dst, suffix...), "\r\n"...) }

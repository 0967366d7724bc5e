package resp

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/workload"
)

type encoder struct {
	home     int // the target's database
	database int // the one last selected
	scratch  workload.Scratch
	lend     func(at int, bytes []byte)
}

func (e *encoder) Encode(dst []byte, batch []drivers.Command) []byte {
	piped := len(batch) > 1
	for i := range batch {
		cmd := &batch[i]
		cmd.Piped = piped
		op := &cmd.Op
		var mark uint8
		if cmd.Asking || op.Data != nil || e.database != e.home {
			dst, mark = e.appendFraming(dst, cmd)
		}
		switch {
		case op.Kind == workload.Get:
			dst = append(dst, "*2\r\n$3\r\nGET\r\n"...)
			dst = closeBulk(op.AppendKey(append(dst, openBulk...)), len(dst))
			if mark == 0 && !common.Inspected(op) {
				mark = plainGet
			}
		case op.Kind == workload.Set:
			dst = e.appendSet(dst, op)
			if mark == 0 {
				mark = plainSet
			}
		case op.Kind == workload.Command:
			dst = e.appendOwn(dst, op)
		case op.Kind.OnCollection():
			dst = appendCollection(dst, op)
			if op.Kind == workload.ListInsert && op.Flags&workload.Trim != 0 {
				dst = appendHeadRange(dst, "LTRIM", op, op.Bound())
				mark |= beforeTrim
			}
		default:
			dst = e.appendKeyValue(dst, op)
		}
		cmd.Mark = mark
	}
	return dst
}

// appendFraming appends what must go before a command. ASKING holds for one command, so it comes last.
func (e *encoder) appendFraming(dst []byte, cmd *drivers.Command) (_ []byte, mark uint8) {
	database := e.home
	if cmd.Data != nil && cmd.Data.Select {
		database = cmd.Data.Database
	}
	if database != e.database {
		e.database = database
		dst = appendNumber(appendWord(resp.AppendHeader(dst, '*', 2), "SELECT"), uint64(database))
		mark |= afterSelect
	}
	if cmd.Asking {
		dst = append(dst, resp.Asking...)
		mark |= afterAsking
	}
	return dst, mark
}

func (e *encoder) appendOwn(dst []byte, op *workload.Op) []byte {
	for i := range op.NumCommands() {
		dst = resp.AppendCommand(dst, op.Args(i, &e.scratch)...)
	}
	return dst
}

func (e *encoder) appendSet(dst []byte, op *workload.Op) []byte {
	if op.TTL > 0 && op.Flags&workload.SetEx != 0 {
		dst = append(dst, "*4\r\n$5\r\nSETEX\r\n"...)
		return e.appendSetValue(appendNumber(closeBulk(op.AppendKey(append(dst, openBulk...)), len(dst)), uint64(op.TTL)), op)
	}
	option := commands[op.Kind].option
	args := byte(3)
	if option != "" {
		args++
	}
	if op.TTL > 0 {
		args += 2
	}
	dst = append(append(dst, '*', '0'+args), "\r\n$3\r\nSET\r\n"...)
	dst = e.appendSetValue(closeBulk(op.AppendKey(append(dst, openBulk...)), len(dst)), op)
	if option != "" {
		dst = appendWord(dst, option)
	}
	if op.TTL > 0 {
		dst = appendNumber(append(dst, "$2\r\nEX\r\n"...), uint64(op.TTL))
	}
	return dst
}

func (e *encoder) appendKeyValue(dst []byte, op *workload.Op) []byte {
	name := commands[op.Kind].name
	switch op.Kind {
	case workload.MGet:
		keys := op.NumKeys()
		dst = begin(dst, name, op, keys-1)
		for i := 1; i < keys; i++ {
			dst = closeBulk(op.AppendKeyAt(append(dst, openBulk...), i), len(dst))
		}
		return dst
	case workload.Add, workload.Replace:
		return e.appendSet(dst, op)
	case workload.Append:
		return appendValue(begin(dst, name, op, 1), op)
	case workload.Touch:
		if op.TTL == 0 { // EXPIRE would delete the key
			return begin(dst, "PERSIST", op, 0)
		}
		return appendNumber(begin(dst, name, op, 1), uint64(op.TTL))
	default:
		return begin(dst, name, op, 0)
	}
}

func appendCollection(dst []byte, op *workload.Op) []byte {
	name := commands[op.Kind].name
	switch op.Kind {
	case workload.ListDelete:
		return begin(dst, name, op, 0)
	case workload.ListGet:
		return appendHeadRange(dst, name, op, common.Elements(op))
	case workload.SetGet:
		return appendNumber(begin(dst, name, op, 1), uint64(common.Elements(op)))
	case workload.MapInsert, workload.MapUpdate:
		return appendValue(appendFields(begin(dst, name, op, 2), op, 1), op)
	case workload.MapDelete:
		return appendFields(begin(dst, name, op, 1), op, 1)
	case workload.MapGet:
		return appendFields(begin(dst, name, op, common.Elements(op)), op, common.Elements(op))
	case workload.BTreeInsert, workload.BTreeUpsert:
		dst = appendWord(begin(dst, name, op, 3), commands[op.Kind].option)
		return appendValue(appendNumber(dst, op.Score()), op)
	case workload.BTreeUpdate: // CH makes the reply count the members that changed
		dst = appendWord(appendWord(begin(dst, name, op, 4), commands[op.Kind].option), "CH")
		return appendValue(appendNumber(dst, op.Score()), op)
	case workload.BTreeDelete:
		if op.ScoresMove() {
			return appendValue(begin(dst, "ZREM", op, 1), op)
		}
		return appendNumber(appendNumber(begin(dst, name, op, 2), op.Arg), op.Arg)
	case workload.BTreeIncr:
		return appendValue(appendWord(begin(dst, name, op, 2), "1"), op)
	case workload.BTreeDecr:
		return appendValue(appendWord(begin(dst, name, op, 2), "-1"), op)
	case workload.BTreeGet:
		dst = appendNumber(begin(dst, name, op, 5), op.Score())
		return appendNumber(append(dst, "$4\r\n+inf\r\n$5\r\nLIMIT\r\n$1\r\n0\r\n"...), uint64(common.Elements(op)))
	default:
		return appendValue(begin(dst, name, op, 1), op)
	}
}

// begin appends a command's name and key, and announces so many more arguments.
func begin(dst []byte, name string, op *workload.Op, more int) []byte {
	dst = appendWord(resp.AppendHeader(dst, '*', 2+more), name)
	return closeBulk(op.AppendKey(append(dst, openBulk...)), len(dst))
}

// appendHeadRange appends a command on the first n elements of a list.
func appendHeadRange(dst []byte, name string, op *workload.Op, n int) []byte {
	return appendNumber(appendWord(begin(dst, name, op, 2), "0"), uint64(max(n, 1)-1))
}

func appendFields(dst []byte, op *workload.Op, n int) []byte {
	for i := range n {
		dst = closeBulk(op.AppendField(append(dst, openBulk...), i), len(dst))
	}
	return dst
}

func appendValue(dst []byte, op *workload.Op) []byte {
	return common.AppendData(proto.AppendUint(append(dst, '$'), uint64(op.Size)), op)
}

// appendSetValue is appendValue, but leaves a gap for what can be lent.
func (e *encoder) appendSetValue(dst []byte, op *workload.Op) []byte {
	tail := op.SharedTail()
	if tail == nil || e.lend == nil {
		return appendValue(dst, op)
	}
	dst = op.AppendValueHead(resp.AppendHeader(dst, '$', int(op.Size)))
	e.lend(len(dst), tail)
	return append(slices.Grow(dst, len(tail)+2)[:len(dst)+len(tail)], "\r\n"...)
}

func appendWord(dst []byte, word string) []byte {
	return append(append(resp.AppendHeader(dst, '$', len(word)), word...), "\r\n"...)
}

func appendNumber(dst []byte, n uint64) []byte {
	var digits [20]byte
	text := proto.AppendUint(digits[:0], n)
	return append(append(resp.AppendHeader(dst, '$', len(text)), text...), "\r\n"...)
}

// openBulk starts a string whose length is not known yet, so that a key can be written straight
// into place. It leaves room for two digits, which suits nearly every key.
const openBulk = "$00\r\n"

// closeBulk ends the string that was opened at dst[start:].
func closeBulk(dst []byte, start int) []byte {
	n := uint(len(dst) - start - len(openBulk))
	if n < 10 || n > 99 {
		return append(resizeBulk(dst, start, n), "\r\n"...)
	}
	dst[start+1], dst[start+2] = '0'+byte(n/10), '0'+byte(n%10)
	return append(dst, "\r\n"...)
}

func resizeBulk(dst []byte, start int, n uint) []byte {
	var digits [20]byte
	return slices.Replace(dst, start+1, start+3, proto.AppendUint(digits[:0], uint64(n))...)
}

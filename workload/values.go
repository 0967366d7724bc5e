package workload

import (
	"bytes"
	"strconv"
	"sync"
)

const maxValueSize = 512 << 20

// content is how a Space makes its values.
type content uint8

const (
	fresh    content = iota // new for each write: see appendFresh
	numbered                // the element's number, then filler
	decimal                 // the number in Arg
	record                  // see Check
)

// Filler is cut from a pool, for what must be the same in every run and release: members, records and the shortest
// values. It starts near the pool's beginning, so that it stays in the CPU's cache.
const (
	poolSize   = 1 << 20
	poolStarts = 1 << 16
)

// alphabet is the printable bytes that need no quoting in any protocol. Its first 64 serve as digits.
const alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_.!#%&(),/;<=>?@[]^{|}~"

var (
	randomPool       = sync.OnceValue(func() []byte { return newPool(1) })
	compressiblePool = sync.OnceValue(func() []byte { return newPool(4) })
)

// newPool strings together random words of 8 bytes, each so many times over. It is the same in every run.
func newPool(repeats int) []byte {
	pool := make([]byte, 0, poolSize)
	var r random
	for len(pool) < poolSize {
		var word [8]byte
		for i := range word {
			word[i] = alphabet[below(r.next(), uint64(len(alphabet)))]
		}
		for range repeats {
			pool = append(pool, word[:]...)
		}
	}
	return pool
}

func poolFor(compressible bool) []byte {
	if compressible {
		return compressiblePool()
	}
	return randomPool()
}

// appendFiller appends size bytes of the pool, from a place that word picks.
func appendFiller(dst, pool []byte, word uint64, size int) []byte {
	rest := pool[below(word, poolStarts):]
	for size > len(rest) {
		dst, size, rest = append(dst, rest...), size-len(rest), pool
	}
	return append(dst, rest[:size]...)
}

// crumbs are what the shortest appends are made of. Filler that short would add up to a value that anyone might have written.
const crumbs = "^~"

func appendCrumbs(dst []byte, word uint64, size int) []byte {
	for i := range size {
		dst = append(dst, crumbs[word>>i&1])
	}
	return dst
}

// constantByte fills the values that are Constant, as it does memtier_benchmark's.
const constantByte = 'x'

var constantBlock = bytes.Repeat([]byte{constantByte}, 4096)

// appendValue appends a value of the key space's content.
func (t *traffic) appendValue(dst []byte, word uint64, size int) []byte {
	if !t.Constant {
		return appendFresh(dst, word, size, t.Compressible)
	}
	for ; size > len(constantBlock); size -= len(constantBlock) {
		dst = append(dst, constantBlock...)
	}
	return append(dst, constantBlock[:size]...)
}

// appendBase64 appends the lowest 6×width bits of n.
func appendBase64(dst []byte, n uint64, width int) []byte {
	for range width {
		dst, n = append(dst, alphabet[n&63]), n>>6
	}
	return dst
}

// AppendValue appends the Size bytes of the value or collection element. The elements of a set or
// b+tree depend only on the key and Arg and differ from each other, so they can serve as Redis
// members. For btree-incr and btree-decr it appends the name of the member.
func (op *Op) AppendValue(dst []byte) []byte {
	s, size := op.Space, int(op.Size)
	switch {
	case op.Data != nil && op.Data.Value != nil:
		return append(dst, op.Data.Value...)
	case size == 0:
		return dst
	case s == nil:
		return appendFresh(dst, op.word(), size, false)
	case size < leastDistinctive && (op.Kind == Append || op.Kind == Prepend) && s.content == fresh && !s.traffic.Constant:
		return appendCrumbs(dst, op.word(), size)
	case s.content == fresh:
		tail := op.SharedTail()
		return append(s.traffic.appendValue(dst, op.word(), size-len(tail)), tail...)
	case s.content == numbered:
		width := s.elements.width
		return appendFiller(appendBase64(dst, op.Arg, width), s.pool, hash(op.Key, op.Arg), size-width)
	case s.content == record:
		if s.family == setKeys || s.family == btreeKeys {
			return op.appendRecord(dst, op.Arg)
		}
		return op.appendRecord(dst, op.version())
	case s.family == btreeCounterKeys:
		return strconv.AppendUint(dst, btreeCounterBase+op.Arg, 10)
	default:
		return strconv.AppendUint(dst, op.Arg, 10)
	}
}

// A large value ends in bytes that need not be made or copied for each write. Two such values lie further
// apart than LZF, LZ4, Snappy and deflate look back.
const (
	leastWithTail = 64 << 10
	leastHead     = 4 << 10
)

// SharedTail is the end of a large set's value: at most 1 MiB that other values end in too, and that never changes.
// It is nil for all other operations.
func (op *Op) SharedTail() []byte {
	s := op.Space
	if op.Size < leastWithTail || op.Kind != Set || op.Data != nil || s.content != fresh || s.traffic.Constant {
		return nil
	}
	return poolFor(s.traffic.Compressible)[:min(op.Size-leastHead, poolSize)]
}

// AppendValueHead appends the value without its [Op.SharedTail].
func (op *Op) AppendValueHead(dst []byte) []byte {
	if tail := op.SharedTail(); tail != nil {
		return op.Space.traffic.appendValue(dst, op.word(), int(op.Size)-len(tail))
	}
	return op.AppendValue(dst)
}

// AppendElement is [Op.AppendValue] for a server whose b+trees find an element by its bkey. There it
// need not serve as a name, so each write stores a new one.
func (op *Op) AppendElement(dst []byte) []byte {
	switch s := op.Space; {
	case s == nil || s.family != btreeKeys || op.Data != nil || op.Size == 0:
		return op.AppendValue(dst)
	case s.content == record:
		return op.appendRecord(dst, op.version())
	default:
		return s.traffic.appendValue(dst, op.word(), int(op.Size))
	}
}

// word is the random word that a new value follows from.
func (op *Op) word() uint64 { return hash(op.Key, op.element()<<24|op.version()) }

// element is the number of the operation's element, or 0. A cas token must not shape a value.
func (op *Op) element() uint64 {
	if op.Kind.OnCollection() {
		return op.Arg
	}
	return 0
}

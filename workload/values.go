package workload

import (
	"strconv"
	"sync"
)

const maxValueSize = 512 << 20

// content is how a Space makes its values.
type content uint8

const (
	filler   content = iota // a stretch of the pool
	numbered                // the element's number, then filler
	decimal                 // the number in Arg
	record                  // see Check
)

// Values are cut from a pool. They start near its beginning, so that small ones stay in the CPU's cache.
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
		return appendFiller(dst, randomPool(), op.Key*golden, size)
	case s.content == filler:
		return appendFiller(dst, s.pool, (op.Key+op.element()<<20)*golden, size)
	case s.content == numbered:
		width := s.elements.width
		return appendFiller(appendBase64(dst, op.Arg, width), s.pool, hash(op.Key, op.Arg), size-width)
	case s.content == record:
		return op.appendRecord(dst)
	case s.family == btreeCounterKeys:
		return strconv.AppendUint(dst, btreeCounterBase+op.Arg, 10)
	default:
		return strconv.AppendUint(dst, op.Arg, 10)
	}
}

// element is the number of the operation's element, or 0. A cas token must not shape a value.
func (op *Op) element() uint64 {
	if op.Kind.OnCollection() {
		return op.Arg
	}
	return 0
}

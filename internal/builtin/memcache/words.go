package memcache

import (
	"bytes"
	"math"
	"strconv"
)

// words reads the arguments of a text command from left to right. A missing or malformed one
// sets bad and reads as zero, so that a command can read them all and check once.
type words struct {
	list [][]byte
	bad  bool
}

// split appends the words of a line to dst.
func split(dst [][]byte, line []byte) [][]byte {
	for len(line) > 0 {
		var word []byte
		if word, line, _ = bytes.Cut(line, []byte(" ")); len(word) > 0 {
			dst = append(dst, word)
		}
	}
	return dst
}

func (w *words) left() int { return len(w.list) }

// complete reports whether all were read, and all were well formed.
func (w *words) complete() bool { return !w.bad && len(w.list) == 0 }

func (w *words) require(ok bool) { w.bad = w.bad || !ok }

func (w *words) peek() []byte {
	if len(w.list) == 0 {
		return nil
	}
	return w.list[0]
}

func (w *words) next() []byte {
	word := w.peek()
	if w.require(word != nil); word != nil {
		w.list = w.list[1:]
	}
	return word
}

// take consumes the next word if it is the given one.
func (w *words) take(word string) bool { return string(w.peek()) == word && w.next() != nil }

// takeLast consumes the last word if it is the given one.
func (w *words) takeLast(word string) bool {
	last := len(w.list) - 1
	if last < 0 || string(w.list[last]) != word {
		return false
	}
	w.list = w.list[:last]
	return true
}

func (w *words) name(longest int) []byte {
	word := w.next()
	w.require(len(word) <= longest)
	return word
}

func (w *words) parseUint(word []byte) uint64 {
	n, err := strconv.ParseUint(string(word), 10, 64)
	w.require(err == nil)
	return n
}

func (w *words) parseInt(word []byte) int64 {
	n, err := strconv.ParseInt(string(word), 10, 64)
	w.require(err == nil)
	return n
}

func (w *words) size() int {
	n := w.uint()
	w.require(n < math.MaxInt32-2)
	return int(n % (math.MaxInt32 - 2))
}

func (w *words) uint() uint64 { return w.parseUint(w.next()) }
func (w *words) int() int64   { return w.parseInt(w.next()) }

func (w *words) flags() uint32 {
	n := w.uint()
	w.require(n <= math.MaxUint32)
	return uint32(n)
}

// interval reads "a..b", or "a" for a..a.
func (w *words) interval() (from, to []byte) {
	from, to, both := bytes.Cut(w.next(), []byte(".."))
	if !both {
		to = from
	}
	return from, to
}

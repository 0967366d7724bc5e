package workload

import (
	"bytes"
	"index/suffixarray"
	"strconv"
	"sync"
)

// Origin says who wrote a value.
type Origin uint8

const (
	// Foreign is a value that pipegauge does not write.
	Foreign Origin = iota
	// Unclear is a value that pipegauge writes, but so might anyone: a whole number, or at most 4 bytes.
	Unclear
	// Own is a value that pipegauge wrote. Fewer than one in 50,000 others of 5 to 8 bytes pass for one,
	// and far fewer longer ones.
	Own
)

// OriginBytes is how much of a value's beginning [OriginOf] needs.
const OriginBytes = 64

const (
	leastDistinctive = 5  // bytes of a pool that are not there by chance
	surelyOwn        = 16 // bytes that settle it, whatever follows them
	widestNumber     = 5  // digits before the filler of a numbered element
)

// OriginOf tells who wrote a value or collection element that was read from key, whatever the seed, size and
// content of that run, and whichever version of pipegauge made it. The first [OriginBytes] bytes are enough.
func OriginOf(key, value []byte) Origin {
	value = value[:min(len(value), OriginBytes)]
	count := string(bytes.TrimRight(value, " ")) // memcached pads a count that has lost a digit
	if n, _ := strconv.ParseInt(count, 10, 64); strconv.FormatInt(n, 10) == count || len(value) == 0 {
		return Unclear
	}
	if len(value) < leastDistinctive {
		if inPool(value) {
			return Unclear
		}
		return Foreign
	}
	if piece := value[:min(len(value), surelyOwn)]; isFresh(piece) || inPool(piece) { // the usual case, in one lookup
		return Own
	}
	var c Check
	c.Begin(key)
	if c.Write(value); c.begun || isPieces(value, surelyOwn) {
		return Own
	}
	for width := 1; width <= widestNumber && len(value)-width > leastDistinctive && isDigits(value[:width]); width++ {
		if inPool(value[width:min(len(value), width+surelyOwn)]) {
			return Own
		}
	}
	return Foreign
}

// isPieces reports whether value is one generated value, or several that were appended to each other.
// It looks no further than enough bytes.
func isPieces(value []byte, enough int) bool {
	for n := leastDistinctive; n <= len(value); n++ {
		if piece := value[:n]; !inPool(piece) && !isFresh(piece) {
			if n >= leastFresh {
				return false
			}
		} else if n == len(value) || n >= enough || isPieces(value[n:], enough-n) {
			return true
		}
	}
	return false
}

func isDigits(b []byte) bool { return len(bytes.Trim(b, alphabet[:64])) == 0 }

var (
	poolIndex = sync.OnceValue(func() *suffixarray.Index {
		const used = poolStarts + OriginBytes
		return suffixarray.New(bytes.Join([][]byte{randomPool()[:used], compressiblePool()[:used]}, []byte{0}))
	})
	patternIndex = sync.OnceValue(func() *suffixarray.Index { return suffixarray.New(valuePattern()[:]) })
)

func inPool(piece []byte) bool {
	return bytes.IndexByte(piece, 0) < 0 && len(poolIndex().Lookup(piece, 1)) > 0
}

// isFresh reports whether a piece of at most [surelyOwn] bytes is the beginning of a fresh value.
func isFresh(piece []byte) bool {
	if len(piece) < leastFresh {
		return false
	}
	if len(piece) > 8 && bytes.HasPrefix(piece, piece[8:]) && isFresh(piece[:8]) { // compressible
		return true
	}
	stretch := make([]byte, len(piece))
	for i, b := range piece {
		stretch[i] = b &^ (freshBits & 0xff)
	}
	return len(patternIndex().Lookup(stretch, 1)) > 0
}

package workload

import (
	"encoding/binary"
	"slices"
	"sync"
)

// A fresh value is a stretch of the pattern with new random bits in the lowest two of every byte. The new
// bits leave a compressor no repeats to find, and the other six say that pipegauge wrote the value.
const (
	patternSize = 1 << 16
	freshBits   = 0x0303030303030303
	block       = 32 // bytes that one random word makes fresh
	// leastFresh is the shortest value whose pattern would not turn up by chance in an application's data.
	leastFresh = 8
	// leastWide is the shortest value for which vector instructions are worth a call.
	leastWide = 4 * block
)

// quartets holds the first of each four bytes that differ only in their fresh bits, and all need no quoting.
const quartets = ",048<@DHLPTX`dhlptx"

// valuePattern is the same in every run. It ends as it begins, so that a block can be read across its end.
var valuePattern = sync.OnceValue(func() *[patternSize + block]byte {
	var p [patternSize + block]byte
	var r random
	for i := range patternSize {
		p[i] = quartets[below(r.next(), uint64(len(quartets)))]
	}
	copy(p[patternSize:], p[:])
	return &p
})

// appendFresh appends size bytes that follow from word. Compressible ones have each 8 bytes four times over.
func appendFresh(dst []byte, word uint64, size int, compressible bool) []byte {
	if size < leastFresh {
		return appendFiller(dst, poolFor(compressible), word, size)
	}
	start := len(dst)
	dst = slices.Grow(dst, size)[:start+size]
	out, pattern, at, r := dst[start:], valuePattern(), uint16(word>>48), random(word)
	if compressible {
		for ; len(out) >= block; out, at = out[block:], at+8 {
			repeatWord((*[block]byte)(out), pattern[at:], r.next())
		}
	} else {
		if wideBlocks && len(out) >= leastWide {
			whole := len(out) &^ (block - 1)
			r = freshBlocks(out[:whole], pattern, at, r)
			out, at = out[whole:], at+uint16(whole)
		}
		for ; len(out) >= block; out, at = out[block:], at+block {
			freshBlock((*[block]byte)(out), (*[block]byte)(pattern[at:]), r.next())
		}
	}
	if len(out) > 0 {
		var last [block]byte
		if compressible {
			repeatWord(&last, pattern[at:], r.next())
		} else {
			freshBlock(&last, (*[block]byte)(pattern[at:]), r.next())
		}
		copy(out, last[:])
	}
	return dst
}

func freshBlock(out, pattern *[block]byte, bits uint64) {
	le := binary.LittleEndian
	le.PutUint64(out[0:], le.Uint64(pattern[0:])|bits&freshBits)
	le.PutUint64(out[8:], le.Uint64(pattern[8:])|bits>>2&freshBits)
	le.PutUint64(out[16:], le.Uint64(pattern[16:])|bits>>4&freshBits)
	le.PutUint64(out[24:], le.Uint64(pattern[24:])|bits>>6&freshBits)
}

func repeatWord(out *[block]byte, pattern []byte, bits uint64) {
	le := binary.LittleEndian
	word := le.Uint64(pattern) | bits&freshBits
	le.PutUint64(out[0:], word)
	le.PutUint64(out[8:], word)
	le.PutUint64(out[16:], word)
	le.PutUint64(out[24:], word)
}

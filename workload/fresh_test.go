package workload

import (
	"bytes"
	"fmt"
	"testing"
)

// Whole blocks may be made with vector instructions, and must come out as they do one by one.
func TestFreshValuesAreTheSameOnEveryProcessor(t *testing.T) {
	t.Parallel()
	var seeds random
	for i := range 600 {
		word, size := seeds.next(), leastFresh+i
		if i%50 == 0 {
			size += 3 * patternSize
		}
		want := []byte("before")[:i%7]
		got := appendFresh(bytes.Clone(want), word, size, false)
		for at, r := uint16(word>>48), random(word); len(want) < len(got); at += block {
			var next [block]byte
			freshBlock(&next, (*[block]byte)(valuePattern()[at:]), r.next())
			want = append(want, next[:]...)
		}
		if !bytes.Equal(got, want[:i%7+size]) {
			t.Fatalf("the value of %d bytes from word %#x differs", size, word)
		}
	}
}

func BenchmarkFresh(b *testing.B) {
	for _, size := range []int{32, 1 << 10, 16 << 10, 100_000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			var value []byte
			var words random
			b.SetBytes(int64(size))
			for b.Loop() {
				value = appendFresh(value[:0], words.next(), size, false)
			}
		})
	}
}

func TestLargeValuesAreNewAndOursDespiteTheirTail(t *testing.T) {
	t.Parallel()
	for _, size := range []uint32{leastWithTail, 100_000, 2 * poolSize} {
		ops := take(generate(t, testSpec(evenMix(Set), withKeys(1), withSize(Fixed(size)))).Source(0, 1, false), 2)
		a, b, tail := ops[0].AppendValue(nil), ops[1].AppendValue(nil), ops[0].SharedTail()
		if len(a) != int(size) || len(tail) == 0 || !bytes.Equal(a, append(ops[0].AppendValueHead(nil), tail...)) {
			t.Errorf("size %d: a value of %d bytes is not its head and its tail of %d", size, len(a), len(tail))
		}
		if bytes.Equal(a[:OriginBytes], b[:OriginBytes]) || OriginOf(nil, a) != Own {
			t.Errorf("size %d: the values begin with %q and %q", size, a[:OriginBytes], b[:OriginBytes])
		}
	}
}

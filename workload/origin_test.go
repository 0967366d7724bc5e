package workload

import (
	"bytes"
	"compress/flate"
	"fmt"
	"slices"
	"testing"
)

func TestEachWriteStoresANewValue(t *testing.T) {
	t.Parallel()
	for _, verify := range []bool{false, true} {
		for _, kind := range []Kind{Set, Replace, Append, ListInsert, MapUpdate, BTreeUpsert, BTreeUpdate} {
			seen := map[string]bool{}
			for seed := range uint64(2) {
				spec := testSpec(evenMix(kind), withKeys(1), func(s *SpaceSpec) { s.Elements = 1 })
				spec.Seed, spec.Verify = seed, verify
				g := generate(t, spec)
				ops := slices.Concat(take(g.Prefill().Source(0, 1, false), 2), take(g.Source(0, 1, true), 100), take(g.Source(0, 1, false), 100))
				g.Renew()
				for _, op := range append(ops, take(g.Source(0, 1, false), 100)...) {
					value := string(op.AppendElement(nil))
					if seen[value] && op.Kind != Delete {
						t.Fatalf("%s, verify %t: %q was written twice", kind, verify, value)
					}
					seen[value] = true
				}
			}
		}
	}
}

// The values together are many times the pattern, and those that share a stretch of it are put side by side.
func TestValuesDoNotCompressTogether(t *testing.T) {
	t.Parallel()
	for _, size := range []uint32{100, 1000} {
		near(t, fmt.Sprint("the compressed share at size ", size), compressedShare(t, size), 0.78, 0.03)
	}
}

func compressedShare(t *testing.T, size uint32) float64 {
	var values [][]byte
	for _, op := range take(generate(t, testSpec(evenMix(Set), withSize(Fixed(size)))).Source(0, 1, false), 3e6/int(size)) {
		values = append(values, op.AppendValue(nil))
	}
	slices.SortFunc(values, bytes.Compare)
	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.DefaultCompression)
	if _, err := w.Write(bytes.Join(values, nil)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return float64(packed.Len()) / 3e6
}

func TestOwnValuesAreRecognised(t *testing.T) {
	t.Parallel()
	for _, size := range []uint32{0, 1, 4, 5, 7, 8, 9, 15, 16, 17, 32, 100, 70_000} {
		for variant := range 4 {
			kinds := []Kind{Set, ListInsert, MapUpdate}
			if size >= 8 {
				kinds = append(kinds, SetInsert, BTreeUpsert)
			}
			spec := testSpec(evenMix(kinds...), withSize(Fixed(size)), func(s *SpaceSpec) { s.Compressible = variant&1 != 0 })
			spec.Verify = variant&2 != 0 && size >= headerSize
			want := Own
			if size < 5 {
				want = Unclear
			}
			for _, op := range take(generate(t, spec).Source(0, 1, false), 100) {
				values := [][]byte{op.AppendValue(nil), op.AppendElement(nil)}
				if op.Kind == Set && size >= 5 {
					values = append(values, bytes.Repeat(values[0], 20))
				}
				for _, value := range values {
					if got := OriginOf(op.AppendKey(nil), value); got != want {
						t.Fatalf("%s of %d bytes, variant %d: %.80q has origin %d", op.Kind, size, variant, value, got)
					}
				}
			}
		}
	}
}

func TestOriginOfOtherValues(t *testing.T) {
	t.Parallel()
	for value, want := range map[string]Origin{
		"1000000000000": Unclear, "-3": Unclear, "v": Unclear, "a b": Foreign, "hello": Foreign, `{"name":"Ann"}`: Foreign,
		"\x00\x00\x00\x00\x00\x00": Foreign, "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx": Foreign, "00000000000000000000000000000000": Foreign,
		// The first release cut every value from a pool.
		string(randomPool()[40_503:][:32]): Own, string(compressiblePool()[65_535:][:100]): Own,
	} {
		if got := OriginOf([]byte("user:1"), []byte(value)); got != want {
			t.Errorf("%q has origin %d, want %d", value, got, want)
		}
	}
	for i := range uint64(3000) {
		for _, format := range []string{"value%d", "user-%d", "session_%032x", "real%d@example.com"} {
			if value := fmt.Appendf(nil, format, i); OriginOf([]byte("user:1"), value) != Foreign {
				t.Errorf("%q is not foreign", value)
			}
		}
	}
}

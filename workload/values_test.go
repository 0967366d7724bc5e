package workload

import (
	"bytes"
	"compress/flate"
	"slices"
	"testing"
)

func withSize(a Amount) func(*SpaceSpec) { return func(s *SpaceSpec) { s.ValueSize = a } }

func TestAmounts(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		amount                    Amount
		least, median, most, mean float64
	}{
		"empty":      {Amount{}, 0, 0, 0, 0},
		"fixed":      {Fixed(7), 7, 7, 7, 7},
		"range":      {Amount{Ranges: []Range{{10, 20, 1}}}, 10, 15, 20, 15},
		"weighted":   {Amount{Ranges: []Range{{100, 100, 3}, {5, 5, 0}, {1000, 1002, 1}}}, 100, 100, 1002, 325.25},
		"log-normal": {Amount{Ranges: []Range{{20, 400, 1}}, Median: 100, Sigma: 0.5}, 20, 100, 400, 113.1},
	} {
		g := generate(t, testSpec(evenMix(Set), withSize(c.amount), func(s *SpaceSpec) { s.TTL, s.Keys = c.amount, 40_000 }))
		for _, load := range []Load{g, g.Prefill()} {
			var sizes, ttls []float64
			for _, op := range take(load.Source(0, 1, false), 40_000) {
				sizes, ttls = append(sizes, float64(op.Size)), append(ttls, float64(op.TTL))
			}
			for _, draws := range [][]float64{sizes, ttls} {
				slices.Sort(draws)
				near(t, name+": the least", draws[0], c.least, 0)
				near(t, name+": the median", draws[len(draws)/2], c.median, 1)
				near(t, name+": the most", draws[len(draws)-1], c.most, 0)
				near(t, name+": the mean", total(draws)/float64(len(draws)), c.mean, 0.02*c.mean)
			}
		}
		near(t, name+": prefill's bytes a key", float64(g.Prefill().Bytes)/40_000, 15+c.mean, 0.2)
	}
}

func TestValuesHaveTheirSizeAndPlainBytes(t *testing.T) {
	for _, verify := range []bool{false, true} {
		spec := testSpec(evenMix(Kinds()...), withSize(Amount{Ranges: []Range{{16, 300, 200}, {3 << 20, 3 << 20, 1}}}))
		spec.Verify = verify
		for _, op := range take(generate(t, spec).Source(0, 1, false), 2000) {
			value := op.AppendValue([]byte("x"))
			if len(value) != 1+int(op.Size) || value[0] != 'x' || bytes.ContainsAny(op.AppendKey(value), "* \"'\\\r\n") {
				t.Fatalf("%s of %d bytes gave %d: %.80q", op.Kind, op.Size, len(value)-1, value)
			}
		}
	}
}

func TestCompressibility(t *testing.T) {
	for compressible, want := range map[bool]float64{false: 0.81, true: 0.27} {
		g := generate(t, testSpec(evenMix(Set), withSize(Fixed(10_000)), func(s *SpaceSpec) { s.Compressible = compressible }))
		ops := take(g.Source(0, 1, false), 2)
		value := ops[0].AppendValue(nil)
		var packed bytes.Buffer
		w, _ := flate.NewWriter(&packed, flate.DefaultCompression)
		if _, err := w.Write(value); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		near(t, "the compressed share", float64(packed.Len())/10_000, want, 0.05)
		if bytes.Equal(value, ops[1].AppendValue(nil)) {
			t.Error("two keys have the same value")
		}
	}
}

func TestCheck(t *testing.T) {
	for _, size := range []uint32{16, 17, 100, poolSize + 100} {
		spec := testSpec(evenMix(Set), withSize(Fixed(size)), func(s *SpaceSpec) { s.Compressible = size == 100 })
		spec.Verify = true
		ops := take(generate(t, spec).Source(0, 1, false), 2)
		key, value, other := keyOf(&ops[0]), ops[0].AppendValue(nil), ops[1].AppendValue(nil)
		for _, piece := range []int{1, 7, 1 << 30} {
			if !checks(key, slices.Concat(value, value), piece) {
				t.Errorf("two values of %d bytes fail in pieces of %d", size, piece)
			}
		}
		for what, bad := range map[string][]byte{
			"another key's": other, "an empty": nil, "a longer": append(slices.Clone(value), '0'), "a mixed": slices.Concat(value, other),
		} {
			if checks(key, bad, 1<<30) {
				t.Errorf("%s value passes at size %d", what, size)
			}
		}
		for i := 0; i < len(value); i += 1 + i/101*50_000 {
			if checks(key, value[:i], 1<<30) {
				t.Errorf("%d of %d bytes pass", i, size)
			}
			for bit := range 8 {
				if value[i] ^= 1 << bit; checks(key, value, 1<<30) {
					t.Errorf("bit %d of byte %d of %d is not checked", bit, i, size)
				}
				value[i] ^= 1 << bit
			}
		}
	}
}

func FuzzCheck(f *testing.F) {
	spec := testSpec(evenMix(Set), withKeys(1))
	spec.Verify = true
	op := take(generate(f, spec).Source(0, 1, false), 1)[0]
	f.Add(op.AppendValue(nil), uint8(3))
	f.Fuzz(func(t *testing.T, value []byte, piece uint8) {
		if checks(keyOf(&op), value, int(piece)+1) != checks(keyOf(&op), value, len(value)) {
			t.Error("the result depends on how the value is split")
		}
	})
}

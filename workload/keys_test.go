package workload

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

// keyShares draws from the source of a mix of gets, and returns each key's share.
func keyShares(t *testing.T, dist KeyDist, keys uint64, draws int) []float64 {
	t.Helper()
	source := generate(t, testSpec(evenMix(Get), withKeys(keys), withDist(dist))).Source(0, 1, false)
	shares := make([]float64, keys)
	var op Op
	for range draws {
		source.Next(&op)
		shares[op.Key] += 1 / float64(draws)
	}
	return shares
}

func total(xs []float64) (sum float64) {
	for _, x := range xs {
		sum += x
	}
	return sum
}

func TestZipfMatchesTheory(t *testing.T) {
	t.Parallel()
	const keys = 10_000
	// The draws put 5% at 3.5 deviations or more for each key that is checked.
	for _, c := range []struct {
		exponent   float64
		draws, top int
	}{{0, 1e6, 0}, {0.3, 8e6, 5}, {0.99, 1e6, 10}, {1, 1e6, 10}, {2.68, 1e6, 5}, {5, 1e6, 2}} {
		t.Run(fmt.Sprint(c.exponent), func(t *testing.T) {
			t.Parallel()
			shares := keyShares(t, KeyDist{Shape: Zipf, Exponent: c.exponent}, keys, c.draws)
			got, want := make([]float64, keys), make([]float64, keys)
			scramble := newScramble(keys)
			for rank := range want {
				got[rank], want[rank] = shares[scramble.apply(uint64(rank))], math.Pow(float64(rank+1), -c.exponent)
			}
			sum := total(want)
			for rank := range c.top {
				near(t, fmt.Sprint("the share of rank ", rank+1), got[rank], want[rank]/sum, 0.05*want[rank]/sum)
			}
			for from := 10; from < keys; from *= 10 {
				near(t, fmt.Sprint("the share of the ranks from ", from), total(got[from:]), total(want[from:])/sum, 0.002)
			}
		})
	}
}

func TestZipfOverTheLargestKeySpace(t *testing.T) {
	t.Parallel()
	z := newZipf(maxKeys, 1)
	if len(z.steps) > 2000 {
		t.Errorf("%d steps", len(z.steps))
	}
	const draws, gamma = 500_000, 0.5772156649
	var r random
	var low float64
	for range draws {
		if z.draw(r.next()) < 1<<20 {
			low++
		}
	}
	near(t, "the share of the first 2^20 ranks", low/draws, (20*math.Ln2+gamma)/(40*math.Ln2+gamma), 0.003)
}

func TestScrambleIsOneToOne(t *testing.T) {
	for _, n := range []uint64{1, 2, 3, 4, 6, 30, 1000, 1024, 30030, 65537} {
		s, seen := newScramble(n), make([]bool, n)
		for x := range n {
			seen[s.apply(x)] = true
		}
		if slices.Contains(seen, false) {
			t.Errorf("some of %d keys are never drawn", n)
		}
	}
}

func TestGaussianAndHotspot(t *testing.T) {
	t.Parallel()
	shares := keyShares(t, KeyDist{Shape: Gaussian, Deviation: 0.1}, 1000, 300_000)
	near(t, "the share within one deviation", total(shares[400:600]), 0.6827, 0.005)
	shares = keyShares(t, KeyDist{Shape: Gaussian, Deviation: 1}, 100, 300_000)
	near(t, "the share of a wide bell's first key", shares[0], 0.0092, 0.001)
	shares = keyShares(t, KeyDist{Shape: Hotspot, HotKeys: 0.2, HotTraffic: 0.8}, 1000, 300_000)
	near(t, "the hot share", total(shares[:200]), 0.8, 0.005)
	near(t, "half the hot share", total(shares[:100]), 0.4, 0.005)
}

func TestSequentialTouchesEachKeyOnce(t *testing.T) {
	const keys, streams = 1003, 7
	g := generate(t, testSpec(evenMix(Set, Get), withKeys(keys), withDist(KeyDist{Shape: Sequential})))
	seen := map[string]bool{}
	for i := range streams {
		take(g.Source(i, streams, true), 50)
		for _, op := range take(g.Source(i, streams, false), int(share(keys, i, streams))) {
			seen[keyOf(&op)] = true
		}
	}
	if len(seen) != keys {
		t.Errorf("%d requests touched %d keys", keys, len(seen))
	}

	g = generate(t, testSpec(evenMix(MGet), withDist(KeyDist{Shape: Sequential})))
	clear(seen)
	for i := range 4 {
		for _, op := range take(g.Source(i, 4, false), 25) {
			for _, key := range keysOf(&op) {
				seen[key] = true
			}
		}
	}
	if len(seen) != 1000 {
		t.Errorf("100 mgets of 10 touched %d keys", len(seen))
	}
}

func TestLatestReadsWhatWasJustWritten(t *testing.T) {
	g := generate(t, testSpec(evenMix(Set, Get), withKeys(10_000), withDist(KeyDist{Shape: Latest, Exponent: 2})))
	var reads, newest float64
	last := uint64(10_000 - 1)
	for _, op := range take(g.Source(3, 4, false), 50_000) {
		switch {
		case op.Kind == Set && op.Key != (last+4)%10_000:
			t.Fatalf("key %d was written after %d", op.Key, last)
		case op.Kind == Set:
			last = op.Key
		case op.Key == last:
			newest++
			fallthrough
		default:
			reads++
		}
	}
	near(t, "the share of reads of the newest key", newest/reads, 6/math.Pi/math.Pi, 0.015)
}

func TestKeysStayInRange(t *testing.T) {
	for _, dist := range allDists {
		for _, keys := range []uint64{1, 2, 7, maxKeys} {
			g := generate(t, testSpec(evenMix(Set, MGet), withKeys(keys), withDist(dist), func(s *SpaceSpec) { s.HashTags = 3 }))
			for _, op := range take(g.Source(11, 13, false), 300) {
				for i := range op.NumKeys() {
					if key := op.Space.traffic.dist.other(&op, i); key >= keys || key%3 != op.Key%3 {
						t.Fatalf("%s over %d keys drew %d beside %d", dist.Shape, keys, key, op.Key)
					}
				}
			}
		}
	}
}

func TestKeyNames(t *testing.T) {
	for _, c := range []struct {
		kind         Kind
		prefix       string
		keys, key    uint64
		length, tags int
		want         string
	}{
		{Get, "pipegauge:", 100_000, 42, 0, 0, "pipegauge:00042"},
		{Get, "", 1, 0, 0, 0, "0"},
		{Get, "k", 1000, 907, 0, 0, "k907"},
		{Incr, "p:", 1e8, 99_999_999, 0, 0, "p:c99999999"},
		{ListGet, "p:", 10, 7, 12, 0, "p:l000000007"},
		{SetGet, "", maxKeys, maxKeys - 1, 0, 0, "s1099511627775"},
		{MapGet, "p:", maxKeys, 1e8, 24, 0, "p:m000000000000100000000"},
		{BTreeGet, "p:", 1000, 123, 0, 16, "p:{11}b123"},
		{BTreeIncr, "pipegauge:", 1000, 19, 20, 16, "pipegauge:{03}n00019"},
	} {
		g := generate(t, testSpec(evenMix(c.kind), func(s *SpaceSpec) {
			s.KeyPrefix, s.Keys, s.KeyLength, s.HashTags = c.prefix, c.keys, c.length, c.tags
		}))
		op := take(g.Source(0, 1, false), 1)[0]
		op.Key = c.key
		if got := string(op.AppendKey([]byte("get "))); got != "get "+c.want || op.KeyLen() != len(c.want) {
			t.Errorf("got %q with a key of length %d, want %q", got, op.KeyLen(), c.want)
		}
	}
}

func TestPutDigits(t *testing.T) {
	var r random
	for i := range 100_000 {
		n, b := r.next()>>(i%64), []byte(strings.Repeat("0", 20))
		if putDigits(b, n); string(b) != fmt.Sprintf("%020d", n) {
			t.Fatalf("%d came out as %s", n, b)
		}
	}
}

func TestFamiliesAndSpacesNeverShareKeys(t *testing.T) {
	spec := Spec{}
	for _, prefix := range []string{"a", "a", "a1", "a1:", "ac", "b"} {
		space := testSpec(evenMix(Set, Incr, ListGet, SetGet, MapGet, BTreeGet, BTreeIncr), withKeys(120)).Spaces[0]
		space.KeyPrefix, space.Weight = prefix, 1
		spec.Spaces = append(spec.Spaces, space)
	}
	seen := map[string]bool{}
	for _, op := range take(generate(t, spec).Cleanup().Source(0, 1, false), math.MaxInt) {
		if seen[keyOf(&op)] = true; !strings.HasPrefix(keyOf(&op), op.Space.traffic.KeyPrefix) {
			t.Fatalf("%s lacks its prefix", keyOf(&op))
		}
	}
	if len(seen) != 6*7*120 {
		t.Errorf("%d different keys, want %d", len(seen), 6*7*120)
	}
}

func TestRecordedOperations(t *testing.T) {
	op := Op{Kind: Set, Size: 5, Data: &Data{Keys: [][]byte{[]byte("user:1")}}}
	if keyOf(&op) != "user:1" || op.KeyLen() != 6 || op.NumKeys() != 1 || len(op.AppendValue(nil)) != 5 {
		t.Errorf("key %q, value %q", keyOf(&op), op.AppendValue(nil))
	}
	if op.Data.Value = []byte("given"); string(op.AppendValue(nil)) != "given" {
		t.Errorf("value %q", op.AppendValue(nil))
	}
	op = Op{Kind: Command, Data: &Data{Commands: [][][]byte{{[]byte("PING")}}}}
	if keyOf(&op) != "" || op.KeyLen() != 0 || op.NumKeys() != 0 || op.NumCommands() != 1 || string(op.Args(0, nil)[0]) != "PING" {
		t.Error("a command without keys came out wrong")
	}
}

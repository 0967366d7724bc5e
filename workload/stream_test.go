package workload

import (
	"fmt"
	"slices"
	"testing"
	"time"
	"unsafe"
)

func describe(ops []Op) []string {
	var lines []string
	for _, op := range ops {
		lines = append(lines, fmt.Sprintf("%s %s %s %d", op.Kind, keysOf(&op), op.AppendValue(nil), op.TTL))
	}
	return lines
}

func TestSeedsAndStreams(t *testing.T) {
	draw := func(seed uint64, i int, warmup bool) []string {
		spec := testSpec(evenMix(Kinds()...))
		spec.Seed = seed
		return describe(take(generate(t, spec).Source(i, 2, warmup), 200))
	}
	first := draw(1, 0, false)
	if !slices.Equal(first, draw(1, 0, false)) {
		t.Error("one seed gave different operations")
	}
	for _, other := range [][]string{draw(2, 0, false), draw(1, 1, false), draw(1, 0, true)} {
		if slices.Equal(first[:3], other[:3]) {
			t.Error("two streams are the same")
		}
	}
}

func TestSharesOfOperationsAndSpaces(t *testing.T) {
	t.Parallel()
	spec := testSpec([]Share{{Get, 65}, {Delete, 22}, {Add, 0}, {Set, 10}, {Set, 3}})
	spec.Spaces = append(spec.Spaces, testSpec(evenMix(Incr)).Spaces[0])
	spec.Spaces[0].Name, spec.Spaces[0].Weight, spec.Spaces[1].Weight = "users", 4, 1
	g := generate(t, spec)
	shares := map[string]float64{}
	for _, op := range take(g.Source(0, 1, false), 200_000) {
		shares[g.RowName(op.Row)] += 1.0 / 200_000
	}
	for row, want := range map[string]float64{"users/get": 0.52, "users/delete": 0.176, "users/set": 0.104, "2/incr": 0.2} {
		near(t, row, shares[row], want, 0.004)
	}
	if len(shares) != 4 {
		t.Errorf("rows: %v", shares)
	}
}

func TestFollowUps(t *testing.T) {
	spec := testSpec(evenMix(CAS, Get), withSize(Amount{Ranges: []Range{{1, 100, 1}}}), func(s *SpaceSpec) { s.TTL = Fixed(60) })
	spec.FillOnMiss = true
	g := generate(t, spec)
	if kinds := g.Needs().Kinds; !slices.Equal(kinds, []Kind{Get, Gets, Set, CAS}) || !g.Needs().Reads {
		t.Errorf("needs %+v", g.Needs())
	}
	source := g.Source(0, 1, false)
	var want []string
	for i, op := range take(source, 100) {
		outcome := Outcome(i % 4)
		source.Done(&op, outcome, uint64(i))
		switch {
		case op.Kind == Gets && outcome == Applied:
			want = append(want, fmt.Sprint("cas cas ", keyOf(&op), " ", i, 60))
		case op.Kind == Get && outcome == Missed:
			want = append(want, fmt.Sprint("set set ", keyOf(&op), " ", 0, 60))
		}
	}
	for i, op := range take(source, len(want)) {
		if got := fmt.Sprint(op.Kind, " ", g.RowName(op.Row), " ", keyOf(&op), " ", op.Arg, op.TTL); got != want[i] || op.Size == 0 {
			t.Errorf("follow-up %q of %d bytes, want %q", got, op.Size, want[i])
		}
	}
	if !slices.Equal(describe(take(source, 10)), describe(take(g.Source(0, 1, false), 110)[100:])) {
		t.Error("the replies changed the rest of the stream")
	}
}

func TestHitRatio(t *testing.T) {
	t.Parallel()
	for _, dist := range allDists {
		for _, ratio := range []float64{0, 0.8, 1} {
			for _, mix := range [][]Share{evenMix(Get, Set), evenMix(Get, MGet, CAS, Add, Touch, Incr)} {
				spec := testSpec(mix, withDist(dist), func(s *SpaceSpec) { s.HitRatio, s.TTL = ratio, Fixed(3600) })
				spec.FillOnMiss, spec.Duration = true, time.Minute
				g, m := generate(t, spec), newModel()
				m.finish(g.Prefill())
				m.run(g, 5, 4000)
				near(t, fmt.Sprint("the hit ratio of ", dist.Shape, mix), float64(m.hits)/float64(m.hits+m.misses), ratio, 0.01)
			}
		}
	}
}

func TestCollectionsHoldTheirSize(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		insert, remove Kind
		others         []Kind
	}{
		{ListInsert, ListDelete, nil}, {SetInsert, SetDelete, nil}, {MapInsert, MapDelete, nil},
		{MapInsert, MapDelete, []Kind{MapUpdate}}, {BTreeUpsert, BTreeDelete, []Kind{BTreeUpdate}},
	} {
		for _, deletes := range []float64{0, 0.2, 1, 4} {
			mix := append(evenMix(c.others...), Share{c.insert, 1}, Share{c.remove, deletes})
			g, m := generate(t, testSpec(mix, withKeys(20), withSize(Amount{Ranges: []Range{{2, 9, 1}}}))), newModel()
			m.finish(g.Prefill())
			m.run(g, 4, 40_000)
			var sum float64
			for key, size := range m.sizes() {
				if sum += float64(size); size > g.Needs().MostElements && c.insert != ListInsert {
					t.Errorf("%v: %s has %d elements, over its bound", mix, key, size)
				}
			}
			near(t, fmt.Sprint("the mean size under ", mix), sum/20, 100, 15)
			if done := float64(m.applied[c.remove]) / float64(m.sent[c.remove]); deletes > 0 && done < 0.9/(1+deletes) {
				t.Errorf("%v: only %.2f of the deletes found an element", mix, done)
			}
		}
	}
}

func TestBoundFitsArcus(t *testing.T) {
	g := generate(t, testSpec([]Share{{SetInsert, 1}, {SetDelete, 99}}, func(s *SpaceSpec) { s.Elements = 49_900 }))
	if got := g.Needs().MostElements; got != 50_000 {
		t.Errorf("the bound is %d", got)
	}
}

func TestOpStaysSmall(t *testing.T) {
	if size := unsafe.Sizeof(Op{}); size > 48 {
		t.Errorf("an Op takes %d bytes", size)
	}
}

// encode does with an operation what a driver would.
func encode(buf []byte, op *Op, scratch *Scratch) []byte {
	for i := range op.NumKeys() {
		buf = op.AppendKeyAt(buf[:op.KeyLen()], i)
	}
	if op.Kind == Command {
		return append(buf, op.Args(0, scratch)[1]...)
	}
	return op.AppendField(op.AppendKey(op.AppendValue(buf)), 1)
}

func TestNoAllocation(t *testing.T) {
	for i, dist := range allDists {
		spec := testSpec(evenMix(Kinds()...), withDist(dist), withSize(Amount{Ranges: []Range{{16, 99, 1}}, Median: 50, Sigma: 1}))
		if spec.FillOnMiss, spec.Verify = true, i%2 == 0; !spec.Verify {
			withCommands("HSET u:{key}:{rand:1-999} __rand_int__ {value}")(&spec.Spaces[0])
		}
		source, buf := generate(t, spec).Source(0, 1, false), make([]byte, 1024)
		var op Op
		var scratch Scratch
		// The count is of the whole process. Over ten runs, one by the runtime rounds down to none.
		if n := testing.AllocsPerRun(10, func() {
			for j := range 5000 {
				source.Next(&op)
				if buf = encode(buf, &op, &scratch); op.Flags&Notify != 0 {
					source.Done(&op, Outcome(j%2), 5)
				}
			}
		}); n > 0 {
			t.Errorf("%s: %v allocations in 5,000 operations", dist.Shape, n)
		}
	}
}

func BenchmarkNext(b *testing.B) {
	run := func(name string, spec Spec) {
		b.Run(name, func(b *testing.B) {
			source := generate(b, spec).Source(0, 1, false)
			var op Op
			b.ReportAllocs()
			for b.Loop() {
				source.Next(&op)
			}
		})
	}
	mix := []Share{{Get, 9}, {Set, 1}}
	run("get-only", testSpec(evenMix(Get)))
	for _, dist := range allDists {
		run(string(dist.Shape), testSpec(mix, withKeys(1e6), withDist(dist)))
	}
	run("zipf-2^40", testSpec(mix, withKeys(maxKeys), withDist(KeyDist{Shape: Zipf, Exponent: 0.99})))
	run("all-kinds", testSpec(evenMix(Kinds()...)))
}

func BenchmarkAppend(b *testing.B) {
	op := take(generate(b, testSpec(evenMix(Set), withKeys(1e6))).Source(0, 1, false), 1)[0]
	buf := make([]byte, 0, 64)
	b.Run("key", func(b *testing.B) {
		for b.Loop() {
			buf = op.AppendKey(buf[:0])
		}
	})
	b.Run("value", func(b *testing.B) {
		for b.Loop() {
			buf = op.AppendValue(buf[:0])
		}
	})
	for _, size := range []uint32{100, 1000, 16 << 10, 1 << 20} {
		b.Run(fmt.Sprint("value-", size), func(b *testing.B) {
			op.Size = size
			for b.Loop() {
				buf = op.AppendValue(buf[:0])
			}
		})
	}
}

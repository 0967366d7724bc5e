package lru

import (
	"encoding/binary"
	"math"
	"runtime"
	"testing"

	"github.com/pipegauge/pipegauge/workload"
)

type request struct {
	key   uint64
	id    int // numbers the keys of a trace from 1
	bytes int
	kind  workload.Kind
}

// simulate is the hit ratio of an exact LRU cache of so many bytes, or of keys if they are not sized, after a warm-up.
func simulate(trace []request, room float64, sized bool, warmup int) float64 {
	// A ring by id, from the newest after 0 to the oldest before it. A key that is not held costs nothing.
	ring := make([]struct {
		next, prev int
		cost       float64
	}, len(trace)+1)
	var held, hits, reads float64
	drop := func(id int) {
		e := &ring[id]
		ring[e.prev].next, ring[e.next].prev = e.next, e.prev
		held, e.cost = held-e.cost, 0
	}
	for i, r := range trace {
		e := &ring[r.id]
		cost := e.cost
		if r.kind.Reads() && i >= warmup {
			if reads++; cost > 0 {
				hits++
			}
		}
		switch {
		case cost > 0:
			drop(r.id)
		case sized:
			cost = float64(r.bytes)
		default:
			cost = 1
		}
		if r.kind != workload.Delete {
			e.prev, e.next, e.cost, held = 0, ring[0].next, cost, held+cost
			ring[e.next].prev, ring[0].next = r.id, r.id
		}
		for held > room {
			drop(ring[0].prev)
		}
	}
	return hits / reads
}

func space(keys uint64, dist workload.KeyDist, size uint32, mix ...workload.Share) workload.SpaceSpec {
	if mix == nil {
		mix = []workload.Share{{Kind: workload.Get, Weight: 9}, {Kind: workload.Set, Weight: 1}}
	}
	return workload.SpaceSpec{Weight: 1, Keys: keys, KeyDist: dist, KeyLength: 20, ValueSize: workload.Fixed(size), Mix: mix, HitRatio: -1}
}

func generator(t testing.TB, spaces ...workload.SpaceSpec) *workload.Generator {
	g, err := workload.New(workload.Spec{Seed: 1, Spaces: spaces})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func draw(g *workload.Generator, n int, bytes func(key []byte) int) []request {
	source, trace := g.Source(0, 1, false), make([]request, n)
	var op workload.Op
	var key []byte
	ids := map[uint64]int{}
	for i := range trace {
		source.Next(&op)
		key = op.AppendKey(key[:0])
		hashed := hash(key)
		id := ids[hashed]
		if id == 0 {
			id = len(ids) + 1
			ids[hashed] = id
		}
		trace[i] = request{hashed, id, bytes(key), op.Kind}
	}
	return trace
}

func zipf(exponent float64) workload.KeyDist {
	return workload.KeyDist{Shape: workload.Zipf, Exponent: exponent}
}

func TestModelAgreesWithExactLRU(t *testing.T) {
	const keys = 5000
	deleting := []workload.Share{{Kind: workload.Get, Weight: 7}, {Kind: workload.Set, Weight: 1}, {Kind: workload.Delete, Weight: 2}}
	for name, spaces := range map[string][]workload.SpaceSpec{
		"uniform":    {space(keys, workload.KeyDist{}, 100)},
		"zipf 0.7":   {space(keys, zipf(0.7), 100)},
		"zipf 0.99":  {space(keys, zipf(0.99), 100)},
		"zipf 1.3":   {space(keys, zipf(1.3), 100)},
		"gaussian":   {space(keys, workload.KeyDist{Shape: workload.Gaussian, Deviation: 0.1}, 100)},
		"hotspot":    {space(keys, workload.KeyDist{Shape: workload.Hotspot, HotKeys: 0.2, HotTraffic: 0.8}, 100)},
		"latest":     {space(keys, workload.KeyDist{Shape: workload.Latest, Exponent: 0.99}, 100)},
		"sequential": {space(keys, workload.KeyDist{Shape: workload.Sequential}, 100)},
		"deletes":    {space(keys, zipf(0.8), 100, deleting...)},
		"two spaces": {space(keys, zipf(0.99), 100), space(keys/5, workload.KeyDist{}, 2000)},
	} {
		g := generator(t, spaces...)
		curve := Model(g.KeyUses(), 0)
		trace := draw(g, 120_000, func(key []byte) int {
			if key[0] == '2' {
				return 2020
			}
			return 120
		})
		for _, share := range []float64{0.02, 0.2, 0.6} {
			room := share * curve.Full().Bytes
			got, want := curve.Within(room, 0).HitRatio, simulate(trace, room, true, len(trace)/2)
			if t.Logf("%s at %v: %.4f, exactly %.4f", name, share, got, want); math.Abs(got-want) > 0.02 {
				t.Errorf("%s, holding %v: a hit ratio of %.3f, and exactly %.3f", name, share, got, want)
			}
		}
	}
}

func TestNeed(t *testing.T) {
	s := space(1000, workload.KeyDist{}, 80)
	s.HitRatio = 0.8
	curve := Model(generator(t, s).KeyUses(), 25e6)
	if p, ok := curve.Need(0.4); !ok || math.Abs(p.Keys/12.5e6-1) > 0.001 || math.Abs(p.Bytes/p.Keys-100) > 0.01 {
		t.Errorf("half of the best hit ratio needs %+v, %v", p, ok)
	}
	if p, ok := curve.Need(0.8); !ok || math.Abs(p.Keys/25e6-1) > 0.001 {
		t.Errorf("the best hit ratio needs %+v, %v", p, ok)
	}
	if p, ok := curve.Need(0.9); ok || math.Abs(p.HitRatio-0.8) > 1e-9 {
		t.Errorf("a hit ratio above the load's own needs %+v, %v", p, ok)
	}
	curve = Model(generator(t, space(1000, workload.KeyDist{Shape: workload.Sequential}, 80)).KeyUses(), 0)
	if p, _ := curve.Need(0.1); math.Abs(p.Keys-1000) > 0.01 {
		t.Errorf("keys in sequence hit once all are held, not at %+v", p)
	}
	if curve = Model(generator(t, space(1000, zipf(0.99), 80)).KeyUses(), 1<<40); len(curve) > 250 || curve.Full().Keys != 1<<40 {
		t.Errorf("%d points, up to %+v", len(curve), curve.Full())
	}
	writes := space(1000, zipf(1), 80, workload.Share{Kind: workload.Set, Weight: 1})
	if _, ok := Model(generator(t, writes).KeyUses(), 0).Need(0.5); ok {
		t.Error("a load without reads has a hit ratio")
	}
}

func TestMeterAgreesWithExactLRU(t *testing.T) {
	mix := []workload.Share{{Kind: workload.Get, Weight: 17}, {Kind: workload.Set, Weight: 2}, {Kind: workload.Delete, Weight: 1}}
	// Popular keys, a loop and scattered keys: enough for the sampled levels, with a step that no distribution has.
	g := generator(t, space(500_000, zipf(1.05), 1, mix...), space(30_000, workload.KeyDist{Shape: workload.Sequential}, 1),
		space(150_000, workload.KeyDist{}, 1))
	trace := draw(g, 600_000, func(key []byte) int { return 20 << (hash(key) % 7) })
	var meter Meter
	for _, r := range trace {
		switch key := binary.AppendUvarint(nil, r.key); r.kind {
		case workload.Get:
			meter.Read(key, r.bytes)
		case workload.Delete:
			meter.Delete(key)
		default:
			meter.Write(key, r.bytes)
		}
	}
	curve := meter.Curve()
	check := func(got Point, room float64, sized bool) {
		want := simulate(trace, room, sized, 0)
		if t.Logf("%+v, exactly %.4f", got, want); math.Abs(got.HitRatio-want) > 0.02 {
			t.Errorf("%+v, and exactly %.3f", got, want)
		}
	}
	for _, keys := range []float64{100, 20_000, 90_000, 1e6} {
		check(curve.Holding(keys), keys, false)
	}
	for _, bytes := range []float64{1e6, 45e6} {
		check(curve.Within(bytes, 0), bytes, true)
	}
}

func TestBucketsHaveTheirEdges(t *testing.T) {
	for distance := int64(1); distance <= depth; distance++ {
		b := bucketOf(distance)
		if b >= len(new(stack).buckets) || upperEdge(b) < float64(distance) || b > 0 && upperEdge(b-1) >= float64(distance) {
			t.Fatalf("%d is in bucket %d, which ends at %v", distance, b, upperEdge(b))
		}
	}
}

// BenchmarkMeter streams 100 million requests on a billion keys, and reports all memory that the process has taken.
func BenchmarkMeter(b *testing.B) {
	const requests = 100_000_000
	source := generator(b, space(1e9, zipf(0.9), 100)).Source(0, 1, false)
	var op workload.Op
	var key []byte
	for b.Loop() {
		var meter Meter
		for range requests {
			source.Next(&op)
			key = op.AppendKey(key[:0])
			meter.Read(key, 120)
		}
		b.ReportMetric(meter.Curve().Full().Keys, "keys")
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	if b.ReportMetric(float64(memory.Sys)/1e6, "MB"); memory.Sys > 100e6 {
		b.Errorf("%d bytes is over the target of 100 MB", memory.Sys)
	}
}

package study

import (
	"cmp"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/internal/lru"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// Size returns the capacity of a result with its nodes worked out for a need (0 is none) and other requirements.
// It reads nothing but the result, and changes nothing in it.
func Size(r *report.Result, need, headroom float64, want report.Requirements) *report.Capacity {
	c := *r.Capacity
	c.Need, c.Headroom = nil, headroom
	if need > 0 {
		c.Need = &need
	}
	measured := cmp.Or(c.Sizing, &report.Sizing{}) // an earlier release has none
	s := &report.Sizing{
		BytesPerKey: measured.BytesPerKey, BytesPerKeyFrom: measured.BytesPerKeyFrom, SampleKeys: measured.SampleKeys,
		WriteShare: measured.WriteShare, KeyUses: measured.KeyUses, HitCurve: measured.HitCurve, Requirements: want,
	}
	if len(s.KeyUses) > 0 && (s.HitCurve == nil || want.DataKeys != measured.DataKeys) {
		s.HitCurve = modelCurve(s.KeyUses, want.DataKeys)
	}
	c.Sizing = s

	// Each load is in nodes, before rounding up; 0 is not known.
	run := typicalRun(r)
	memory, network := memoryLoad(s), networkLoad(s, run, need, headroom)
	readers := readReplicas(run)
	if c.PerNode != nil && readers > 0 && float64(want.Replicas) >= readers {
		s.ShardRate = new(*c.PerNode * (1 + readers))
	}
	rateLoad := func(rate *float64) float64 {
		if rate == nil || *rate <= 0 || c.Rate == nil || c.PerNode == nil || *c.PerNode <= 0 {
			return 0
		}
		return need / (*cmp.Or(s.ShardRate, c.PerNode) * (*rate / *c.Rate) * (1 - headroom))
	}
	rate := rateLoad(c.Rate)
	most := max(rate, memory, network)
	s.ByRate, s.ByMemory, s.ByNetwork, c.Nodes = wholeNodes(rate), wholeNodes(memory), wholeNodes(network), wholeNodes(most)
	if c.Nodes != nil {
		s.BoundBy = []string{report.BoundByRate, report.BoundByMemory, report.BoundByNetwork}[slices.Index([]float64{rate, memory, network}, most)]
		s.TotalNodes = wholeNodes(float64(*c.Nodes)*float64(1+want.Replicas) + float64(want.Lose))
		if want.NodePrice > 0 {
			s.TotalPrice = new(float64(*s.TotalNodes) * want.NodePrice)
		}
	}

	atDepth := func(search report.Search) report.Search {
		if search.Nodes = nil; rateLoad(search.Rate) > 0 {
			search.Nodes = wholeNodes(max(rateLoad(search.Rate), memory, network))
		}
		return search
	}
	c.Searches = slices.Clone(c.Searches)
	for i := range c.Searches {
		c.Searches[i] = atDepth(c.Searches[i])
	}
	if c.Unpipelined != nil {
		c.Unpipelined = new(atDepth(*c.Unpipelined))
	}
	s.Caveats = caveats(&c, readers > 0)
	return &c
}

// readReplicas is how many replicas of each primary took the reads of a run.
func readReplicas(run *report.Run) float64 {
	var replicas, primaries float64
	for _, node := range run.Nodes {
		if node.Role == report.Replica {
			replicas++
		} else if node.Role != report.Joined {
			primaries++
		}
	}
	return replicas / max(1, primaries)
}

// wholeNodes rounds a load up, and is nil for one that is not known.
func wholeNodes(load float64) *int {
	const rounding = 1e-9
	if !(load > 0) {
		return nil
	}
	return new(int(min(max(1, math.Ceil(load-rounding)), math.MaxInt32)))
}

// memoryLoad works out what must be held, and how many nodes that fills.
func memoryLoad(s *report.Sizing) float64 {
	s.HeldKeys = cmp.Or(s.DataKeys, s.SampleKeys)
	if s.BytesPerKey == nil || s.HeldKeys == 0 {
		return 0
	}
	bytes := float64(s.HeldKeys) * *s.BytesPerKey
	if s.HitCurve = withMemory(s.HitCurve, *s.BytesPerKey); len(s.HitCurve) > 0 {
		best := s.HitCurve[len(s.HitCurve)-1].HitRatio
		s.HitRatio = &best
		if s.WantHitRatio > 0 && s.WantHitRatio < best {
			if p := s.Reaching(s.WantHitRatio); p.Keys < float64(s.HeldKeys) {
				s.HeldKeys, s.HitRatio, bytes = int64(math.Ceil(p.Keys)), &p.HitRatio, p.MemoryBytes
			}
		}
	}
	s.MemoryBytes = new(int64(min(math.Round(bytes), 1<<62)))
	if s.NodeMemory == 0 {
		return 0
	}
	return bytes / (float64(s.NodeMemory) * (1 - s.Reserve))
}

// withMemory adds the server's overhead to a curve. The keys that a small cache holds need not be of the mean size,
// so it is added for each key.
func withMemory(curve []report.HitPoint, bytesPerKey float64) []report.HitPoint {
	if len(curve) == 0 || !(curve[len(curve)-1].Keys > 0) {
		return nil
	}
	curve = slices.Clone(curve)
	full := curve[len(curve)-1]
	own := full.Bytes / full.Keys
	for i, p := range curve {
		if curve[i].MemoryBytes = p.Bytes + p.Keys*(bytesPerKey-own); bytesPerKey < own { // the server packs or compresses
			curve[i].MemoryBytes = p.Bytes * bytesPerKey / own
		}
	}
	return curve
}

// networkLoad works out what the primaries carry in their busier direction, and how many nodes that fills.
// A replica takes in no more than its primary does.
func networkLoad(s *report.Sizing, run *report.Run, need, headroom float64) float64 {
	if run.Issued == 0 || run.OK == 0 {
		return 0
	}
	s.RequestBytes = float64(run.Traffic.BytesSent) / float64(run.Issued)
	s.ReplyBytes = float64(run.Traffic.BytesReceived) / float64(run.OK+run.Errors)
	s.ReplicatedBytes = s.RequestBytes * *cmp.Or(s.WriteShare, new(1.0))
	if need == 0 {
		return 0
	}
	s.NetworkBits = new(8 * need * max(s.RequestBytes, s.ReplyBytes+float64(s.Replicas)*s.ReplicatedBytes))
	if s.NodeBandwidth == 0 {
		return 0
	}
	return *s.NetworkBits / (s.NodeBandwidth * (1 - headroom))
}

// typicalRun is the run that confirmed the rate. Where there is none, it is the one with the most commands.
func typicalRun(r *report.Result) *report.Run {
	switch {
	case len(r.Runs) == 0:
		return &report.Run{}
	case r.Capacity.Rate != nil:
		return r.Featured()
	}
	return new(slices.MaxFunc(r.Runs, func(a, b report.Run) int { return cmp.Compare(a.OK, b.OK) }))
}

func modelCurve(saved []report.KeyUse, dataKeys int64) []report.HitPoint {
	var uses []workload.KeyUse
	for _, u := range saved {
		uses = append(uses, workload.KeyUse{
			Keys: u.Keys, Bytes: u.Bytes, Reads: u.Reads, Writes: u.Writes, Deletes: u.Deletes, Misses: u.Misses,
			Dist: workload.KeyDist{Shape: workload.KeyShape(u.Shape), Exponent: u.Exponent, Deviation: u.Deviation, HotKeys: u.HotKeys, HotTraffic: u.HotTraffic},
		})
	}
	return hitPoints(lru.Model(uses, float64(dataKeys)))
}

func hitPoints(curve lru.Curve) (points []report.HitPoint) {
	const digits = 1e9 // so that a sum of shares comes to 1
	for _, p := range curve {
		points = append(points, report.HitPoint{Keys: p.Keys, Bytes: p.Bytes, HitRatio: math.Round(p.HitRatio*digits) / digits})
	}
	return points
}

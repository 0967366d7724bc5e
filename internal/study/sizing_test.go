package study

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/report"
)

// ratedAt is a search on one node. A key takes 1000 bytes. A command sends 100, half of them in writes, and gets 200.
func ratedAt(rate float64) *report.Result {
	run := report.Run{Depth: 1, Connections: 1}
	run.Issued, run.OK, run.Traffic = 10, 10, report.Traffic{BytesSent: 1000, BytesReceived: 2000}
	return &report.Result{Kind: report.KindCapacity, Complete: true, Runs: []report.Run{run}, Capacity: &report.Capacity{
		SLO: "p99<2ms", Rate: &rate, PerNode: &rate, Ceiling: new(1.1 * rate), Depth: 1,
		Searches: []report.Search{{Depth: 1, Rate: &rate, Trials: []report.Trial{{Rate: rate}}}},
		Sizing: &report.Sizing{
			BytesPerKey: new(1000.0), BytesPerKeyFrom: report.FromGrowth, SampleKeys: 20_000, WriteShare: new(0.5),
			KeyUses: []report.KeyUse{{Keys: 20_000, Bytes: 900, Shape: "uniform", Reads: 0.9, Writes: 0.1}},
		},
	}}
}

func TestReplicasThatServedReadsAreNotCountedTwice(t *testing.T) {
	// A primary and two replicas did 90,000 a second together.
	r := ratedAt(90_000)
	r.Capacity.PerNode, r.Runs[0].Nodes = new(30_000.0), []report.Part{{}, {Role: report.Replica}, {Role: report.Replica}}
	for replicas, want := range map[int][2]int{0: {30, 30}, 2: {10, 30}, 3: {10, 40}} {
		c := Size(r, 900_000, 0, report.Requirements{Replicas: replicas})
		if got := [2]int{*c.Nodes, *c.Sizing.TotalNodes}; got != want {
			t.Errorf("%d replicas: %d shards and %d nodes, want %v", replicas, got[0], got[1], want)
		}
	}
}

func TestSize(t *testing.T) {
	type want = report.Requirements
	atLeast := func(c *report.Capacity) { c.AtLeast, c.Limit = true, report.LimitClient }
	noRate := func(c *report.Capacity) { c.Rate, c.PerNode, c.Searches[0].Rate = nil, nil, nil }
	const gb = 1e9
	for name, c := range map[string]struct {
		need   float64
		want   want
		change func(*report.Capacity)
		counts string // by rate, memory and network; nodes; total; what binds
		says   []string
	}{
		"rate only":        {150e3, want{}, nil, "3 - - 3 3 rate", []string{"you need 3 nodes", "covers the rate only"}},
		"data but no node": {150e3, want{DataKeys: 1e6}, nil, "3 - - 3 3 rate", []string{"covers the rate only", "953.7 MiB"}},
		"memory": {150e3, want{DataKeys: 90e6, NodeMemory: 10 * gb, Reserve: 0.25, Replicas: 1}, nil, "3 12 - 12 24 memory",
			[]string{"12 shards and 12 replicas", "Memory binds; the rate alone would need 3.", "far smaller than the 7.50M"}},
		"one key more":      {0, want{DataKeys: 90e6 + 1, NodeMemory: 10 * gb, Reserve: 0.25}, nil, "- 13 - 13 13 memory", []string{"covers memory only"}},
		"the sample is all": {50e3, want{NodeMemory: gb}, nil, "1 1 - 1 1 rate", []string{"taken to be the 20.0k keys"}},
		// 150k × (200 + 2 × 50) bytes is 360 Mbit/s.
		"network with replicas": {150e3, want{NodeBandwidth: 1e8, Replicas: 2}, nil, "3 - 8 8 24 network", []string{"the rate and the network only"}},
		"spares and price": {150e3, want{Replicas: 1, Lose: 2, NodePrice: 150.25}, nil, "3 - - 3 8 rate",
			[]string{"3 shards, 3 replicas and 2 spares: 8 nodes, at a price of 1,202"}},
		"a lower bound binds": {150e3, want{DataKeys: 1e6, NodeMemory: gb}, atLeast, "3 1 - 3 3 rate", []string{"you need at most 3 nodes"}},
		"a lower bound does not": {150e3, want{DataKeys: 5e6, NodeMemory: gb}, atLeast, "3 5 - 5 5 memory",
			[]string{"you need 5 nodes", "alone would need at most 3"}},
		"no rate":          {150e3, want{DataKeys: 5e6, NodeMemory: gb}, noRate, "- 5 - 5 5 memory", []string{"at least 5 nodes", "No rate was found"}},
		"part of the data": {0, want{DataKeys: 10e6, NodeMemory: gb, WantHitRatio: 0.75}, nil, "- 8 - 8 8 memory", []string{"needs 7.50M of the 10.0M keys"}},
		"a hit ratio out of reach": {0, want{DataKeys: 10e6, NodeMemory: gb, WantHitRatio: 0.95},
			func(c *report.Capacity) { c.Sizing.KeyUses[0].Misses = 0.9 }, "- 10 - 10 10 memory", []string{"holding everything gives 50%"}},
		"an earlier release": {150e3, want{NodeMemory: gb}, func(c *report.Capacity) { c.Sizing = nil }, "3 - - 3 3 rate", []string{"not known"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := ratedAt(100e3)
			if c.change != nil {
				c.change(r.Capacity)
			}
			before, _ := json.Marshal(r)
			sized := Size(r, c.need, 0.5, c.want)
			if after, _ := json.Marshal(r); string(after) != string(before) {
				t.Error("the result was changed")
			}
			var counts string
			for _, n := range []*int{sized.Sizing.ByRate, sized.Sizing.ByMemory, sized.Sizing.ByNetwork, sized.Nodes, sized.Sizing.TotalNodes} {
				if n == nil {
					counts += "- "
				} else {
					counts += fmt.Sprint(*n, " ")
				}
			}
			if counts += sized.Sizing.BoundBy; counts != c.counts {
				t.Errorf("got %s, want %s", counts, c.counts)
			}
			r.Capacity = sized
			wantText(t, answer(r), c.says...)
		})
	}
}

func TestAnotherDataSizeDrawsAnotherCurve(t *testing.T) {
	r := ratedAt(1000)
	r.Capacity.Sizing.KeyUses[0].Shape, r.Capacity.Sizing.KeyUses[0].Exponent = "zipf", 1.2
	held := func(keys int64) float64 {
		r.Capacity = Size(r, 0, 0, report.Requirements{DataKeys: keys, WantHitRatio: 0.9})
		return float64(r.Capacity.Sizing.HeldKeys) / float64(keys)
	}
	if small, large := held(1e4), held(1e8); large > small/10 || held(1e4) != small {
		t.Errorf("90%% needs %g of ten thousand keys, and %g of a hundred million", small, large)
	}
}

func TestOnlyWritesAreReplicated(t *testing.T) {
	t.Parallel()
	const search = "kind: capacity; slo: p99<5s; duration: 20ms; warmup: 0s; keys: 20; value-size: 1000; "
	for _, mix := range []string{"get=1", "set=1", "get=30,set=1"} {
		r := measured(t, search+`mix: "`+mix+`"`)
		// A get is 32 bytes on the wire, and a set 1,041. A trial this short may stray far from the mix.
		sent := map[string]float64{}
		for _, part := range typicalRun(r).Operations {
			sent[part.Name] = float64(part.Issued)
		}
		s, want := r.Capacity.Sizing, 1041*sent["set"]/(1041*sent["set"]+32*sent["get"])
		if got := s.ReplicatedBytes / s.RequestBytes; !(math.Abs(got-want) <= 0.05*want) {
			t.Errorf("%s: %.0f of %.0f bytes after %v", mix, s.ReplicatedBytes, s.RequestBytes, sent)
		}
	}
}

func TestATraceSizesByItsOwnCurve(t *testing.T) {
	t.Parallel()
	var trace strings.Builder
	for i := range 5000 { // nine reads in ten go round 10 keys, and the rest are never read again
		key := i % 10
		if i%100 < 10 {
			key = 100 + i
		}
		fmt.Fprintf(&trace, "0,key%05d,8,100,1,get,0\n", key)
	}
	path := filepath.Join(t.TempDir(), "trace.csv")
	if err := os.WriteFile(path, []byte(trace.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	s := measured(t, "kind: capacity; slo: p99<5s; duration: 20ms; want-hit-ratio: 75%; loop: true; trace: '"+path+"'").Capacity.Sizing
	if s.SampleKeys != 510 || s.HeldKeys < 8 || s.HeldKeys > 12 {
		t.Errorf("%d of %d keys", s.HeldKeys, s.SampleKeys)
	}
}

package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"
)

func shardOf(index, count, seconds, perSecond int) *Result {
	r := resultOf(runOf(seconds, perSecond, time.Duration(index)*time.Microsecond))
	r.Shard, r.Machine.Host = &Shard{index, count}, "load"
	r.Plan = json.RawMessage(fmt.Sprintf(`{"keys":1000,"shard":"%d/%d","threads":%[1]d}`, index, count))
	r.Runs[0].Rate, r.Runs[0].RTTBound = new(float64(perSecond)), new(1000.0)
	return r
}

func TestMergeIsExact(t *testing.T) {
	a, b := shardOf(1, 2, 3, 900), shardOf(2, 2, 3, 100)
	before := render(t, "json", a)
	whole, err := Merge([]*Result{b, a}, false)
	if err != nil {
		t.Fatal(err)
	}
	run := &whole.Runs[0]
	checkSeries(t, run)
	if run.OK != 3000 || run.Throughput != 1000 || *run.Rate != 1000 || run.Connections != 8 || *run.RTTBound != 2000 {
		t.Errorf("%d ok at %v/s of %v/s on %d connections", run.OK, run.Throughput, *run.Rate, run.Connections)
	}
	if !sameBuckets(run.Histograms.Latency, a.Runs[0].Histograms.Latency.Plus(b.Runs[0].Histograms.Latency)) {
		t.Error("the histogram is not the sum")
	}
	if !whole.Complete || whole.Shard != nil || whole.Answer != "" || len(run.Warnings) > 0 || whole.settings()["shard"] != "" {
		t.Errorf("it still speaks of one shard: %+v", whole)
	}
	mustSay(t, render(t, "text", whole), "shard 1/2 on load 900/s", "shard 2/2 on load 100/s")
	if render(t, "json", a) != before {
		t.Error("merging changed a shard")
	}
}

func TestMergeAlignsSeriesThatWereThinnedDifferently(t *testing.T) {
	whole, err := Merge([]*Result{shardOf(1, 2, maxSamples, 1), shardOf(2, 2, maxSamples+1, 2)}, false)
	if err != nil {
		t.Fatal(err)
	}
	checkSeries(t, &whole.Runs[0])
	if series := whole.Runs[0].Series; series[len(series)-2].Throughput != 3 {
		t.Errorf("near the end the series has %v/s, want 3/s", series[len(series)-2].Throughput)
	}
}

func TestMergeRefusesWhatIsNotOneRun(t *testing.T) {
	second := func(change func(*Result)) []*Result {
		r := shardOf(2, 2, 1, 10)
		change(r)
		return []*Result{shardOf(1, 2, 1, 10), r}
	}
	for fault, shards := range map[string][]*Result{
		"shard 2/3 is missing":              {shardOf(1, 3, 1, 10), shardOf(3, 3, 1, 10)},
		"shards 3 to 5 of 5 are missing":    {shardOf(1, 5, 1, 10), shardOf(2, 5, 1, 10)},
		"shard 1/2 is given more than once": {shardOf(1, 2, 1, 10), shardOf(2, 2, 1, 10), shardOf(1, 2, 1, 10)},
		"shard 1/2 is not one of 3":         second(func(r *Result) { r.Shard.Count = 3 }),
		"made without --shard":              second(func(r *Result) { r.Shard = nil }),
		"keys 1000 against 5":               second(func(r *Result) { r.Plan = json.RawMessage(`{"keys":5}`) }),
		"seed 1 against 2":                  second(func(r *Result) { r.Seed = 2 }),
		"against unpipelined":               second(func(r *Result) { r.Runs[0].Driver = "unpipelined" }),
	} {
		_, err := Merge(shards, false)
		if !errors.Is(err, ErrShards) {
			t.Fatalf("%s: got %v", fault, err)
		}
		forced, forceErr := Merge(shards, true)
		if forceErr != nil || forced.Complete || forced.Runs[0].OK != 20 {
			t.Fatalf("%s, forced: %+v, %v", fault, forced, forceErr)
		}
		mustSay(t, err.Error(), fault)
		mustSay(t, forced.Problem, fault)
	}
}

func TestMergeDoubtsShardsThatWereCutShortOrRanApart(t *testing.T) {
	late := shardOf(2, 2, 2, 10)
	late.Complete, late.Runs[0].Started = false, epoch.Add(time.Minute)
	whole, err := Merge([]*Result{shardOf(1, 2, 2, 10), late}, false)
	if err != nil || whole.Complete || !slices.ContainsFunc(whole.warnings(), func(w Warning) bool { return w.Code == "shards-apart" }) {
		t.Errorf("got %+v, %v", whole, err)
	}
}

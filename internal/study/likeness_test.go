package study

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// valueBytes is the bytes of value that a run read for each command, give or take the framing of a reply.
func valueBytes(run *report.Run) float64 {
	return float64(run.Traffic.BytesReceived) / float64(run.Issued)
}

// starved reports whether a busy machine left runs of unequal length, and one too short to show a share to 5%.
func starved(r *report.Result) bool {
	return slices.ContainsFunc(r.Runs, func(run report.Run) bool { return run.Issued < 2500 }) &&
		slices.ContainsFunc(r.Runs, func(run report.Run) bool { return run.Issued != r.Runs[0].Issued })
}

func TestRowsOfAComparisonDoTheSameWork(t *testing.T) {
	realServers(t, func(t *testing.T, server *testserver.Server) {
		for name, load := range map[string]string{
			"shrink":       "mix: get=9,delete=1; keys: 1000; requests: 6000",
			"shrink-timed": "mix: get=9,delete=1; keys: 1000; duration: 100ms",
			"grow":         "mix: get=1,append=1; keys: 1000; requests: 6000",
			"grow-timed":   "mix: get=9,append=1; keys: 1000; duration: 100ms",
			"fill":         "mix: get=1; fill-on-miss: true; prefill: false; keys: 2000; requests: 6000",
			"fill-by-add":  "mix: get=1,add=1; prefill: false; keys: 4000; requests: 6000",
		} {
			scenario := "kind: compare; repeat: 1; connections: 2; depth: 8; value-size: 2000; key-prefix: " + name + "; "
			r := measured(t, scenario+load, server.URL)
			for length := 400 * time.Millisecond; starved(r) && length < 10*time.Second; length *= 4 {
				r = measured(t, scenario+strings.Replace(load, "100ms", length.String(), 1), server.URL)
			}
			first := &r.Runs[0]
			for i := range r.Runs {
				run := &r.Runs[i]
				wantNear(t, name+": the hit ratio of "+run.Driver, *run.HitRatio, *first.HitRatio, 0.05)
				wantNear(t, name+": the bytes a command of "+run.Driver, valueBytes(run), valueBytes(first), 0.05)
			}
			for _, entry := range r.Comparison.Entries {
				if entry.Unavailable == "" && (entry.Rank == 0 || entry.SpeedUp == nil) {
					t.Errorf("%s: %+v", name, entry)
				}
			}
		}
	})
}

func TestEveryPointStartsFromTheSameData(t *testing.T) {
	realServers(t, func(t *testing.T, server *testserver.Server) {
		sameEffect := func(scenario string, least float64) {
			t.Helper()
			r := measured(t, "connections: 1; requests: 1000; "+scenario, server.URL)
			want, writes := effective(&r.Runs[0].Measurement)
			for i := range r.Runs {
				if got, _ := effective(&r.Runs[i].Measurement); got != want || float64(got) < least*float64(writes) {
					t.Errorf("%s: %d of %d writes took effect in run %d, and %d in the first", scenario, got, writes, i, want)
				}
			}
		}
		for range 2 {
			sameEffect("kind: compare; repeat: 1; mix: add=1; keys: 10M", 0.99)
		}
		sameEffect("repeat: 3; mix: delete=1,get=1; keys: 5000", 0.8)
		// What an earlier run left is put back as it was found.
		measured(t, "mix: get=1; keys: 5000; requests: 1", server.URL)
		sameEffect("kind: sweep; depths: [1, 16]; mix: delete=1; keys: 5000; prefill: false", 0.8)
		if !strings.HasPrefix(server.URL, "memcached") {
			sameEffect("kind: sweep; depths: [1, 16]; mix: set-insert=1,set-delete=1,set-exist=1; keys: 20", 0.3)
			sameEffect("kind: sweep; depths: [1, 16]; mix: map-insert=1; keys: 100", 0.8)
		}
	})
}

func TestOwnCommandsAndTrialsStartAlike(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	measured(t, "kind: sweep; depths: [1, 4, 16]; command: 'LPUSH {key} x'; keys: 1; requests: 100", redis.URL)
	if length := redis.Int("LLEN", "pipegauge:L0"); length != 100 {
		t.Errorf("the list has %d elements after the last point", length)
	}
	r := measured(t, "kind: capacity; slo: p99<1s; duration: 20ms; mix: get=9,delete=1; keys: 500", redis.URL)
	if restores := r.Prefills[0].Restores; restores < len(r.Runs)-1 {
		t.Errorf("%d restores for %d trials", restores, len(r.Runs))
	}
}

func TestASteadyMixIsFilledOnce(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	r := measured(t, "kind: sweep; depths: [1, 4, 16]; mix: get=1,incr=1; keys: 100; requests: 200", redis.URL)
	if sets := redis.Calls("set"); sets != 200 || redis.Calls("del")+redis.Calls("type") != 0 || r.Prefills[0].Restores != 0 {
		t.Errorf("%d sets, %+v", sets, r.Prefills)
	}
	// Unless its keys may expire.
	if r = measured(t, "kind: sweep; depths: [1, 4]; mix: get=1; ttl: 1s; keys: 100; requests: 200", redis.URL); r.Prefills[0].Restores != 1 {
		t.Errorf("%+v", r.Prefills)
	}
}

func TestSilentFailuresAreNotRanked(t *testing.T) {
	t.Parallel()
	memcached := testserver.Memcached(t, "-M", "-m", "4")
	r := measured(t, "kind: compare; repeat: 1; noreply: true; mix: set=1; keys: 100k; value-size: 2000; requests: 5000", memcached.URL)
	silent := r.Comparison.Entries[slices.IndexFunc(r.Comparison.Entries, func(e report.Entry) bool { return e.Driver == "text-pipeline" })]
	if silent.Rank != 0 || silent.SpeedUp != nil || warning(&r.Runs[silent.Runs[0]], writesRefused) == "" {
		t.Errorf("%+v, %v", silent, r.Runs[silent.Runs[0]].Warnings)
	}
	wantText(t, r.Answer, "Not ranked", "text-pipeline")
}

func TestATargetThatLostItsDataIsNotRanked(t *testing.T) {
	t.Parallel()
	small, large := testserver.Memcached(t, "-m", "4"), testserver.Redis(t)
	r := measured(t, "kind: compare; repeat: 1; mix: get=1; keys: 5000; value-size: 2000; requests: 1000", small.URL, large.URL)
	for _, entry := range r.Comparison.Entries {
		if lost := entry.Target == small.URL; lost != (entry.Rank == 0) || lost != (entry.DifferentWork != "") {
			t.Errorf("%+v", entry)
		}
	}
}

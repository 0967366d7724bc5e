package study

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

func TestEntryIsNamedAsBrieflyAsTellsItApart(t *testing.T) {
	entry := func(driver, target, workload string) report.Entry {
		return report.Entry{Summary: report.Summary{Driver: driver, Target: target, Workload: workload}}
	}
	r := &report.Result{
		Targets: []report.Target{{URL: "a", Product: "Redis"}, {URL: "b", Product: "memcached"}, {URL: "c", Product: "memcached"}, {URL: "d"}},
		Comparison: &report.Comparison{Entries: []report.Entry{
			entry("resp-pipeline", "a", "one"), entry("meta-quiet", "b", "one"), entry("meta-quiet", "c", "two"),
			entry("unpipelined", "a", "one"), entry("unpipelined", "b", "one"), entry("unpipelined", "c", "one"), entry("unpipelined", "d", "one"),
		}},
	}
	for i, want := range []string{
		"resp-pipeline", "meta-quiet", "meta-quiet", "unpipelined on Redis", "unpipelined on b", "unpipelined on c", "unpipelined on d",
	} {
		if got := entryName(r, &r.Comparison.Entries[i]); got != want {
			t.Errorf("entry %d is %q, want %q", i, got, want)
		}
	}
}

func TestSweepSaysWhenFailuresMissTheSLO(t *testing.T) {
	t.Parallel()
	rig := sweepRig()
	rig.adjust = func(_ int, _ Point, w *weather) { w.failing = 0.02 }
	wantText(t, rig.study(t, "kind: sweep; depths: 1,4; slo: p99<1s").Answer, "No depth meets", "2% of the commands failed")
}

func TestLowestP99OfASweepIsOneThatExists(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, "kind: sweep; connections: 4; depths: 1,64; slo: p99<1us")
	r.Sweep.Points[1].P99 = nil
	wantText(t, answer(r), "at depth 1.")
}

func TestLeadOverASingleRunIsUnsure(t *testing.T) {
	t.Parallel()
	r := memcachedRig(drifting).study(t, threeDrivers+"; repeat: 1")
	standings(r.Comparison.Entries, r.Runs[0].Workload)[0].Noise = new(0.001)
	wantText(t, answer(r), "--repeat")
}

func TestHeadroomIsQuotedAsGiven(t *testing.T) {
	t.Parallel()
	rig := &sim{capacity: 10_000, rtt: 100 * time.Microsecond}
	wantText(t, rig.study(t, looseSearch+"; need: 20k; headroom: 0.125").Answer, "12.5% headroom")
}

// wobbling makes binary-quiet seven times as fast as text-pipeline, and scales the second repeat of each.
func wobbling(binary, text float64) *sim {
	rig := memcachedRig(func(n int, p Point, w *weather) {
		speed, second := 1.0, text
		if p.Driver == "binary-quiet" {
			speed, second = 7, binary
		}
		if n >= 3 {
			speed *= second
		}
		w.capacity = 1000 * speed
	})
	rig.refuse = func(p Point) error {
		if p.Driver == "meta-quiet" {
			return errors.New("no meta protocol")
		}
		return nil
	}
	return rig
}

func TestWideNoiseDoesNotHideAWiderGap(t *testing.T) {
	t.Parallel()
	r := wobbling(0.78, 0.78).study(t, threeDrivers+"; repeat: 2")
	if noise := *r.Comparison.Entries[1].Noise; noise < 1 {
		t.Fatalf("the noise is only %g", noise)
	}
	wantText(t, r.Answer, "binary-quiet is fastest")
	// Even its slower repeat is twice as fast as the others.
	wantText(t, wobbling(0.3, 1).study(t, threeDrivers+"; repeat: 2").Answer, "binary-quiet is fastest")
}

func TestTieAcrossAWideGapAsksForRepeats(t *testing.T) {
	t.Parallel()
	wantText(t, wobbling(0.15, 1).study(t, threeDrivers+"; repeat: 2").Answer, "tie within noise", "raise --repeat")
}

func TestComparisonAtOneRateIsDecidedByLatency(t *testing.T) {
	t.Parallel()
	r := memcachedRig(drifting).study(t, threeDrivers+"; repeat: 1; rate: 5k")
	wantText(t, r.Answer, "meta-quiet has the lowest p99")
	if slices.ContainsFunc(r.Comparison.Entries, func(e report.Entry) bool { return e.Rank != 1 }) {
		t.Errorf("all kept the rate, yet the ranks are %q", ranks(r))
	}
}

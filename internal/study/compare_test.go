package study

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/report"
)

func memcachedRig(adjust func(int, Point, *weather)) *sim {
	rig := &sim{capacity: 100_000, rtt: 500 * time.Microsecond, adjust: adjust}
	rig.targets = []report.Target{rig.target("memcached://a:1", 1)}
	return rig
}

const threeDrivers = "kind: compare; targets: [memcached://a:1]; mix: get=1; depth: 64; connections: 4; " +
	"drivers: unpipelined,binary-quiet,meta-quiet,text-pipeline"

// drifting makes binary and meta differ by 1%, text far slower, and every run wobble by a few percent.
func drifting(n int, p Point, w *weather) {
	w.capacity *= map[string]float64{"unpipelined": 1, "binary-quiet": 1, "meta-quiet": 1.01, "text-pipeline": 0.3}[p.Driver]
	w.capacity *= 1 + 0.02*float64(n%3)
}

func ranks(r *report.Result) []string {
	var all []string
	for _, entry := range r.Comparison.Entries {
		all = append(all, fmt.Sprint(entry.Driver, " ", entry.Rank, " ", entry.Tie))
	}
	return all
}

func TestCompareCallsADifferenceWithinNoiseATie(t *testing.T) {
	t.Parallel()
	r := memcachedRig(drifting).study(t, threeDrivers+"; repeat: 4")
	want := []string{"unpipelined 4 false", "binary-quiet 1 true", "meta-quiet 1 true", "text-pipeline 3 false"}
	if !slices.Equal(ranks(r), want) {
		t.Errorf("ranks %q", ranks(r))
	}
	wantDepths(t, r, 1, 64, 64, 64, 64, 64, 64, 1, 1, 64, 64, 64, 64, 64, 64, 1)
	entries := r.Comparison.Entries
	wantNear(t, "speed-up", *entries[1].SpeedUp, entries[1].Throughput/entries[0].Throughput, 1e-9)
	wantText(t, r.Answer, "tie within noise")
}

func TestCompareWithoutRepeatsAdmitsThatItCannotTell(t *testing.T) {
	t.Parallel()
	wantText(t, memcachedRig(drifting).study(t, threeDrivers+"; repeat: 1").Answer, "meta-quiet is fastest", "--repeat")
}

func TestCompareSurvivesRefusalsAndFailures(t *testing.T) {
	t.Parallel()
	rig := memcachedRig(func(_ int, p Point, w *weather) {
		if p.Driver == "text-pipeline" {
			w.err = errors.New("too many connections")
		}
	})
	rig.targets = []report.Target{rig.target("memcached://gone:1", 0), rig.targets[0]}
	rig.refuse = func(p Point) error {
		if p.Driver == "meta-quiet" {
			return errors.New("no meta protocol")
		}
		return nil
	}
	r, err := Execute(t.Context(), planOf(t, "kind: compare; repeat: 1; mix: get=1; targets: [memcached://gone:1, memcached://a:1]"), rig, Observer{})
	if err == nil || err.Error() != "text-pipeline on memcached://a:1: too many connections" {
		t.Fatalf("a row failed, and the study says %v", err)
	}
	reasons := map[string]string{}
	for _, entry := range r.Comparison.Entries {
		reasons[entry.Driver+" "+entry.Target] = entry.Unavailable
	}
	for name, want := range map[string]string{
		"unpipelined memcached://gone:1": "connection refused", "binary-quiet memcached://a:1": "",
		"meta-quiet memcached://a:1": "no meta protocol", "text-pipeline memcached://a:1": "too many connections",
	} {
		if got, listed := reasons[name]; !listed || got != want {
			t.Errorf("%s: listed %t, unavailable %q", name, listed, got)
		}
	}
	if r.Complete || len(r.Runs) != 2 {
		t.Errorf("complete %t, %d runs", r.Complete, len(r.Runs))
	}
}

func TestNoiseIsHalfTheConfidenceInterval(t *testing.T) {
	runs := make([]report.Run, 4)
	for i, rate := range []float64{90, 100, 110, 5} {
		runs[i].Throughput = rate
	}
	runs[3].Partial = true
	summary := summarize(runs)[0]
	wantNear(t, "mean", summary.Throughput, 100, 0)
	wantNear(t, "noise", *summary.Noise, 0.2484, 0.001)
	for freedom, want := range map[float64]float64{7: 2.365, 10: 2.228, 30: 2.042} {
		wantNear(t, "t", stats.StudentT(freedom), want, 0.001)
	}
}

func TestRepeatsThatDisagreeAreNoisy(t *testing.T) {
	t.Parallel()
	for gain, want := range map[float64]bool{0.02: false, 0.5: true} {
		rig := &sim{capacity: 1000, rtt: time.Microsecond, adjust: func(n int, _ Point, w *weather) { w.capacity *= 1 + gain*float64(n) }}
		r := rig.study(t, "kind: run; repeat: 3")
		if len(r.Runs) != 3 || (warning(&r.Runs[2], "noisy") != "") != want {
			t.Errorf("gain %g: %+v", gain, r.Runs[2].Warnings)
		}
		wantText(t, r.Answer, "over 3 runs")
	}
}

func TestReassessFollowsTheFigures(t *testing.T) {
	t.Parallel()
	r := (&sim{capacity: 600, rtt: time.Microsecond}).study(t, "kind: run; duration: 1s")
	run := &r.Runs[0]
	run.Warnings = append(run.Warnings, report.Warning{Code: "prefill-incomplete", Message: "kept"})
	if warning(run, "few-samples") == "" {
		t.Fatalf("%+v", run.Warnings)
	}
	run.Measurement = run.Beside(&run.Measurement)
	Reassess(r)
	if !slices.Equal(run.Warnings, []report.Warning{{Code: "prefill-incomplete", Message: "kept"}}) {
		t.Errorf("%+v", run.Warnings)
	}
	wantText(t, r.Answer, human.Count(1200))
}

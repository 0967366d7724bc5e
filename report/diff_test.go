package report

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/stats"
)

// steady has a run for each throughput, all with the same latency.
func steady(latency time.Duration, throughputs ...int) *Result {
	r := resultOf()
	for _, n := range throughputs {
		run := runOf(0, 0, 0)
		run.Record(second(0, slices.Repeat([]time.Duration{latency}, n)...))
		r.Runs = append(r.Runs, run)
	}
	return r
}

func changed(r *Result, change func(*Result)) *Result {
	change(r)
	return r
}

func diffText(t *testing.T, d *Difference, format string) string {
	t.Helper()
	var out strings.Builder
	if err := d.Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestDiffGate(t *testing.T) {
	const ms = time.Millisecond
	twoDepths := func(r *Result) { r.Runs[1].Depth = 32 }
	for name, c := range map[string]struct {
		old, fresh *Result
		fails      bool
		says       string
	}{
		"same":           {steady(ms, 2000), steady(ms, 2000), false, "noise is unknown"},
		"faster":         {steady(ms, 2000), steady(ms/2, 4000), false, "+100.0% better"},
		"at the limit":   {steady(ms, 2000), steady(ms, 1800), false, "-10.0% worse"},
		"slower":         {steady(ms, 2000), steady(ms, 1700), true, "throughput went from 2.00k/s to 1.70k/s"},
		"later":          {steady(ms, 2000), steady(2*ms, 2000), true, "p99 went from 1.00 ms to 2.00 ms"},
		"beyond noise":   {steady(ms, 2000, 2010, 1990), steady(ms, 1700, 1710, 1690), true, "-15.0% ±1.2% worse, beyond noise"},
		"within noise":   {steady(ms, 2000, 2500, 1500), steady(ms, 1700, 2200, 1200), false, "inconclusive"},
		"one repeated":   {steady(ms, 2000, 2010, 1990), steady(ms, 1700), true, "beyond noise"},
		"nothing ok":     {steady(ms, 2000), steady(ms, 0), true, "no throughput to compare"},
		"no runs":        {steady(ms), steady(ms), true, "no point in common"},
		"vanished":       {changed(steady(ms, 2000, 3000), twoDepths), steady(ms, 2000), true, "depth 32: missing from the new result"},
		"added":          {steady(ms, 2000), changed(steady(ms, 2000, 3000), twoDepths), false, "Only in the new result depth 32"},
		"incomplete":     {steady(ms, 2000), changed(steady(ms, 2000), func(r *Result) { r.Complete = false }), true, "is incomplete"},
		"errors appear":  {steady(ms, 2000), changed(steady(ms, 2000), func(r *Result) { r.Runs[0].Errors = 50 }), true, "failed went from 0% to 2.4%"},
		"a stray error":  {steady(ms, 2000), changed(steady(ms, 2000), func(r *Result) { r.Runs[0].Errors = 1 }), false, "failed 0% <0.1%"},
		"a thin tail":    {steady(ms, 50), changed(steady(ms, 49), func(r *Result) { r.Runs[0].Measurement = r.Runs[0].Beside(&second(0, 9*ms).Measurement) }), false, "few samples"},
		"other plan":     {steady(ms, 2000), changed(steady(ms, 2000), func(r *Result) { r.Plan = json.RawMessage(`{"depth":16,"keys":5}`) }), false, "keys 1000 against 5"},
		"other depth":    {steady(ms, 2000), changed(steady(ms, 1000), func(r *Result) { r.Runs[0].Depth = 1 }), true, "plans-differ"},
		"other server":   {steady(ms, 2000), changed(steady(ms, 2000), func(r *Result) { r.Runs[0].Target, r.Targets[0].URL = "x", "x" }), false, "targets-differ"},
		"hostile labels": {hostileResult(), hostileResult(), true, "</script>"},
	} {
		t.Run(name, func(t *testing.T) {
			d := Diff(c.old, c.fresh, new(0.1))
			text := diffText(t, d, "text")
			if (len(d.Failures) > 0) != c.fails {
				t.Errorf("failures: %q\n%s", d.Failures, text)
			}
			mustSay(t, text, c.says)
			checkTerminal(t, text)
			if ungated := Diff(c.old, c.fresh, nil); !strings.Contains(diffText(t, ungated, "json"), `"failures": []`) {
				t.Errorf("with no gate it fails: %q", ungated.Failures)
			}
		})
	}
}

func TestEachKindMatchesItself(t *testing.T) {
	for _, kind := range kinds {
		d := Diff(sample(t, kind), sample(t, kind), new(0.0))
		if len(d.Failures) > 0 || slices.ContainsFunc(d.Changes, func(c Change) bool { return c.Verdict != verdictSame }) {
			t.Errorf("%s:\n%s", kind, diffText(t, d, "markdown"))
		}
	}
}

func TestDiffOfCapacities(t *testing.T) {
	found := func(rate, ceiling *float64) *Result {
		return &Result{Complete: true, Capacity: &Capacity{Searches: []Search{{Depth: 1, Rate: rate, Ceiling: ceiling}}}}
	}
	for want, fresh := range map[string]*Result{
		verdictNoise: found(new(850.0), new(1100.0)), verdictWorse: found(new(850.0), new(900.0)),
		verdictBetter: found(new(1200.0), nil), verdictNoFigure: found(nil, new(1.0)),
	} {
		d := Diff(found(new(1000.0), new(1050.0)), fresh, new(0.1))
		if d.Changes[0].Verdict != want || (len(d.Failures) > 0) != (want == verdictWorse || want == verdictNoFigure) {
			t.Errorf("got %s with failures %q, want %s", d.Changes[0].Verdict, d.Failures, want)
		}
	}
}

func TestStudentT(t *testing.T) {
	for freedom, want := range map[float64]float64{1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 10: 2.228, 100: 1.984} {
		if got := stats.StudentT(freedom); !near(got, want, 0.01) {
			t.Errorf("%v degrees of freedom: got %v, want %v", freedom, got, want)
		}
	}
}

func TestNoiseIsJudgedByFactors(t *testing.T) {
	repeats := func(medians ...time.Duration) *Result {
		r := resultOf()
		for _, median := range medians {
			r.Runs = append(r.Runs, runOf(1, 2000, median*time.Microsecond))
		}
		return r
	}
	old := repeats(1000, 1050, 950)
	if d := Diff(old, repeats(6000, 12000, 24000), new(0.1)); len(d.Failures) != 2 {
		t.Errorf("every repeat is six times as slow or more, and the failures are %q", d.Failures)
	}
	d := Diff(old, repeats(1000, 1000, 1000, 1000, 50000), new(0.1))
	if len(d.Failures) > 0 || !slices.ContainsFunc(d.Warnings, func(w Warning) bool { return w.Code == "inconclusive" }) {
		t.Errorf("one bad repeat of five gives the failures %q and the warnings %q", d.Failures, d.Warnings)
	}
}

func TestChanceSeldomPassesForAChange(t *testing.T) {
	const trials = 2000
	random, beyond := rand.New(rand.NewPCG(1, 2)), 0
	draw := func() []float64 {
		return []float64{math.Exp(random.NormFloat64() / 5), math.Exp(random.NormFloat64() / 5), math.Exp(random.NormFloat64() / 5)}
	}
	for range trials {
		old, fresh := draw(), draw()
		c := Change{Old: new(stats.Mean(old)), New: new(stats.Mean(fresh))}
		if math.Abs(*c.New-*c.Old) > c.chance(old, fresh) {
			beyond++
		}
	}
	if share := float64(beyond) / trials; share < 0.02 || share > 0.06 {
		t.Errorf("%.1f%% of equal results differ beyond noise, want about 5%% or a little less", 100*share)
	}
}

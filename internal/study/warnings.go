package study

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// Warnings returns the warnings so far of a run of [Session.Measure]. An observer may call it.
func (s *Session) Warnings(p Point, run *report.Run) []report.Warning {
	return warn.Warnings(run, s.expectation(s.plan, p))
}

func (s *Session) expectation(p *plan.Plan, point Point) warn.Expectation {
	expected := warn.Expectation{
		Target: s.targets[point.Target], Conditions: slices.Concat(p.SLO, p.Thresholds),
		HitRatio: 0.5, // a recording has misses of its own
	}
	if p.Trace == nil {
		expected.HitRatio = expectedHitRatio(p.Workloads[point.Workload].Spec)
	}
	return expected
}

// expectedHitRatio is the least that any key space of a workload should reach once its data is there.
func expectedHitRatio(spec workload.Spec) float64 {
	if spec.FillOnMiss {
		return 0 // the hit ratio is what is being measured
	}
	least := 1.0
	for _, space := range spec.Spaces {
		weights := map[workload.Kind]float64{}
		for _, share := range space.Mix {
			weights[share.Kind] += share.Weight
		}
		stores, deletes := weights[workload.Set]+weights[workload.Add], weights[workload.Delete]
		switch {
		case space.HitRatio >= 0:
			least = min(least, space.HitRatio)
		case deletes > 0 && stores > 0:
			least = min(least, stores/(stores+deletes))
		case weights[workload.SetExist]+weights[workload.MapGet] > 0:
			least = min(least, 0.5) // these ask for elements that come and go
		}
	}
	return least
}

func hasWarning(run *report.Run, code string) bool {
	return slices.ContainsFunc(run.Warnings, func(w report.Warning) bool { return w.Code == code })
}

// addWarning keeps the first of each code.
func addWarning(warnings *[]report.Warning, code, message string) {
	if !slices.ContainsFunc(*warnings, func(w report.Warning) bool { return w.Code == code }) {
		*warnings = append(*warnings, report.Warning{Code: code, Message: message})
	}
}

// warnOfRepeats warns of settings whose repeats disagree.
func warnOfRepeats(r *report.Result) {
	if r.Kind == report.KindCapacity {
		return // its runs differ in rate by design
	}
	for _, summary := range summarize(r.Runs) {
		rates := throughputs(r.Runs, summary.Runs)
		low, high := slices.Min(rates), slices.Max(rates)
		last := &r.Runs[summary.Runs[len(summary.Runs)-1]]
		if high-low > 0.2*summary.Throughput {
			addWarning(&last.Warnings, warn.Noisy, fmt.Sprintf(
				"Repeats of one setting gave between %s and %s. Look for other work on either machine, or use a longer --duration.",
				perSecond(low), perSecond(high)))
		}
	}
}

// Reassess works out again the warnings and the answer of a result whose runs have changed, as by a merge of shards.
func Reassess(r *report.Result) {
	var conditions []gate.Condition
	for _, verdict := range r.Thresholds {
		parsed, _ := gate.Parse(verdict.Condition) // one from a later release only loses its say in few-samples
		conditions = append(conditions, parsed...)
	}
	for i := range r.Runs {
		run := &r.Runs[i]
		run.RTTBound = rttBound(run.Connections, run.RTT)
		// Only the shards' own sentences say whether the server evicted the keys that vanished.
		if v := run.Verification; v != nil && v.Checked > 0 && v.Vanished+v.Counters+v.CountersEvicted == 0 {
			run.Verification = verification(workload.Audit{Checked: v.Checked, Corrupt: v.Corrupt, Examples: v.Examples}, "", nil)
		}
		expected := warn.Expectation{Target: targetAt(r, run.Target), Conditions: conditions}
		if hasWarning(run, warn.LowHitRatio) {
			expected.HitRatio = 1
		}
		others := slices.DeleteFunc(slices.Clone(run.Warnings), func(w report.Warning) bool { return warn.Gives(w.Code) })
		run.Warnings = append(warn.Warnings(run, expected), others...)
	}
	warnOfRepeats(r)
	r.Answer = answer(r)
}

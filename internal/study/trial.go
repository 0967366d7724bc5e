package study

import (
	"context"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// slicesPerTrial is enough snapshots to see a backlog grow, and to tell a hiccup from an overload.
const slicesPerTrial = 8

func (e *experiment) trial(ctx context.Context, p Point, phase string, rate, flatOut float64) (report.Trial, error) {
	p.Duration = e.base.Duration
	if phase == phaseConfirm {
		p.Duration *= confirmLonger
	}
	p.Schedule = new(workload.Steady(rate, p.Duration, e.plan.Poisson))
	p.Interval = min(max(p.Duration/slicesPerTrial, 10*time.Millisecond), time.Second)
	if err := e.take(ctx, p, 1); err != nil {
		return report.Trial{}, err
	}
	trial := report.Trial{Run: len(e.runs) - 1, Phase: phase, Rate: rate}
	run := &e.runs[trial.Run]
	var grace time.Duration
	if rate <= flatOut/2 { // the server has done twice as much, so a small backlog at the end is a hiccup
		grace = warn.EndGrace
	}
	trial.Reason = trialMiss(e.plan.SLO, run, grace)
	if trial.Met = trial.Reason == ""; !trial.Met {
		trial.Spoiled = spoiled(e.plan.SLO, run)
		trial.MetWithoutClient = trial.Spoiled && !warn.FellShort(run, 0) && sloMiss(e.plan.SLO, gate.WithoutClient(&run.Measurement)) == ""
		trial.Brief = !trial.Spoiled && brief(e.plan.SLO, run)
	}
	return trial, nil
}

// trialMiss says why a trial fails, if it does. A backlog of the grace is forgiven.
func trialMiss(slo []gate.Condition, run *report.Run, grace time.Duration) string {
	switch reason := sloMiss(slo, &run.Measurement); {
	case reason != "":
		return reason
	case warn.FellShort(run, grace):
		return "the rate was not kept"
	case warn.BacklogGrew(run, grace):
		return "the backlog kept growing"
	}
	return ""
}

// spoiled reports whether a trial that failed might have passed on a load machine that never stalled.
// A client that cannot keep up would fail the next trial too, so that is a limit and no accident.
func spoiled(slo []gate.Condition, run *report.Run) bool {
	if hasWarning(run, warn.ClientBound) {
		return false
	}
	grace := seconds(run.Client.StalledSeconds)
	for _, condition := range slo {
		switch {
		case condition.Judge(&run.Measurement).Met:
		case missedBySteal(condition, run):
			grace = max(grace, seconds(run.StolenSeconds))
		case !warn.MissedByClient(run, condition) && !drownedOut(condition, run):
			return false
		}
	}
	onErrors := slices.DeleteFunc(slices.Clone(slo), func(c gate.Condition) bool { return !c.BoundsErrors() })
	return trialMiss(onErrors, run, grace) == ""
}

// drownedOut reports whether a load machine that often stalled used up half of a bound on latency, and the rest is of
// the same order. What stalls the client stalls its side of the network too, and a server on the same machine.
func drownedOut(condition gate.Condition, run *report.Run) bool {
	const sameOrder = 5
	whole, timed := condition.Latency(&run.Measurement)
	own, _ := condition.Latency(&report.Measurement{Histograms: report.Histograms{Latency: run.ClientLags()}})
	bound := []gate.Condition{condition}
	return timed && run.Client.StalledSeconds >= harmfulStalls*run.Seconds && exceeds(bound, 2*own) &&
		sameOrder*own >= whole && !exceeds(bound, run.TimesWithoutClient().Percentile(50))
}

// brief reports whether a trial that failed kept within the bounds on latency for most of its time, and failed nothing else.
func brief(slo []gate.Condition, run *report.Run) bool {
	good := 0
	for _, sample := range run.Series {
		if !missesLatency(slo, sample.Histogram) && sample.Failed() == 0 {
			good++
		}
	}
	return 2*good > len(run.Series) && missesLatency(slo, run.Histograms.Latency) && !warn.BacklogGrew(run, 0)
}

func missesLatency(slo []gate.Condition, times report.Histogram) bool {
	m := &report.Measurement{Histograms: report.Histograms{Latency: times}}
	return slices.ContainsFunc(slo, func(c gate.Condition) bool {
		_, timed := c.Latency(m)
		return timed && !c.Judge(m).Met
	})
}

// exceeds reports whether commands that all took the given time would miss a bound on latency.
func exceeds(slo []gate.Condition, latency time.Duration) bool {
	recording := report.NewRecording()
	_ = recording.RecordValue(int64(min(latency, report.MaxTime))) // only a value out of range fails
	return missesLatency(slo, report.Freeze(recording))
}

// beyondReach reports whether a bare round trip already takes longer than the SLO allows. It counts all of the
// emulated RTT, which probe.RTT includes, but half the real one: a busy server answers sooner than an idle one.
func beyondReach(slo []gate.Condition, probe *report.Run) bool {
	return probe.RTT != nil && exceeds(slo, fromMicros((*probe.RTT+probe.EmulatedRTT)/2))
}

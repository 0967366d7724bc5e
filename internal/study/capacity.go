package study

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/study/doubt"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	longestProbe   = 2 * time.Second
	confirmLonger  = 3 // than a trial
	slicesPerTrial = 8 // enough snapshots to see a backlog grow
	usualTrials    = 11
	fewestArrivals = 200 // in the lightest trial
)

func (e *experiment) capacity(ctx context.Context) error {
	depths, err := e.depths(ctx)
	if err != nil {
		return err
	}
	var searches []*report.Search
	e.analyse = func(r *report.Result) { r.Capacity = e.capacityOf(searches) }
	for i, depth := range depths {
		e.planned = len(e.runs) + (len(depths)-i)*usualTrials
		found := &report.Search{Depth: depth, Trials: []report.Trial{}}
		searches = append(searches, found)
		if err := e.searchDepth(ctx, found); err != nil {
			return err
		}
		e.publish()
	}
	return nil
}

func (e *experiment) searchDepth(ctx context.Context, found *report.Search) error {
	p := e.base
	p.Depth, p.Requests, p.Schedule = found.Depth, 0, nil
	p.Duration = min(p.Duration, longestProbe)
	if err := e.take(ctx, p, 1); err != nil {
		return err
	}
	e.publish()
	probe := &e.runs[len(e.runs)-1]
	if probe.OK == 0 {
		return nil
	}

	s := search{
		found: found, flatOut: float64(probe.Issued) / probe.Seconds,
		try:  func(phase string, rate float64) (report.Trial, error) { return e.trial(ctx, p, phase, rate) },
		done: e.publish,
	}
	s.lightest = roundRate(min(s.flatOut/10, max(fewestArrivals/e.base.Duration.Seconds(), 100)))
	if !beyondReach(e.plan.SLO, probe) {
		s.ladder = []float64{0.9, 0.45, 0.1}
	}
	if err := s.run(); err != nil || found.Rate == nil {
		return err
	}

	// The trial that set the ceiling shows what gave way.
	found.AtLeast = true
	if limiting := lowestFailure(found.Trials, *found.Rate); limiting != nil && doubt.LimitOf(&e.runs[limiting.Run]) == doubt.Server {
		found.Ceiling, found.AtLeast = new(limiting.Rate), false
	}
	return nil
}

func (e *experiment) trial(ctx context.Context, p Point, phase string, rate float64) (report.Trial, error) {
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
	switch trial.Reason = sloMiss(e.plan.SLO, &run.Measurement); {
	case trial.Reason != "":
	case doubt.FellShort(run, 0):
		trial.Reason = "the rate was not kept"
	case doubt.BacklogGrew(run):
		trial.Reason = "the backlog kept growing"
	default:
		trial.Met = true
	}
	return trial, nil
}

// beyondReach reports whether a bare round trip already takes longer than the SLO allows.
func beyondReach(slo []gate.Condition, probe *report.Run) bool {
	if probe.RTT == nil {
		return false
	}
	recording := report.NewRecording()
	// All of the emulated RTT, which probe.RTT includes, but half the real one: a busy server answers sooner than an idle one.
	if recording.RecordValue(int64(fromMicros((*probe.RTT+probe.EmulatedRTT)/2))) != nil {
		return false
	}
	ideal := report.Measurement{Histograms: report.Histograms{Latency: report.Freeze(recording)}}
	ideal.Derive()
	return slices.ContainsFunc(slo, func(c gate.Condition) bool {
		_, onLatency := c.Percentile()
		return onLatency && !c.Judge(&ideal).Met
	})
}

func (e *experiment) capacityOf(searches []*report.Search) *report.Capacity {
	c := &report.Capacity{SLO: gate.Join(e.plan.SLO), Headroom: e.plan.Headroom, Depth: searches[0].Depth}
	for _, found := range searches {
		copied := *found
		copied.Trials = slices.Clone(found.Trials)
		c.Searches = append(c.Searches, copied)
		if found.Rate != nil && (c.Rate == nil || *found.Rate > *c.Rate) {
			c.Rate, c.Depth, c.Ceiling, c.AtLeast = found.Rate, found.Depth, found.Ceiling, found.AtLeast
		}
	}
	if e.plan.Need > 0 {
		c.Need = new(e.plan.Need)
	}
	if c.Rate != nil {
		c.PerNode = new(*c.Rate / float64(e.targets[e.base.Target].Nodes))
		if c.Need != nil {
			c.Nodes = new(NodesFor(*c.Need, *c.PerNode, c.Headroom))
		}
	}
	return c
}

// NodesFor is how many evenly loaded nodes serve a rate while each keeps a share of its capacity free.
func NodesFor(need, perNode, headroom float64) int {
	const rounding = 1e-9
	return int(min(max(1, math.Ceil(need/(perNode*(1-headroom))-rounding)), math.MaxInt32))
}

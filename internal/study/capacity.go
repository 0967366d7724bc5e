package study

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

const (
	confirmLonger  = 3 // than a trial
	usualTrials    = 13
	fewestArrivals = 200 // in the lightest trial
)

func (e *experiment) capacity(ctx context.Context) error {
	depths, err := e.depths(ctx)
	if err != nil {
		return err
	}
	asked := len(depths)
	if asked > 1 && !slices.Contains(depths, 1) {
		depths = append(slices.Clip(depths), 1) // what pipelining buys can only be seen beside it
	}
	demand, err := e.demandOf(ctx)
	if err != nil {
		return err
	}
	weight, err := e.weigh(ctx, e.base)
	if err != nil {
		return cmp.Or(ctx.Err(), err)
	}
	demand.weighed(weight)

	var searches []*report.Search
	e.analyse = func(r *report.Result) {
		r.Capacity = e.capacityOf(searches, asked)
		r.Capacity.Sizing = new(demand.sizing)
		r.Capacity.Sizing.WriteShare = demand.writeShare(typicalRun(r))
		r.Capacity = Size(r, e.plan.Need, e.plan.Headroom, e.plan.Sizing)
	}
	for i, depth := range depths {
		e.planned = len(e.runs) + (len(depths)-i)*usualTrials
		found := &report.Search{Depth: depth, Connections: e.base.Connections, Trials: []report.Trial{}}
		searches = append(searches, found)
		if err := e.searchDepth(ctx, found); err != nil {
			return err
		}
		e.publish()
	}
	if weight == nil { // with no prefill, the load may have written the keys by now
		weight, err = e.weighStep(ctx, e.base, WeighAfter)
		demand.weighed(weight)
	}
	return err
}

func (e *experiment) searchDepth(ctx context.Context, found *report.Search) error {
	p := e.base
	p.Depth = found.Depth
	p, probe, err := e.probe(ctx, p)
	if err != nil || probe.OK == 0 {
		return err
	}
	found.Connections = p.Connections

	s := search{
		found: found, flatOut: flatOutRate(&probe),
		try: func(phase string, rate float64) (report.Trial, error) {
			return e.trial(ctx, p, phase, rate, flatOutRate(&probe))
		},
		done: e.publish,
	}
	s.lightest = roundRate(min(s.flatOut/10, max(fewestArrivals/e.base.Duration.Seconds(), 100)))
	if !beyondReach(e.plan.SLO, &probe) {
		s.ladder = []float64{0.8, 0.55, 0.2}
	}
	if err := s.run(); err != nil {
		return err
	}
	conclusion{found, e.runs, e.plan.SLO, s.flatOut}.draw()
	return nil
}

// capacityOf takes the searches at the depths that were asked for, and after them any at depth 1 for comparison.
func (e *experiment) capacityOf(searches []*report.Search, asked int) *report.Capacity {
	c := &report.Capacity{SLO: gate.Join(e.plan.SLO)}
	best := searches[0]
	for i, found := range searches {
		copied := *found
		copied.Trials = slices.Clone(found.Trials)
		if i >= asked {
			c.Unpipelined = &copied
			break
		}
		c.Searches = append(c.Searches, copied)
		if found.Rate != nil && (best.Rate == nil || *found.Rate > *best.Rate) {
			best = found
		}
	}
	c.Rate, c.Depth, c.Connections, c.Ceiling, c.AtLeast = best.Rate, best.Depth, best.Connections, best.Ceiling, best.AtLeast
	c.Limit, c.RateLow, c.RateHigh, c.TightestSLO = best.Limit, best.RateLow, best.RateHigh, best.TightestSLO
	if c.Rate != nil {
		c.PerNode, c.Check = new(*c.Rate/float64(e.targets[e.base.Target].Nodes)), e.checkCommand(best)
	}
	return c
}

// checkCommand is the run that holds the server to what a search found.
func (e *experiment) checkCommand(found *report.Search) string {
	flow := "batch"
	if e.base.Window {
		flow = "window"
	}
	changes := map[string]string{
		"rate": strconv.FormatFloat(*found.Rate, 'f', -1, 64), "flow": flow, "threshold": gate.Join(slices.Concat(e.plan.SLO, e.plan.Thresholds)),
		"depth": strconv.Itoa(found.Depth), "connections": strconv.Itoa(found.Connections),
		"duration": units.FormatDuration(confirmLonger * e.base.Duration), "warmup": units.FormatDuration(e.base.Warmup),
	}
	if e.runs[found.Trials[0].Run].BusyPoll {
		changes["busy-poll"] = "true"
	}
	check, err := e.plan.Derive(report.KindRun, changes)
	if err != nil {
		return ""
	}
	return check.Command()
}

package service

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

// Limits bound what one submission may ask of the host.
type Limits struct {
	Queue       int           // runs that may wait
	Duration    time.Duration // of a whole study, from connecting to its last point
	Connections int           // that carry load, to all the nodes of a target
}

// check refuses a plan that is sure to break a limit.
func (l Limits) check(p *plan.Plan) error {
	if least := leastSeconds(p); least > l.Duration.Seconds() {
		const longest = 100 * 365 * 24 * 3600 // fits a Duration
		return fmt.Errorf("the study would take at least %s, and this service allows %s (--max-duration)",
			units.FormatDuration(time.Duration(min(least, longest)*float64(time.Second)).Round(time.Millisecond)), units.FormatDuration(l.Duration))
	}
	nodes := 1
	for _, t := range p.Targets {
		if t.ServiceCode == "" {
			nodes = max(nodes, len(t.Addresses))
		}
	}
	return l.checkConnections(slices.Max(p.Connections)+p.IdleConnections, nodes)
}

// leastSeconds counts only the points that a study is sure to have, each at its least length.
func leastSeconds(p *plan.Plan) float64 {
	point := p.Warmup.Seconds()
	switch {
	case p.Requests == 0:
		point += p.Duration.Seconds()
	case p.Duration == 0 && p.Schedule != nil && len(p.Schedule.Stages) == 1 && p.Schedule.Stages[0].From == p.Schedule.Stages[0].To:
		point += float64(p.Requests) / p.Schedule.Stages[0].From
	}
	points := max(1, p.Repeat) * len(p.Depths) * len(p.Connections) * max(1, len(p.Workloads))
	return float64(points)*point + max(0, time.Until(p.StartAt).Seconds())
}

func (l Limits) checkConnections(connections, nodes int) error {
	if wanted := connections * nodes; wanted > l.Connections {
		return fmt.Errorf("the study would open %d connections over all nodes, and this service allows %d (--max-connections)", wanted, l.Connections)
	}
	return nil
}

func (l Limits) overtime() error {
	return fmt.Errorf("stopped after %s, which is all that this service allows (--max-duration)", units.FormatDuration(l.Duration))
}

// limitedRig applies the limits that cannot be judged from a plan alone.
type limitedRig struct {
	study.Rig
	plan    *plan.Plan
	limits  Limits
	targets []report.Target
}

// Prepare is when the size of a cluster becomes known.
func (r *limitedRig) Prepare(ctx context.Context) ([]report.Target, error) {
	targets, err := r.Rig.Prepare(ctx)
	r.targets = targets
	for _, t := range targets {
		if err := r.limits.checkConnections(slices.Max(r.plan.Connections)+r.plan.IdleConnections, t.Nodes); err != nil {
			return nil, study.UsageError{Err: err}
		}
	}
	return targets, err
}

// Check also sees the connections that a study chooses for itself.
func (r *limitedRig) Check(ctx context.Context, p study.Point) ([]report.Wire, error) {
	if p.Target >= 0 && p.Target < len(r.targets) {
		if err := r.limits.checkConnections(p.Connections+r.plan.IdleConnections, r.targets[p.Target].Nodes); err != nil {
			return nil, study.UsageError{Err: err}
		}
	}
	return r.Rig.Check(ctx, p)
}

// Close bounds the clean-up, which outlives the study's own deadline.
func (r *limitedRig) Close(ctx context.Context, progress func(done, total int64)) error {
	ctx, cancel := context.WithTimeout(ctx, r.limits.Duration)
	defer cancel()
	return r.Rig.Close(ctx, progress)
}

package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
)

const baselineDriver = "unpipelined"

// contender is one row of a comparison.
type contender struct {
	point   Point
	refusal error // why it has no figures
	runs    []int
}

func (e *experiment) compare(ctx context.Context) error {
	contenders, err := e.contenders(ctx)
	if err != nil {
		return err
	}
	ready := slices.DeleteFunc(slices.Clone(contenders), func(c *contender) bool { return c.refusal != nil })
	// A refusal to harm data ends the whole study, before any of it is written.
	for _, c := range ready {
		if err := e.inspect(ctx, c.point); ctx.Err() != nil || errors.As(err, new(UsageError)) {
			return cmp.Or(ctx.Err(), err)
		}
	}
	for _, target := range e.targets {
		if !reached(target) {
			e.problem = "could not reach " + target.URL
		}
	}
	e.planned = e.repeats() * len(ready)
	e.analyse = func(r *report.Result) { r.Comparison = e.comparison(r, contenders) }

	// Each round takes every contender once, and in the opposite order to the last,
	// so that a drift in the machines falls on all alike.
	for repeat := 1; repeat <= e.repeats(); repeat++ {
		for _, c := range ready {
			if err := e.contend(ctx, c, repeat); err != nil {
				return err
			}
		}
		slices.Reverse(ready)
	}
	if len(e.runs) == 0 {
		return nothingToCompare(contenders)
	}
	if slices.ContainsFunc(ready, func(c *contender) bool { return c.refusal != nil }) { // it failed on the way
		return errors.New(e.problem)
	}
	return nil
}

// contend measures a contender once more. Only an interruption ends the study: one failure must not lose the rest.
func (e *experiment) contend(ctx context.Context, c *contender, repeat int) error {
	if c.refusal != nil {
		return nil
	}
	before := len(e.runs)
	err := e.take(ctx, c.point, repeat)
	if len(e.runs) > before {
		c.runs = append(c.runs, before)
	}
	if err != nil {
		if ctx.Err() != nil || errors.Is(err, errDrifted) {
			return err
		}
		c.refusal = err
		e.problem = fmt.Sprintf("%s on %s: %v", c.point.Driver, e.targets[c.point.Target].URL, err)
	}
	e.publish()
	return nil
}

func nothingToCompare(contenders []*contender) error {
	var reasons []string
	var refusals []error
	for _, c := range contenders {
		if c.refusal != nil && !slices.Contains(reasons, c.refusal.Error()) {
			reasons, refusals = append(reasons, c.refusal.Error()), append(refusals, c.refusal)
		}
	}
	return fmt.Errorf("there is nothing to compare:\n%w", errors.Join(refusals...))
}

// contenders lists the rows: by workload, then by target, each target's baseline first.
func (e *experiment) contenders(ctx context.Context) ([]*contender, error) {
	chosen := drivers.All()
	if len(e.plan.Drivers) > 0 {
		chosen = nil
		for _, name := range appendNew(nil, e.plan.Drivers...) {
			driver, err := drivers.Lookup(name)
			if err != nil {
				return nil, UsageError{err}
			}
			chosen = append(chosen, driver)
		}
	}

	var all []*contender
	for workload := range max(1, len(e.plan.Workloads)) {
		p := e.base
		p.Workload, p.Depth = workload, e.plan.Depths[0] // the base's is cut to its own driver's
		var rows []*contender
		for _, driver := range chosen {
			if driver.Info().Name != baselineDriver {
				rows = append(rows, e.entriesOf(ctx, driver, p)...)
			}
		}
		rows = append(e.baselines(ctx, p, rows), rows...)
		slices.SortStableFunc(rows, func(a, b *contender) int { return cmp.Compare(a.point.Target, b.point.Target) })
		all = append(all, rows...)
	}
	return all, ctx.Err()
}

// entriesOf gives a driver a row on each target, or one row on the built-in server.
func (e *experiment) entriesOf(ctx context.Context, driver drivers.Driver, p Point) []*contender {
	p.Driver = driver.Info().Name
	var rows []*contender
	for target := range e.targets {
		p.Target = target
		// That a driver is for another family of servers matters only to a user who named it.
		if !e.serves(p.Target, driver) && (e.onBuiltin() || len(e.plan.Drivers) == 0) {
			continue
		}
		rows = append(rows, e.enter(ctx, p))
		if e.onBuiltin() {
			break
		}
	}
	return rows
}

// baselines gives one to each target that has a row with figures, and to each that would otherwise be left out.
func (e *experiment) baselines(ctx context.Context, p Point, rows []*contender) []*contender {
	p.Driver, p.Depth = baselineDriver, 1
	asked := len(e.plan.Drivers) == 0 || slices.Contains(e.plan.Drivers, baselineDriver)
	var baselines []*contender
	for target := range e.targets {
		p.Target = target
		needed := slices.ContainsFunc(rows, func(c *contender) bool { return c.point.Target == p.Target && c.refusal == nil })
		if needed || asked && !e.onBuiltin() {
			baselines = append(baselines, e.enter(ctx, p))
		}
	}
	if asked && len(baselines) == 0 {
		p.Target = 0
		baselines = append(baselines, e.enter(ctx, p))
	}
	return baselines
}

func (e *experiment) enter(ctx context.Context, p Point) *contender {
	placed, wire, err := e.place(ctx, p)
	pipelines := slices.ContainsFunc(wire, func(w report.Wire) bool { return w.Pipelined })
	if err == nil && len(e.plan.Workloads) > 1 && p.Driver != baselineDriver && !pipelines {
		err = UsageError{fmt.Errorf("%s can pipeline none of these operations", p.Driver)}
	}
	return &contender{point: placed, refusal: err}
}

func (e *experiment) comparison(r *report.Result, contenders []*contender) *report.Comparison {
	entries := []report.Entry{}
	var baseline report.Summary
	for _, c := range contenders {
		var entry report.Entry
		switch {
		case len(c.runs) > 0:
			entry.Summary = summaryOf(r.Runs, c.runs)
			if entry.Driver == baselineDriver {
				baseline = entry.Summary
			}
			if baseline.Target == entry.Target && baseline.Workload == entry.Workload {
				e.setBeside(r, c.point, &entry.Summary, &baseline)
			}
		case c.refusal != nil:
			entry.Summary = report.Summary{
				Driver: c.point.Driver, Target: e.targets[c.point.Target].URL, Workload: workloadName(e.plan, c.point.Workload),
				Depth: c.point.Depth, Connections: c.point.Connections, Runs: []int{},
			}
			entry.Unavailable = c.refusal.Error()
		default:
			continue // its turn has not come
		}
		entries = append(entries, entry)
	}
	setTargetsApart(r, entries)
	for _, workload := range workloadsOf(entries) {
		rank(r.Runs, standings(entries, workload))
	}
	return &report.Comparison{Entries: entries}
}

func workloadsOf(entries []report.Entry) []string {
	var names []string
	for _, entry := range entries {
		names = appendNew(names, entry.Workload)
	}
	return names
}

// standings lists the entries of a workload that got the work done, fastest first.
func standings(entries []report.Entry, workload string) []*report.Entry {
	var order []*report.Entry
	for i := range entries {
		if entries[i].Workload == workload && entries[i].Throughput > 0 && entries[i].DifferentWork == "" {
			order = append(order, &entries[i])
		}
	}
	slices.SortStableFunc(order, func(a, b *report.Entry) int { return cmp.Compare(b.Throughput, a.Throughput) })
	return order
}

// rank numbers standings. An entry shares the rank of the first of its group if the two are within noise.
func rank(runs []report.Run, order []*report.Entry) {
	var leader *report.Entry
	for i, entry := range order {
		if leader != nil && withinNoise(runs, &leader.Summary, &entry.Summary) {
			entry.Rank, entry.Tie, leader.Tie = leader.Rank, true, true
		} else {
			entry.Rank, leader = i+1, entry
		}
	}
}

// withinNoise reports whether two settings kept the same schedule, or the 95% interval of the ratio of their
// throughputs holds 1. Repeats vary by factors, so it is their logarithms that are compared.
func withinNoise(runs []report.Run, a, b *report.Summary) bool {
	if keptRate(runs, a) && keptRate(runs, b) {
		return true
	}
	x, y := throughputs(runs, a.Runs), throughputs(runs, b.Runs)
	if len(x) < 2 || len(y) < 2 {
		return false
	}
	// With two or three repeats the interval is so wide that it holds almost any ratio.
	if slices.Min(x) > wideTie*slices.Max(y) || slices.Min(y) > wideTie*slices.Max(x) {
		return false
	}
	if min(slices.Min(x), slices.Min(y)) > 0 {
		x, y = stats.Logarithms(x), stats.Logarithms(y)
	}
	return math.Abs(stats.Mean(x)-stats.Mean(y)) <= stats.MarginOfError(x, y)
}

// keptRate reports whether a schedule set the throughput in every repeat, which then says nothing of the driver.
func keptRate(runs []report.Run, s *report.Summary) bool {
	return !slices.ContainsFunc(s.Runs, func(i int) bool {
		run := &runs[i]
		return !run.Paced || failsTooOften(&run.Measurement) || warn.FellShort(run, warn.EndGrace)
	})
}

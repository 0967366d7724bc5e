package report

import (
	"slices"

	"github.com/pipegauge/pipegauge/internal/human"
)

// ranking sets the drivers of one workload side by side, as bars that need no script.
type ranking struct {
	Title string
	Bars  []rankingBar
}

type rankingBar struct {
	Name, Throughput, P99     string
	ThroughputShare, P99Share float64
	Baseline                  bool
}

// measured returns, for each workload, the entries that have figures.
func (c *Comparison) measured() [][]Entry {
	var groups [][]Entry
	entries := slices.DeleteFunc(slices.Clone(c.Entries), func(e Entry) bool { return e.Unavailable != "" })
	for _, workload := range distinct(entries, func(e *Entry) string { return e.Workload }) {
		groups = append(groups, slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return e.Workload != workload }))
	}
	return groups
}

// entryName adds the server where there are several: by its product, if that tells it from the others.
func (r *Result) entryName(e *Entry, others []Entry) string {
	target := r.target(e.Target)
	elsewhere := func(o Entry) bool { return o.Target != e.Target && (!target.Builtin || o.Driver == e.Driver) }
	switch {
	case !slices.ContainsFunc(others, elsewhere):
		return e.Driver
	case target.Product == "" || slices.ContainsFunc(r.Targets, func(t Target) bool { return t.URL != e.Target && t.Product == target.Product }):
		return e.Driver + " (" + e.Target + ")"
	}
	return e.Driver + " (" + target.Product + ")"
}

func (r *Result) rankings() []ranking {
	if r.Comparison == nil {
		return nil
	}
	var rankings []ranking
	for _, entries := range r.Comparison.measured() {
		var fastest, slowest float64
		for _, e := range entries {
			fastest, slowest = max(fastest, e.Throughput), max(slowest, orZero(e.P99))
		}
		group := ranking{Title: "Protocols side by side: " + entries[0].Workload}
		for _, e := range entries {
			group.Bars = append(group.Bars, rankingBar{
				Name: r.entryName(&e, entries), Baseline: e.Driver == baselineDriver,
				Throughput: rate(e.Throughput), ThroughputShare: orZero(existing(ratio(e.Throughput, fastest))),
				P99: optional(e.P99, human.Micros), P99Share: orZero(existing(ratio(orZero(e.P99), slowest))),
			})
		}
		rankings = append(rankings, group)
	}
	return rankings
}

func (r *Result) compareCharts() []chart {
	var charts []chart
	for _, entries := range r.Comparison.measured() {
		tails := newTailChart(entries[0].Workload)
		for i, e := range entries {
			distribution := tail(r.entryName(&e, entries), i, pooled(r.pick(e.Runs)).Histograms.Latency)
			if e.Driver == baselineDriver {
				distribution.Style = "dashed"
			}
			tails.add(distribution)
		}
		charts = append(charts, tails)
	}
	return charts
}

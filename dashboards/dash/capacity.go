package dash

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

func capacityPage() *page {
	return &page{
		kind: report.KindCapacity, title: "Capacity", compose: composeCapacity, scroll: map[string]int{},
		about: "How many nodes do you need? Type a latency target, the rate and the data that you have, and the size of a node. " +
			"A search finds the highest rate that meets the target; after that, the nodes follow as you type.",
		fields: []field{
			{"slo", "Target", "p99<2ms,errors<0.1%"},
			{"need", "Need", "commands a second: 2M"},
			{"headroom", "Headroom", "kept free on each node"},
			{"data-keys", "Data keys", "keys in the whole data set: 25M"},
			{"want-hit-ratio", "Hit ratio", "hold only what this needs: 95%; empty: all"},
			{"replicas", "Replicas", "of each shard"},
			{"lose", "May lose", "nodes that may be lost with the target still met"},
			{"node-memory", "Node memory", "13GiB"},
			{"reserve", "Reserve", "memory kept free on each node; empty: 25%"},
			{"node-bandwidth", "Bandwidth", "of a node, each way: 10Gbit"},
			{"node-price", "Node price", "a number, in any unit"},
			{"depths", "Depths", "1,16; empty: the live one"},
			{"duration", "Time", "of each trial"},
		},
	}
}

func composeCapacity(p *page, s *viewmodel.State) content {
	c, r := composeStudy(p, s, func(r *report.Result) bool { return r.Capacity != nil })
	if r == nil {
		return c
	}
	capacity := r.Capacity
	c.settings = slices.Concat(setting("", "target", capacity.SLO), runSettings(r.Featured()))
	c.tiles = capacityTiles(capacity)
	c.charts = []func(paint.Area){loadLatencyChart(r).Draw}

	addPlanner(&c, r)

	var panels []*panel
	for _, table := range r.Tables() {
		if table.Name == "Trials" {
			slices.Reverse(table.Rows) // so that a search can be followed without scrolling
		}
		panels = append(panels, tablePanel(table))
	}
	c.warnings = slices.Clone(r.Featured().Warnings) // the other trials overload the server on purpose
	return c.withPanels(r, nil, append(panels, timePanel(r.Featured()))...)
}

func capacityTiles(c *report.Capacity) []tile {
	rate, depth := tile{name: "rate per node", figure: absent, style: paint.Blue}, tile{name: "depth", figure: absent}
	if c.PerNode != nil {
		rate.figure, depth.figure = when(c.AtLeast, "≥ ")+perSecond(*c.PerNode), strconv.Itoa(c.Depth)
		rate.detail = faint("meets " + c.SLO)
	}
	if c.Limit != "" {
		depth.detail = faint("limit: " + c.Limit)
	}
	nodes := tile{"nodes", absent, paint.Green, faint("if load is sharded evenly")}
	if c.Nodes != nil {
		nodes.figure = when(c.AtMost(c.Nodes, c.AtLeast) && *c.Nodes > 1, "≤ ") + strconv.Itoa(*c.Nodes)
	}
	if c.Sizing != nil && c.Sizing.Replicas+c.Sizing.Lose > 0 {
		nodes.name = "shards"
	}
	need, headroom := tile{name: "need", figure: absent, detail: faint("enter sets it")}, tile{name: "headroom", figure: absent}
	if c.Need != nil {
		need.figure, headroom.figure = perSecond(*c.Need), human.Percent(c.Headroom)
	}
	if s := c.Sizing; s != nil && s.BytesPerKey != nil {
		key := tile{name: "bytes a key", figure: when(s.BytesPerKeyFrom == report.FromEstimate, "~") + human.Count(math.Round(*s.BytesPerKey))}
		key.detail = faint("from: " + s.BytesPerKeyFrom)
		return []tile{rate, depth, key, need, headroom, nodes}
	}
	return []tile{rate, depth, need, headroom, nodes}
}

func loadLatencyChart(r *report.Result) *paint.Chart {
	percentile, limit := r.Capacity.LatencyBound()
	chart := &paint.Chart{Title: fmt.Sprintf("p%g by offered rate", percentile), X: paint.Axis{Label: countMark}, Y: paint.Axis{Log: true, Label: timeMark}}
	met, missed := paint.Series{Name: "met", Style: paint.Green, Mark: "●"}, paint.Series{Name: "missed", Style: paint.Red, Mark: "×"}
	var highest float64
	for n, search := range r.Capacity.AllSearches() {
		curve := nthSeries(n, fmt.Sprintf("depth %d", search.Depth))
		for _, trial := range search.Trials {
			if trial.Spoiled {
				continue
			}
			at, marks := paint.XY{X: trial.Rate, Y: float64(runAt(r, trial.Run).Histograms.Latency.Percentile(percentile)) / 1e3}, &missed
			if trial.Met {
				marks = &met
			}
			curve.Points, marks.Points, highest = append(curve.Points, at), append(marks.Points, at), max(highest, trial.Rate)
		}
		slices.SortStableFunc(curve.Points, func(a, b paint.XY) int { return cmp.Compare(a.X, b.X) })
		chart.Series = append(chart.Series, curve)
	}
	if highest > 0 && limit != nil {
		chart.Series = slices.Insert(chart.Series, 0,
			paint.Series{Name: "target", Style: paint.Orange, Dashed: true, Points: []paint.XY{{Y: *limit}, {X: highest, Y: *limit}}})
	}
	chart.Series = append(chart.Series, missed, met)
	if rate := r.Capacity.Rate; rate != nil {
		chart.Rules = []paint.Rule{{X: *rate, Label: perSecond(*rate), Style: paint.Green}}
	}
	return chart
}

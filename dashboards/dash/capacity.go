package dash

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/pilot"
	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

func capacityPage() *page {
	return &page{
		kind: report.KindCapacity, title: "Capacity", compose: composeCapacity, scroll: map[string]int{},
		about: "How many nodes do you need? Type a latency target, the rate that you need and the headroom to keep. " +
			"A search finds the highest rate that meets the target.",
		fields: []field{
			{"slo", "Target", "p99<2ms,errors<0.1%"},
			{"need", "Need", "commands a second: 2M"},
			{"headroom", "Headroom", "kept free on each node"},
			{"depths", "Depths", "1,16; empty: the live one"},
			{"duration", "Time", "of each trial"},
		},
	}
}

func composeCapacity(p *page, s *pilot.State) content {
	c, r := composeStudy(p, s, func(r *report.Result) bool { return r.Capacity != nil })
	if r == nil {
		return c
	}
	capacity := r.Capacity
	c.settings = slices.Concat(setting("", "target", capacity.SLO), runSettings(r.Featured()))
	c.tiles = capacityTiles(capacity)
	bound := boundOf(capacity.SLO)
	c.charts = []func(paint.Area){loadLatencyChart(r, bound).Draw}

	telling := []int{len(r.Runs) - 1}
	for _, search := range capacity.Searches {
		for _, trial := range search.Trials {
			if search.Depth == capacity.Depth && trial.Met && trial.Rate == pilot.OrZero(capacity.Rate) {
				telling = []int{trial.Run} // the others overload the server on purpose
			}
		}
	}
	panels := []*panel{{title: "Trials", table: func(int) paint.Table { return trialsTable(r, bound) }}, timePanel(r.Featured())}
	if len(capacity.AllSearches()) > 1 {
		panels = slices.Insert(panels, 0, &panel{title: "Depths", table: func(int) paint.Table { return depthsTable(capacity) }})
	}
	return c.withPanels(r, telling, panels...)
}

// depthsTable is what pipelining buys.
func depthsTable(c *report.Capacity) paint.Table {
	t := paint.Table{Columns: []paint.Column{{Title: "depth"}, {Title: "conns", Spare: 1}, {Title: "capacity"}, {Title: "nodes"}, {Title: "limit", Text: true}}}
	for _, search := range c.AllSearches() {
		style := paint.Plain
		if c.Rate != nil && search.Depth == c.Depth {
			style = paint.Green
		}
		t.Add(style, strconv.Itoa(search.Depth), strconv.Itoa(search.Connections), when(search.AtLeast, "≥ ")+spell(search.Rate, perSecond, absent),
			when(search.AtLeast && search.Nodes != nil, "≤ ")+spell(search.Nodes, strconv.Itoa, ""), search.Limit)
	}
	return t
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
		nodes.figure = when(c.AtLeast && *c.Nodes > 1, "≤ ") + strconv.Itoa(*c.Nodes)
	}
	need, headroom := tile{name: "need", figure: absent, detail: faint("enter sets it")}, tile{name: "headroom", figure: absent}
	if c.Need != nil {
		need.figure, headroom.figure = perSecond(*c.Need), human.Percent(c.Headroom)
	}
	return []tile{rate, depth, need, headroom, nodes}
}

// bound is the part of a target that the curve shows.
type bound struct {
	percentile float64
	limit      float64 // in microseconds; 0 if the target has no percentile
}

func boundOf(slo string) bound {
	conditions, _ := gate.Parse(slo) // one from a later release only loses its line
	for _, condition := range conditions {
		text := condition.String()
		limit, err := units.Duration(text[strings.LastIndexAny(text, "<=")+1:])
		if percentile, bounds := condition.Percentile(); bounds && err == nil {
			return bound{percentile, float64(limit) / 1e3}
		}
	}
	return bound{percentile: 99}
}

func (b bound) name() string { return fmt.Sprintf("p%g", b.percentile) }

func (b bound) in(run *report.Run) float64 {
	return float64(run.Histograms.Latency.Percentile(b.percentile)) / 1e3
}

func loadLatencyChart(r *report.Result, b bound) *paint.Chart {
	chart := &paint.Chart{Title: b.name() + " by offered rate", X: paint.Axis{Label: countMark}, Y: paint.Axis{Log: true, Label: timeMark}}
	met, missed := paint.Series{Name: "met", Style: paint.Green, Mark: "●"}, paint.Series{Name: "missed", Style: paint.Red, Mark: "×"}
	var highest float64
	for n, search := range r.Capacity.AllSearches() {
		curve := nthSeries(n, fmt.Sprintf("depth %d", search.Depth))
		for _, trial := range search.Trials {
			if trial.Spoiled {
				continue
			}
			at, marks := paint.XY{X: trial.Rate, Y: b.in(runAt(r, trial.Run))}, &missed
			if trial.Met {
				marks = &met
			}
			curve.Points, marks.Points, highest = append(curve.Points, at), append(marks.Points, at), max(highest, trial.Rate)
		}
		slices.SortStableFunc(curve.Points, func(a, b paint.XY) int { return cmp.Compare(a.X, b.X) })
		chart.Series = append(chart.Series, curve)
	}
	if highest > 0 && b.limit > 0 {
		chart.Series = slices.Insert(chart.Series, 0,
			paint.Series{Name: "target", Style: paint.Orange, Dashed: true, Points: []paint.XY{{Y: b.limit}, {X: highest, Y: b.limit}}})
	}
	chart.Series = append(chart.Series, missed, met)
	if rate := r.Capacity.Rate; rate != nil {
		chart.Rules = []paint.Rule{{X: *rate, Label: perSecond(*rate), Style: paint.Green}}
	}
	return chart
}

// trialsTable has the latest first, so that a search can be followed without scrolling.
func trialsTable(r *report.Result, b bound) paint.Table {
	t := paint.Table{Columns: []paint.Column{
		{Title: "depth"}, {Title: "phase", Text: true, Spare: 1}, {Title: "offered"}, {Title: "done/s"}, {Title: b.name()}, {Title: "verdict", Text: true},
	}}
	for _, search := range r.Capacity.AllSearches() {
		for _, trial := range search.Trials {
			run, style := runAt(r, trial.Run), paint.Plain
			if trial.Met {
				style = paint.Green
			}
			t.Add(style, strconv.Itoa(search.Depth), trial.Phase, human.Count(trial.Rate), human.Count(run.Throughput),
				human.Micros(b.in(run)), trial.Verdict())
		}
	}
	slices.Reverse(t.Rows)
	return t
}

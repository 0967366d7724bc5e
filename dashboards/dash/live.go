package dash

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

func livePage() *page {
	return &page{
		kind: report.KindRun, title: "Live", compose: composeLive, scroll: map[string]int{},
		fields: []field{
			{viewmodel.Depth, "Depth", "commands in flight on each"},
			{viewmodel.Connections, "Connections", "to each node"},
			{viewmodel.Rate, "Rate", "50k or 1k..9k:1m; empty: max"},
			{viewmodel.Driver, "Driver", "see 'pipegauge drivers'"},
			{viewmodel.RTT, "Emulated RTT", "500us, 2ms, 0"},
		},
	}
}

func composeLive(p *page, s *viewmodel.State) content {
	row := len(s.Points) - 1
	if p.point > s.Dropped && p.point <= s.Dropped+len(s.Points) {
		row = p.point - s.Dropped - 1
	} else {
		p.point = 0
	}
	run := &report.Run{}
	if row >= 0 {
		run = &s.Points[row]
	}

	// The page follows the load, or else shows the whole of one point.
	now, history, following := &run.Measurement, s.History, p.point == 0 && !s.Saved
	c := content{warnings: run.Warnings}
	if following {
		c.settings = liveSettings(s.Values[report.KindRun].InForce())
		if !s.Paused && s.Studying == "" {
			now = cmp.Or(s.Latest, &report.Measurement{})
		}
	} else {
		c.settings = slices.Concat(setting("", "point", strconv.Itoa(s.Dropped+row+1)), setting("", "depth", strconv.Itoa(run.Depth)),
			setting("", "rate", spell(run.Rate, perSecond, "")), runSettings(run))
		history = viewmodel.TicksOf(run, s.Dropped+row+1)
	}
	if s.Saved && row < 0 {
		return content{empty: "This result has no runs."}
	}
	c.tiles = liveTiles(now, run)
	throughput, latency := timeCharts(history, following)
	c.charts = []func(paint.Area){throughput.Draw, latency.Draw}

	points := pointsPanel(s)
	points.chosen, points.choose = row, func(row int) {
		if p.point = s.Dropped + max(row, 0) + 1; row >= len(s.Points)-1 {
			p.point = 0
		}
	}
	c.panels = [][]*panel{
		{points, distributionPanel(run)},
		{operationsPanel(run), nodesPanel(run), errorsPanel(run), warningsPanel(run.Warnings), timePanel(run)},
	}
	return c
}

func liveSettings(values viewmodel.Values) []paint.Span {
	return slices.Concat(
		setting("d", "depth", values[viewmodel.Depth]), setting("c", "conns", values[viewmodel.Connections]),
		setting("r", "rate", cmp.Or(values[viewmodel.Rate], "max")), setting("t", "RTT", "+"+values[viewmodel.RTT]),
		setting("p", "driver", values[viewmodel.Driver]))
}

// runSettings are those that all the runs of a sweep or a capacity search share.
func runSettings(run *report.Run) []paint.Span {
	return slices.Concat(setting("", "conns", strconv.Itoa(run.Connections)),
		setting("", "RTT", when(run.EmulatedRTT > 0, "+"+timeMark(run.EmulatedRTT))), setting("", "", run.Driver))
}

// liveTiles shows the figures of now, which is the last interval or all of the run.
func liveTiles(now *report.Measurement, run *report.Run) []tile {
	throughput := tile{name: "throughput", figure: absent, style: paint.Blue}
	if now.Seconds > 0 {
		throughput.figure = perSecond(now.Throughput)
		if bound := viewmodel.OrZero(run.RTTBound); bound > 0 {
			throughput.detail = faint(fmt.Sprintf("%.1f× RTT-bound", now.Throughput/bound))
		}
	}
	hits := tile{name: "hit ratio", figure: spell(now.HitRatio, human.Percent, absent)}
	if now.HitRatio != nil {
		hits.detail = paint.Meter(paint.Green, *now.HitRatio, meterWidth)
	}
	client := cpuTile("client CPU", &now.Client.CPUSeconds, now.Seconds, now.Client.Threads)
	server := cpuTile("server CPU", nil, 0, 0)
	if usage := now.Server; usage != nil {
		server = cpuTile(server.name, cmp.Or(usage.ServingCPU, usage.BusiestCPU, usage.CPUSeconds), usage.Seconds, usage.Threads)
	}
	tail := "p99.9 " + timeOf(now.Latency.P999)
	if now.Paced {
		tail = "service " + timeOf(now.Service.P99)
	}
	return []tile{
		throughput,
		{"p50", timeOf(now.Latency.P50), paint.Green, faint("mean " + timeOf(now.Latency.Mean))},
		{"p99", timeOf(now.Latency.P99), paint.Orange, faint(tail)},
		hits,
		{"failed", count(run.Failed()), failureStyle(&run.Counts), faint("of " + count(run.Issued) + when(run.Unsent > 0, ", "+count(run.Unsent)+" unsent"))},
		client, server,
	}
}

// timePanel says whose time the latency was.
func timePanel(run *report.Run) *panel {
	p := tablePanel(run.TimeTable())
	p.empty = "Whose time it was is unknown here."
	return p
}

const meterWidth = 16

// cpuTile gives the share of one core, and measures it against the threads that there are.
func cpuTile(name string, cpuSeconds *float64, seconds float64, threads int) tile {
	if cpuSeconds == nil || seconds <= 0 {
		return tile{name: name, figure: absent, detail: faint("not reported")}
	}
	cores := *cpuSeconds / seconds
	t := tile{name: name, figure: fmt.Sprintf("%.0f%%", 100*cores)}
	if threads == 0 {
		t.detail = faint("threads unknown")
		return t
	}
	used, colour := cores/float64(threads), paint.Green
	if used >= 0.9 {
		t.style, colour = paint.Orange, paint.Orange
	}
	t.detail = paint.Meter(colour, used, meterWidth)
	return t
}

// timeCharts draws ticks one after another. When following, the latest is at the right edge.
func timeCharts(ticks []viewmodel.Tick, following bool) (throughput, latency *paint.Chart) {
	var length float64
	for _, tick := range ticks {
		length += tick.Seconds
	}
	at, axis := 0.0, paint.Axis{High: length, Label: secondsMark}
	if following {
		window := min(max(30, 30*math.Ceil(length/30)), 120)
		at, axis = -length, paint.Axis{Low: -window, Marks: []float64{-window, -window * 2 / 3, -window / 3, 0}, Label: ago}
	}

	lines := []struct {
		paint.Series
		of func(*viewmodel.Tick) float64
	}{
		{paint.Series{Name: "RTT-bound", Style: paint.Orange, Dashed: true}, func(t *viewmodel.Tick) float64 { return cmp.Or(t.Bound, math.NaN()) }},
		{paint.Series{Style: paint.Blue}, func(t *viewmodel.Tick) float64 { return t.Throughput }},
		{paint.Series{Name: "p50", Style: paint.Green}, func(t *viewmodel.Tick) float64 { return t.P50 }},
		{paint.Series{Name: "p99", Style: paint.Orange}, func(t *viewmodel.Tick) float64 { return t.P99 }},
		{paint.Series{Name: "p99.9", Style: paint.Purple}, func(t *viewmodel.Tick) float64 { return t.P999 }},
	}
	var rules []paint.Rule
	for i := range ticks {
		tick, from := &ticks[i], at
		if at += tick.Seconds; at <= axis.Low {
			continue
		}
		begins := i == 0 || tick.Point != ticks[i-1].Point
		switch {
		case tick.Down:
			rules = append(rules, paint.Rule{X: at, Style: paint.Red, Label: when(i == 0 || !ticks[i-1].Down, "down")})
		case begins && following:
			rules = append(rules, paint.Rule{X: from, Style: paint.Faint, Label: strconv.Itoa(tick.Point)})
		}
		for j := range lines {
			line, y := &lines[j], lines[j].of(tick)
			if begins {
				line.Points = append(line.Points, paint.Gap, paint.XY{X: from, Y: y})
			}
			line.Points = append(line.Points, paint.XY{X: at, Y: y})
		}
	}
	if n := len(ticks); n > 0 && ticks[n-1].Bound > 0 {
		lines[0].Name += " " + human.Count(ticks[n-1].Bound)
	}
	throughput = &paint.Chart{
		Title: "Commands/s", X: axis, Y: paint.Axis{Label: countMark}, Rules: rules,
		Series: []paint.Series{lines[0].Series, lines[1].Series},
	}
	latency = &paint.Chart{
		Title: "Latency", X: axis, Y: paint.Axis{Log: true, Label: timeMark}, Rules: rules,
		Series: []paint.Series{lines[4].Series, lines[3].Series, lines[2].Series},
	}
	return throughput, latency
}

func secondsMark(seconds float64) string {
	return units.FormatDuration(time.Duration(seconds * 1e9).Round(time.Microsecond))
}

func ago(seconds float64) string {
	if seconds == 0 {
		return "now"
	}
	return "-" + secondsMark(-seconds)
}

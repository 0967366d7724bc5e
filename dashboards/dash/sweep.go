package dash

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/report"
)

func sweepPage() *page {
	return &page{
		kind: report.KindSweep, title: "Sweep", compose: composeSweep, scroll: map[string]int{},
		about: "How deep should you pipeline? A sweep measures each depth flat out, and names the smallest that reaches 90% of the best throughput.",
		fields: []field{
			{"depths", "Depths", "1,4,16,64"},
			{"slo", "Target", "optional: p99<2ms"},
			{"predict-rtt", "Predict RTT", "optional: 2ms,10ms"},
			{"duration", "Time", "of each depth"},
		},
	}
}

func composeSweep(p *page, s *viewmodel.State) content {
	c, r := composeStudy(p, s, func(r *report.Result) bool { return r.Sweep != nil })
	if r == nil {
		return c
	}
	sweep := r.Sweep
	c.settings = slices.Concat(setting("", "target", sweep.SLO), runSettings(runAt(r, 0)))
	throughput, latency := sweepCharts(sweep)
	c.charts = []func(paint.Area){throughput.Draw, latency.Draw}

	table := r.Tables()[0]
	featured, best := []int{len(r.Runs) - 1}, slices.IndexFunc(table.Rows, func(row report.Row) bool { return row.Chosen })
	if best >= 0 {
		featured = sweep.Points[best].Runs
		use := paint.Rule{X: float64(sweep.Points[best].Depth), Label: "use", Style: paint.Green}
		throughput.Rules, latency.Rules = []paint.Rule{use}, []paint.Rule{use}
		table.Columns, table.Rows[best].Cells = append(table.Columns, report.Column{Text: true}), append(table.Rows[best].Cells, "use this")
	}
	depths := tablePanel(table)
	depths.chosen = best
	return c.withPanels(r, featured, depths)
}

// sweepCharts has a line for each number of connections.
func sweepCharts(sweep *report.Sweep) (throughput, latency *paint.Chart) {
	var depths []float64
	var connections []int
	for _, point := range sweep.Points {
		depths, connections = append(depths, float64(max(1, point.Depth))), append(connections, point.Connections)
	}
	slices.Sort(depths)
	slices.Sort(connections)
	depths, connections = slices.Compact(depths), slices.Compact(connections)
	axis := paint.Axis{Log: true, Marks: depths, Label: countMark}
	if len(depths) > 1 {
		axis.Low, axis.High = depths[0], depths[len(depths)-1]
	}
	throughput = &paint.Chart{Title: "Commands/s by depth", X: axis, Y: paint.Axis{Label: countMark}}
	latency = &paint.Chart{Title: "Latency by depth", X: axis, Y: paint.Axis{Log: true, Label: timeMark}}

	for n, own := range connections {
		rate, bound := nthSeries(n, fmt.Sprintf("%d conns", own)), paint.Series{Name: "RTT-bound", Style: paint.Orange, Dashed: true}
		p50, p99 := paint.Series{Name: "p50", Style: paint.Green}, rate
		for _, point := range sweep.Points {
			add := func(series *paint.Series, y *float64) {
				if y != nil && point.Connections == own {
					series.Points = append(series.Points, paint.XY{X: float64(point.Depth), Y: *y})
				}
			}
			add(&rate, &point.Throughput)
			add(&bound, point.RTTBound)
			add(&p50, point.P50)
			add(&p99, point.P99)
		}
		if len(connections) == 1 {
			rate.Name, p99.Name, p99.Style = "", "p99", paint.Orange
			throughput.Series, latency.Series = []paint.Series{bound}, []paint.Series{p50}
		} else {
			latency.Title = "p99 by depth"
		}
		throughput.Series = append(throughput.Series, rate, paint.Series{Points: rate.Points, Style: rate.Style, Mark: "●"})
		latency.Series = append(latency.Series, p99)
	}
	return throughput, latency
}

package dash

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

// bandHeight is that of the three bars in their frame.
const bandHeight = 5

// planner is the sizing of what has been typed so far.
type planner struct {
	typed  viewmodel.Values
	of     *report.Result
	sized  *report.Capacity // by the last values that made sense
	unread error            // why the present ones do not
}

func (p *planner) follow(r *report.Result, typed viewmodel.Values) {
	if r == p.of && maps.Equal(typed, p.typed) {
		return
	}
	if p.of, p.typed = r, typed; r == nil || r.Capacity == nil {
		p.sized, p.unread = nil, nil
		return
	}
	sized, err := viewmodel.Resized(r, typed)
	p.sized, p.unread = cmp.Or(sized, p.sized), err
}

// addPlanner gives a page the nodes by rate, memory and network, and the hit ratio by memory.
func addPlanner(c *content, r *report.Result) {
	s := r.Capacity.Sizing
	if s == nil {
		return
	}
	c.band = func(a paint.Area) { drawNodeBars(a, r.Capacity) }
	c.chartTabs = []*panel{{title: "Latency", picture: loadLatencyChart(r).DrawBare}}
	if s.BytesPerKey != nil && len(s.HitCurve) > 0 {
		chart := hitRatioChart(s)
		c.charts, c.chartTabs = append(c.charts, chart.Draw), append(c.chartTabs, &panel{title: "Hit ratio", picture: chart.DrawBare})
	}
}

// drawNodeBars frames a bar for each count of nodes, under the total.
func drawNodeBars(a paint.Area, c *report.Capacity) {
	title := paint.In(paint.Green.Bold(true), c.Deployment())
	if title.Text == "" {
		title = paint.In(paint.Bold, "Nodes")
	}
	a = a.Box(paint.Faint, title)
	const nameWidth, countWidth, figuresWidth = 8, 14, 34
	for y, row := range c.SizingTable().Rows {
		style := paint.Blue
		if row.Chosen {
			style = paint.Green.Bold(true)
		}
		if a.Print(0, y, paint.In(paint.Plain, row.Cells[0])); row.Span != "" {
			a.Print(nameWidth, y, paint.In(paint.Faint, row.Span))
			continue
		}
		bar, count := human.Bar(row.Bar, a.W-nameWidth-countWidth-figuresWidth), strings.Replace(row.Cells[3], "at most ", "≤ ", 1)
		a.Print(nameWidth, y, paint.In(style, bar+" "+count+when(row.Chosen, " binds")))
		a.PrintRight(y, paint.In(paint.Faint, fmt.Sprintf("%s ÷ %s a node", row.Cells[1], row.Cells[2])))
	}
}

func hitRatioChart(s *report.Sizing) *paint.Chart {
	// The axis counts in the unit of the whole, so that its marks are round.
	full := s.HitCurve[len(s.HitCurve)-1].MemoryBytes
	unit := math.Pow(1024, math.Floor(math.Log(max(full, 1))/math.Log(1024)))
	chart := &paint.Chart{
		Title: "hit ratio by memory",
		X:     paint.Axis{Label: func(n float64) string { return strings.Replace(human.Bytes(int64(n*unit)), ".0 ", " ", 1) }},
		Y:     paint.Axis{High: 1, Marks: []float64{0, 0.5, 1}, Label: human.Percent},
	}
	curve := nthSeries(0, "LRU")
	for _, p := range s.HitCurve {
		curve.Points = append(curve.Points, paint.XY{X: p.MemoryBytes / unit, Y: p.HitRatio})
	}
	chart.Series = []paint.Series{curve}
	if s.WantHitRatio > 0 && s.MemoryBytes != nil {
		chart.Rules = []paint.Rule{{X: float64(*s.MemoryBytes) / unit, Label: human.Bytes(*s.MemoryBytes), Style: paint.Green}}
	}
	return chart
}

// drawPlanner puts the fields in two columns, over the bars that follow them.
func (f *form) drawPlanner(screen tcell.Screen, all paint.Area, s *viewmodel.State) {
	typed, p := f.values(), f.planner
	if !maps.Equal(typed, p.typed) {
		f.problem = ""
	}
	p.follow(s.Results[report.KindCapacity], typed)

	const messageLines = 2
	rows := (len(f.fields) + 1) / 2
	width, height := min(all.W, 100), rows+bandHeight+messageLines+4
	a := all.Part((all.W-width)/2, min(2, all.H-1-height), width, height)
	all.Part(0, a.Y, all.W, all.H-1-a.Y).Fill(" ", paint.Plain) // the page's own figures would contradict these
	a = a.Box(paint.Blue, paint.In(paint.Bold, f.title))
	for i := range f.fields {
		f.drawField(screen, a.Part(i/rows*a.W/2, i%rows, a.W/2-2, 1), i)
	}

	message := paint.In(paint.Faint, f.fields[f.focus].label+": "+f.fields[f.focus].example)
	switch {
	case f.problem != "":
		message = paint.In(paint.Red.Bold(true), f.problem)
	case p.unread != nil:
		message = paint.In(paint.Orange, p.unread.Error())
	}
	for y, line := range human.Wrap(message.Text, a.W-1) {
		a.Part(1, rows+1, a.W-1, messageLines).Print(0, y, paint.In(message.Style, line))
	}
	if band := a.Part(0, rows+1+messageLines, a.W, bandHeight); p.sized != nil {
		drawNodeBars(band, p.sized)
	} else {
		band.Centre("After the first search, the nodes follow here as you type.")
	}
	if s.OnlySizes(typed) {
		drawFormKeys(a, "keep")
	} else {
		drawFormKeys(a, "search")
	}
}

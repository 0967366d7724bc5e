package dash

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

func comparePage() *page {
	return &page{
		kind: report.KindCompare, title: "Compare", compose: composeCompare, scroll: map[string]int{},
		about: "Which protocol should you use? A comparison sends the same operations through each driver at the live depth, beside an unpipelined baseline.",
		fields: []field{
			{"drivers", "Drivers", "empty: all that suit"},
			{"repeat", "Repeats", "to tell a lead from noise"},
			{"duration", "Time", "of each repeat"},
			{viewmodel.Workload, "Workload", "preset or mix; empty: live"},
		},
	}
}

func composeCompare(p *page, s *viewmodel.State) content {
	c, r := composeStudy(p, s, func(r *report.Result) bool { return r.Comparison != nil })
	if r == nil {
		return c
	}
	entries, shared := r.Comparison.Entries, *runAt(r, 0)
	shared.Driver = ""
	var featured []int
	for _, entry := range entries {
		shared.Depth = max(shared.Depth, entry.Depth)
		if entry.Rank == 1 {
			featured = append(featured, entry.Runs...)
		}
	}
	c.settings = slices.Concat(setting("", "depth", strconv.Itoa(shared.Depth)), runSettings(&shared))
	c.charts = []func(paint.Area){
		func(a paint.Area) {
			drawBars(a, "Commands/s", entries, human.Count, func(e *report.Entry) float64 { return e.Throughput })
		},
		func(a paint.Area) {
			drawBars(a, "p99", entries, human.Micros, func(e *report.Entry) float64 { return viewmodel.OrZero(e.P99) })
		},
	}
	if workloads := byWorkload(entries); len(workloads) > 1 { // each has a scale of its own, and the table has p99
		c.charts = nil
		for _, own := range workloads {
			c.charts = append(c.charts, func(a paint.Area) {
				drawBars(a, own[0].Workload+", commands/s", own, human.Count, func(e *report.Entry) float64 { return e.Throughput })
			})
		}
	}
	return c.withPanels(r, featured, driversPanel(r, entries))
}

func byWorkload(entries []report.Entry) (groups [][]report.Entry) {
	for _, entry := range standings(entries) {
		if n := len(groups); n == 0 || groups[n-1][0].Workload != entry.Workload {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], entry)
	}
	return groups
}

func styleOf(entry *report.Entry) tcell.Style {
	switch {
	case entry.Rank == 1:
		return paint.Green
	case entry.Unavailable != "" || entry.Driver == "unpipelined":
		return paint.Faint
	}
	return paint.Blue
}

// drawBars draws the entries that have figures, the fastest first.
func drawBars(a paint.Area, title string, entries []report.Entry, spellFigure func(float64) string, figure func(*report.Entry) float64) {
	const figureWidth = len(" 12.3 ms")
	ranked := slices.DeleteFunc(standings(entries), func(e report.Entry) bool { return e.Rank == 0 })
	heading := []paint.Span{paint.In(paint.Bold, title)}
	if room := max(0, a.H-2); len(ranked) > room {
		heading, ranked = append(heading, paint.In(paint.Faint, fmt.Sprintf(" %d of %d", room, len(ranked)))), ranked[:room]
	}
	a = a.Box(paint.Faint, heading...)

	names, nameWidth, most := make([]paint.Span, len(ranked)), 0, 0.0
	for i := range ranked {
		names[i] = paint.In(paint.Plain, nameAmong(entries, &ranked[i]))
		nameWidth, most = max(nameWidth, paint.Width(names[i])), max(most, figure(&ranked[i]))
	}
	spacing := min(2, max(1, (a.H+1)/max(1, len(ranked))))
	for i := range ranked {
		entry := &ranked[i]
		name, rest := a.Part(0, i*spacing, a.W, 1).Left(min(nameWidth, a.W*3/5))
		name.Print(0, 0, names[i])
		rest.Print(1, 0, paint.In(styleOf(entry), human.Bar(figure(entry)/most, rest.W-1-figureWidth)),
			paint.In(paint.Plain, " "+spellFigure(figure(entry))))
	}
}

// nameAmong is an entry's driver, and whatever else it takes to tell it from the others.
func nameAmong(entries []report.Entry, entry *report.Entry) string {
	elsewhere := slices.ContainsFunc(entries, func(e report.Entry) bool { return e.Driver == entry.Driver && e.Target != entry.Target })
	return entry.Driver + when(elsewhere, " "+shortName(entries, entry.Target))
}

// shortName is a target's scheme if no other has it, and otherwise its address.
func shortName(entries []report.Entry, target string) string {
	scheme, _, _ := strings.Cut(target, ":")
	if slices.ContainsFunc(entries, func(e report.Entry) bool { return e.Target != target && strings.HasPrefix(e.Target, scheme+":") }) {
		return addressOf(target)
	}
	return scheme
}

// standings returns the entries by workload, and then by rank, with those that have none last.
func standings(entries []report.Entry) []report.Entry {
	place := func(e report.Entry) int {
		first := slices.IndexFunc(entries, func(other report.Entry) bool { return other.Workload == e.Workload })
		if e.Rank == 0 {
			e.Rank = len(entries) + 1
		}
		return first*(len(entries)+2) + e.Rank
	}
	return slices.SortedStableFunc(slices.Values(entries), func(a, b report.Entry) int {
		return cmp.Or(cmp.Compare(place(a), place(b)), cmp.Compare(b.Throughput, a.Throughput))
	})
}

// driversPanel has the entries in order of rank, with short names for their targets.
func driversPanel(r *report.Result, entries []report.Entry) *panel {
	ranked := *r
	ranked.Comparison = &report.Comparison{Entries: standings(entries)}
	table := ranked.Tables()[0]
	if at := slices.Index(table.Columns, report.Column{Name: "target", Text: true}); at >= 0 {
		for _, row := range table.Rows {
			row.Cells[at] = shortName(entries, row.Cells[at])
		}
	}
	return tablePanel(table)
}

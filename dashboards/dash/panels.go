package dash

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

const nothingYet = "Nothing has been measured yet."

func pointsPanel(s *viewmodel.State) *panel {
	return &panel{title: "Points", weight: 5, empty: nothingYet, table: func(int) paint.Table {
		t := paint.Table{Columns: []paint.Column{
			{Title: "#"}, {Title: "target", Text: true, Spare: 1}, {Title: "driver", Text: true}, {Title: "depth"}, {Title: "conns"}, {Title: "rate"}, {Title: "+RTT"},
			{Title: "done/s"}, {Title: "p50", Spare: 2}, {Title: "p99"}, {Title: "p99.9", Spare: 4}, {Title: "failed", Spare: 1},
			{Title: "time", Spare: 3}, {Title: "warnings", Text: true, Spare: 5},
		}}
		for i := range s.Points {
			run := &s.Points[i]
			var codes []string
			for _, warning := range run.Warnings {
				if warning.Code != "builtin" { // true of every row or none
					codes = append(codes, warning.Code)
				}
			}
			t.Add(failureStyle(&run.Counts), strconv.Itoa(s.Dropped+i+1), when(len(s.Targets) > 1, addressOf(run.Target)),
				run.Driver, strconv.Itoa(run.Depth), strconv.Itoa(run.Connections),
				spell(run.Rate, countMark, "max"), when(run.EmulatedRTT > 0, timeMark(run.EmulatedRTT)),
				human.Count(run.Throughput), timeOf(run.Latency.P50), timeOf(run.Latency.P99), timeOf(run.Latency.P999),
				unlessZero(run.Failed()), lengthOf(run), strings.Join(codes, " "))
		}
		return t
	}}
}

func lengthOf(run *report.Run) string {
	length := time.Duration(run.Seconds * 1e9)
	if length < 10*time.Second {
		return strconv.FormatFloat(run.Seconds, 'f', 1, 64) + "s"
	}
	return units.FormatDuration(length.Round(time.Second))
}

func distributionPanel(run *report.Run) *panel {
	return &panel{title: "Distribution", weight: 2, picture: func(a paint.Area) {
		if run.Histograms.Latency.IsZero() {
			a.Centre(nothingYet)
			return
		}
		legend, rest := a.Top(1)
		legend.PrintRight(0, paint.In(paint.Green, "p50 "+timeOf(run.Latency.P50)), paint.In(paint.Orange, "  p99 "+timeOf(run.Latency.P99)),
			paint.In(paint.Purple, "  max "+timeOf(run.Latency.Max)))
		paint.Distribution(rest, run.Histograms.Latency, timeMark)
	}}
}

func operationsPanel(run *report.Run) *panel {
	return &panel{title: "Operations", empty: nothingYet, table: func(int) paint.Table { return partsTable("name", run.Operations) }}
}

// nodesPanel shows agents too. A run on one node has no parts, since that node had all of it.
func nodesPanel(run *report.Run) *panel {
	nodes := run.Nodes
	if len(nodes) == 0 && run.Issued > 0 {
		nodes = []report.Part{{Name: addressOf(run.Target), Counts: run.Counts, Throughput: run.Throughput, Latency: run.Latency}}
	}
	for _, agent := range run.Agents {
		agent.Name = "agent " + agent.Name
		nodes = append(slices.Clip(nodes), agent)
	}
	return &panel{title: "Nodes", count: len(run.Nodes), empty: nothingYet, table: func(int) paint.Table { return partsTable("node", nodes) }}
}

func partsTable(what string, parts []report.Part) paint.Table {
	t := paint.Table{Columns: []paint.Column{
		{Title: what, Text: true}, {Title: "done/s"}, {Title: "p50", Spare: 2}, {Title: "p99"}, {Title: "p99.9", Spare: 4},
		{Title: "max", Spare: 5}, {Title: "hits", Spare: 3}, {Title: "failed", Spare: 1},
	}}
	for _, part := range parts {
		hits := ""
		if lookups := part.Hits + part.Misses; lookups > 0 {
			hits = human.Percent(float64(part.Hits) / float64(lookups))
		}
		t.Add(failureStyle(&part.Counts), part.Name, human.Count(part.Throughput), timeOf(part.Latency.P50), timeOf(part.Latency.P99),
			timeOf(part.Latency.P999), timeOf(part.Latency.Max), hits, unlessZero(part.Failed()))
	}
	return t
}

func errorsPanel(run *report.Run) *panel {
	return &panel{title: "Errors", count: len(run.ErrorCauses), empty: "No errors.", table: func(width int) paint.Table {
		const countWidth = len("12.3k  ")
		t := paint.Table{Columns: []paint.Column{{}, {Text: true}}}
		for _, cause := range run.ErrorCauses {
			for i, line := range human.Wrap(cause.Text, width-countWidth) {
				t.Add(paint.Red, when(i == 0, count(cause.Count)), line)
			}
		}
		return t
	}}
}

func warningsPanel(warnings []report.Warning) *panel {
	return &panel{title: "Warnings", count: len(warnings), empty: "No warnings.", table: func(width int) paint.Table {
		t := paint.Table{Columns: []paint.Column{{Text: true}}}
		for _, warning := range warnings {
			t.Add(paint.Orange.Bold(true), warning.Code)
			for _, line := range human.Wrap(warning.Message, width) {
				t.Add(paint.Plain, line)
			}
		}
		return t
	}}
}

// notesPanel has all of an answer that the page may have cut, and what is known of the method.
func notesPanel(r *report.Result) *panel {
	return &panel{title: "Notes", table: func(width int) paint.Table {
		t := paint.Table{Columns: []paint.Column{{Text: true}}}
		for _, text := range slices.Concat(r.Notes, []string{r.Answer, "To repeat: " + r.Command}) {
			if len(t.Rows) > 0 {
				t.Add(paint.Plain, "")
			}
			for _, line := range human.Wrap(text, width) {
				t.Add(paint.Plain, line)
			}
		}
		return t
	}}
}

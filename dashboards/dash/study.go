package dash

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/report"
)

// composeStudy returns what the pages of studies share, and the result unless the page is empty.
// has says whether a result holds the page's own section.
func composeStudy(p *page, s *viewmodel.State, has func(*report.Result) bool) (content, *report.Result) {
	var c content
	r, failure := s.Results[p.kind], s.Failures[p.kind]
	if r == nil || !has(r) {
		switch {
		case s.Saved:
			c.empty = "This file holds no " + string(p.kind) + "."
		case s.Studying == p.kind:
			c.empty = "Measuring the first point…"
		case failure != "":
			c.empty = "The " + string(p.kind) + " could not run: " + failure + ". Press enter to try again."
		default:
			c.empty = p.about + " Press enter to set it up and start."
		}
		for _, f := range p.fields {
			c.settings = append(c.settings, setting("", strings.ToLower(f.label), s.Values[p.kind][f.name])...)
		}
		return c, nil
	}

	c.answer = r.Answer
	if s.Studying == p.kind {
		c.answer = "So far: " + c.answer
	} else if !r.Complete {
		c.answer = "Incomplete (" + cmp.Or(r.Problem, failure, "cut short") + "). " + c.answer
	}
	return c, r
}

// withPanels puts the study's own tables beside its notes and the warnings of the runs that carry its answer.
func (c *content) withPanels(r *report.Result, featured []int, own ...*panel) content {
	for _, i := range featured {
		for _, warning := range runAt(r, i).Warnings {
			if !slices.ContainsFunc(c.warnings, func(w report.Warning) bool { return w.Code == warning.Code }) {
				c.warnings = append(c.warnings, warning)
			}
		}
	}
	own[0].weight, own[0].empty = 2, nothingYet
	c.panels = [][]*panel{append(own, warningsPanel(c.warnings), notesPanel(r))}
	return *c
}

// spareColumns are those of a report's tables that may go where there is no room, from the last to go to the first.
var spareColumns = []string{"failed", "target", "conns", "phase", "seen", "p50", "noise", "unsent", "model", "max", "time", "note"}

// tablePanel draws a table of the reports.
func tablePanel(from *report.Table) *panel {
	var t paint.Table
	for _, c := range from.Columns {
		spare := 1 + slices.Index(spareColumns, c.Name)
		if strings.HasPrefix(c.Name, "RTT ") { // there may be any number of predictions
			spare = 1
		}
		t.Columns = append(t.Columns, paint.Column{Title: c.Name, Text: c.Text, Spare: spare})
	}
	for _, row := range from.Rows {
		switch {
		case row.Chosen:
			t.Add(paint.Green.Bold(true), row.Cells...)
		case row.RuledOut:
			t.Add(paint.Faint, row.Cells...)
		default:
			t.Add(paint.Plain, row.Cells...)
		}
	}
	return &panel{title: from.Name, note: from.Note, table: func(int) paint.Table { return t }}
}

// runAt returns an empty run for an index that a damaged file has no run for.
func runAt(r *report.Result, index int) *report.Run {
	if index < 0 || index >= len(r.Runs) {
		return &report.Run{}
	}
	return &r.Runs[index]
}

// nthSeries returns an empty line with a colour of its own.
func nthSeries(n int, name string) paint.Series {
	styles := []tcell.Style{paint.Blue, paint.Green, paint.Purple, paint.Red}
	return paint.Series{Name: name, Style: styles[n%len(styles)]}
}

package report

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

func (r *Result) compareSections() []section {
	var sections []section
	wires := newTable(2, "driver", "commands")
	workloads := distinct(r.Comparison.Entries, func(e *Entry) string { return e.Workload })
	for _, workload := range workloads {
		entries := slices.DeleteFunc(slices.Clone(r.Comparison.Entries), func(e Entry) bool { return e.Workload != workload })
		sections = append(sections, r.compareSection(workload, entries))
		rows := r.wireRows(entries)
		if len(workloads) > 1 && len(rows) > 0 {
			wires.Rows = append(wires.Rows, Row{Span: workload})
		}
		wires.Rows = append(wires.Rows, rows...)
	}
	if slices.ContainsFunc(r.Comparison.Entries, func(e Entry) bool { return e.Tie }) {
		sections[len(sections)-1].say("A tie is a difference within the noise of the measurements.")
	}
	return append(sections, section{Title: "On the wire", Table: wires})
}

// wireRows gives drivers that send the same commands one row.
func (r *Result) wireRows(entries []Entry) []Row {
	var wires []string
	drivers := map[string][]string{}
	for _, entry := range entries {
		if run := pooled(r.pick(entry.Runs)); len(run.Wire) > 0 && entry.Driver != baselineDriver {
			wire := run.wire() + run.pipedShare()
			wires, drivers[wire] = append(wires, wire), append(drivers[wire], entry.Driver)
		}
	}
	var rows []Row
	for _, wire := range unique(wires) {
		rows = append(rows, Row{Cells: []string{join(", ", unique(drivers[wire])...), wire}})
	}
	return rows
}

func (r *Run) pipedShare() string {
	if t := r.Traffic; t.Piped < t.Written && r.Depth > 1 {
		return "; " + human.Percent(ratio(t.Piped, t.Written)) + " pipelined"
	}
	return ""
}

// compareSection groups one workload's entries by target, each group led by its baseline.
func (r *Result) compareSection(workload string, entries []Entry) section {
	pipelined := slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return e.Driver == baselineDriver })
	entries = append(slices.DeleteFunc(entries, func(e Entry) bool { return e.Driver != baselineDriver }), pipelined...)
	t := r.entryTable(entries).drop("workload", "target", "note")
	s, rows := section{Title: "Workload: " + workload, Table: t}, t.Rows
	t.Rows = nil
	targets := distinct(r.Comparison.Entries, func(e *Entry) string { return e.Target })
	for _, url := range targets {
		own := rowsOn(url, entries, rows)
		if target := r.target(url); len(targets) > 1 && len(own) > 0 && url != "" {
			t.Rows = append(t.Rows, Row{Span: target.describe()})
		}
		t.Rows = append(t.Rows, own...)
	}
	pipelined = slices.DeleteFunc(pipelined, func(e Entry) bool { return e.Unavailable != "" })
	if depths := distinct(pipelined, func(e *Entry) int { return e.Depth }); len(depths) == 1 {
		s.Title += ", pipelined at depth " + strconv.Itoa(depths[0])
		t.drop("depth")
	}
	t.dropIf(allBlank, "rank", "noise", "speed-up", "failed", "unsent")
	return withFewNote(s)
}

// rowsOn picks the rows of one target. It spells out once a reason for which several drivers in a row have no figures.
func rowsOn(target string, entries []Entry, rows []Row) (own []Row) {
	said := ""
	for i, e := range entries {
		reason := strings.TrimPrefix(e.Unavailable, e.Driver+" ")
		switch {
		case e.Target != target:
			continue
		case e.Unavailable == "":
			own = append(own, rows[i])
		case reason == said:
			own = append(own, Row{Cells: rows[i].Cells[:2], Span: "for the same reason"})
		default:
			own = append(own, Row{Cells: rows[i].Cells[:2], Span: reason})
		}
		said = reason
	}
	return own
}

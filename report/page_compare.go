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
			wires.Rows = append(wires.Rows, row{Span: workload})
		}
		wires.Rows = append(wires.Rows, rows...)
	}
	if slices.ContainsFunc(r.Comparison.Entries, func(e Entry) bool { return e.Tie }) {
		sections[len(sections)-1].say("A tie is a difference within the noise of the measurements.")
	}
	return append(sections, section{Title: "On the wire", Table: wires})
}

// wireRows gives drivers that send the same commands one row.
func (r *Result) wireRows(entries []Entry) []row {
	var wires []string
	drivers := map[string][]string{}
	for _, entry := range entries {
		if run := pooled(r.pick(entry.Runs)); len(run.Wire) > 0 && entry.Driver != baselineDriver {
			wire := run.wire() + run.pipedShare()
			wires, drivers[wire] = append(wires, wire), append(drivers[wire], entry.Driver)
		}
	}
	var rows []row
	for _, wire := range unique(wires) {
		rows = append(rows, row{Cells: []string{join(", ", unique(drivers[wire])...), wire}})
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
	t := newTable(1, slices.Concat([]string{"driver", "rank", "depth"}, summaryColumns)...)
	s := section{Title: "Workload: " + workload, Table: t}
	slices.SortStableFunc(entries, func(a, b Entry) int {
		order := map[bool]int{true: -1}
		return order[a.Driver == baselineDriver] - order[b.Driver == baselineDriver]
	})
	targets := distinct(r.Comparison.Entries, func(e *Entry) string { return e.Target })
	for _, url := range targets {
		rows := r.entryRows(slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return e.Target != url }))
		if target := r.target(url); len(targets) > 1 && len(rows) > 0 && url != "" {
			t.Rows = append(t.Rows, row{Span: target.describe()})
		}
		t.Rows = append(t.Rows, rows...)
	}
	pipelined := slices.DeleteFunc(entries, func(e Entry) bool { return e.Driver == baselineDriver || e.Unavailable != "" })
	if depths := distinct(pipelined, func(e *Entry) int { return e.Depth }); len(depths) == 1 {
		s.Title += ", pipelined at depth " + strconv.Itoa(depths[0])
		t.dropIf(func([]string) bool { return true }, "depth")
	}
	t.dropIf(allBlank, "rank", "noise", "speed-up", "failed", "unsent").scaleBars()
	return withFewNote(s)
}

// entryRows spells out once a reason for which several drivers in a row have no figures.
func (r *Result) entryRows(entries []Entry) []row {
	var rows []row
	said := ""
	for i, e := range entries {
		reason := strings.TrimPrefix(e.Unavailable, e.Driver+" ")
		switch {
		case e.Unavailable == "":
			rows = append(rows, r.entryRow(&entries[i]))
		case reason == said:
			rows = append(rows, row{Cells: []string{e.Driver, "n/a"}, Span: "for the same reason"})
		default:
			rows = append(rows, row{Cells: []string{e.Driver, "n/a"}, Span: reason})
		}
		said = reason
	}
	return rows
}

func (r *Result) entryRow(e *Entry) row {
	rank := ""
	if e.Rank > 0 {
		rank = strconv.Itoa(e.Rank) + map[bool]string{true: " tie"}[e.Tie]
	}
	if e.DifferentWork != "" {
		rank = "none"
	}
	return row{
		Cells: append([]string{e.Driver, rank, strconv.Itoa(e.Depth)}, r.summaryCells(&e.Summary)...),
		Bar:   e.Throughput, Chosen: e.Rank == 1,
	}
}

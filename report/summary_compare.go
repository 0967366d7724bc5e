package report

import (
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

// compareSummary gives each driver one row, beside the unpipelined rate of its target.
func (r *Result) compareSummary() []section {
	entries := r.Comparison.Entries
	// Under a schedule all have the same rate, and the baseline's latency needs a row.
	if slices.ContainsFunc(r.Runs, func(run Run) bool { return run.Paced }) || len(entries) == 0 {
		full := r.compareSections()
		return full[:len(full)-1]
	}
	shown := slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return r.needsNoRow(&e) })
	t := r.entryTable(shown).drop("workload", "target", "rank", "p50", "note")
	throughput := slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == "throughput" })
	t.Columns[throughput].Name = "pipelined"
	t.Columns = slices.Insert(t.Columns, throughput, Column{Name: "unpipelined"})
	rows, heading := t.Rows, ""
	t.Rows = nil
	for i, e := range shown {
		if next := r.groupOf(&e); next != heading {
			t.Rows, heading = append(t.Rows, Row{Span: next}), next
		}
		row := rows[i]
		row.Cells = slices.Insert(row.Cells, throughput, optional(r.baselineOf(&e), func(base Entry) string { return rate(base.Throughput) }))
		if e.Driver == baselineDriver {
			row.Cells[throughput+1] = absent
		}
		if e.Unavailable != "" {
			reason := ": " + strings.TrimPrefix(e.Unavailable, e.Driver+" ")
			row = Row{Cells: []string{"n/a"}, Span: e.Driver + reason}
			if last := element(t.Rows, len(t.Rows)-1); last != nil && len(last.Cells) == 1 && strings.HasSuffix(last.Span, reason) {
				last.Span = strings.TrimSuffix(last.Span, reason) + ", " + row.Span // one reason, given once
				continue
			}
		}
		t.Rows = append(t.Rows, row)
	}
	s := section{Table: t.dropIf(allBlank, "noise", "speed-up", "failed", "unsent")}
	measured := slices.DeleteFunc(shown, func(e Entry) bool { return e.Unavailable != "" })
	if depths := distinct(measured, func(e *Entry) int { return e.Depth }); len(depths) == 1 {
		t.drop("depth")
		s.Title = "One command at a time, against pipelines of " + human.Exact(int64(depths[0]))
	}
	if bound := rttBoundOf(measured); bound != "" {
		s.say("Unpipelined is RTT-bound: a round trip for each command allows %s.", bound)
	}
	return []section{withFewNote(s)}
}

// needsNoRow holds for a baseline that stands beside a driver, and for a driver
// of the built-in server that cannot run this workload but is shown on another.
func (r *Result) needsNoRow(e *Entry) bool {
	return slices.ContainsFunc(r.Comparison.Entries, func(o Entry) bool {
		switch {
		case o.Unavailable != "":
			return false
		case e.Unavailable != "":
			return r.onBuiltin() && r.Complete && o.Driver == e.Driver
		}
		return e.Driver == baselineDriver && e.Rank != 1 && o.Driver != baselineDriver && o.Workload == e.Workload && o.Target == e.Target
	})
}

func (r *Result) baselineOf(e *Entry) *Entry {
	return element(r.Comparison.Entries, slices.IndexFunc(r.Comparison.Entries, func(o Entry) bool {
		return o.Driver == baselineDriver && o.Workload == e.Workload && o.Target == e.Target && o.Unavailable == ""
	}))
}

// groupOf names the workload of an entry, and its target if there are several.
func (r *Result) groupOf(e *Entry) string {
	if r.onBuiltin() || len(r.Targets) < 2 || e.Target == "" {
		return e.Workload
	}
	target := r.target(e.Target)
	return e.Workload + " on " + target.describe()
}

// rttBoundOf spells the RTT-bound ceiling of some entries: one rate, or the lowest and the highest.
func rttBoundOf(entries []Entry) string {
	var bounds []float64
	for _, e := range entries {
		if e.RTTBound != nil {
			bounds = append(bounds, *e.RTTBound)
		}
	}
	switch {
	case len(bounds) == 0:
		return ""
	case slices.Max(bounds) < 1.1*slices.Min(bounds):
		return rate(slices.Max(bounds))
	}
	return human.Count(slices.Min(bounds)) + " to " + rate(slices.Max(bounds))
}

// rowNames names each run by no more than its row in the summary.
func (r *Result) rowNames() []string {
	names := make([]string, len(r.Runs))
	for i := range r.Runs {
		run := &r.Runs[i]
		if names[i] = join(", ", run.Workload, run.Driver); !r.onBuiltin() && len(r.Targets) > 1 {
			names[i] += ", " + run.Target
		}
	}
	return names
}

package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/human"
)

// Tables returns the tables of a study, whole; the reports divide them into sections. A sweep has "Depths",
// with a row for each point, and a comparison "Drivers", with a row for each entry. A capacity has "Depths"
// if it tried several, and "Trials", in the order in which they were made.
func (r *Result) Tables() []*Table {
	var tables []*Table
	switch {
	case r.Sweep != nil:
		tables = append(tables, r.sweepTable())
	case r.Comparison != nil:
		tables = append(tables, r.entryTable(r.Comparison.Entries).dropIf(allAlike, "workload", "target"))
	case r.Capacity != nil:
		if len(r.Capacity.AllSearches()) > 1 {
			tables = append(tables, r.searchTable())
		}
		tables = append(tables, r.trialTable(r.Capacity.AllSearches()...))
	}
	for _, t := range tables {
		if t.dropIf(allBlank, "noise", "failed", "unsent", "SLO", "model", "seen").hasFew() {
			t.Note = fewMark + " too few samples"
		}
	}
	return tables
}

// summaryColumns are the columns that summaryCells fills.
var summaryColumns = []string{"throughput", "noise", "speed-up", "p50", "p99", "failed", "unsent"}

func (r *Result) summaryCells(s *Summary) []string {
	var samples, failed, unsent int64
	for _, run := range r.pick(s.Runs) {
		samples += run.Histograms.Latency.Count()
		failed += run.Failed()
		unsent += run.Unsent
	}
	return []string{
		rate(s.Throughput), optional(s.Noise, plusMinus), optional(s.SpeedUp, factor),
		marked(s.P50, 50, samples), marked(s.P99, 99, samples), human.Exact(failed), human.Exact(unsent),
	}
}

// modelColumns are those of a sweep's table that were not measured.
func (s *Sweep) modelColumns() []string {
	names := []string{"model"}
	for _, prediction := range s.Predictions {
		names = append(names, "RTT "+human.Micros(prediction.RTT))
	}
	return names
}

func (r *Result) sweepTable() *Table {
	sweep := r.Sweep
	t := newTable(0, slices.Concat([]string{"depth", "conns"}, summaryColumns, []string{"SLO"}, sweep.modelColumns())...)
	for i, point := range sweep.Points {
		row := Row{Bar: point.Throughput, Chosen: sweep.Recommended != nil && *sweep.Recommended == i}
		row.RuledOut = point.MeetsSLO != nil && !*point.MeetsSLO
		if len(sweep.Predictions) == 0 {
			point.Modelled = nil // nobody asked for the model
		}
		row.Cells = slices.Concat([]string{strconv.Itoa(point.Depth), strconv.Itoa(point.Connections)},
			r.summaryCells(&point.Summary), []string{optional(point.MeetsSLO, metOrMissed), optional(point.Modelled, rate)})
		for _, prediction := range sweep.Predictions {
			row.Cells = append(row.Cells, optional(element(prediction.Throughput, i), rate))
		}
		t.Rows = append(t.Rows, row)
	}
	t.Name = "Depths"
	return t.scaleBars()
}

func (r *Result) entryTable(entries []Entry) *Table {
	t := newTable(3, slices.Concat([]string{"workload", "driver", "target", "rank", "depth"}, summaryColumns)...)
	t.addText("note")
	for _, e := range entries {
		rank, figures, note := "", r.summaryCells(&e.Summary), ""
		switch {
		case e.Unavailable != "":
			rank, figures, note = "n/a", make([]string, len(figures)), e.Unavailable
		case e.DifferentWork != "":
			rank, note = "none", "other work: "+e.DifferentWork
		case e.Rank > 0 && e.Tie:
			rank = strconv.Itoa(e.Rank) + " tie"
		case e.Rank > 0:
			rank = strconv.Itoa(e.Rank)
		}
		t.Rows = append(t.Rows, Row{
			Cells: slices.Concat([]string{e.Workload, e.Driver, e.Target, rank, strconv.Itoa(e.Depth)}, figures, []string{note}),
			Bar:   e.Throughput, Chosen: e.Rank == 1, RuledOut: e.Unavailable != "",
		})
	}
	t.Name = "Drivers"
	return t.scaleBars()
}

// searchTable is what pipelining buys.
func (r *Result) searchTable() *Table {
	c := r.Capacity
	t := newTable(0, "depth", "seen", "conns", "capacity", "speed-up", "nodes")
	t.addText("limit")
	base := cmp.Or(c.Baseline(), &Search{})
	for _, search := range c.AllSearches() {
		found, seen, gain, bar := absent, "", "", 0.0
		if trial := search.finalTrial(); trial != nil {
			found, bar = rate(*search.Rate), *search.Rate
			if run := r.runOf(*trial); run.Shallow() {
				seen = human.Count(run.BatchSize())
			}
			if base.Rate != nil {
				gain = factor(*search.Rate / *base.Rate)
			}
			if search.AtLeast {
				found = "≥ " + found
			}
		}
		t.Rows = append(t.Rows, Row{
			Cells: []string{strconv.Itoa(search.Depth), seen, strconv.Itoa(search.Connections), found, gain, nodesText(search.Nodes, c.AtMost(search.Nodes, search.AtLeast)), search.Limit},
			Bar:   bar, Chosen: c.Rate != nil && search.Depth == c.Depth,
		})
	}
	t.Name = "Depths"
	return t.scaleBars()
}

// trialTable has the percentile that the SLO bounds, beside the usual two.
func (r *Result) trialTable(searches ...Search) *Table {
	watched, _ := r.Capacity.LatencyBound()
	percentiles := unique([]float64{50, 99, watched})
	names := []string{"depth", "phase", "offered", "achieved", "time"}
	for _, p := range percentiles {
		names = append(names, fmt.Sprintf("p%g", p))
	}
	t := newTable(0, append(names, "failed", "unsent")...)
	t.addText("SLO")
	for _, search := range searches {
		final := search.finalTrial()
		for _, trial := range search.Trials {
			run := r.runOf(trial)
			cells := []string{strconv.Itoa(search.Depth), trial.Phase, rate(trial.Rate), rate(run.Throughput), seconds(run.Seconds), run.p50(), run.p99()}
			for _, p := range percentiles[2:] {
				cells = append(cells, marked(run.latencyAt(p), p, run.Histograms.Latency.Count()))
			}
			t.Rows = append(t.Rows, Row{
				Cells:  append(cells, human.Exact(run.Failed()), human.Exact(run.Unsent), trial.Verdict()),
				Chosen: final != nil && *final == trial, RuledOut: !trial.Met,
			})
		}
	}
	t.Name = "Trials"
	return t
}

// TimeTable divides latency by whose time it was. It has no rows where that is unknown.
func (m *Measurement) TimeTable() *Table {
	names := []string{"load machine", "waiting for a connection", "network and server"}
	t, total := newTable(1, "", "share", "p50", "p99", "max"), 0.0
	for i, part := range []*Percentiles{m.ClientLag, m.ConnectionWait, m.NetworkServer} {
		if part != nil && part.Mean != nil {
			total += *part.Mean
			t.Rows = append(t.Rows, Row{Bar: *part.Mean, Cells: []string{
				names[i], "", optional(part.P50, human.Micros), optional(part.P99, human.Micros), optional(part.Max, human.Micros),
			}})
		}
	}
	for i, row := range t.Rows {
		t.Rows[i].Bar = orZero(existing(ratio(row.Bar, total)))
		row.Cells[1] = human.Percent(t.Rows[i].Bar)
	}
	t.Name = "Time"
	return t
}

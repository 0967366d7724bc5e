package report

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/human"
)

// capacitySummary is the curve at the depth of the answer, and what the answer itself does not say.
func (r *Result) capacitySummary() []section {
	c := r.Capacity
	var sections []section
	for _, search := range c.Searches {
		if search.Depth == c.Depth || c.Rate == nil {
			sections = append(sections, r.curveSection(search))
		}
	}
	if len(c.AllSearches()) > 1 {
		t := r.searchTable().dropIf(allAlike, "conns").dropIf(allBlank, "seen", "speed-up", "nodes", "limit")
		sections = append(sections, section{Title: "Capacity by depth", Table: t})
	}
	return append(sections, c.Sizing.hitSection(), c.shortSizing())
}

// shortSizing sets the counts of nodes side by side if there are several, and says what they leave out.
func (c *Capacity) shortSizing() section {
	s := c.sizingSection()
	if s.Table == nil {
		return section{}
	}
	s.Facts = slices.DeleteFunc(s.Facts, func(f fact) bool { return f.Name != "A key" || c.Sizing.ByMemory == nil })
	if s.Table.Rows = slices.DeleteFunc(s.Table.Rows, func(row Row) bool { return row.RuledOut }); len(s.Table.Rows) < 2 {
		s.Table = nil
	}
	return s
}

// curveSection has a row for each rate that shows something new, with the bounded percentile as a bar.
func (r *Result) curveSection(search Search) section {
	watched, _ := r.Capacity.LatencyBound()
	name := fmt.Sprintf("p%g", watched)
	t := newTable(0, "offered", "achieved", "p50", "bounded", "failed")
	t.addText("SLO")
	final, short := search.finalTrial(), false
	for _, trial := range search.curve() {
		run := r.runOf(trial)
		short = short || r.fellShort(trial) || run.Unsent > 0
		t.Rows = append(t.Rows, Row{
			Cells: []string{
				rate(trial.Rate), rate(run.Throughput), run.p50(), marked(run.latencyAt(watched), watched, run.Histograms.Latency.Count()),
				human.Exact(run.Failed()), metOrMissed(trial.Met),
			},
			Bar: orZero(run.latencyAt(watched)), Chosen: final != nil && *final == trial,
		})
	}
	if watched == 50 {
		t.drop(name) // the bounded percentile stays
	}
	t.Columns[slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == "bounded" })].Name = name
	if !short {
		t.drop("achieved")
	}
	s := section{Title: fmt.Sprintf("Latency by load at depth %d, against %s", search.Depth, r.Capacity.SLO), Table: t.dropIf(allBlank, "failed").scaleBars()}
	if spoiled := len(slices.DeleteFunc(slices.Clone(search.Trials), func(trial Trial) bool { return !trial.Spoiled })); spoiled > 0 {
		s.say("Not shown: %d of %s, spoiled by stalls of the load machine.", spoiled, human.Plural(len(search.Trials), "trial"))
	}
	if search.RateLow != nil && search.RateHigh != nil {
		s.say("Another search should give %s to %s.", rate(*search.RateLow), rate(*search.RateHigh))
	}
	return withFewNote(s)
}

// curve returns the trials in order of rate, without those that lie close to the one before and ended alike.
func (s *Search) curve() []Trial {
	const apart = 1.15
	trials, final := s.lastAtEachRate(), s.finalTrial()
	slices.Reverse(trials)
	var kept []Trial
	for _, trial := range trials {
		last := element(kept, len(kept)-1)
		switch {
		case final != nil && trial.Rate == final.Rate:
			if trial != *final && !trial.Met {
				kept = append(kept, trial)
			}
			kept = append(kept, *final)
		case last == nil || trial.Met != last.Met || trial.Rate >= apart*last.Rate:
			kept = append(kept, trial)
		}
	}
	return kept
}

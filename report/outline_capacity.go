package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/human"
)

var limitWords = map[string]string{
	LimitServer: "the server", LimitClient: "the client", LimitInFlight: "connections × depth ÷ RTT", LimitNoise: "noise on the load machine",
}

func (r *Result) capacitySections() []section {
	c := r.Capacity
	var sections []section
	for _, search := range c.AllSearches() {
		sections = append(sections, r.searchSection(search))
	}
	if len(sections) > 1 {
		t := r.searchTable().dropIf(allAlike, "conns").dropIf(allBlank, "seen", "speed-up", "nodes", "limit")
		sections = append(sections, section{Title: "Capacity by depth", Table: t})
	}
	s := section{Title: "Capacity"}
	s.state("SLO", "%s", c.SLO)
	s.state("Rate", "%s", c.rateText())
	if c.Limit != "" {
		s.state("Limit", "%s", cmp.Or(limitWords[c.Limit], c.Limit))
	}
	if c.Rate == nil {
		return append(sections, s, c.Sizing.hitSection(), c.sizingSection())
	}
	run := r.Featured()
	s.state("Depth", "%s", run.depthText())
	if c.PerNode != nil && *c.PerNode != *c.Rate {
		s.state("Per node", "%s", rate(*c.PerNode))
	}
	if c.Need != nil && c.Nodes != nil && c.Sizing == nil { // of an earlier release
		s.state("Nodes", "%s for %s with %s headroom, if the load is sharded evenly", nodesText(c.Nodes, c.AtLeast), rate(*c.Need), human.Percent(c.Headroom))
	}
	if c.Check != "" {
		s.Command = c.Check
		s.say("To check this rate again:")
	}
	return append(sections, run.whoseTime("Whose time it was, at "+rate(*c.Rate)), s, c.Sizing.hitSection(), c.sizingSection())
}

func (c *Capacity) rateText() string {
	switch {
	case c.Rate == nil && c.Limit == LimitNoise:
		return "unknown: the load machine spoiled the trials"
	case c.Rate == nil:
		return "none of the rates tried met the SLO"
	case c.AtLeast:
		return "at least " + rate(*c.Rate) + "; the server's limit was not reached"
	case c.RateLow != nil && c.RateHigh != nil:
		return fmt.Sprintf("%s; another search should give %s to %s", rate(*c.Rate), rate(*c.RateLow), rate(*c.RateHigh))
	case c.Ceiling != nil:
		return fmt.Sprintf("%s; the limit lies between that and %s", rate(*c.Rate), rate(*c.Ceiling))
	}
	return rate(*c.Rate)
}

func (r *Run) depthText() string {
	if r.Shallow() {
		return fmt.Sprintf("%d, of which a node saw %s at a time", r.Depth, human.Count(r.BatchSize()))
	}
	return strconv.Itoa(r.Depth)
}

func nodesText(nodes *int, atMost bool) string {
	if nodes != nil && atMost {
		return "at most " + strconv.Itoa(*nodes)
	}
	return optional(nodes, strconv.Itoa)
}

// searchSection is the load-latency curve: the trials in order of rate.
func (r *Result) searchSection(search Search) section {
	search.Trials = search.byRate()
	t := r.trialTable(search).drop("depth", "phase").dropIf(allBlank, "failed", "unsent")
	if watched, _ := r.Capacity.LatencyBound(); watched != 50 && watched != 99 {
		t.drop(fmt.Sprintf("p%g", watched))
	}
	return withFewNote(section{Title: fmt.Sprintf("Latency by load at depth %d", search.Depth), Table: t})
}

func (s *Search) byRate() []Trial {
	return slices.SortedStableFunc(slices.Values(s.Trials), func(a, b Trial) int { return cmp.Compare(a.Rate, b.Rate) })
}

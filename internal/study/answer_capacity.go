package study

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
)

func (p *prose) capacity(r *report.Result) {
	c := r.Capacity
	if c.Rate == nil {
		p.noCapacity(r)
		p.sizing(r)
		return
	}
	run := r.Featured()
	if c.AtLeast || c.Ceiling == nil {
		p.say("At least %s meet %s, %s.", perSecond(*c.Rate), c.SLO, assumption(run))
		p.whyAtLeast(c)
	} else {
		p.say("%s meet %s, %s.", perSecond(*c.Rate), c.SLO, assumption(run))
		p.say("The server was the limit: %s/s did not.", human.Count(*c.Ceiling))
	}
	p.hiccups(c)
	p.depthSeen(run)
	if hasWarning(run, warn.LowHitRatio) {
		p.say("Reads found little or no data, and real ones cost more: do not size by these figures.")
	}
	target := targetAt(r, run.Target)
	if target.Nodes > 1 && c.PerNode != nil {
		p.say("That is %s/s for each of its %d nodes.", human.Count(*c.PerNode), target.Nodes)
	}
	p.sizing(r)
	switch {
	case c.Nodes == nil:
	case target.Proxy:
		p.say("The target is a proxy, so a node here is the proxy with all the servers behind it.")
	case target.Product == "" && !target.Cluster:
		p.say("The target does not say what it is: if it is a proxy, a node here is that with all the servers behind it.")
	}
}

// hiccups reports the failed and spoiled trials that the answer passes over.
func (p *prose) hiccups(c *report.Capacity) {
	for _, found := range c.Searches {
		below := slices.DeleteFunc(judged(found.Trials), func(trial report.Trial) bool { return trial.Rate > *c.Rate/hiccupStep/firstStep })
		failed := slices.DeleteFunc(slices.Clone(below), func(trial report.Trial) bool { return !trial.Brief })
		if found.Depth != c.Depth {
			continue
		}
		if len(failed) > 1 {
			p.say("Brief stalls of the server or network failed %d of %d trials up to about that rate.", len(failed), len(below))
		}
		const wide = 1.2
		if c.Ceiling != nil && *c.Ceiling > wide**c.Rate && slices.ContainsFunc(found.Trials, func(trial report.Trial) bool {
			return trial.Spoiled && trial.Rate > *c.Rate && trial.Rate < *c.Ceiling
		}) {
			p.say("The load machine spoiled trials between the two, so a quieter one may find more.")
		}
	}
}

// assumption is what must be true of the user's clients for the figures of a paced run to hold.
func assumption(run *report.Run) string {
	connections := human.Plural(run.Connections, "connection")
	if run.WholeBatches && run.Depth > 1 {
		return fmt.Sprintf("if your clients send pipelines of %d on %s", run.Depth, connections)
	}
	return fmt.Sprintf("at depth %d on %s", run.Depth, connections)
}

// depthSeen gives the batches that the servers got, where they were much smaller than the depth that an answer names.
func (p *prose) depthSeen(run *report.Run) {
	seen := run.BatchSize()
	switch {
	case !run.Shallow():
	case len(run.Nodes) > 1 && (run.WholeBatches || !run.Paced && run.Flow == "batch"):
		p.say("Each pipeline of %d is split among the nodes, which saw batches of %s.", run.Depth, human.Count(seen))
	case run.Paced && !run.WholeBatches:
		p.say("Commands arrived singly, so the server saw batches of %s, not %d; --flow batch sends whole pipelines.", human.Count(seen), run.Depth)
	default:
		p.say("The server saw batches of %s, not %d.", human.Count(seen), run.Depth)
	}
}

func (p *prose) whyAtLeast(c *report.Capacity) {
	switch c.Limit {
	case report.LimitInFlight:
		p.say("The limit was connections × depth ÷ RTT, not the server: raise --connections or the depth.")
	case report.LimitClient:
		p.say("The client was at its limit, so the server may do more: add --threads or load machines.")
	case report.LimitNoise:
		p.say("The load machine's own delay spoiled the trials above that, so the server may do more.")
		p.tightest(c)
	default:
		p.say("The server's limit was not reached.")
	}
}

func (p *prose) tightest(c *report.Capacity) {
	if c.TightestSLO != "" {
		p.say("The tightest target that it could judge is about %s.", c.TightestSLO)
	}
	p.say("Give pipegauge cores of its own, or use a quieter machine.")
}

func (p *prose) noCapacity(r *report.Result) {
	c := r.Capacity
	var trials []report.Trial
	for _, found := range c.Searches {
		trials = slices.Concat(trials, found.Trials)
	}
	passed, lightest := highestPass(trials), lowestFailure(trials, 0)
	switch {
	case r.Complete && c.Limit == report.LimitNoise:
		p.say("The load machine is too noisy to judge %s: its own delay spoiled %d of %d trials, which say nothing against the server.",
			c.SLO, len(trials)-len(judged(trials)), len(trials))
		p.tightest(c)
	case !r.Complete && passed > 0:
		p.say("The search has not finished. So far %s met %s, unconfirmed.", perSecond(passed), c.SLO)
	case !r.Complete || lightest == nil:
		p.say("The search has not finished, and no rate has met %s so far.", c.SLO)
	case passed > 0:
		p.say("No rate meets %s for long: %s met it in a short trial, but every longer run failed, down to %s/s (%s).",
			c.SLO, perSecond(passed), human.Count(trials[len(trials)-1].Rate), trials[len(trials)-1].Reason)
	default:
		p.say("No load meets %s: even %s failed (%s).", c.SLO, perSecond(lightest.Rate), lightest.Reason)
	}
}

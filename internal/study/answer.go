package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
)

// answer puts the conclusion of a result in words. It reads nothing but the document.
func answer(r *report.Result) string {
	var text prose
	switch {
	case len(r.Runs) == 0:
		text.say("Nothing was measured.")
	case !slices.ContainsFunc(r.Runs, func(run report.Run) bool { return run.OK > 0 }):
		text.nothingSucceeded(&r.Runs[0])
	case r.Sweep != nil:
		text.sweep(r)
		text.ifUnfinished(r)
	case r.Comparison != nil:
		text.comparison(r)
		text.ifUnfinished(r)
	case r.Capacity != nil:
		text.capacity(r)
	default:
		text.runs(r)
	}
	text.missedByClient(r)
	return text.String()
}

// ifUnfinished leads with a caveat, because the first sentence is a report's headline.
func (p *prose) ifUnfinished(r *report.Result) {
	if !r.Complete {
		*p = slices.Insert(*p, 0, "From the points measured so far, which are not all:")
	}
}

// missedByClient names the thresholds that the server did not miss.
func (p *prose) missedByClient(r *report.Result) {
	for _, verdict := range r.Thresholds {
		if verdict.WithoutClient != "" {
			p.say("The load machine caused the miss of %s: without its own delay the figure is %s, not %s.",
				verdict.Condition, verdict.WithoutClient, verdict.Actual)
			return
		}
	}
}

func (p *prose) nothingSucceeded(run *report.Run) {
	p.say("No command succeeded: of %d issued, %d failed, %d were skipped and %d went unanswered.", run.Issued, run.Errors, run.Skipped, run.Unanswered)
	if len(run.ErrorCauses) > 0 {
		p.say("The commonest cause: %s", human.Printable(run.ErrorCauses[0].Text))
	}
}

func (p *prose) runs(r *report.Result) {
	summaries := summarize(r.Runs)
	best := slices.MaxFunc(summaries, func(a, b report.Summary) int { return cmp.Compare(a.Throughput, b.Throughput) })
	first, total := &r.Runs[best.Runs[0]], totalOf(r.Runs, best.Runs)
	if len(summaries) > 1 {
		p.say("The fastest of %d settings:", len(summaries))
	}
	rate := perSecond(best.Throughput)
	if best.Noise != nil {
		rate += fmt.Sprintf(" (±%s over %d runs)", warn.Percent(*best.Noise), len(best.Runs))
	}
	if first.Rate != nil {
		rate += " of " + human.Count(*first.Rate) + " offered"
	}
	p.say("%s at depth %d on %s did %s, with p50 %s and p99 %s.", best.Driver, best.Depth,
		human.Plural(best.Connections, "connection"), rate, formatTime(best.P50), formatTime(best.P99))

	p.depthSeen(first)
	if total.Failed() > 0 {
		p.say("Of the commands, %s failed or went unanswered.", failedShare(total))
	}
	for _, i := range best.Runs {
		if words := r.Runs[i].DescribeOutages(); words != "" {
			p.say("%s", words)
			break
		}
	}
	switch limit := warn.LimitOf(first); {
	case first.Paced:
	case limit == warn.RoundTrip:
		p.say("Round trips set that pace: a greater depth or more connections should raise it.")
	case hasWarning(first, warn.ClientBound) && limit == warn.Client:
		p.say("The client was the limit, so the server can do at least that.")
	}
}

func failedShare(m *report.Measurement) string {
	return warn.Percent(float64(m.Failed()) / float64(max(1, m.Issued)))
}

func formatTime(us *float64) string {
	if us == nil {
		return "unknown"
	}
	return human.Micros(*us)
}

func (p *prose) sweep(r *report.Result) {
	sweep := r.Sweep
	switch {
	case len(sweep.Points) == 0:
		p.say("Only the unpipelined baseline has been measured.")
		return
	case sweep.Recommended == nil && sweep.SLO != "":
		p.noDepth(r)
		return
	case sweep.Recommended == nil:
		p.say("No command succeeded at any of the depths.")
		return
	}

	chosen := &sweep.Points[*sweep.Recommended]
	best := chosen
	for i, point := range sweep.Points {
		if point.Throughput > best.Throughput && (point.MeetsSLO == nil || *point.MeetsSLO) {
			best = &sweep.Points[i]
		}
	}
	gain, within := "", ""
	if chosen.SpeedUp != nil && chosen.Depth > 1 {
		gain = ", " + times(*chosen.SpeedUp) + " unpipelined"
	}
	if sweep.SLO != "" {
		within = " within " + sweep.SLO
	}
	p.say("Use %s: %s%s.", nameOf(sweep, chosen), perSecond(chosen.Throughput), gain)
	if best == chosen {
		p.say("That is the best throughput%s, and no smaller depth reaches 90%% of it.", within)
	} else {
		p.say("It is the smallest depth that reaches 90%% of the best throughput%s (%s/s at %s).",
			within, human.Count(best.Throughput), nameOf(sweep, best))
	}
	if chosen.DifferentWork != "" {
		p.say("It did other work than the unpipelined point, so it has no speed-up: %s.", chosen.DifferentWork)
	}
	p.latencyCost(r, chosen)
	p.depthSeen(r.Featured())
	if stillRising(sweep, best) {
		p.say("Throughput was still rising at depth %d, the deepest tried: try greater --depths.", best.Depth)
	} else if hasWarning(&r.Runs[best.Runs[0]], warn.ClientBound) {
		p.say("The client was at its limit there, so the server may do more.")
	}
	for i := range sweep.Predictions {
		p.prediction(sweep, &sweep.Predictions[i])
	}
}

// byP99 puts a summary without one last.
func byP99(a, b *report.Summary) int {
	never := new(math.Inf(1))
	return cmp.Compare(*cmp.Or(a.P99, never), *cmp.Or(b.P99, never))
}

func (p *prose) noDepth(r *report.Result) {
	quickest := slices.MinFunc(r.Sweep.Points, func(a, b report.SweepPoint) int { return byP99(&a.Summary, &b.Summary) })
	p.say("No depth meets %s. The lowest p99 was %s, at %s.", r.Sweep.SLO, formatTime(quickest.P99), nameOf(r.Sweep, &quickest))
	if total := totalOf(r.Runs, quickest.Runs); failsTooOften(total) {
		p.say("There, %s of the commands failed.", failedShare(total))
	}
	p.say("A sweep runs flat out: capacity finds a lower rate that may meet it.")
}

func (p *prose) latencyCost(r *report.Result, chosen *report.SweepPoint) {
	for _, baseline := range summarize(r.Runs) {
		if chosen.Depth > 1 && baseline.Depth == 1 && baseline.Connections == chosen.Connections {
			p.say("In latency, p50 goes from %s unpipelined to %s, and p99 from %s to %s.",
				formatTime(baseline.P50), formatTime(chosen.P50), formatTime(baseline.P99), formatTime(chosen.P99))
			return
		}
	}
	p.say("Latency there is %s at p50 and %s at p99.", formatTime(chosen.P50), formatTime(chosen.P99))
}

// stillRising reports whether the best point is the deepest, and clearly better than any shallower one.
func stillRising(sweep *report.Sweep, best *report.SweepPoint) bool {
	shallower := false
	for _, point := range sweep.Points {
		if point.Connections != best.Connections || point.Depth == best.Depth {
			continue
		}
		if point.Depth > best.Depth || point.Throughput >= enough*best.Throughput {
			return false
		}
		shallower = true
	}
	return shallower
}

func nameOf(sweep *report.Sweep, point *report.SweepPoint) string {
	name := fmt.Sprintf("depth %d", point.Depth)
	if slices.ContainsFunc(sweep.Points, func(other report.SweepPoint) bool { return other.Connections != point.Connections }) {
		name += " on " + human.Plural(point.Connections, "connection")
	}
	return name
}

// wideTie is the ratio of throughputs from which a tie says more of the noise than of the drivers.
const wideTie = 1.5

func (p *prose) comparison(r *report.Result) {
	workloads := workloadsOf(r.Comparison.Entries)
	name := func(entry *report.Entry) string { return entryName(r, entry) }
	unsure := false
	for _, workload := range workloads {
		order := standings(r.Comparison.Entries, workload)
		if unranked := p.unranked(r, workload); len(order) == 0 || unranked && len(order) == 1 {
			continue
		}
		var winners []string
		for _, entry := range order {
			if entry.Rank == 1 {
				winners = append(winners, name(entry))
			}
		}
		lead, top := "", order[0]
		if len(workloads) > 1 {
			lead = "For " + workload + ", "
		}
		figures := perSecond(top.Throughput)
		if top.SpeedUp != nil && top.Driver != baselineDriver {
			figures += ", " + times(*top.SpeedUp) + " unpipelined"
		}
		switch {
		case len(order) == 1:
			p.say("%sonly %s has figures: %s.", lead, name(top), figures)
		case len(winners) > 1 && keptRate(r.Runs, &top.Summary):
			quickest := slices.MinFunc(order[:len(winners)], func(a, b *report.Entry) int { return byP99(&a.Summary, &b.Summary) })
			p.say("%s%s has the lowest p99 of the %d that kept up with %s: %s.",
				lead, name(quickest), len(winners), perSecond(top.Throughput), formatTime(quickest.P99))
		case len(winners) > 1:
			p.say("%s%s tie within noise, at up to %s.", lead, joinWithAnd(winners), figures)
			if gap := top.Throughput / order[len(winners)-1].Throughput; gap >= wideTie {
				p.say("Their repeats vary too much to confirm a gap of %s: raise --repeat or --duration.", times(gap))
			}
		default:
			p.say("%s%s is fastest: %s; next is %s with %s/s.", lead, name(top), figures, name(order[1]), human.Count(order[1].Throughput))
			unsure = unsure || (top.Noise == nil || order[1].Noise == nil) && order[1].Throughput > 0.85*top.Throughput
		}
	}
	p.depthSeen(r.Featured())
	switch {
	case r.Runs[0].Paced:
		p.say("All were offered the same rate, so it is their latency that tells them apart.")
	case unsure:
		p.say("One run each cannot tell so small a lead from noise: add --repeat 3.")
	}
}

// entryName adds the target only where the driver ran the workload on others too: by its product, if that tells it from them.
func entryName(r *report.Result, entry *report.Entry) string {
	var others []string // their products
	for _, other := range r.Comparison.Entries {
		if other.Driver == entry.Driver && other.Workload == entry.Workload && other.Target != entry.Target {
			others = append(others, targetAt(r, other.Target).Product)
		}
	}
	protocol, isBuiltin := strings.CutPrefix(entry.Target, "builtin:")
	switch product := targetAt(r, entry.Target).Product; {
	case len(others) == 0:
		return entry.Driver
	case isBuiltin:
		return entry.Driver + " (" + protocol + ")"
	case product == "" || slices.Contains(others, product):
		return entry.Driver + " on " + entry.Target
	default:
		return entry.Driver + " on " + human.Printable(product)
	}
}

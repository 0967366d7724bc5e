// Package warn finds the reasons why a run's figures may mislead.
package warn

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/report"
)

// The codes that other packages act on.
const (
	ClientBound   = "client-bound"
	ClientStalled = "client-stalled"
	LowHitRatio   = "low-hit-ratio"
	Noisy         = "noisy"
)

// Expectation is what was asked of a run, beyond what the run itself records.
type Expectation struct {
	Target     report.Target
	HitRatio   float64          // that the workload should reach; 0 if any will do
	Conditions []gate.Condition // by which the run is judged
}

// checks are in order of importance. Each returns its message, or nothing.
var checks = []struct {
	code string
	find func(*report.Run, Expectation) string
}{
	{"outage", outage},
	{"errors", failures},
	{"rate-missed", rateMissed},
	{ClientBound, clientBound},
	{ClientStalled, clientStalled},
	{"not-pipelined", notPipelined},
	{LowHitRatio, lowHitRatio},
	{"refusals", refusals},
	{"idle-closed", idleClosed},
	{"evictions", evictions},
	{"idle-replicas", idleReplicas},
	{"imbalance", imbalance},
	{Noisy, noisy},
	{"few-samples", fewSamples},
	{"builtin", builtin},
}

// Warnings returns those of a run, the most important first. It is never nil.
func Warnings(run *report.Run, expected Expectation) []report.Warning {
	warnings := []report.Warning{}
	for _, check := range checks {
		if message := check.find(run, expected); message != "" {
			warnings = append(warnings, report.Warning{Code: check.code, Message: message})
		}
	}
	return warnings
}

// Gives reports whether Warnings can give a code.
func Gives(code string) bool {
	for _, check := range checks {
		if check.code == code {
			return true
		}
	}
	return false
}

// Percent spells a share, and never rounds it to none or all.
func Percent(share float64) string {
	switch p := 100 * share; {
	case p > 0 && p < 0.01:
		return "under 0.01%"
	case p > 0 && p < 10:
		return fmt.Sprintf("%.2g%%", p)
	case p > 99 && p < 100:
		return "over 99%"
	default:
		return fmt.Sprintf("%.0f%%", p)
	}
}

// openingPercent is [Percent] at the start of a sentence.
func openingPercent(share float64) string {
	text := Percent(share)
	return strings.ToUpper(text[:1]) + text[1:]
}

func outage(run *report.Run, _ Expectation) string {
	var what []string
	if n := run.Traffic.Disconnects; n > 0 {
		what = append(what, fmt.Sprintf("connections broken or timed out: %d, restored: %d", n, run.Traffic.Reconnects))
	}
	if run.Unanswered > 0 {
		what = append(what, fmt.Sprintf("commands unanswered, which may or may not have run: %d", run.Unanswered))
	}
	if len(what) == 0 && len(run.Outages) > 0 {
		what = append(what, "the server refused or deferred commands")
	}
	if len(what) == 0 {
		return ""
	}
	return "Service was interrupted (" + strings.Join(what, "; ") + "). " + strings.TrimLeft(run.DescribeOutages()+" ", " ") + "The waits are in the latency figures. " +
		"Look at the time series and the server's log; if the server is only slow, raise --timeout."
}

func failures(run *report.Run, _ Expectation) string {
	failed := run.Errors + run.Skipped
	if failed == 0 {
		return ""
	}
	cause := ""
	// A cause with a greater count is that of unanswered commands.
	if i := slices.IndexFunc(run.ErrorCauses, func(c report.Cause) bool { return c.Count <= failed }); i >= 0 {
		cause = "; the commonest cause: " + strings.TrimRight(human.Printable(run.ErrorCauses[i].Text), ".")
	}
	return fmt.Sprintf("%d of %d commands (%s) failed or were skipped%s. They are not in the throughput but are in the latency, "+
		"and a failure is often quicker than the real work.", failed, run.Issued, Percent(ratio(float64(failed), float64(run.Issued))), cause)
}

// EndGrace keeps a hiccup in the last moments of a short run from counting as a missed rate.
const EndGrace = 25 * time.Millisecond

func rateMissed(run *report.Run, _ Expectation) string {
	if !run.Paced || !FellShort(run, EndGrace) {
		return ""
	}
	asked := "The recorded pace"
	if run.Rate != nil {
		asked = "The rate of " + human.Count(*run.Rate) + "/s"
	}
	unsent := ""
	if run.Unsent > 0 {
		unsent = fmt.Sprintf(" and %d commands were never sent", run.Unsent)
	}
	return fmt.Sprintf("%s was not kept: the run managed %s/s%s. %s",
		asked, human.Count(ratio(float64(run.Issued), run.Seconds)), unsent, explainLimit(run))
}

func explainLimit(run *report.Run) string {
	switch LimitOf(run) {
	case Client:
		if !clientSaturated(run) {
			return "The client was the limit: it sent late although connections had room. Give it cores of its own."
		}
		return fmt.Sprintf("The client was the limit: its busiest thread worked %s of the time. Add --threads or load machines.",
			Percent(min(1, clientBusy(run))))
	case Both:
		return "Both client and server were the limit: neither had CPU to spare. A greater --depth with --flow batch makes commands cheaper for both."
	case RoundTrip:
		return fmt.Sprintf("The limit was connections × depth ÷ RTT = %s/s. Raise --connections or --depth.",
			human.Count(inFlightBound(run)))
	default:
		if share := reconnecting(run); share >= 0.2 && !ServerSaturated(run) {
			return fmt.Sprintf("The connections spent %s of the time being replaced. Raise --connections or --reconnect-every.", Percent(min(1, share)))
		}
		evidence := "its mean service time was " + human.Time(run.ServiceTimes().Mean())
		if busy := run.Server.Busy(); busy > 0 {
			evidence += ", at " + Percent(busy) + " CPU"
		}
		return "The server was the limit: " + evidence + ". Lower the rate; if it has capacity left, raise --connections or --depth."
	}
}

// reconnecting is the share of the connections' time that went into replacing them on purpose.
func reconnecting(run *report.Run) float64 {
	if run.Traffic.Churned == 0 {
		return 0
	}
	return ratio(float64(run.Traffic.Churned)*run.Histograms.Connect.Mean().Seconds(), run.Seconds*float64(run.Connections))
}

func notPipelined(run *report.Run, _ Expectation) string {
	var outside []string
	for _, wire := range run.Wire {
		if !wire.Pipelined {
			outside = append(outside, wire.Operation)
		}
	}
	if run.Depth == 1 || len(outside) == 0 || run.Traffic.Written == 0 {
		return ""
	}
	// Under a schedule or a window, many commands travel alone whatever the driver can do,
	// so it is the operations that count.
	share := ratio(float64(run.Traffic.Piped), float64(run.Traffic.Written))
	possible := share
	if run.Paced || run.Flow == "window" {
		possible = 1
		for _, part := range run.Operations {
			// The name of a key space may come before the operation's.
			if slices.Contains(outside, part.Name[strings.LastIndexAny(part.Name, " :/.")+1:]) {
				possible -= ratio(float64(part.Issued), float64(run.Issued))
			}
		}
	}
	if possible >= 0.6 {
		return ""
	}
	return fmt.Sprintf("%s of the commands were pipelined by %s's own mechanism: it cannot do that for %s, which went back to back. "+
		"`pipegauge drivers` shows what each driver pipelines.", openingPercent(share), run.Driver, strings.Join(outside, ", "))
}

func refusals(run *report.Run, _ Expectation) string {
	var total, most int64
	var commonest string
	for _, part := range run.Operations {
		for status := drivers.NotStored; status <= drivers.Overflowed; status++ {
			count := part.Statuses[status.String()]
			if total += count; count > most {
				most, commonest = count, human.Printable(part.Name)+": "+status.String()
			}
		}
	}
	if 3*total <= 2*run.OK {
		return ""
	}
	return fmt.Sprintf("%s of the commands changed nothing because their condition was not met (most often %s). "+
		"That is cheaper than a write. Balance the mix, as add with delete, or use --prefill where the keys must exist."+replaces,
		openingPercent(ratio(float64(total), float64(run.OK))), commonest)
}

func idleClosed(run *report.Run, _ Expectation) string {
	if run.Traffic.IdleClosed == 0 {
		return ""
	}
	return fmt.Sprintf("The server closed an idle connection %s, so it did not hold them all throughout; each was opened again. "+
		"Look at its idle timeout and its limit on clients.", human.Plural(run.Traffic.IdleClosed, "time"))
}

func evictions(run *report.Run, _ Expectation) string {
	if run.Server == nil || run.Server.Evictions == nil || *run.Server.Evictions <= 0 {
		return ""
	}
	return fmt.Sprintf("The server evicted %s items during the run, which costs time and hits. "+
		"Unless a full cache is what you meant to measure, use fewer --keys or smaller values.", human.Count(float64(*run.Server.Evictions)))
}

func imbalance(run *report.Run, _ Expectation) string {
	busiest, share, even, ok := run.Busiest()
	if !ok || run.Traffic.Disconnects > 0 {
		return ""
	}
	if share > 1.3*even {
		commands := "the commands"
		if slices.ContainsFunc(run.Nodes, func(p report.Part) bool { return p.Role == report.Replica }) {
			commands += " to nodes of its role"
		}
		return fmt.Sprintf("%s took %s of %s, where an even share is %s. It will saturate before the others: "+
			"look for hot keys, hash tags or unevenly placed slots.", human.Printable(busiest.Name), Percent(share), commands, Percent(even))
	}
	var medians []float64
	for _, node := range run.Nodes {
		if !node.Histogram.IsZero() {
			medians = append(medians, float64(node.Histogram.Percentile(50)))
		}
	}
	if len(medians) == 0 {
		return ""
	}
	slowest := slices.MaxFunc(run.Nodes, func(a, b report.Part) int {
		return cmp.Compare(a.Histogram.Percentile(50), b.Histogram.Percentile(50))
	})
	if slow, usual := slowest.Histogram.Percentile(50), time.Duration(median(medians)); slow > 3*usual && slow > usual+time.Millisecond {
		return fmt.Sprintf("%s has a median latency of %s, against %s on a typical node. A batch waits for its slowest node: "+
			"check that node's load and network.", human.Printable(slowest.Name), human.Time(slow), human.Time(usual))
	}
	return ""
}

func noisy(run *report.Run, _ Expectation) string {
	// A schedule sets the throughput, and an outage has a warning of its own. The last sample holds the drain.
	if run.Paced || run.Traffic.Disconnects > 0 || len(run.Series) < 5 {
		return ""
	}
	var rates []float64
	for _, sample := range run.Series[:len(run.Series)-1] {
		rates = append(rates, sample.Throughput)
	}
	mean, deviation := stats.Mean(rates), math.Sqrt(stats.Variance(rates))
	// With few round trips in a sample, one more or less looks like noise.
	if rounds := mean * run.Series[0].Seconds / float64(run.Depth*run.Connections); rounds < 10 || deviation <= 0.2*mean {
		return ""
	}
	return fmt.Sprintf("Throughput moved between %s/s and %s/s within the run. Look for other work on either machine, "+
		"or use a longer --warmup and --repeat.", human.Count(slices.Min(rates)), human.Count(slices.Max(rates)))
}

func fewSamples(run *report.Run, expected Expectation) string {
	const inTail = 10
	percentile := 99.0
	for _, condition := range expected.Conditions {
		if bounded, ok := condition.Percentile(); ok && bounded < 100 {
			percentile = max(percentile, bounded)
		}
	}
	enough, have := int64(math.Round(inTail*100/(100-percentile))), run.Histograms.Latency.Count()
	if have >= enough {
		return ""
	}
	return fmt.Sprintf("p%g needs about %d timed commands to mean much, and this run has %d. Raise --duration or --requests.", percentile, enough, have)
}

func builtin(_ *report.Run, expected Expectation) string {
	if !expected.Target.Builtin {
		return ""
	}
	return "This is pipegauge's built-in server. It shows what pipelining does, not what your cache can do: name a TARGET for that."
}

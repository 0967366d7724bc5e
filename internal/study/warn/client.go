package warn

import (
	"fmt"
	"time"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

const (
	// noticeableLag is far above what waking and writing take.
	noticeableLag = time.Millisecond
	// stalledShare is the share of a run from which stalls change its throughput.
	stalledShare = 0.1
)

func clientBusy(run *report.Run) float64 { return ratio(run.Client.BusySeconds, run.Seconds) }
func blocked(run *report.Run) float64    { return ratio(run.Client.BlockedSeconds, run.Seconds) }
func stalled(run *report.Run) float64    { return ratio(run.Client.StalledSeconds, run.Seconds) }

// clientSaturated reports whether the load generator could have done no more. Under a schedule, being busy does not
// show that: waking for each arrival fills a core at rates that it keeps with ease. There it must also be falling behind.
func clientSaturated(run *report.Run) bool {
	h := &run.Histograms
	switch {
	case clientBusy(run) < saturated:
		return false
	case !run.Paced:
		return true
	case h.SendLag.Percentile(50) < noticeableLag || stalled(run) >= stalledShare:
		return false
	case blocked(run) < 0.5: // connections had room
		return h.ClientLag.IsZero() || 2*h.ClientLag.Percentile(50) >= h.Latency.Percentile(50)
	default: // they had none, but was that because their replies lay unread?
		return h.ReadLag.IsZero() || h.ReadLag.Percentile(50) > h.NetworkServer.Percentile(50)
	}
}

// HeldUp reports whether most of the time of a paced run's commands passed in the load machine, though it was not saturated.
func HeldUp(run *report.Run) bool {
	if !run.Paced || clientSaturated(run) {
		return false
	}
	if run.Histograms.ClientLag.IsZero() { // a result from before it was measured
		return blocked(run) < 0.1 && run.Histograms.SendLag.Mean() > run.ServiceTimes().Mean()
	}
	own := run.Histograms.ClientLag.Mean()
	return own >= noticeableLag && 2*own >= run.Histograms.Latency.Mean()
}

func clientBound(run *report.Run, _ Expectation) string {
	// In a run of a few round trips, a busy thread says nothing.
	if !clientSaturated(run) || run.Seconds < 0.05 {
		return ""
	}
	const advice = "Add --threads if there are free cores, or load machines."
	if run.Paced {
		return fmt.Sprintf("The client could not keep up: half of the commands left over %s late while its busiest thread "+
			"never rested, so much of the latency is its own. %s", human.Time(run.Histograms.SendLag.Percentile(50)), advice)
	}
	effect := "so the server may be able to do more"
	if ServerSaturated(run) {
		effect = "though the server was as busy, so either may be the limit"
	}
	return fmt.Sprintf("The client's busiest thread worked %s of the time, %s. %s", Percent(min(1, clientBusy(run))), effect, advice)
}

// reportedTails are the percentiles that reports show, each with the least delay that is worth a warning:
// hardly any machine keeps a thousandth of its time free of a millisecond's stall.
var reportedTails = []struct {
	percentile float64
	least      time.Duration
}{{99, noticeableLag}, {50, noticeableLag}, {99.9, 20 * noticeableLag}}

func clientStalled(run *report.Run, expected Expectation) string {
	if clientSaturated(run) && stalled(run) < stalledShare {
		return "" // its lag has a warning of its own
	}
	effect := stallEffect(run, expected)
	if effect == "" {
		return ""
	}
	cause := ""
	if run.Client.StalledSeconds > 0 {
		cause = fmt.Sprintf(" For %s pipegauge had work and did not run.", human.Time(time.Duration(run.Client.StalledSeconds*1e9)))
	}
	advice := " Look for other work or a CPU quota on the load machine, and give pipegauge cores of its own."
	// Only the event loop can poll, and only it knows the read lag. The built-in server needs the cores.
	if !run.BusyPoll && !run.Histograms.ReadLag.IsZero() && !expected.Target.Builtin {
		advice += " On a virtual machine, try --busy-poll."
	}
	return effect + cause + advice
}

// stallEffect names the first figure of which the load machine's own delay is a large part.
func stallEffect(run *report.Run, expected Expectation) string {
	ideal := gate.WithoutClient(&run.Measurement)
	share := func(figure string, with, without time.Duration) string {
		return fmt.Sprintf("The load machine's own delay is %s of the %s at %s.", human.Time(with-without), human.Time(with), figure)
	}
	for _, condition := range expected.Conditions {
		with, timed := condition.Latency(&run.Measurement)
		without, _ := condition.Latency(ideal)
		if timed && (largePart(with, without, noticeableLag) || MissedByClient(run, condition)) {
			return share(condition.Figure(), with, without)
		}
	}
	// Flat out, replies queue for the client in any case.
	for _, tail := range reportedTails {
		with, without := run.Histograms.Latency.Percentile(tail.percentile), ideal.Histograms.Latency.Percentile(tail.percentile)
		if largePart(with, without, tail.least) && (run.Paced || with-without <= time.Duration(run.Client.StalledSeconds*1e9)) {
			return share(fmt.Sprintf("p%g", tail.percentile), with, without)
		}
	}
	if !run.Paced && stalled(run) >= stalledShare && run.Client.StalledSeconds >= 0.1 && !expected.Target.Builtin {
		return fmt.Sprintf("The load machine stalled for %s of the run, so the throughput may be too low.", Percent(min(1, stalled(run))))
	}
	return ""
}

func largePart(with, without, least time.Duration) bool { return with-without >= max(least, with/2) }

// MissedByClient reports whether a run would have met a condition but for the load machine's own delay.
// The little that it always adds does not count: something must tip a figure that is at its bound.
func MissedByClient(run *report.Run, condition gate.Condition) bool {
	if condition.Explain(&run.Measurement).WithoutClient == "" {
		return false
	}
	with, timed := condition.Latency(&run.Measurement)
	without, _ := condition.Latency(gate.WithoutClient(&run.Measurement))
	return !timed || with-without >= with/10
}

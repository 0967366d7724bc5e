package study

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
)

const (
	longestProbe    = 2 * time.Second
	mostConnections = 512 // that a search opens unasked
	worthwhileGain  = 1.1 // in throughput, from four times the connections

	shortestPollProbe = time.Second // two shorter ones differ mostly by chance
	harmfulStalls     = 0.01        // as a share of the time: from there on they set a p99
	harmlessLoss      = 0.95        // in throughput, from polling
)

func flatOutRate(probe *report.Run) float64 { return float64(probe.Issued) / probe.Seconds }

// probe runs a point flat out, and returns it as the trials are to use it. What the user left open, it changes
// where that takes the load generator out of the way: whether its threads sleep, and the number of connections.
func (e *experiment) probe(ctx context.Context, p Point) (Point, report.Run, error) {
	p.Requests, p.Schedule, p.Duration = 0, nil, min(p.Duration, longestProbe)
	var best report.Run
	// prefer runs another point, and keeps it if it did better.
	prefer := func(other Point, better func(run *report.Run) bool) (bool, error) {
		if err := e.take(ctx, other, 1); err != nil {
			return false, err
		}
		e.publish()
		run := e.runs[len(e.runs)-1]
		if best.OK > 0 && (run.Failed() > best.Failed() || !better(&run)) {
			return false, nil
		}
		p, best = other, run
		return true, nil
	}

	_, err := prefer(p, nil)
	if err == nil && e.mayPoll(&best) {
		polling := p
		polling.BusyPoll = true
		// Under a CPU quota it stalls more, and it may take the core that a server on this machine needs.
		_, err = prefer(polling, func(run *report.Run) bool {
			return run.Client.StalledSeconds < best.Client.StalledSeconds/2 && run.Throughput >= harmlessLoss*best.Throughput
		})
	}
	for kept := true; kept && err == nil; {
		more := p
		if more.Connections = min(4*p.Connections, mostConnections); more.Connections <= p.Connections || !e.mayRaise(ctx, more, &best) {
			break
		}
		kept, err = prefer(more, func(run *report.Run) bool { return run.Throughput >= worthwhileGain*best.Throughput })
	}
	e.noteProbe(p)
	return p, best, err
}

// mayPoll reports whether a probe stalled enough for busy polling to be worth trying, and that is allowed.
func (e *experiment) mayPoll(probe *report.Run) bool {
	return !e.plan.Given("busy-poll") && !e.plan.Portable && !e.onBuiltin() && probe.OK > 0 &&
		e.base.Duration >= shortestPollProbe && probe.Client.StalledSeconds >= harmfulStalls*probe.Seconds
}

// mayRaise reports whether a point with more connections than a probe had is worth trying, and allowed.
// It is not where the probe's commands already queued for longer than the target allows.
func (e *experiment) mayRaise(ctx context.Context, p Point, probe *report.Run) bool {
	if e.plan.Given("connections") || probe.OK == 0 || warn.ServerSaturated(probe) || hasWarning(probe, warn.ClientBound) ||
		exceeds(e.plan.SLO, probe.Histograms.Latency.Percentile(50)) {
		return false
	}
	_, err := e.plan.Derive(e.plan.Kind, map[string]string{"connections": strconv.Itoa(p.Connections)}) // for the memory that they need
	return err == nil && e.Check(ctx, p) == nil
}

func (e *experiment) noteProbe(p Point) {
	if p.Connections != e.base.Connections {
		e.notes = appendNew(e.notes, fmt.Sprintf("At depth %d the default %d connections would have been the limit, so the search used %d.",
			p.Depth, e.base.Connections, p.Connections))
	}
	if p.BusyPoll {
		e.notes = appendNew(e.notes, fmt.Sprintf("At depth %d the load machine's cores were slow to wake, so the search used --busy-poll.", p.Depth))
	}
}

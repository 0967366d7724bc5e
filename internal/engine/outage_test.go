package engine_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// step is part of a disturbance. It is given intervals until it reports that it is done.
type step func(report.Interval) (done bool)

func once(act func()) step { return func(report.Interval) bool { act(); return true } }

func flowing(interval report.Interval) bool { return interval.OK > 0 }

func allDown(interval report.Interval) bool { return interval.Down == disturbedConnections }

// recovered is true once the backlog has been served too, so that ending the run cuts nothing short.
func recovered(interval report.Interval) bool {
	return interval.OK > 0 && interval.Down == 0 && interval.Histograms.Latency.Percentile(50) < 50*time.Millisecond
}

const disturbedConnections = 8

// disturbed measures paced reads and writes, takes the steps once they flow, and ends the run after the last.
func disturbed(t *testing.T, config engine.Config, steps ...step) report.Run {
	t.Helper()
	// Under the race detector on a busy machine, shorter intervals outrun the collector, which then holds up the workers.
	config.Load, config.Interval = loadOf(t, 32, workload.Get, workload.Set), 250*time.Millisecond
	config.Connections, config.Threads = disturbedConnections, 2
	if config.Schedule == nil {
		config.Schedule = new(workload.Steady(2000, 30*time.Second, false))
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	steps = append([]step{flowing}, steps...)
	var since time.Time
	return measureWith(ctx, t, config, func(interval report.Interval) {
		// Intervals queue up while a step acts, and those say nothing of its effect.
		if len(steps) == 0 || interval.Start.Before(since) || !steps[0](interval) {
			return
		}
		if steps, since = steps[1:], time.Now(); len(steps) == 0 {
			stop()
		}
	})
}

// It runs alone: beside other tests, latency may not come back to normal.
func TestOutagesAreTimed(t *testing.T) {
	// Just past a try of the ordinary back-off, which alone would add a third.
	const length = 560 * time.Millisecond
	for name, fault := range map[string]struct {
		begin, end func(*testserver.Server)
		reads      bool
	}{
		"dead": {func(s *testserver.Server) { s.Kill() }, func(s *testserver.Server) { s.Restart() }, true},
		"hung": {func(s *testserver.Server) { s.Freeze() }, func(s *testserver.Server) { s.Thaw() }, true},
		"no writes": {
			func(s *testserver.Server) { s.Do("CONFIG", "SET", "min-replicas-to-write", "1") },
			func(s *testserver.Server) { s.Do("CONFIG", "SET", "min-replicas-to-write", "0") }, false,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := testserver.Redis(t)
			eventually(t, func() string {
				config := configFor(t, server.URL)
				if fault.reads { // for commands to fail in it; elsewhere a busy machine would only add timeouts of its own
					config.Timeout = 300 * time.Millisecond
				}
				// The fault begins and ends at some moment within each call. On a quiet machine the two bounds are close.
				var least, most float64
				run := disturbed(t, config, once(func() {
					before := time.Now()
					fault.begin(server)
					from := time.Now()
					time.Sleep(length)
					least = time.Since(from).Seconds()
					fault.end(server)
					server.Do("PING")
					most = time.Since(before).Seconds()
				}), recovered)
				if len(run.Outages) != 1 {
					return fmt.Sprintf("outages: %+v", run.Outages)
				}
				o, right := run.Outages[0], func(seconds float64) bool { return seconds >= 0.9*least && seconds <= 1.1*most }
				if !right(o.WritesSeconds) || o.Failed == 0 || o.Failed != run.Failed() || o.Unfinished != "" || o.RecoverySeconds == nil ||
					fault.reads && (!right(o.ReadsSeconds) || o.Delayed < 500 || *o.RecoverySeconds == 0) || !fault.reads && o.ReadsSeconds != 0 {
					return fmt.Sprintf("it took %.3f to %.3f s and %d failed, but: %+v", least, most, run.Failed(), o)
				}
				t.Log(least, most, run.DescribeOutages())
				return ""
			})
		})
	}
}

func TestAnOutageThatDoesNotEnd(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	run := disturbed(t, configFor(t, server.URL), once(server.Kill), func(interval report.Interval) bool {
		writes, _ := interval.Unavailable()
		return writes >= 0.4
	})
	if words := run.DescribeOutages(); len(run.Outages) != 1 || run.Outages[0].WritesSeconds < 0.4 || !strings.Contains(words, "had not come back") {
		t.Errorf("%s %+v", words, run.Outages)
	}
}

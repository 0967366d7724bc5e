package engine_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// disturbed measures paced reads and writes, and calls disturb once they flow. The run goes on for a moment after it.
func disturbed(t *testing.T, config engine.Config, disturb func()) report.Run {
	t.Helper()
	config.Load, config.Interval = loadOf(t, 32, workload.Get, workload.Set), 70*time.Millisecond
	config.Connections, config.Threads, config.Schedule = 8, 2, new(workload.Steady(2000, time.Minute, false))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	return measureWith(ctx, t, config, func(interval report.Interval) {
		if interval.Index == 2 {
			disturb()
			time.AfterFunc(400*time.Millisecond, stop)
		}
	})
}

func TestOutagesAreTimed(t *testing.T) {
	t.Parallel()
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
				config.Timeout = 250 * time.Millisecond
				var took float64
				run := disturbed(t, config, func() {
					fault.begin(server)
					from := time.Now()
					time.Sleep(length)
					fault.end(server)
					took = time.Since(from).Seconds()
				})
				if len(run.Outages) != 1 {
					return fmt.Sprintf("outages: %+v", run.Outages)
				}
				o, reads := run.Outages[0], 0.0
				if fault.reads {
					reads = took
				}
				if math.Abs(o.WritesSeconds-took) > took/10 || math.Abs(o.ReadsSeconds-reads) > reads/10 || o.Failed == 0 || o.Failed != run.Failed() ||
					o.Unfinished != "" || o.RecoverySeconds == nil || fault.reads && (o.Delayed < 500 || *o.RecoverySeconds == 0) {
					return fmt.Sprintf("it took %.3f s and %d failed, but: %+v", took, run.Failed(), o)
				}
				t.Log(took, run.DescribeOutages())
				return ""
			})
		})
	}
}

func TestAnOutageThatDoesNotEnd(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	run := disturbed(t, configFor(t, server.URL), server.Kill)
	if words := run.DescribeOutages(); len(run.Outages) != 1 || run.Outages[0].WritesSeconds < 0.4 || !strings.Contains(words, "had not come back") {
		t.Errorf("%s %+v", words, run.Outages)
	}
}

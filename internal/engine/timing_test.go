package engine_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

func TestEachReplyHasItsOwnLatency(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		config := configFor(t, testserver.Paced(t, 10*time.Millisecond).URL)
		config.Requests, config.Depth, config.Portable = 10, 10, portable
		eventually(t, func() string {
			run := measure(t, config)
			latency := run.Histograms.Latency
			for i := 1; i <= 10; i++ {
				got, want := latency.Percentile(float64(10*i)), time.Duration(i)*10*time.Millisecond
				if got < want {
					t.Fatalf("reply %d took %v, less than the server's %v", i, got, want)
				}
				if got > want+20*time.Millisecond {
					return fmt.Sprintf("reply %d took %v, want %v", i, got, want)
				}
			}
			if batch := run.Histograms.Batch; batch.Count() != 1 || batch.Percentile(50) != latency.Percentile(100) {
				t.Fatalf("batch time %v, last reply %v", batch.Percentile(50), latency.Percentile(100))
			}
			return ""
		})
	})
}

func TestEmulatedRTTBoundsThroughput(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		config := configFor(t, testserver.Delayed(t, 0).URL)
		// Neither length is a whole number of round trips.
		config.RTT, config.Warmup, config.Duration = 250*time.Millisecond, 100*time.Millisecond, 600*time.Millisecond
		config.Portable = portable
		for _, depth := range []int{1, 100} {
			config.Depth = depth
			eventually(t, func() string {
				got, want := measure(t, config).Throughput, 4*float64(depth)
				if got > want {
					t.Fatalf("depth %d: %v a second beats the round trip", depth, got)
				}
				if got < 0.9*want {
					return fmt.Sprintf("depth %d: %v a second, want %v", depth, got, want)
				}
				return ""
			})
		}
	})
}

func TestShortRTTIsNotRoundedToAMillisecond(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		config := configFor(t, testserver.Redis(t).URL)
		config.RTT, config.Requests, config.Portable = 200*time.Microsecond, 500, portable
		eventually(t, func() string {
			quickest := measure(t, config).Histograms.Latency.Percentile(0)
			if quickest < 199*time.Microsecond {
				t.Fatalf("a command took %v", quickest)
			}
			if quickest > 800*time.Microsecond {
				return fmt.Sprintf("the quickest of 500 commands took %v", quickest)
			}
			return ""
		})
	})
}

func TestStallShowsInLatencyUnderARate(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	config := configFor(t, redis.URL)
	config.Schedule, config.Interval = new(workload.Steady(1000, time.Hour, false)), 100*time.Millisecond
	config.Requests = 2000
	run := measureWith(t.Context(), t, config, func(interval report.Interval) {
		if interval.Index == 0 {
			redis.Freeze()
			time.Sleep(500 * time.Millisecond)
			redis.Thaw()
		}
	})
	// A quarter of the commands fell due in the stall, but only one was sent into it.
	latency, service, lag := run.Histograms.Latency, run.Histograms.Service, run.Histograms.SendLag
	if latency.Percentile(95) < 350*time.Millisecond || lag.Percentile(95) < 350*time.Millisecond {
		t.Errorf("p95 latency %v and send lag %v hide the stall", latency.Percentile(95), lag.Percentile(95))
	}
	if service.Percentile(95) > latency.Percentile(95)/2 || service.Percentile(100) < 490*time.Millisecond {
		t.Errorf("service time p95 %v, max %v", service.Percentile(95), service.Percentile(100))
	}
}

func TestLowRateOnManyConnections(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		server := testserver.Delayed(t, 0)
		config := configFor(t, server.URL)
		config.Schedule, config.Interval = new(workload.Steady(5, time.Second, false)), 200*time.Millisecond
		config.Connections, config.Threads, config.Depth, config.Portable = 20, 2, 16, portable
		eventually(t, func() string {
			run := measure(t, config)
			if run.OK != 5 || run.Throughput < 4.95 || run.Throughput > 5 {
				return fmt.Sprintf("%+v at %v a second", run.Counts, run.Throughput)
			}
			for _, sample := range run.Series {
				if sample.Issued != 1 {
					return fmt.Sprintf("%d commands in the interval at %v s", sample.Issued, sample.Offset)
				}
			}
			return ""
		})
	})
}

func TestOverloadIsUnsentAndDoesNotRaiseThroughput(t *testing.T) {
	t.Parallel()
	for _, depth := range []int{1, 1000} {
		config := configFor(t, testserver.Limited(t, 1000).URL)
		config.Schedule, config.Depth, config.Window = new(workload.Steady(2000, 500*time.Millisecond, false)), depth, true
		run := measure(t, config)
		if run.Issued+run.Unsent != 1000 || run.Throughput > 1100 {
			t.Errorf("depth %d: %d issued and %d unsent, %v a second", depth, run.Issued, run.Unsent, run.Throughput)
		}
		if depth == 1 && (run.Unsent < 400 || run.Client.BlockedSeconds == 0) {
			t.Errorf("%d unsent, blocked for %v s", run.Unsent, run.Client.BlockedSeconds)
		}
	}
}

func TestLingerFillsBatchesAndCountsAsLatency(t *testing.T) {
	t.Parallel()
	config := configFor(t, testserver.Delayed(t, 0).URL)
	config.Schedule, config.Requests = new(workload.Steady(200, time.Hour, false)), 100
	config.Depth, config.Linger = 10, time.Second
	run := measure(t, config)
	if run.Traffic.Batches != 10 || run.Histograms.Latency.Percentile(95) < 45*time.Millisecond {
		t.Errorf("%d batches, p95 %v", run.Traffic.Batches, run.Histograms.Latency.Percentile(95))
	}
}

func TestWholeBatchesArriveTogetherAndKeepTheCount(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		redis := testserver.Redis(t)
		ramp := []workload.Stage{{Duration: 200 * time.Millisecond, From: 1000, To: 9030}}
		for name, schedule := range map[string]workload.Schedule{
			"even": workload.Steady(5015, 200*time.Millisecond, false), "ramp": {Stages: ramp}, "poisson": {Stages: ramp, Poisson: true},
		} {
			config := configFor(t, redis.URL)
			config.Schedule, config.Requests, config.WholeBatches = &schedule, 1003, true
			config.Depth, config.Connections, config.Threads, config.Shards, config.Portable = 16, 4, 2, 3, portable
			var batches int64
			before := redis.Stat("keyspace_misses")
			for config.Shard = range config.Shards {
				run := measure(t, config)
				batches += run.Traffic.Batches
				if timed := run.Histograms.Batch.Count(); timed != run.Traffic.Batches {
					t.Errorf("%s: %d of %d batches were timed", name, timed, run.Traffic.Batches)
				}
			}
			if served := redis.Stat("keyspace_misses") - before; served != 1003 || batches != 63 {
				t.Errorf("%s: %d commands in %d batches, want 62 batches of 16 and one of 11", name, served, batches)
			}
		}
	})
}

func TestUnsentBatchesAreCountedInCommands(t *testing.T) {
	t.Parallel()
	config := configFor(t, testserver.Limited(t, 1000).URL)
	config.Schedule, config.Depth, config.WholeBatches = new(workload.Steady(4010, 500*time.Millisecond, false)), 16, true
	if run := measure(t, config); run.Issued+run.Unsent != 2005 || run.Issued%16 != 0 || run.Unsent < 1000 {
		t.Errorf("%d issued and %d unsent", run.Issued, run.Unsent)
	}
}

func TestASlowServersTimeIsNotTheLoadMachines(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		// One connection, due every 10 ms and held for 20 ms, so the nth command waits 10·n ms for it.
		config := configFor(t, testserver.Delayed(t, 20*time.Millisecond).URL)
		config.Schedule, config.Requests, config.Portable = new(workload.Steady(100, time.Hour, false)), 21, portable
		eventually(t, func() string {
			run := measure(t, config)
			h := run.Histograms
			if parts, whole := h.ClientLag.Mean()+h.ConnectionWait.Mean()+h.NetworkServer.Mean(), h.Latency.Mean(); (parts - whole).Abs() > whole/100 {
				t.Fatalf("the parts add up to %v of %v", parts, whole)
			}
			if stamped := runtime.GOOS == "linux" && !portable; (run.ReadLag != nil) != stamped {
				t.Fatalf("read lag: %+v", run.ReadLag)
			}
			client, waited, server := h.ClientLag.Percentile(50), h.ConnectionWait.Percentile(50), h.NetworkServer.Percentile(50)
			if client > 10*time.Millisecond || waited < 90*time.Millisecond || server < 19*time.Millisecond || server > 25*time.Millisecond {
				return fmt.Sprintf("load machine %v, waiting %v, network and server %v", client, waited, server)
			}
			return ""
		})
	})
}

func TestBusyPollingKeepsTheScheduleAndIsNotCountedAsWork(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only the event loop polls")
	}
	config := configFor(t, testserver.Redis(t).URL)
	config.Schedule, config.Requests, config.BusyPoll = new(workload.Steady(100, time.Hour, false)), 30, true
	eventually(t, func() string {
		run := measure(t, config)
		if run.OK != 30 || run.Seconds < 0.29 { // when the last is due
			t.Fatalf("%+v in %v s", run.Counts, run.Seconds)
		}
		if c := run.Client; c.BusySeconds > c.CPUSeconds/2 {
			return fmt.Sprintf("%+v", c)
		}
		return ""
	})
}

func TestAClosedLoopThatStartsLateStillSendsABatch(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		config := configFor(t, testserver.Delayed(t, 0).URL)
		config.Connections, config.Depth, config.Duration, config.Portable = 3, 4, time.Nanosecond, portable
		if run := measure(t, config); run.OK != 12 {
			t.Errorf("%+v", run.Counts)
		}
	})
}

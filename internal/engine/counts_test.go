package engine_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

func TestRequestsAreExact(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		redis := testserver.Redis(t)
		for name, change := range map[string]func(*engine.Config){
			"batch":            func(*engine.Config) {},
			"window":           func(c *engine.Config) { c.Window = true },
			"three threads":    func(c *engine.Config) { c.Threads = 3 },
			"emulated RTT":     func(c *engine.Config) { c.RTT, c.Window = time.Millisecond, true },
			"one of 50":        func(c *engine.Config) { c.Requests, c.Connections, c.Threads = 1, 50, 2 },
			"uniform arrivals": func(c *engine.Config) { c.Schedule, c.Threads = new(workload.Steady(2e4, time.Hour, false)), 2 },
			"Poisson arrivals": func(c *engine.Config) { c.Schedule = new(workload.Steady(2e4, time.Hour, true)) },
			"impossible rate":  func(c *engine.Config) { c.Schedule = new(workload.Steady(1e8, time.Hour, false)) },
		} {
			config := configFor(t, redis.URL)
			config.Requests, config.Depth, config.Connections, config.Portable = 1003, 10, 7, portable
			change(&config)
			before := redis.Calls("get")
			run := measure(t, config)
			if served := redis.Calls("get") - before; served != config.Requests || run.OK != served || run.Unsent != 0 {
				t.Errorf("%s: %d asked for, %d served, counted %+v and %d unsent", name, config.Requests, served, run.Counts, run.Unsent)
			}
		}
	})
}

func TestShardsShareTheRequests(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	config := configFor(t, redis.URL)
	config.Requests, config.Depth, config.Shards = 1003, 10, 3
	for shard := range config.Shards {
		config.Shard, config.Connections = shard, 2+shard
		measure(t, config)
	}
	if served := redis.Calls("get"); served != 1003 {
		t.Errorf("three shards sent %d of 1003", served)
	}
}

func TestHitsAndMissesEqualTheServers(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		server       *testserver.Server
		hits, misses string
	}{
		{testserver.Redis(t), "keyspace_hits", "keyspace_misses"},
		{testserver.RedisUnix(t), "keyspace_hits", "keyspace_misses"},
		{testserver.Memcached(t), "get_hits", "get_misses"},
	} {
		config := configFor(t, c.server.URL)
		// The values are empty, and still hits.
		config.Load = loadOf(t, 0, workload.Get, workload.MGet, workload.Set, workload.Delete)
		config.Requests, config.Depth, config.Connections = 5000, 16, 3
		run := measure(t, config)
		hits, misses := c.server.Stat(c.hits), c.server.Stat(c.misses)
		if run.Hits != hits || run.Misses != misses || hits == 0 || misses == 0 {
			t.Errorf("%s counted %d hits and %d misses, we %+v", c.server.URL, hits, misses, run.Counts)
		}
	}
}

func TestWarmupIsSentAndNotCounted(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	config := configFor(t, redis.URL)
	config.Requests, config.Depth, config.Warmup = 100, 8, 200*time.Millisecond
	if run := measure(t, config); run.Issued != 100 || redis.Calls("get") <= 100 {
		t.Errorf("%d measured of %d served", run.Issued, redis.Calls("get"))
	}
}

func TestSilentServerLeavesCommandsUnanswered(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		config := configFor(t, testserver.Stalled(t).URL)
		config.Depth, config.Connections, config.Portable = 4, 2, portable
		config.Duration, config.Warmup, config.Timeout = 200*time.Millisecond, 50*time.Millisecond, 500*time.Millisecond
		run := measure(t, config)
		if run.Issued != 8 || run.Unanswered != 8 || len(run.ErrorCauses) == 0 {
			t.Errorf("%+v, causes %v", run.Counts, run.ErrorCauses)
		}
		if wait := run.Histograms.Latency.Percentile(0); wait < 499*time.Millisecond {
			t.Errorf("an unanswered command entered the histogram as %v", wait)
		}

		config.Duration, config.Warmup, config.Requests = 0, 0, 1e9
		if run = measure(t, config); run.Issued+run.Unsent != 1e9 || run.Issued > 16 {
			t.Errorf("with no time limit: %+v and %d unsent", run.Counts, run.Unsent)
		}
	})
}

func TestClosedPortFailsWithItsAddress(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	config := configFor(t, redis.URL)
	config.Requests = 1
	redis.Kill()
	err := engine.Run(t.Context(), config, func(report.Interval) { t.Error("an interval was emitted") })
	if err == nil || !strings.Contains(err.Error(), redis.Addr) {
		t.Errorf("error %v does not name %s", err, redis.Addr)
	}
}

func TestInterruptKeepsWhatWasMeasured(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		redis := testserver.Redis(t)
		config := configFor(t, redis.URL)
		config.Duration, config.Interval, config.Portable = time.Minute, 50*time.Millisecond, portable
		config.Depth, config.Connections, config.Threads, config.RTT = 8, 4, 2, time.Millisecond
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var last report.Interval
		run := measureWith(ctx, t, config, func(interval report.Interval) {
			if last = interval; interval.OK > 0 {
				cancel()
			}
		})
		served := redis.Calls("get")
		if !last.Last || run.Seconds > 30 || run.OK == 0 || served < run.OK || served > run.Issued {
			t.Errorf("%d served; counted %+v in %v s", served, run.Counts, run.Seconds)
		}
	})
}

func TestMultiGetsAreSplitAndCountedOnce(t *testing.T) {
	t.Parallel()
	a, b := testserver.Memcached(t), testserver.Memcached(t)
	config := configFor(t, fmt.Sprintf("memcached://%s,%s", a.Addr, b.Addr))
	config.Load = loadOf(t, 8, workload.MGet, workload.Set)
	config.Requests, config.Depth, config.Connections = 2000, 16, 2
	run := measure(t, config)
	hits, sets := a.Stat("get_hits")+b.Stat("get_hits"), a.Calls("set")+b.Calls("set")
	if run.OK != 2000 || run.Hits != hits || run.Hits+run.Misses != 10*(2000-sets) || run.Misses > run.Hits/5 {
		t.Errorf("the servers had %d sets and %d hits, we %+v", sets, hits, run.Counts)
	}
}

func TestNoAllocationPerCommand(t *testing.T) {
	redis := testserver.Redis(t)
	a, b := testserver.Memcached(t), testserver.Memcached(t)
	sharded := fmt.Sprintf("memcached://%s,%s", a.Addr, b.Addr)
	for name, c := range map[string]struct {
		url    string
		change func(*engine.Config)
	}{
		"batch":    {redis.URL, func(*engine.Config) {}},
		"window":   {redis.URL, func(c *engine.Config) { c.Window, c.RTT = true, time.Microsecond }},
		"paced":    {redis.URL, func(c *engine.Config) { c.Schedule = new(workload.Steady(1e6, time.Hour, true)) }},
		"portable": {redis.URL, func(c *engine.Config) { c.Portable = true }},
		"sharded":  {sharded, func(*engine.Config) {}},
	} {
		config := configFor(t, c.url)
		config.Load = loadOf(t, 32, workload.Get, workload.Set, workload.MGet)
		config.Depth, config.Connections, config.Interval = 8, 4, time.Hour
		c.change(&config)
		allocations := func(requests int64) int64 {
			var before, after runtime.MemStats
			config.Requests = requests
			runtime.ReadMemStats(&before)
			measure(t, config)
			runtime.ReadMemStats(&after)
			return int64(after.Mallocs - before.Mallocs)
		}
		// One allocation for each batch would make 2,500.
		if more := allocations(21_000) - allocations(1000); more > 600 {
			t.Errorf("%s: 20,000 more commands made %d more allocations", name, more)
		}
	}
}

package engine_test

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/builtin"
	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// victim is a driver with a server of its own to meet faults on.
type victim struct {
	driver   drivers.Driver
	portable bool
	server   drivers.Server
	addr     string
	restart  func()
	kinds    []workload.Kind
}

func newVictim(driver drivers.Driver, portable bool) *victim {
	v := &victim{driver: driver, portable: portable, server: driver.Info().Servers[0]}
	v.kinds = []workload.Kind{workload.Set, workload.Get, workload.Delete}
	if v.server == drivers.Arcus {
		v.kinds = append(v.kinds, workload.SetInsert, workload.ListInsert, workload.BTreeInsert, workload.ListGet)
	}
	return v
}

func (v *victim) start(t *testing.T, args ...string) {
	starters := map[drivers.Server]func(testing.TB, ...string) *testserver.Server{
		drivers.Redis: testserver.Redis, drivers.Memcached: testserver.Memcached, drivers.Arcus: testserver.Arcus,
	}
	if v.server == drivers.Arcus && len(args) == 0 && os.Getenv("PIPEGAUGE_ARCUS") == "" {
		v.startBuiltIn(t)
		return
	}
	server := starters[v.server](t, args...)
	v.addr, v.restart = server.Addr, server.Restart
}

// startBuiltIn stands in for ARCUS. A proxy that goes away for a moment plays the restart.
func (v *victim) startBuiltIn(t *testing.T) {
	server, err := builtin.Start(builtin.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	proxy := testserver.StartProxy(t, server.Addr(v.server))
	v.addr, v.restart = proxy.Addr, proxy.Restart
}

func (v *victim) config(t *testing.T, addr string) engine.Config {
	config := configFor(t, string(v.server)+"://"+addr)
	config.Driver, config.Portable, config.Load = v.driver, v.portable, loadOf(t, 100, v.kinds...)
	config.Connections, config.Threads, config.Depth = 2, 2, 8
	if most := v.driver.Info().MaxDepth; most > 0 {
		config.Depth = min(most, config.Depth)
	}
	config.Window = v.portable
	return config
}

// poisoned returns a run whose replies pass through a toxic. The probe is spared.
func (v *victim) poisoned(t *testing.T, toxic, attributes string) engine.Config {
	proxy := testserver.StartProxy(t, v.addr)
	config := v.config(t, proxy.Addr)
	proxy.AddToxic(toxic, attributes)
	return config
}

// measureBriefly runs for a set time, and checks that the run keeps to it.
func measureBriefly(t *testing.T, config engine.Config) report.Run {
	t.Helper()
	const slack = 5 * time.Second
	config.Duration, config.Timeout = 200*time.Millisecond, 300*time.Millisecond
	start := time.Now()
	run := measure(t, config)
	if took := time.Since(start); took > config.Duration+config.Timeout+slack {
		t.Errorf("the run took %v", took)
	}
	return run
}

var faults = []struct {
	name string
	test func(t *testing.T, v *victim)
}{
	{"cut in mid-reply", func(t *testing.T, v *victim) {
		config := v.poisoned(t, "limit_data", `"bytes": 1001`)
		config.Requests = 600
		run := measure(t, config)
		if run.Issued != 600 || run.OK == 0 || run.Unanswered == 0 || run.Errors != 0 || run.Traffic.Reconnects == 0 {
			t.Errorf("%+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
		}
		config.RetryLost = true
		if run := measure(t, config); run.OK != 600 || run.Traffic.Retried == 0 {
			t.Errorf("sending lost commands again: %+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
		}
	}},
	{"reset", func(t *testing.T, v *victim) {
		if run := measureBriefly(t, v.poisoned(t, "reset_peer", `"timeout": 5`)); run.Unanswered != run.Issued {
			t.Errorf("%+v, %v", run.Counts, run.ErrorCauses)
		}
	}},
	{"one-byte slices", func(t *testing.T, v *victim) {
		config := v.poisoned(t, "slicer", `"average_size": 1`)
		config.Requests = 200
		if run := measure(t, config); run.OK != 200 || run.Traffic.Disconnects != 0 {
			t.Errorf("%+v, %v", run.Counts, run.ErrorCauses)
		}
	}},
	{"stall", func(t *testing.T, v *victim) {
		run := measureBriefly(t, v.poisoned(t, "timeout", `"timeout": 0`))
		if run.Unanswered != run.Issued || run.Issued > 0 && len(run.ErrorCauses) == 0 {
			t.Errorf("%+v, %v", run.Counts, run.ErrorCauses)
		}
	}},
	{"restart", testRestart},
	{"out of memory", testOutOfMemory},
}

// testRestart runs until load has flowed both before and after a restart.
func testRestart(t *testing.T, v *victim) {
	config := v.config(t, v.addr)
	config.Duration, config.Interval, config.RTT = time.Minute, 20*time.Millisecond, time.Millisecond
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var restarted bool
	var reconnects int64
	run := measureWith(ctx, t, config, func(interval report.Interval) {
		if reconnects == int64(config.Connections) && interval.OK > 0 {
			stop()
		}
		reconnects = min(reconnects+interval.Traffic.Reconnects, int64(config.Connections))
		if !restarted && interval.OK > 0 {
			restarted = true
			v.restart()
		}
	})
	if ctx.Err() == nil || run.Errors != 0 || run.Unanswered == 0 {
		t.Errorf("%+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
	}
}

func testOutOfMemory(t *testing.T, v *victim) {
	full := *v
	load := loadOf(t, 200_000, workload.Set, workload.Get)
	switch v.server {
	case drivers.Redis:
		full.start(t, "--maxmemory", "3mb")
	case drivers.Arcus:
		load = loadOf(t, 16_000, workload.ListInsert, workload.BTreeInsert)
		fallthrough
	default:
		full.start(t, "-M", "-m", "3")
	}
	config := full.config(t, full.addr)
	config.Load, config.Requests = load, 400
	run := measure(t, config)
	if run.Issued != 400 || run.Errors == 0 || run.Unanswered != 0 || run.Traffic.Disconnects != 0 ||
		!strings.Contains(fmt.Sprint(run.ErrorCauses), "memory") {
		t.Errorf("%+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
	}
}

// TestFaults does not run beside other tests, so that what is left afterwards is its own.
func TestFaults(t *testing.T) {
	// The collector would close forgotten sockets, and hide them.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1 << 30))
	testserver.FreePort(t) // opens the runtime's own descriptors
	before := descriptors()

	// These mostly wait, so more run side by side than t.Parallel would allow.
	var all sync.WaitGroup
	for _, driver := range drivers.All() {
		all.Go(func() {
			for path, portable := range map[string]bool{"native": false, "portable": true} {
				t.Run(driver.Info().Name+"/"+path, func(t *testing.T) {
					v := newVictim(driver, portable)
					v.start(t)
					for _, fault := range faults {
						t.Run(fault.name, func(t *testing.T) { fault.test(t, v) })
					}
				})
			}
		})
	}
	all.Wait()

	testserver.Eventually(t, "descriptors to be closed", func() bool { return descriptors() <= before })
	awaitGoroutines(t)
}

func awaitGoroutines(t *testing.T) {
	t.Helper()
	testserver.Eventually(t, "goroutines to end", func() bool {
		stacks := make([]byte, 4<<20)
		running := string(stacks[:runtime.Stack(stacks, true)])
		return !strings.Contains(running, "internal/engine.") && !strings.Contains(running, "internal/target.")
	})
}

// descriptors counts those that are open. It is 0 on a system that does not list them.
func descriptors() int {
	open, _ := os.ReadDir("/dev/fd")
	return len(open)
}

// stalling is a load that holds up its thread: a little at each draw, so that replies gather, and once for long.
type stalling struct {
	workload.Load
	source workload.Source
	draws  *int
}

func (s stalling) Source(i, n int, warmup bool) workload.Source {
	return stalling{source: s.Load.Source(i, n, warmup), draws: s.draws}
}

func (s stalling) Next(op *workload.Op) bool {
	if *s.draws++; *s.draws == 50 {
		time.Sleep(700 * time.Millisecond)
	}
	time.Sleep(time.Millisecond)
	return s.source.Next(op)
}

func (stalling) Done(*workload.Op, workload.Outcome, uint64) {}

func TestAStallOfTheLoadMachineIsNoTimeout(t *testing.T) {
	t.Parallel()
	config := configFor(t, testserver.Redis(t).URL)
	config.Connections, config.Requests, config.Timeout = 20, 100, 300*time.Millisecond
	load := config.Load
	eventually(t, func() string {
		config.Load = stalling{Load: load, draws: new(0)}
		if run := measure(t, config); run.OK != 100 || run.Outages != nil {
			return fmt.Sprintf("%+v, %+v", run.Counts, run.Outages)
		}
		return ""
	})
}

package engine_test

import (
	"context"
	"fmt"
	"runtime/debug"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// TestChurn does not run beside other tests, so that what is left afterwards is its own.
func TestChurn(t *testing.T) {
	t.Cleanup(func() { awaitGoroutines(t) })
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // the collector would close forgotten sockets
	server := testserver.RedisTLS(t, testserver.NewCertificates(t, "127.0.0.1"), "--tls-auth-clients", "no", "--requirepass", "secret")
	for name, adjust := range map[string]func(*engine.Config){
		"depth 1":  func(*engine.Config) {},
		"depth 16": func(c *engine.Config) { c.Depth, c.Threads = 16, 2 },
		"window":   func(c *engine.Config) { c.Depth, c.Window, c.RTT = 7, true, 100*time.Microsecond },
		"paced":    func(c *engine.Config) { c.Depth, c.Schedule = 3, new(workload.Steady(10_000, time.Minute, true)) },
		"TLS": func(c *engine.Config) {
			c.Deployment = openWith(t, server.URL, target.Options{Password: "secret", SkipVerify: true})
		},
	} {
		config := configFor(t, "redis://:secret@"+server.Addr)
		config.Connections, config.Requests, config.ReconnectEvery, config.IdleConnections = 4, 2000, 10, 3
		adjust(&config)
		clients := server.Stat("connected_clients")
		open, gets, before := descriptors(), server.Calls("get"), server.Stat("total_connections_received")
		run := measure(t, config)
		// Less the one that asks. Under a schedule each connection has its next socket ready.
		opened := server.Stat("total_connections_received") - before - 1
		if opened < 203 || opened > 207 || !run.Paced && (opened != 203 || run.Traffic.Connects != opened) ||
			run.Histograms.Connect.Count() != run.Traffic.Connects || run.Traffic.Churned < 196 {
			t.Errorf("%s: the server counts %d connections, and the run %+v", name, opened, run.Traffic)
		}
		if run.OK != 2000 || server.Calls("get")-gets != 2000 || run.Traffic.Disconnects+run.Traffic.Reconnects != 0 || run.Outages != nil {
			t.Errorf("%s: %+v, %+v, %+v", name, run.Counts, run.Traffic, run.Outages)
		}
		testserver.Eventually(t, "sockets to be closed", func() bool { return descriptors() <= open && server.Stat("connected_clients") <= clients })
	}
}

func openWith(t *testing.T, url string, options target.Options) *target.Deployment {
	t.Helper()
	parsed, err := target.Parse(url)
	if err != nil {
		t.Fatal(err)
	}
	deployment, err := target.Open(t.Context(), parsed, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(deployment.Close)
	return deployment
}

func TestConnectingIsTimedApartFromLatency(t *testing.T) {
	t.Parallel()
	const delay = 20 * time.Millisecond
	proxy := testserver.StartProxy(t, testserver.Redis(t, "--requirepass", "secret").Addr)
	config := configFor(t, "redis://:secret@"+proxy.Addr)
	proxy.AddToxic("latency", `"latency": 20`)
	config.Requests, config.ReconnectEvery = 5, 1
	eventually(t, func() string {
		h := measure(t, config).Histograms
		if connect, latency := h.Connect.Percentile(50), h.Latency.Percentile(50); min(connect, latency) < delay*99/100 || max(connect, latency) > delay*3/2 {
			return "the login and a command each take 20 ms, not " + connect.String() + " and " + latency.String()
		}
		return ""
	})
}

func TestChurnKeepsASequenceOnOneSocket(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	config := configFor(t, server.URL)
	config.Load, config.Requests, config.Depth, config.ReconnectEvery = commandsOf(t, "GET a; GET b; GET c"), 60, 2, 4
	if run := measure(t, config); run.OK != 60 || run.Traffic.Connects != 10 {
		t.Errorf("%+v, %+v", run.Counts, run.Traffic)
	}
}

func TestEndingInABacklogOfChurnIsNoOutage(t *testing.T) {
	t.Parallel()
	config := configFor(t, testserver.Redis(t).URL)
	config.Depth, config.ReconnectEvery, config.Schedule = 100_000, 1, new(workload.Steady(1e6, time.Minute, false))
	config.Interval = 100 * time.Millisecond
	eventually(t, func() string {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		run := measureWith(ctx, t, config, func(report.Interval) { stop() })
		if run.Outages != nil || run.Failed() != 0 || run.Unsent == 0 {
			return fmt.Sprintf("%+v, %d unsent, %+v", run.Counts, run.Unsent, run.Outages)
		}
		return ""
	})
}

func TestChurnThroughAnOutage(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	config := configFor(t, server.URL)
	// The rate fills every pipeline in the outage, and leaves a busy machine time for the dials.
	config.Depth, config.ReconnectEvery, config.Schedule = 8, 3, new(workload.Steady(400, 30*time.Second, false))
	run := disturbed(t, config, once(server.Kill), allDown, once(func() {
		time.Sleep(100 * time.Millisecond)
		server.Restart()
	}), recovered)
	if len(run.Outages) != 1 || run.Outages[0].WritesSeconds < 0.09 || run.Outages[0].Unfinished == report.StillUnavailable || run.Unanswered > 8*3 {
		t.Errorf("%+v, %+v", run.Counts, run.Outages)
	}
}

func TestIdleConnectionsAreHeldAndOpenedAgain(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	config := configFor(t, server.URL)
	config.IdleConnections, config.Interval, config.Schedule = 20, 20*time.Millisecond, new(workload.Steady(100, time.Minute, false))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	run := measureWith(ctx, t, config, func(interval report.Interval) {
		if interval.Index != 0 {
			return
		}
		held := func() bool { return server.Stat("connected_clients") >= 22 }
		testserver.Eventually(t, "idle connections", held)
		server.Do("CLIENT", "KILL", "TYPE", "normal")
		testserver.Eventually(t, "idle connections again", held)
		stop()
	})
	if run.Traffic.IdleClosed != 20 || run.Traffic.Disconnects > 1 {
		t.Errorf("%+v", run.Traffic)
	}
}

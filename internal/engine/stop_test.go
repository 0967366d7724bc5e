package engine_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

func TestIdleConnectionsThatTheServerClosesAreNoOutage(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		redis := testserver.Redis(t)
		config := configFor(t, redis.URL)
		config.Portable, config.Connections, config.Interval = portable, 5, 100*time.Millisecond
		config.StartAt = time.Now().Add(3 * time.Second)
		config.Schedule = new(workload.Steady(0.4, 5*time.Second, false))
		hangUp := func() { _, _ = redis.Try("CLIENT", "KILL", "TYPE", "normal") }
		defer time.AfterFunc(2*time.Second, hangUp).Stop() // while the run waits for its start
		before := redis.Stat("total_connections_received")
		run := measureWith(t.Context(), t, config, func(interval report.Interval) {
			if interval.Index == 10 {
				hangUp()
			}
		})
		dialled := redis.Stat("total_connections_received") - before
		if run.OK != 2 || run.Issued != 2 || run.Traffic.Disconnects != 0 || len(run.ErrorCauses) > 0 || dialled < 15 {
			t.Errorf("%+v, %+v, %v after %d dials", run.Counts, run.Traffic, run.ErrorCauses, dialled)
		}
	})
}

func TestAServerThatDiesUnderIdleConnectionsIsAnOutage(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	config := configFor(t, redis.URL)
	config.Interval, config.Schedule = 100*time.Millisecond, new(workload.Steady(0.01, 100*time.Second, false))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	run := measureWith(ctx, t, config, func(interval report.Interval) {
		if interval.Index == 7 {
			redis.Kill()
		}
		if interval.Down > 0 {
			stop()
		}
	})
	if run.Traffic.Disconnects == 0 || ctx.Err() == nil {
		t.Errorf("%+v", run.Traffic)
	}
}

func TestErrorsThatQuoteTheirArgumentsAreOneCause(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	for want, command := range map[string][]string{
		"ERR unknown command 'JSON.GET'":                {"JSON.GET", "{key}"},
		"NOGROUP No such key '…' or consumer group 'g'": {"XPENDING", "{key}", "g"},
		"BAD … …": {"EVAL", "return redis.error_reply('BAD '..ARGV[1]..' '..ARGV[2])", "0", "{rand:1-500}", "{value}"},
	} {
		space := spaceOf(32)
		space.Commands = []workload.Template{{Weight: 1, Commands: [][]string{command}}}
		config := configFor(t, redis.URL)
		config.Load, config.Requests, config.Depth = generatorOf(t, space), 200, 20
		if causes := measure(t, config).ErrorCauses; len(causes) != 1 || causes[0].Text != want || causes[0].Count != 200 {
			t.Errorf("%s: %v", command[0], causes)
		}
	}
}

func TestABrokenPipeIsACause(t *testing.T) {
	t.Parallel()
	config := configFor(t, testserver.Arcus(t, "-M", "-m", "3").URL)
	config.Load, config.Requests, config.Depth = loadOf(t, 16_000, workload.ListInsert), 800, 20
	run := measure(t, config)
	var named int64
	for _, cause := range run.ErrorCauses {
		if strings.HasPrefix(cause.Text, "PIPE_ERROR bad error, after SERVER_ERROR out of memory") {
			named += cause.Count
		}
	}
	if run.Skipped == 0 || named != run.Skipped {
		t.Errorf("%d were skipped: %v", run.Skipped, run.ErrorCauses)
	}
}

// It does not run beside other tests, whose workers would count too.
func TestProcessorsAreGivenBack(t *testing.T) {
	config := configFor(t, testserver.Redis(t).URL)
	config.Connections, config.Threads, config.Requests = 40, 40, 40
	before := runtime.GOMAXPROCS(0)
	if measure(t, config); runtime.GOMAXPROCS(0) != before {
		t.Errorf("GOMAXPROCS went from %d to %d", before, runtime.GOMAXPROCS(0))
	}
}

func TestAWaitDoesNotHoldUpTheCollector(t *testing.T) {
	t.Parallel()
	const setting = "asyncpreemptoff=1"
	if os.Getenv("GODEBUG") != setting {
		again := exec.CommandContext(t.Context(), os.Args[0], fmt.Sprintf("-test.run=^%s$", t.Name()))
		again.Env = append(os.Environ(), "GODEBUG="+setting)
		if out, err := again.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return
	}
	config := configFor(t, testserver.Redis(t).URL)
	config.Interval, config.Schedule = time.Minute, new(workload.Steady(0.02, time.Minute, false))
	ctx, stop := context.WithCancel(t.Context())
	time.AfterFunc(300*time.Millisecond, func() { runtime.GC(); stop() })
	if run := measureWith(ctx, t, config, func(report.Interval) {}); run.Seconds > 20 {
		t.Errorf("the collection ended after %.0f s", run.Seconds)
	}
}

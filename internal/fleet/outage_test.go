package fleet

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// begin starts a study, so that the test can follow it on the server. An observer hears of it seconds later.
func begin(t *testing.T, p *plan.Plan, r study.Rig) (stop func(), wait func() *report.Result) {
	ctx, stop := context.WithCancel(t.Context())
	var result *report.Result
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = study.Execute(ctx, p, r, study.Observer{})
	}()
	t.Cleanup(func() { <-done })
	return stop, func() *report.Result {
		t.Helper()
		if <-done; result == nil || err != nil && !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		return result
	}
}

func TestAgentsWithSkewedClocksSeeOneOutageAndShareIdleConnections(t *testing.T) {
	t.Parallel()
	broker, redis := testserver.NATS(t), testserver.Redis(t)
	startAgents(t, broker, 2, func(i int, a *Agent) {
		a.clock = func() time.Time { return time.Now().Add(time.Duration(i+1) * time.Hour).Round(0) }
	})
	p := planOf(t, "target: "+redis.URL, "mix: set=1", "rate: 1000", "duration: 5m", "warmup: 0", "connections: 4", "idle-connections: 5")
	stop, wait := begin(t, p, rigOf(t, p, broker, 2, time.Minute))
	await := func(what, counter string) {
		enough := redis.Stat(counter) + 200
		testserver.Eventually(t, what, func() bool { return redis.Stat(counter) >= enough })
	}
	await("load", "rdb_changes_since_last_save")
	redis.Do("CONFIG", "SET", "min-replicas-to-write", "1")
	await("refusals", "total_error_replies")
	time.Sleep(200 * time.Millisecond) // a backlog is refused at once, and the agents' clocks are only known so well
	redis.Do("CONFIG", "SET", "min-replicas-to-write", "0")
	await("writes again", "rdb_changes_since_last_save")
	stop()
	result := wait()
	run := result.Runs[0]
	if len(run.Outages) != 1 || run.Outages[0].Failed != run.Errors || run.Outages[0].Start.Sub(run.Started).Abs() > time.Minute ||
		!strings.Contains(result.Answer, "writes were unavailable for") {
		t.Errorf("%s %+v", result.Answer, run.Outages)
	}
	if run.Traffic.Connects != 9 || run.Histograms.Connect.Count() != 9 {
		t.Errorf("%+v", run.Traffic)
	}
}

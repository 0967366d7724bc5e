package fleet

import (
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestAgentsWithSkewedClocksSeeOneOutageAndShareIdleConnections(t *testing.T) {
	t.Parallel()
	broker, redis := testserver.NATS(t), testserver.Redis(t)
	startAgents(t, broker, 2, func(i int, a *Agent) {
		a.clock = func() time.Time { return time.Now().Add(time.Duration(i+1) * time.Hour).Round(0) }
	})
	p := planOf(t, "target: "+redis.URL, "mix: set=1", "rate: 1000", "duration: 2500ms", "warmup: 0", "connections: 4", "idle-connections: 5")
	result, err := study.Execute(t.Context(), p, rigOf(t, p, broker, 2, time.Minute), study.Observer{
		Interval: func(_ report.Run, interval report.Interval) {
			if interval.Index == 0 {
				redis.Do("CONFIG", "SET", "min-replicas-to-write", "1")
				time.Sleep(200 * time.Millisecond)
				redis.Do("CONFIG", "SET", "min-replicas-to-write", "0")
			}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	run := result.Runs[0]
	if len(run.Outages) != 1 || run.Outages[0].Failed != run.Errors || run.Outages[0].Start.Sub(run.Started).Abs() > time.Minute ||
		!strings.Contains(result.Answer, "writes were unavailable for") {
		t.Errorf("%s %+v", result.Answer, run.Outages)
	}
	if run.Traffic.Connects != 9 || run.Histograms.Connect.Count() != 9 {
		t.Errorf("%+v", run.Traffic)
	}
}

package fleet

import (
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestAgentsSetUpOnceAndInOrder(t *testing.T) {
	t.Parallel()
	broker, redis := testserver.NATS(t), testserver.Redis(t)
	startAgents(t, broker, 2, nil)
	// Each key's step reads what the step before it wrote, on whichever agent that was.
	p := planOf(t, "target: "+redis.URL, "keys: 30", "requests: 400", "command: ['GET {key}; STRLEN {key}']",
		"setup: [FLUSHALL, INCR runs, 'COPY runs {key:string} REPLACE']")
	r, err := execute(t, p, broker, 2)
	if err != nil {
		t.Fatal(err)
	}
	if redis.Calls("flushall") != 1 || redis.Calls("incr") != 1 || redis.Calls("copy") != 30 || redis.Int("GET", "pipegauge:29") != 1 {
		t.Errorf("%d FLUSHALL, %d INCR, %d COPY", redis.Calls("flushall"), redis.Calls("incr"), redis.Calls("copy"))
	}
	run := &r.Runs[0]
	for _, row := range run.Operations {
		if row.OK != 200 || (row.Role == report.Sequence) != (row.Name == "GET; STRLEN") {
			t.Errorf("%s: %q, %+v", row.Name, row.Role, row.Counts)
		}
	}
	if run.OK != 400 || run.Hits != 400 || run.Histograms.Latency.Count() != 400 {
		t.Errorf("%+v", run.Counts)
	}
}

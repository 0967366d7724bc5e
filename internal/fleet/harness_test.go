package fleet

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/allow"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// startAgents runs agents in this process until the test ends. Adjust may be nil.
func startAgents(t testing.TB, broker *testserver.Broker, count int, adjust func(i int, a *Agent)) {
	t.Helper()
	loopback, err := allow.Parse(nil)
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for i := range count {
		ready := make(chan struct{})
		isReady := sync.OnceFunc(func() { close(ready) })
		a := &Agent{
			Broker: Broker{URL: broker.URL}, Name: fmt.Sprintf("a%04d", i), Allow: loopback.Allow,
			Logf: func(string, ...any) { isReady() },
		}
		if adjust != nil {
			adjust(i, a)
		}
		running.Go(func() {
			defer isReady()
			if err := a.Run(t.Context()); err != nil {
				t.Error(err)
			}
		})
		<-ready
	}
}

func configuredBroker(t *testing.T, config string) *testserver.Broker {
	t.Helper()
	path := filepath.Join(t.TempDir(), "nats.conf")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	return testserver.NATS(t, "--config", path)
}

// planOf resolves a scenario, given line by line.
func planOf(t testing.TB, lines ...string) *plan.Plan {
	t.Helper()
	scenario, err := plan.Parse("test", []byte(strings.Join(lines, "\n")))
	if err != nil {
		t.Fatal(err)
	}
	p, err := scenario.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func rigOf(t testing.TB, p *plan.Plan, broker *testserver.Broker, agents int, patience time.Duration) study.Rig {
	t.Helper()
	r, err := NewRig(p, Options{Broker: Broker{URL: broker.URL}, Agents: agents, Patience: patience})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func execute(t *testing.T, p *plan.Plan, broker *testserver.Broker, agents int) (*report.Result, error) {
	t.Helper()
	return study.Execute(t.Context(), p, rigOf(t, p, broker, agents, time.Minute), study.Observer{})
}

func expectError(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("got the error %v, want one with %q", err, phrase)
	}
}

// simulated is a rig that touches no server.
type simulated struct {
	measure func(ctx context.Context, p study.Point, emit func(report.Interval))
}

// nowhere is the target of plans for simulated rigs, which never dial it.
const nowhere = "target: redis://cache.invalid"

func (simulated) Prepare(context.Context) ([]report.Target, error) {
	return []report.Target{{URL: "redis://cache.invalid:6379", Server: "redis", Nodes: 1}}, nil
}
func (simulated) Check(context.Context, study.Point) ([]report.Wire, error) { return nil, nil }
func (simulated) Inspect(context.Context, study.Point, func(int64, int64)) ([]string, error) {
	return nil, nil
}

func (simulated) Prefill(context.Context, study.Point, func(int64, int64)) error { return nil }
func (simulated) Close(context.Context, func(int64, int64)) error                { return nil }

func (s simulated) Measure(ctx context.Context, p study.Point, emit func(report.Interval)) (study.Findings, error) {
	s.measure(ctx, p, emit)
	return study.Findings{}, nil
}

func (s simulated) install(_ int, a *Agent) { a.newRig = func(*plan.Plan) study.Rig { return s } }

func (simulated) Weigh(context.Context, study.Point, study.WeighStep, func(int64, int64)) (*study.Weight, error) {
	return nil, nil
}

package engine_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// configFor returns one connection of GETs at depth 1 through the target's default driver.
func configFor(t testing.TB, url string) engine.Config {
	t.Helper()
	parsed, err := target.Parse(url)
	if err != nil {
		t.Fatal(err)
	}
	deployment, err := target.Open(t.Context(), parsed, target.Options{Timeout: 30 * time.Second, SkipVerify: parsed.TLS})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(deployment.Close)
	return engine.Config{
		Deployment: deployment, Driver: drivers.Default(deployment.About().Server),
		Load: loadOf(t, 32, workload.Get), Connections: 1, Depth: 1, Timeout: 30 * time.Second,
	}
}

// loadOf mixes operations in equal parts over 100 keys.
func loadOf(t testing.TB, valueSize uint32, kinds ...workload.Kind) *workload.Generator {
	t.Helper()
	return generatorOf(t, spaceOf(valueSize, kinds...))
}

func spaceOf(valueSize uint32, kinds ...workload.Kind) workload.SpaceSpec {
	space := workload.SpaceSpec{
		Weight: 1, Keys: 100, KeyDist: workload.KeyDist{Shape: workload.Uniform}, KeyPrefix: "pipegauge:",
		ValueSize: workload.Fixed(valueSize), TTL: workload.Fixed(0),
		KeysPerGet: 10, Elements: 10, ElementsPerRead: 5, HitRatio: -1,
	}
	for _, kind := range kinds {
		space.Mix = append(space.Mix, workload.Share{Kind: kind, Weight: 1})
	}
	return space
}

func generatorOf(t testing.TB, space workload.SpaceSpec) *workload.Generator {
	t.Helper()
	generator, err := workload.New(workload.Spec{Seed: 1, Spaces: []workload.SpaceSpec{space}})
	if err != nil {
		t.Fatal(err)
	}
	return generator
}

func measure(t testing.TB, config engine.Config) report.Run {
	t.Helper()
	return measureWith(t.Context(), t, config, func(report.Interval) {})
}

// measureWith runs the engine and checks what must hold of every run.
func measureWith(ctx context.Context, t testing.TB, config engine.Config, watch func(report.Interval)) report.Run {
	t.Helper()
	var run report.Run
	err := engine.Run(ctx, config, func(interval report.Interval) {
		run.Record(&interval)
		watch(interval)
	})
	if run.Partial = errors.Is(err, engine.ErrGaveUp); err != nil && !run.Partial {
		t.Fatal(err)
	}
	if run.Issued != run.OK+run.Errors+run.Skipped+run.Unanswered {
		t.Errorf("commands are unaccounted for: %+v", run.Counts)
	}
	if timed := run.Histograms.Latency.Count(); timed != run.Issued {
		t.Errorf("%d commands were issued and %d timed", run.Issued, timed)
	}
	return run
}

// onBothPaths runs a test with epoll, where there is one, and with net.Conn.
func onBothPaths(t *testing.T, test func(t *testing.T, portable bool)) {
	t.Parallel()
	for name, portable := range map[string]bool{"native": false, "portable": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, portable)
		})
	}
}

// eventually repeats a timing until it is right. A busy machine can only delay, so one good
// try shows that the engine is not the cause.
func eventually(t *testing.T, try func() (problem string)) {
	t.Helper()
	for range 8 {
		problem := try()
		if problem == "" {
			return
		}
		t.Log(problem)
	}
	t.Error("no try was right")
}

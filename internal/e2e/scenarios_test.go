package e2e_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	_ "github.com/pipegauge/pipegauge/drivers/all" // scenarios name drivers
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func exampleScenarios(t *testing.T) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(testserver.Root(), "docs", "examples", "*.yaml"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no example was found: %v", err)
	}
	return paths
}

func TestExamplesResolveAsWritten(t *testing.T) {
	t.Parallel()
	for _, path := range exampleScenarios(t) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		scenario, err := plan.Parse(path, text)
		if err == nil {
			_, err = scenario.Resolve()
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func TestPresetsAndExamplesRunOnEveryDriver(t *testing.T) {
	t.Parallel()
	sources := map[string][]string{}
	for _, preset := range plan.Presets() {
		sources[preset.Name] = []string{"--preset", preset.Name}
	}
	for _, path := range exampleScenarios(t) {
		sources[filepath.Base(path)] = []string{"--scenario", path}
	}
	collections := []string{"collections", "timeline", "leaderboard", "shop.yaml"}
	for name, server := range map[string]struct {
		start                    func(testing.TB, ...string) *testserver.Server
		keyValue, withCollection string // the drivers that must run
	}{
		"Redis":     {testserver.Redis, "unpipelined resp-pipeline", "unpipelined resp-pipeline"},
		"memcached": {testserver.Memcached, "unpipelined binary-quiet text-pipeline meta-quiet", ""},
		"ARCUS":     {testserver.Arcus, "unpipelined arcus-pipe binary-quiet text-pipeline", "unpipelined arcus-pipe text-pipeline"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			target := []string{server.start(t).URL}
			for source, args := range sources {
				drivers := server.keyValue
				switch {
				case slices.Contains(collections, source):
					drivers = server.withCollection
				case source == "redis-commands.yaml" && strings.Contains(drivers, "resp"):
					drivers = "unpipelined resp-pipeline"
				case source == "redis-commands.yaml":
					drivers = ""
				case source == "session-store.yaml" && name == "ARCUS": // its binary protocol has no touch
					drivers = "unpipelined arcus-pipe text-pipeline"
				}
				if drivers != "" {
					expectCleanRuns(t, slices.Concat(args, target), strings.Fields(drivers))
				}
			}
		})
	}
}

// expectCleanRuns sends a workload through each of the drivers, in one comparison.
func expectCleanRuns(t *testing.T, args, drivers []string) {
	t.Helper()
	got := pipegauge(t, slices.Concat([]string{"compare", "--drivers", strings.Join(drivers, ",")}, args,
		// The threshold takes the place of a scenario's own, which a busy machine may miss.
		strings.Fields("--requests 200 --keys 10 --connections 2 --rtt 0 --repeat 1 --threshold errors<1 --format json"))...)
	if got.status != 0 {
		t.Errorf("%s: exit status %d: %s", args, got.status, got.stderr)
		return
	}
	for _, run := range got.result(t).Runs {
		if run.OK != 200 {
			t.Errorf("%s on %s: %+v %v", args, run.Driver, run.Counts, run.ErrorCauses)
		}
		drivers = slices.DeleteFunc(drivers, func(name string) bool { return name == run.Driver })
	}
	if len(drivers) > 0 {
		t.Errorf("%s did not run on %s", args, drivers)
	}
}

func TestResultRepeatsItself(t *testing.T) {
	t.Parallel()
	first := measure(t, "run", "--preset", "twitter-23", "--keys", "100", "--requests", "500", "--connections", "1", "--seed", "7")
	for _, args := range [][]string{
		strings.Fields(first.Command)[1:],
		{"run", "--scenario", tempFile(t, "plan.json", string(first.Plan))},
	} {
		again := measure(t, args...)
		if string(again.Plan) != string(first.Plan) || again.Runs[0].Counts != first.Runs[0].Counts {
			t.Errorf("%q gives %+v of %s\nnot %+v of %s", args, again.Runs[0].Counts, again.Plan, first.Runs[0].Counts, first.Plan)
		}
	}
}

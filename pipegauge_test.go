package pipegauge_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"runtime/metrics"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/pipegauge/pipegauge"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

var studies = map[report.Kind]string{
	report.KindRun:      "{keys: 50, rate: 2k, duration: 100ms, threads: 3, cleanup: true}",
	report.KindSweep:    "{kind: sweep, keys: 50, depths: [1, 8], requests: 200, portable: true}",
	report.KindCompare:  "{kind: compare, keys: 50, mix: get, drivers: [resp-pipeline, binary-quiet], requests: 200, repeat: 1}",
	report.KindCapacity: "{kind: capacity, keys: 50, slo: p50<1s, duration: 20ms, rtt: 1ms, connections: 1}",
}

// globals describes what a library must leave as it found it.
func globals() string {
	settings := []metrics.Sample{{Name: "/gc/gogc:percent"}, {Name: "/gc/gomemlimit:bytes"}}
	metrics.Read(settings)
	folder, _ := os.Getwd()
	limits, _ := os.ReadFile("/proc/self/limits") // these two only on Linux
	status, _ := os.ReadFile("/proc/self/status")
	signals := regexp.MustCompile(`(SigIgn|SigCgt|Umask|Cpus_allowed):.*`).FindAllString(string(status), -1)
	return fmt.Sprintln(runtime.GOMAXPROCS(0), settings[0].Value.Uint64(), settings[1].Value.Uint64(), folder, os.Environ(), signals, string(limits))
}

// TestEveryStudyLeavesNoTrace runs itself as a process of its own, to see all that is printed.
func TestEveryStudyLeavesNoTrace(t *testing.T) {
	const child = "PIPEGAUGE_TEST_CHILD"
	if os.Getenv(child) == "" {
		t.Parallel()
		self := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		self.Env = append(os.Environ(), child+"=1")
		out, err := self.CombinedOutput()
		if err != nil || !regexp.MustCompile(`^PASS\n(coverage.*\n)?$`).Match(out) {
			t.Fatalf("%v, and it printed:\n%s", err, out)
		}
		return
	}
	before := globals()
	var running sync.WaitGroup
	for kind, scenario := range studies {
		running.Go(func() {
			var phases []string
			var ok int64
			result, err := pipegauge.Run(t.Context(), []byte(scenario),
				pipegauge.OnProgress(func(p pipegauge.Progress) { phases = append(phases, p.Phase) }),
				pipegauge.OnInterval(func(_ report.Run, interval report.Interval) { ok += interval.OK }))
			// A busy machine can spoil every trial of a capacity search.
			if err != nil && (kind != report.KindCapacity || !errors.Is(err, pipegauge.ErrMissed)) {
				t.Errorf("%s: %v", kind, err)
			} else if result.Kind != kind || !result.Complete || result.Answer == "" || ok == 0 || !slices.Contains(phases, "measure") {
				t.Errorf("%s: %d ok in phases %v gave %+v", kind, ok, phases, result)
			}
		})
	}
	running.Wait()
	goleak.VerifyNone(t) // signal.Notify would leave a goroutine too
	if after := globals(); after != before {
		t.Errorf("the process was\n%s\nand is\n%s", before, after)
	}
}

func TestCountsAreTheServers(t *testing.T) {
	server := testserver.Redis(t)
	result, err := pipegauge.Run(t.Context(), []byte("{mix: get, keys: 20, requests: 1003, target: '"+server.URL+"', overwrite: true}"))
	if err != nil {
		t.Fatal(err)
	}
	if run, hits := result.Runs[0], server.Stat("keyspace_hits"); run.OK != 1003 || run.Hits != hits {
		t.Errorf("%d ok and %d hits, and the server counts %d hits", run.OK, run.Hits, hits)
	}
}

func TestErrors(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	for _, test := range []struct {
		scenario, text string
		is             error
		measured       bool
	}{
		{"", "is empty", pipegauge.ErrRefused, false},
		{"keys: 5\nkyes: 4", `scenario:2: unknown key "kyes"; did you mean "keys"?`, pipegauge.ErrRefused, false},
		{"depth: 0", "must be from 1", pipegauge.ErrRefused, false},
		{"{driver: binary-quiet, mix: list-insert}", "list-insert", pipegauge.ErrRefused, false},
		{"{keys: 5, requests: 9, threshold: throughput<1}", "throughput<1", pipegauge.ErrMissed, true},
		{"{kind: sweep, keys: 5, requests: 9, depths: 1, slo: p99<1us}", "--slo", pipegauge.ErrMissed, true},
		{"{command: NOSUCH, requests: 9, threshold: errors<1}", "no command succeeded", nil, true},
		{"target: redis://" + testserver.FreeAddr(t), "cannot connect", nil, false},
	} {
		result, err := pipegauge.Run(t.Context(), []byte(test.scenario))
		if err == nil || !strings.Contains(err.Error(), test.text) || (result != nil) != test.measured {
			t.Errorf("%q: %v, with a result: %t", test.scenario, err, result != nil)
		}
		for _, mark := range []error{pipegauge.ErrRefused, pipegauge.ErrMissed} {
			if errors.Is(err, mark) != errors.Is(test.is, mark) {
				t.Errorf("%q: %v, want %v", test.scenario, err, test.is)
			}
		}
	}
}

func TestCancellingKeepsWhatWasMeasured(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	scenario := []byte("{keys: 5, rate: 100, duration: 1h}")
	result, err := pipegauge.Run(ctx, scenario, pipegauge.OnInterval(func(report.Run, report.Interval) { cancel() }))
	if !errors.Is(err, context.Canceled) || result == nil || result.Complete || result.Runs[0].OK == 0 {
		t.Errorf("%v: %+v", err, result)
	}
	if result, err = pipegauge.Run(ctx, scenario); !errors.Is(err, context.Canceled) || result != nil {
		t.Errorf("after the end of ctx: %v, %+v", err, result)
	}
}

func TestLinksNoFrontEnd(t *testing.T) {
	t.Parallel()
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil || !strings.Contains(string(out), "/internal/engine\n") {
		t.Fatalf("%v: %s", err, out)
	}
	if found := regexp.MustCompile(`.*(tcell|tview|/dashboards|cobra|nats-io|prometheus|os/signal).*`).FindAll(out, -1); found != nil {
		t.Errorf("it links %s", found)
	}
}

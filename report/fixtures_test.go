package report

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var (
	epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	kinds = []string{"run", "sweep", "compare", "capacity"}
)

func histogramOf(times ...time.Duration) Histogram {
	packed := newPacked()
	for _, d := range times {
		if err := packed.RecordValue(int64(d)); err != nil {
			panic(err)
		}
	}
	return Histogram{packed}
}

// someTimes are log-normal around a median.
func someTimes(random *rand.Rand, n int, median time.Duration) []time.Duration {
	times := make([]time.Duration, n)
	for i := range times {
		times[i] = time.Duration(float64(median) * math.Exp(random.NormFloat64()/3))
	}
	return times
}

// second is an interval in which a get hit after each of the times.
func second(index int, times ...time.Duration) *Interval {
	n, h := int64(len(times)), histogramOf(times...)
	counts := Counts{Issued: n, OK: n, Hits: n}
	return &Interval{Index: index, Start: epoch.Add(time.Duration(index) * time.Second), Measurement: Measurement{
		Seconds: 1, Counts: counts, Histograms: Histograms{Latency: h}, Client: ClientUsage{Threads: 1, CPUSeconds: 0.1},
		Operations: []Part{{Name: "get", Counts: counts, Histogram: h, Statuses: map[string]int64{"hit": n}}},
	}}
}

func runOf(seconds, perSecond int, median time.Duration) Run {
	random := rand.New(rand.NewPCG(uint64(seconds), uint64(perSecond)))
	run := Run{Driver: "resp-pipeline", Target: "redis://cache:6379", Workload: "get", Depth: 16, Connections: 4, Flow: "batch", Repeat: 1}
	for i := range seconds {
		run.Record(second(i, someTimes(random, perSecond, median)...))
	}
	return run
}

func resultOf(runs ...Run) *Result {
	return &Result{
		Format: FormatVersion, Kind: KindRun, Complete: true, Answer: "It went well.", Started: epoch, Seed: 1,
		Command: "pipegauge run redis://cache:6379", Plan: json.RawMessage(`{"depth":16,"keys":1000}`), Runs: runs,
		Targets: []Target{{URL: "redis://cache:6379", Server: "redis", Product: "Redis", Version: "7.0.15", Nodes: 1}},
	}
}

const hostile = "</script><img src=x onerror=alert(1)>\x1b[2J\u202e|`*[a](b)\n# =cmd()"

// hostileResult has outside text wherever a result can carry it.
func hostileResult() *Result {
	run := runOf(3, 50, time.Millisecond)
	run.Workload, run.Driver, run.Target = "=cmd()"+hostile, "@"+hostile, "-1;=2"+hostile
	run.Operations[0].Name = hostile
	run.Operations = append(run.Operations, Part{Name: strings.Repeat("宽", 90), Histogram: run.Histograms.Latency})
	run.Nodes = []Part{{Name: hostile + strings.Repeat("x", 200), Counts: Counts{OK: 9, Errors: 1e12}, Batches: 1, Written: 3}}
	run.ErrorCauses = []Cause{{hostile, 3}}
	run.Warnings = []Warning{{hostile, hostile}}
	run.Wire = []Wire{{Command: hostile}}
	run.Verification = &Verification{Summary: hostile, Examples: []string{hostile}}
	r := resultOf(run)
	r.Label, r.Answer, r.Problem, r.Command, r.Notes, r.Complete = hostile, hostile, hostile, hostile+"```", []string{hostile}, false
	r.Targets[0].Product, r.Machine.Host, r.Machine.CPU = hostile, hostile, hostile
	r.Thresholds = []Verdict{{Condition: hostile, Actual: hostile}}
	return r
}

func sampleFile(t testing.TB, kind string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "format1", kind+".json"))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func read(t testing.TB, document []byte) *Result {
	t.Helper()
	r, err := Read(bytes.NewReader(document))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func sample(t testing.TB, kind string) *Result { return read(t, sampleFile(t, kind)) }

func render(t testing.TB, format string, r *Result, more ...*Result) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, format, r, more...); err != nil {
		t.Fatalf("write %s: %v", format, err)
	}
	return out.String()
}

// mustSay ignores how the text is wrapped and aligned.
func mustSay(t *testing.T, text string, phrases ...string) {
	t.Helper()
	flat := strings.Join(strings.Fields(text), " ")
	for _, phrase := range phrases {
		if !strings.Contains(flat, phrase) {
			t.Errorf("%q is missing from:\n%s", phrase, text)
		}
	}
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

package report

import (
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func columnOf(t *testing.T, text, name string) []string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var cells []string
	for _, r := range rows[1:] {
		cells = append(cells, r[slices.Index(rows[0], name)])
	}
	return cells
}

func TestCSVHasARowARunOrASecond(t *testing.T) {
	a, b := resultOf(runOf(3, 100, time.Millisecond)), resultOf(Run{})
	for _, c := range [][3]string{
		{"csv", "issued", "300,0"}, {"csv", "throughput", "100,0"}, {"csv", "latency_p99_us", fmt.Sprint(*a.Runs[0].Latency.P99) + ","},
		{"series-csv", "ok", "100,100,100"}, {"series-csv", "offset", "0,1,2"},
	} {
		if got := strings.Join(columnOf(t, render(t, c[0], a, b), c[1]), ","); got != c[2] {
			t.Errorf("%s, %s: got %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestCSVHoldsNoFormula(t *testing.T) {
	formula := regexp.MustCompile(`(^|;)[\s"]*[=+@-]`)
	for _, format := range []string{"csv", "series-csv"} {
		for _, name := range []string{"label", "workload", "driver", "target"} {
			if cell := columnOf(t, render(t, format, hostileResult()), name)[0]; formula.MatchString(cell) || !strings.Contains(cell, "cmd()") {
				t.Errorf("%s, %s: %q", format, name, cell)
			}
		}
	}
}

func TestHlogLeavesTheAnswersRunsUntagged(t *testing.T) {
	r := sample(t, "sweep")
	counts := map[string]int64{}
	log := hdr.NewHistogramLogReader(strings.NewReader(render(t, "hlog", r)))
	for {
		interval, err := log.NextIntervalHistogram()
		if err != nil {
			t.Fatal(err)
		}
		if interval == nil {
			break
		}
		counts[interval.Tag()] += interval.TotalCount()
	}
	chosen := r.Sweep.Points[*r.Sweep.Recommended].Runs
	want := pooled(r.pick(chosen)).Histograms.Latency.Count()
	if counts[""] != want {
		t.Errorf("%d untagged samples, want %d", counts[""], want)
	}
	mustSay(t, render(t, "hgrm", r), fmt.Sprintf("Total count = %d]", want))
	for i, run := range r.Runs {
		if got := counts["run"+strconv.Itoa(i+1)]; !slices.Contains(chosen, i) && got != run.Histograms.Latency.Count() {
			t.Errorf("run %d has %d samples in the log, want %d", i+1, got, run.Histograms.Latency.Count())
		}
	}
}

func TestJavaReadsTheHlog(t *testing.T) {
	t.Parallel()
	const jar = "/usr/share/java/hdrhistogram.jar"
	java := testserver.Binary(t, "java")
	if _, err := os.Stat(jar); err != nil {
		testserver.Missing(t, "libhdrhistogram-java")
	}
	run := runOf(3, 343, 100*time.Millisecond)
	run.Record(second(3)) // an outage
	log, out := filepath.Join(t.TempDir(), "run.hlog"), filepath.Join(t.TempDir(), "out")
	if err := os.WriteFile(log, []byte(render(t, "hlog", resultOf(run))), 0o600); err != nil {
		t.Fatal(err)
	}
	said, err := exec.Command(java, "-cp", jar, "org.HdrHistogram.HistogramLogProcessor", "-csv", "-i", log, "-o", out).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	intervals, err := os.ReadFile(out)
	if err != nil {
		t.Fatal(err)
	}
	// Its last line ends with the totals: count, p50, p90, p99, p99.9, p99.99 and max, in milliseconds.
	h := run.Histograms.Latency
	want := strconv.FormatInt(h.Count(), 10)
	for _, p := range []float64{50, 90, 99, 99.9, 99.99, 100} {
		want += fmt.Sprintf(",%.3f", float64(h.Percentile(p))/1e6)
	}
	if !strings.HasSuffix(strings.TrimSpace(string(intervals)), want) {
		t.Errorf("the totals are not %s:\n%s", want, intervals)
	}
}

func TestBenchText(t *testing.T) {
	run := runOf(2, 500, time.Millisecond)
	run.Workload = "get=9, a/b\nBenchmarkFake"
	text := render(t, "bench", resultOf(run, Run{}))
	mustSay(t, text, "BenchmarkCache/workload=get_9,_a_b_BenchmarkFake/driver=resp-pipeline/depth=16/connections=4 1000 2000000.00 ns/op 500.00 ops/s")
	if n := strings.Count(text, "\nBenchmark"); n != 1 {
		t.Errorf("%d benchmark lines for one run with figures:\n%s", n, text)
	}
}

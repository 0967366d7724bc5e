package metrics

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

var redisRun = report.Run{Driver: "resp-pipeline", Target: "redis://cache:6379", Depth: 16, Connections: 8}

// hits is an interval in which an operation hit after each of the times.
func hits(t *testing.T, operation string, times ...time.Duration) report.Interval {
	t.Helper()
	recording := report.NewRecording()
	for _, d := range times {
		if err := recording.RecordValue(int64(d)); err != nil {
			t.Fatal(err)
		}
	}
	h, n := report.Freeze(recording), int64(len(times))
	return report.Interval{Measurement: report.Measurement{
		Seconds: 1, Counts: report.Counts{Issued: n, OK: n, Hits: n}, Histograms: report.Histograms{Latency: h},
		Operations: []report.Part{{Name: operation, Histogram: h, Statuses: map[string]int64{"hit": n}}},
	}}
}

func gather(t *testing.T, e *Exporter, name string) []*dto.Metric {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(collector{e})
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	for _, family := range families {
		if family.GetName() == name {
			return family.GetMetric()
		}
	}
	return nil
}

func scrape(e *Exporter) string {
	response := httptest.NewRecorder()
	e.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", http.NoBody))
	return response.Body.String()
}

// nativeBound is the upper bound, in seconds, of the native bucket that holds a rank.
func nativeBound(h *dto.Histogram, rank int64) float64 {
	index, count, below, deltas := int32(0), int64(0), int64(h.GetZeroCount()), h.GetPositiveDelta()
	for _, span := range h.GetPositiveSpan() {
		index += span.GetOffset()
		for range span.GetLength() {
			count, deltas = count+deltas[0], deltas[1:]
			if below += count; below >= rank {
				return math.Exp2(float64(index) / math.Exp2(float64(h.GetSchema())))
			}
			index++
		}
	}
	return math.Inf(1)
}

func TestHistogramsAgreeWithTheSamples(t *testing.T) {
	const hdrError = 1.001
	e, random := New(), rand.New(rand.NewPCG(1, 2))
	all := []time.Duration{0, 10 * time.Microsecond, time.Second, time.Minute}
	e.Observe(redisRun, hits(t, "get", all...))
	for range 5 {
		times := make([]time.Duration, 2000)
		for i := range times {
			times[i] = time.Duration(float64(time.Millisecond) * math.Exp(2*random.NormFloat64()))
		}
		e.Observe(redisRun, hits(t, "get", times...))
		all = append(all, times...)
	}
	slices.Sort(all)
	h := gather(t, e, "pipegauge_latency_seconds")[0].GetHistogram()

	var sum time.Duration
	for _, d := range all {
		sum += d
	}
	if h.GetSampleCount() != uint64(len(all)) || math.Abs(h.GetSampleSum()/sum.Seconds()-1) > hdrError-1 {
		t.Errorf("%d samples add up to %g s, want %d and %s", h.GetSampleCount(), h.GetSampleSum(), len(all), sum)
	}
	upTo := func(seconds float64) uint64 {
		n, _ := slices.BinarySearch(all, time.Duration(math.Round(seconds*1e9))+1)
		return uint64(n)
	}
	if len(h.GetBucket()) != len(classicBounds) {
		t.Errorf("%d classic buckets, want %d", len(h.GetBucket()), len(classicBounds))
	}
	for _, bucket := range h.GetBucket() {
		if bound, got := bucket.GetUpperBound(), bucket.GetCumulativeCount(); got < upTo(bound) || got > upTo(bound*hdrError) {
			t.Errorf("%d samples up to %g s, want %d", got, bound, upTo(bound))
		}
	}
	for _, p := range []float64{1, 50, 90, 99, 99.9, 100} {
		rank := int64(math.Ceil(p / 100 * float64(len(all))))
		if bound, want := nativeBound(h, rank), all[rank-1].Seconds(); want > bound*hdrError || want < bound/1.022 {
			t.Errorf("p%g is %g s, and its native bucket ends at %g s", p, want, bound)
		}
	}
}

func TestGaugesFollowThePointAndCountersStay(t *testing.T) {
	e, interval := New(), hits(t, "get", time.Millisecond)
	interval.Offered, interval.Down, interval.Unsent, interval.Client.BusySeconds = new(5000.0), 2, 7, 0.25
	interval.Traffic = report.Traffic{Disconnects: 3, Reconnects: 1, Moved: 4, BytesSent: 9, Connects: 5}
	interval.Outages = []report.Outage{{Seconds: 0.5, Writes: []report.Span{{Seconds: 0.5}}}}
	e.Observe(redisRun, interval)
	interval.Index, interval.Outages = 1, []report.Outage{{Seconds: 1.5, Writes: []report.Span{{Seconds: 1.5}}}}
	e.Observe(redisRun, interval)
	expect := func(lines ...string) {
		t.Helper()
		text := strings.NewReplacer(`driver="resp-pipeline",`, "", `target="redis://cache:6379"`, "").Replace(scrape(e))
		for _, line := range lines {
			if !strings.Contains(text, "\npipegauge_"+line+"\n") {
				t.Errorf("%s is missing from:\n%s", line, text)
			}
		}
	}
	counters := []string{
		`commands_total{operation="get",status="hit",} 2`, `commands_total{operation="get",status="error",} 0`,
		`lookups_total{result="hit",} 2`, `redirects_total{kind="moved",} 8`, "unsent_commands_total{} 14",
		"disconnects_total{} 6", "reconnects_total{} 2", "sent_bytes_total{} 18", "service_time_seconds_count{} 2",
		"connects_total{} 10", `unavailable_seconds_total{kind="write",} 1.5`, `unavailable_seconds_total{kind="read",} 0`,
	}
	expect(counters...)
	expect("running 1", "depth 16", "connections 8", "connections_down 2", "offered_commands_per_second 5000", "client_busy_ratio 0.25")
	e.Idle()
	expect(counters...)
	expect("running 0", "depth 0", "connections 0", "offered_commands_per_second 0")
}

func TestLabelsAreBounded(t *testing.T) {
	const names = 3 * maxOperations
	e, interval := New(), hits(t, "get", time.Millisecond)
	for i := range 3 * maxStreams {
		e.Observe(report.Run{Driver: "d", Target: fmt.Sprint("redis://host:", i)}, interval)
	}
	if n := len(gather(t, e, "pipegauge_reconnects_total")); n != maxStreams {
		t.Errorf("%d targets, want %d", n, maxStreams)
	}
	if text := scrape(e); !strings.Contains(text, fmt.Sprint("host:", 3*maxStreams-1)) {
		t.Error("the latest target is missing")
	}

	e = New()
	for i := range names {
		interval.Operations[0].Name = fmt.Sprint(i, strings.Repeat("é", 1000))
		e.Observe(redisRun, interval)
	}
	series, total := gather(t, e, "pipegauge_latency_seconds"), uint64(0)
	for _, metric := range series {
		total += metric.GetHistogram().GetSampleCount()
		if slices.ContainsFunc(metric.GetLabel(), func(l *dto.LabelPair) bool { return len(l.GetValue()) > maxLabelBytes }) {
			t.Errorf("a label is too long: %v", metric.GetLabel())
		}
	}
	if len(series) != maxOperations+1 || total != names {
		t.Errorf("%d operations hold %d commands, want %d and %d", len(series), total, maxOperations+1, names)
	}
}

func TestPromtoolAcceptsAnyOperation(t *testing.T) {
	e := New()
	e.Observe(redisRun, hits(t, "\"} 1\nfake{a=\"\\\xff\x1b", time.Millisecond))
	text := scrape(e)
	check := exec.Command(testserver.Binary(t, "promtool"), "check", "metrics")
	check.Stdin = strings.NewReader(text)
	if said, err := check.CombinedOutput(); err != nil || !strings.Contains(text, "fake") || strings.Contains(text, "\nfake") {
		t.Errorf("%v: %s\n%s", err, said, text)
	}
}

func TestAScrapeSeesWholeIntervals(t *testing.T) {
	const intervals = 200
	e, interval := New(), hits(t, "get", time.Millisecond, time.Second)
	e.Observe(redisRun, interval)
	var feeding sync.WaitGroup
	feeding.Go(func() {
		for range intervals {
			e.Observe(redisRun, interval)
		}
	})
	for range 20 {
		h := gather(t, e, "pipegauge_latency_seconds")[0].GetHistogram()
		if last := h.GetBucket()[len(classicBounds)-1]; last.GetCumulativeCount() != h.GetSampleCount() {
			t.Errorf("%d samples in the buckets, and a count of %d", last.GetCumulativeCount(), h.GetSampleCount())
		}
	}
	feeding.Wait()
}

func TestTheDashboardKnowsEveryFailure(t *testing.T) {
	var failures []string
	for status := drivers.OK; status <= drivers.Unanswered; status++ {
		if !status.Succeeded() {
			failures = append(failures, status.String())
		}
	}
	dashboard, err := os.ReadFile("../grafana.json")
	if err != nil {
		t.Fatal(err)
	}
	want := `~\"` + strings.Join(failures, "|") + `\"`
	filters := regexp.MustCompile(`status[!=]~`).FindAll(dashboard, -1)
	if n := strings.Count(string(dashboard), want); n == 0 || n != len(filters) {
		t.Errorf("%d of %d filters on status are %s", n, len(filters), want)
	}
}

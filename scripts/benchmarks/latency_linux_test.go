package benchmarks

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/report"
)

// BenchmarkLatency compares the median that each client reports for one connection at depth 1.
// The peers' histograms are coarse here, so the time per round trip by the server's count is given too.
func BenchmarkLatency(b *testing.B) {
	s := redis(b)
	medians := map[string][]float64{}
	for range rounds() {
		run := result(b, pipegauge(b, "pipegauge", s, 1, "--connections", "1", "--duration", "2s"))
		medians["pipegauge"] = append(medians["pipegauge"], *run.Latency.P50)
		medians["redis-benchmark"] = append(medians["redis-benchmark"], redisBenchmarkMedian(b, s))
		if micros, installed := memtierMedian(b, s); installed {
			medians["memtier"] = append(medians["memtier"], micros)
		}
	}
	for name, values := range medians {
		b.ReportMetric(stats.Median(values), name+"-p50-µs")
	}
	inTurns(b, append(memtier(s, 1, "--clients", "1"),
		redisBenchmark(b, s, 1, "-c", "1"), pipegauge(b, "pipegauge", s, 1, "--connections", "1"), floor(b, s, 1, 1),
	)...).report(b, func(r reading) float64 { return 1e6 / r.perSecond }, "µs/trip")
}

func result(b *testing.B, c client) report.Run {
	b.Helper()
	document, err := report.Read(strings.NewReader(mustRun(b, append(c.pinned(), "--format", "json")...)))
	if err != nil {
		b.Fatal(err)
	}
	return document.Runs[0]
}

func redisBenchmarkMedian(b *testing.B, s server) float64 {
	b.Helper()
	out := mustRun(b, redisBenchmark(b, s, 1, "-c", "1", "-n", "50000").pinned()...)
	rows, err := csv.NewReader(strings.NewReader(out)).ReadAll()
	if err != nil || len(rows) != 2 {
		b.Fatalf("unexpected output: %s", out)
	}
	millis, err := strconv.ParseFloat(rows[1][slices.Index(rows[0], "p50_latency_ms")], 64)
	if err != nil {
		b.Fatal(err)
	}
	return millis * 1e3
}

func memtierMedian(b *testing.B, s server) (micros float64, installed bool) {
	b.Helper()
	file := filepath.Join(b.TempDir(), "memtier.json")
	clients := memtier(s, 1, "--clients", "1", "--test-time", "2", "--json-out-file", file)
	if len(clients) == 0 {
		return 0, false
	}
	mustRun(b, clients[0].pinned()...)
	var document struct {
		All struct {
			Gets struct {
				Percentiles struct {
					P50 float64 `json:"p50.00"`
				} `json:"Percentile Latencies"`
			}
		} `json:"ALL STATS"`
	}
	data, err := os.ReadFile(file)
	if err == nil {
		err = json.Unmarshal(data, &document)
	}
	if err != nil {
		b.Fatal(err)
	}
	return document.All.Gets.Percentiles.P50 * 1e3, true
}

// BenchmarkPacing measures how late commands leave at 10,000 a second, and the share of a core that it takes.
func BenchmarkPacing(b *testing.B) {
	s := redis(b)
	var lag, tail, cpu []float64
	for range rounds() {
		run := result(b, pipegauge(b, "pipegauge", s, 1, "--rate", "10k", "--duration", "2s"))
		lag, tail = append(lag, *run.SendLag.P50), append(tail, *run.SendLag.P99)
		cpu = append(cpu, 100*run.Client.CPUSeconds/run.Seconds)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(stats.Median(lag), "lag-p50-µs")
	b.ReportMetric(stats.Median(tail), "lag-p99-µs")
	b.ReportMetric(stats.Median(cpu), "%core")
}

// BenchmarkEmulatedRTT measures what --rtt 200us really adds.
func BenchmarkEmulatedRTT(b *testing.B) {
	s := redis(b)
	p50 := func(rtt string) float64 {
		return *result(b, pipegauge(b, "pipegauge", s, 1, "--connections", "1", "--duration", "1s", "--rtt", rtt)).Latency.P50
	}
	var added []float64
	for range rounds() {
		added = append(added, p50("200us")-p50("0s"))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(stats.Median(added), "added-µs")
}

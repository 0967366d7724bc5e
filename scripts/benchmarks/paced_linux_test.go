package benchmarks

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// BenchmarkPaced measures client CPU per GET under a schedule, against the floor on the same schedule.
func BenchmarkPaced(b *testing.B) {
	for _, load := range []struct{ depth, rate int }{{1, 10_000}, {16, 160_000}, {128, 1_200_000}} {
		b.Run(fmt.Sprintf("depth=%d", load.depth), func(b *testing.B) {
			s, perSecond := redis(b), strconv.Itoa(load.rate)
			// With few keys Redis keeps the highest rate. A client with a backlog never sleeps, and so looks cheap.
			least := floor(b, s, connections, load.depth)
			least.argv = append(least.argv[:len(least.argv)-1], "10", perSecond)
			paced := []string{"--keys", "10", "--key-length", "14", "--rate", perSecond}
			reportBeside(b, least,
				pipegauge(b, "batch", s, load.depth, append(paced, "--flow", "batch")...),
				pipegauge(b, "linger", s, load.depth, append(paced, "--linger", "1ms")...),
			).report(b, func(r reading) float64 { return r.perSecond / 1e3 }, "k/s")
		})
	}
}

// BenchmarkBaseline sets the cost flat out against that of the build that PIPEGAUGE_BASELINE names.
func BenchmarkBaseline(b *testing.B) {
	earlier := os.Getenv("PIPEGAUGE_BASELINE")
	if earlier == "" {
		b.Skip("PIPEGAUGE_BASELINE is not set")
	}
	for _, depth := range []int{1, 16, 128} {
		b.Run(fmt.Sprintf("depth=%d", depth), func(b *testing.B) {
			s := redis(b)
			baseline := pipegauge(b, "baseline", s, depth)
			baseline.argv[0] = earlier
			reportBeside(b, baseline, pipegauge(b, "pipegauge", s, depth))
		})
	}
}

// BenchmarkCapacity repeats the README's search on an idle Redis, with nothing pinned, and then searches with a loose target.
func BenchmarkCapacity(b *testing.B) {
	url := testserver.Redis(b).URL
	var rates, flatOut []float64
	for range rounds() {
		rate, most := search(b, url, "p99<2ms")
		rates, flatOut = append(rates, rate), append(flatOut, most)
	}
	spread := func(values []float64) float64 {
		return (slices.Max(values) - slices.Min(values)) / stats.Median(values)
	}
	b.ReportMetric(spread(rates), "answer-spread")
	b.ReportMetric(spread(flatOut), "flat-out-spread")
	rate, most := search(b, url, "p99<100ms")
	b.ReportMetric(rate/most, "loose/flat-out")
	b.ReportMetric(0, "ns/op")
}

// search returns the capacity, and the throughput flat out on as many connections.
func search(b *testing.B, url, slo string) (rate, flatOut float64) {
	b.Helper()
	begun := time.Now()
	// A search that finds no rate exits with 3, and is reported like the others.
	out, _ := exec.Command(testserver.Pipegauge(b), "capacity", url, "--slo", slo, "--need", "2M", "--format", "json").Output()
	r, err := report.Read(bytes.NewReader(out))
	if err != nil {
		b.Fatal(err)
	}
	for _, run := range r.Runs {
		if !run.Paced {
			flatOut = max(flatOut, run.Throughput)
		}
	}
	c := r.Capacity
	orZero := func(figure *float64) float64 { return *cmp.Or(figure, new(float64)) }
	b.Logf("%s: %.0f/s (%.0f to %.0f), limit %s; %.0f/s flat out; %.0f s",
		slo, orZero(c.Rate), orZero(c.RateLow), orZero(c.RateHigh), c.Limit, flatOut, time.Since(begun).Seconds())
	return orZero(c.Rate), flatOut
}

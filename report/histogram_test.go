package report

import (
	"encoding/json"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
)

func sameBuckets(a, b Histogram) bool {
	return maps.Equal(maps.Collect(a.Buckets()), maps.Collect(b.Buckets()))
}

func TestPercentilesAreThoseOfTheSortedSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 10, 149, 1000, 1003, 20_000} {
		times := someTimes(random, n, time.Millisecond)
		h := histogramOf(times...)
		slices.Sort(times)
		for _, perMille := range []int{1, 500, 900, 990, 999, 1000} {
			want := times[(n*perMille+999)/1000-1]
			if got := h.Percentile(float64(perMille) / 10); got < want || !near(float64(got), float64(want), 0.001) {
				t.Errorf("%d samples, %d‰: got %v, want %v", n, perMille, got, want)
			}
		}
		if p := h.percentiles(); *p.P99 != float64(h.Percentile(99))/1e3 || *p.Min > float64(times[0])/1e3 {
			t.Errorf("%d samples: p99 %v and min %v disagree with the histogram", n, *p.P99, *p.Min)
		}
	}
}

func TestHistogramSumsAreExactAndSurviveJSON(t *testing.T) {
	times := append(someTimes(rand.New(rand.NewPCG(3, 4)), 5000, time.Millisecond), 0, MaxTime)
	recording := NewRecording()
	for _, d := range times[:2000] {
		if err := recording.RecordValue(int64(d)); err != nil {
			t.Fatal(err)
		}
	}
	first := Freeze(recording)
	recording.Reset()
	encoded, err := json.Marshal(Histogram{}.Plus(first).Plus(histogramOf(times[2000:]...)).Plus(Freeze(nil)))
	var decoded Histogram
	if err != nil || json.Unmarshal(encoded, &decoded) != nil || !sameBuckets(decoded, histogramOf(times...)) {
		t.Errorf("the sum differs from one recording of all the times (%v)", err)
	}
	if first.Count() != 2000 {
		t.Errorf("a term now has %d samples", first.Count())
	}
}

func TestBinomialRange(t *testing.T) {
	for _, c := range []struct {
		n         int64
		p         float64
		low, high int64
	}{{1, 0.5, 0, 1}, {10, 0.5, 2, 8}, {100, 0.5, 40, 60}, {100, 0.99, 97, 100}, {1000, 0.99, 983, 996}, {10_000, 0.5, 4902, 5098}} {
		if low, high := binomialRange(c.n, c.p); low != c.low || high != c.high {
			t.Errorf("n %d, p %v: got %d to %d, want %d to %d", c.n, c.p, low, high, c.low, c.high)
		}
	}
}

func TestIntervalsCoverTheTruePercentile(t *testing.T) {
	const trials = 400
	random := rand.New(rand.NewPCG(5, 6))
	for _, p := range []float64{50, 99} {
		covered := 0
		for range trials {
			times := make([]time.Duration, 1000)
			for i := range times {
				times[i] = time.Duration(random.IntN(1000)) // where buckets are a nanosecond wide
			}
			if e := histogramOf(times...).estimate(p); *e.Low <= p/100 && p/100 <= *e.High+0.001 {
				covered++
			}
		}
		if share := float64(covered) / trials; share < 0.93 || share > 0.995 {
			t.Errorf("p%v: %v of the intervals hold the truth, want about 0.95", p, share)
		}
	}
}

func TestFewSamplesAreMarked(t *testing.T) {
	few := resultOf(runOf(1, 1000, time.Millisecond))
	var marks []bool
	for _, e := range read(t, []byte(render(t, "json", few))).Runs[0].Estimates {
		marks = append(marks, e.FewSamples)
		if (e.High == nil) != (e.Percentile == 99.9) {
			t.Errorf("p%v of 1000 samples has the upper bound %v", e.Percentile, e.High)
		}
	}
	if !slices.Equal(marks, []bool{false, false, false, false, true}) {
		t.Errorf("of 1000 samples only p99.9 has too few, but the marks are %v", marks)
	}
	for _, format := range []string{"text", "markdown", "html"} {
		mustSay(t, render(t, format, few), "Too few samples", "*"+human.Micros(*few.Runs[0].Latency.P999), "or more")
	}
}

package compat

import (
	"iter"
	"math"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/pipegauge/pipegauge/report"
)

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// ladder yields percentiles from 0 to 100 with their times. Each half of what is left takes so many steps.
func ladder(h report.Histogram, steps int) iter.Seq2[float64, time.Duration] {
	return func(yield func(float64, time.Duration) bool) {
		if h.IsZero() {
			return
		}
		longest := h.Percentile(100)
		for i := 0; ; i++ {
			left := 100 * math.Exp2(-float64(i/steps))
			percent := 100 - left + left/2*float64(i%steps)/float64(steps)
			at := h.Percentile(percent)
			if !yield(percent, at) {
				return
			}
			if at >= longest {
				yield(100, longest)
				return
			}
		}
	}
}

// countUpTo counts the samples that took no longer than limit.
func countUpTo(h report.Histogram, limit time.Duration) (total int64) {
	for low, count := range h.Buckets() {
		if low > limit {
			break
		}
		total += count
	}
	return total
}

// inMicros converts a histogram to the unit that readers of memtier_benchmark's files assume.
func inMicros(h report.Histogram) *hdr.Histogram {
	converted := hdr.New(1, report.MaxTime.Microseconds()+1, 3)
	for low, count := range h.Buckets() {
		_ = converted.RecordValues(min(low.Round(time.Microsecond), report.MaxTime).Microseconds(), count) // it is in range
	}
	return converted
}

func encoded(h report.Histogram) (string, error) {
	text, err := inMicros(h).Encode(hdr.V2CompressedEncodingCookieBase)
	return string(text), err
}

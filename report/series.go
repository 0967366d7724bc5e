package report

import (
	"slices"
	"time"
)

// Interval is a snapshot: what was measured in one stretch of a run, usually a second.
// A command counts as issued in the interval of its write, and as ok or failed in that of its end.
type Interval struct {
	Index int       `json:"index"`
	Start time.Time `json:"start"`
	Last  bool      `json:"last"`
	Down  int       `json:"down"` // connections that were broken at its end
	// Offered is the rate that the schedule wanted in this stretch; nil in a closed loop.
	Offered *float64 `json:"offered,omitempty"`
	Measurement
}

// Sample is one point of a run's time series.
type Sample struct {
	Offset  float64 `json:"offset"` // seconds from the start of the run
	Seconds float64 `json:"seconds"`
	Counts
	Throughput float64     `json:"throughput"`
	Latency    Percentiles `json:"latency_us"`
	Down       int         `json:"down"`
	Histogram  Histogram   `json:"histogram"`
}

func (s *Sample) extend(next Sample) {
	s.Seconds += next.Seconds
	s.Down = max(s.Down, next.Down)
	s.absorb(next)
}

// widen adds a sample that was taken at the same time elsewhere.
func (s *Sample) widen(other Sample) {
	s.Offset = max(s.Offset, other.Offset)
	s.Seconds = max(s.Seconds, other.Seconds)
	s.Down += other.Down
	s.absorb(other)
}

func (s *Sample) absorb(other Sample) {
	s.Add(other.Counts)
	s.Histogram = s.Histogram.Plus(other.Histogram)
	s.Latency = s.Histogram.percentiles()
	if s.Seconds > 0 {
		s.Throughput = float64(s.OK) / s.Seconds
	}
}

// maxSamples bounds a series. Past it, neighbours are summed in pairs, so totals stay exact.
const maxSamples = 600

// Record adds the next interval to the run's totals and series. Copies of the run made earlier
// are not affected.
func (r *Run) Record(interval *Interval) {
	if r.Intervals == 0 {
		r.Started = interval.Start
	}
	sample := Sample{Offset: r.Seconds}
	sample.extend(Sample{
		Seconds: interval.Seconds, Counts: interval.Counts, Down: interval.Down,
		Histogram: interval.Histograms.Latency,
	})
	r.Measurement = r.Then(&interval.Measurement)

	series := append(make([]Sample, 0, len(r.Series)+1), r.Series...)
	switch {
	case len(series) > 0 && r.Intervals%intervalsPerSample(r.Intervals) != 0:
		series[len(series)-1].extend(sample)
	case len(series) >= maxSamples:
		series = append(halve(series), sample)
	default:
		series = append(series, sample)
	}
	r.Series = series
	r.Intervals++
}

// intervalsPerSample is the least power of two that fits the intervals into maxSamples.
func intervalsPerSample(intervals int) int {
	width := 1
	for (intervals-1)/width >= maxSamples {
		width *= 2
	}
	return width
}

func halve(series []Sample) []Sample {
	for i, sample := range series {
		if i%2 == 0 {
			series[i/2] = sample
		} else {
			series[i/2].extend(sample)
		}
	}
	return series[:(len(series)+1)/2]
}

// seriesBeside adds the series of two runs that ran at the same time, at the coarser one's resolution.
func seriesBeside(a, b *Run) []Sample {
	if a.Intervals < b.Intervals {
		a, b = b, a
	}
	total, other := slices.Clone(a.Series), slices.Clone(b.Series)
	for width := intervalsPerSample(b.Intervals); width < intervalsPerSample(a.Intervals); width *= 2 {
		other = halve(other)
	}
	for i, sample := range other {
		if i == len(total) {
			total = append(total, Sample{})
		}
		total[i].widen(sample)
	}
	return total
}

package metrics

import (
	"math"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/pipegauge/pipegauge/report"
)

// nativeSchema gives 2^5 buckets to each doubling, so that each is 2.2% wide.
const nativeSchema = 5

// classicBounds has six buckets to each decade, from 10 µs to 10 s.
var classicBounds = func() []time.Duration {
	var bounds []time.Duration
	for decade := 10 * time.Microsecond; decade < 10*time.Second; decade *= 10 {
		bounds = append(bounds, decade, decade*3/2, decade*2, decade*3, decade*5, decade*7)
	}
	return append(bounds, 10*time.Second)
}()

// histogram is a sum of HDR histograms in both of Prometheus's layouts. It takes whole buckets,
// where the library's own type would need a call for every command.
type histogram struct {
	count, zeros uint64
	seconds      float64
	since        time.Time
	classic      map[int]uint64 // by index into classicBounds
	native       map[int]int64  // bucket i ends at 2^(i/2^nativeSchema) seconds
}

func (h *histogram) add(times report.Histogram) {
	if h.native == nil {
		h.since, h.classic, h.native = time.Now(), map[int]uint64{}, map[int]int64{}
	}
	h.count += uint64(times.Count())
	h.seconds += times.Mean().Seconds() * float64(times.Count())
	for value, count := range times.Buckets() {
		place, _ := slices.BinarySearch(classicBounds, value)
		h.classic[place] += uint64(count)
		if value == 0 {
			h.zeros += uint64(count)
		} else {
			h.native[int(math.Ceil(math.Log2(value.Seconds())*(1<<nativeSchema)))] += count
		}
	}
}

func (h *histogram) metric(desc *prometheus.Desc, labels ...string) prometheus.Metric {
	both := bothLayouts{Metric: prometheus.MustNewConstNativeHistogram(
		desc, h.count, h.seconds, h.native, nil, h.zeros, nativeSchema, 0, h.since, labels...)}
	var below uint64
	for i, bound := range classicBounds {
		below += h.classic[i]
		both.classic = append(both.classic, &dto.Bucket{
			UpperBound: new(float64(bound) / float64(time.Second)), CumulativeCount: new(below),
		})
	}
	return both
}

// bothLayouts adds classic buckets to a native histogram: the library's constants have one or the other.
type bothLayouts struct {
	prometheus.Metric
	classic []*dto.Bucket
}

func (b bothLayouts) Write(out *dto.Metric) error {
	if err := b.Metric.Write(out); err != nil {
		return err
	}
	out.Histogram.Bucket = b.classic
	return nil
}

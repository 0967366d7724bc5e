package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/bits"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"
)

// MaxTime is the longest time that a histogram holds. Longer ones are recorded as this and counted.
const MaxTime = time.Hour

const significantDigits = 3

// Histogram is a distribution of times, in nanoseconds to three digits. It never changes, so copies
// may be shared. The zero value is empty. In JSON it is HdrHistogram's compressed V2 form in base64.
type Histogram struct {
	packed *hdr.PackedHistogram
}

// NewRecording returns an HDR histogram to record into and pass to [Freeze].
func NewRecording() *hdr.Histogram { return hdr.New(1, int64(MaxTime), significantDigits) }

func newPacked() *hdr.PackedHistogram { return hdr.NewPacked(1, int64(MaxTime), significantDigits) }

// Freeze returns a compact copy of a recording, which may be nil.
func Freeze(recording *hdr.Histogram) Histogram {
	if recording == nil || recording.TotalCount() == 0 {
		return Histogram{}
	}
	packed := newPacked()
	packed.MergeFrom(recording)
	packed.Compact()
	return Histogram{packed}
}

// Plus returns the exact sum of two histograms.
func (h Histogram) Plus(other Histogram) Histogram {
	if h.packed == nil {
		return other
	}
	if other.packed == nil || other.packed.TotalCount() == 0 {
		return h
	}
	sum := h.packed.Clone()
	sum.Merge(other.packed)
	return Histogram{sum}
}

// Count is the number of samples.
func (h Histogram) Count() int64 {
	if h.packed == nil {
		return 0
	}
	return h.packed.TotalCount()
}

// Percentile returns the time that p percent of the samples do not exceed, or 0 if there are none.
func (h Histogram) Percentile(p float64) time.Duration {
	if h.IsZero() {
		return 0
	}
	return time.Duration(h.atRanks(h.rank(p))[0])
}

// rank is the place of a percentile among the sorted samples, counted from 1. It rounds up, as Java's
// HdrHistogram does; the Go library rounds to the nearest, which understates a thin tail.
func (h Histogram) rank(p float64) int64 {
	if p <= 0 {
		return 0
	}
	// Nextafter keeps an error in the last digit of p from adding a rank.
	return max(1, int64(math.Ceil(math.Nextafter(min(p, 100), 0)*float64(h.Count())/100)))
}

// atRanks returns the top of the bucket at each rank, in nanoseconds; for rank 0, the bottom of the first.
func (h Histogram) atRanks(ranks ...int64) []int64 {
	percentiles := make([]float64, len(ranks))
	for i, rank := range ranks {
		percentiles[i] = 100 * float64(rank) / float64(h.Count())
	}
	return h.packed.ValueAtPercentilesSlice(percentiles)
}

// Mean returns the average time, or 0 if there are no samples.
func (h Histogram) Mean() time.Duration {
	if h.IsZero() {
		return 0
	}
	// The library's Mean gives the same, but its search for each bucket's width was most of the cost of a snapshot.
	const exactBits = 11 // three digits
	var mean float64
	for low, count := range h.Buckets() {
		width := int64(1) << max(0, bits.Len64(uint64(low))-exactBits)
		mean += float64(count) * float64(int64(low)+width/2) / float64(h.Count())
	}
	return time.Duration(mean)
}

// Buckets yields the lowest time and the count of each bucket that has samples, in rising order.
func (h Histogram) Buckets() iter.Seq2[time.Duration, int64] {
	return func(yield func(time.Duration, int64) bool) {
		if h.packed != nil {
			h.packed.ForEachBucket(func(value, count int64) bool { return yield(time.Duration(value), count) })
		}
	}
}

// Percentiles are the usual figures of a histogram, in microseconds. All are nil if it is empty.
type Percentiles struct {
	Min  *float64 `json:"min"`
	Mean *float64 `json:"mean"`
	P50  *float64 `json:"p50"`
	P90  *float64 `json:"p90"`
	P95  *float64 `json:"p95"`
	P99  *float64 `json:"p99"`
	P999 *float64 `json:"p999"`
	Max  *float64 `json:"max"`
}

func (h Histogram) percentiles() Percentiles {
	if h.Count() == 0 {
		return Percentiles{}
	}
	at := h.atRanks(0, h.rank(50), h.rank(90), h.rank(95), h.rank(99), h.rank(99.9), h.Count())
	return Percentiles{
		Min: inMicros(at[0]), Mean: inMicros(int64(h.Mean())), P50: inMicros(at[1]), P90: inMicros(at[2]),
		P95: inMicros(at[3]), P99: inMicros(at[4]), P999: inMicros(at[5]), Max: inMicros(at[6]),
	}
}

func inMicros(nanos int64) *float64 { return new(float64(nanos) / 1e3) }

// IsZero reports whether the histogram is empty.
func (h Histogram) IsZero() bool { return h.Count() == 0 }

// MarshalJSON implements [json.Marshaler].
func (h Histogram) MarshalJSON() ([]byte, error) {
	if h.IsZero() {
		return []byte("null"), nil
	}
	encoded, err := h.packed.Encode()
	if err != nil {
		return nil, fmt.Errorf("encode histogram: %w", err)
	}
	return json.Marshal(string(encoded))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (h *Histogram) UnmarshalJSON(data []byte) error {
	*h = Histogram{}
	var encoded string
	if err := json.Unmarshal(data, &encoded); err != nil || encoded == "" {
		return err
	}
	decoded, err := hdr.DecodePacked([]byte(encoded))
	if err != nil {
		return fmt.Errorf("damaged histogram: %w", err)
	}
	// Sums are only exact within one geometry, whatever the file says of its own.
	packed := newPacked()
	if packed.Merge(decoded) > 0 {
		return errors.New("damaged histogram: it holds times that are out of range")
	}
	h.packed = packed
	return nil
}

package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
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
	if h.packed == nil {
		return 0
	}
	return time.Duration(h.packed.ValueAtPercentile(p))
}

// Mean returns the average time, or 0 if there are no samples.
func (h Histogram) Mean() time.Duration {
	if h.packed == nil {
		return 0
	}
	return time.Duration(h.packed.Mean())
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
	at := h.packed.ValueAtPercentilesSlice([]float64{0, 50, 90, 95, 99, 99.9, 100})
	micros := func(nanos int64) *float64 { return new(float64(nanos) / 1e3) }
	return Percentiles{
		Min: micros(at[0]), Mean: micros(int64(h.Mean())), P50: micros(at[1]), P90: micros(at[2]),
		P95: micros(at[3]), P99: micros(at[4]), P999: micros(at[5]), Max: micros(at[6]),
	}
}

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

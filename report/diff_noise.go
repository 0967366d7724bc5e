package report

import (
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/internal/stats"
)

// chance is how far the figure could have moved, the way that it did, given its values in each repeat.
//
// Repeats vary by factors, so their logarithms are compared: otherwise a figure that grew tenfold
// would hide in its own tenfold spread.
func (c *Change) chance(old, fresh []float64) float64 {
	if slices.Min(slices.Concat(old, fresh, []float64{*c.Old, *c.New})) <= 0 {
		return marginOfError(old, fresh)
	}
	old, fresh = logarithms(old), logarithms(fresh)
	moved := math.Log(*c.New / *c.Old)
	way := math.Copysign(1, moved)
	// One bad repeat can drag a merged percentile further than the repeats moved on the whole.
	dragged := max(0, way*(moved-(stats.Mean(fresh)-stats.Mean(old))))
	return *c.Old * math.Abs(math.Expm1(way*(marginOfError(old, fresh)+dragged)))
}

func logarithms(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, value := range values {
		logs[i] = math.Log(value)
	}
	return logs
}

// marginOfError is half the 95% interval of the difference of two means, by Welch's t-test.
// One side may have a single value, and is then taken to vary as the other does.
func marginOfError(a, b []float64) float64 {
	if len(a) < len(b) {
		a, b = b, a
	}
	na, nb := float64(len(a)), float64(len(b))
	va, vb, freedom := stats.Variance(a)/na, stats.Variance(a), na-1
	if len(b) > 1 {
		vb = stats.Variance(b) / nb
		freedom = (va + vb) * (va + vb) / (va*va/(na-1) + vb*vb/(nb-1))
	}
	if va+vb == 0 {
		return 0
	}
	return stats.StudentT(freedom) * math.Sqrt(va+vb)
}

// tooFewToTell reports whether a percentile rests on so few samples that its two intervals overlap.
func tooFewToTell(a, b Histogram, p float64) bool {
	if a.IsZero() || b.IsZero() {
		return false
	}
	x, y := a.estimate(p), b.estimate(p)
	below := func(x, y Estimate) bool { return x.High != nil && y.Low != nil && *x.High < *y.Low }
	return (x.FewSamples || y.FewSamples) && !below(x, y) && !below(y, x)
}

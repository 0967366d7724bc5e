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
		return stats.MarginOfError(old, fresh)
	}
	old, fresh = stats.Logarithms(old), stats.Logarithms(fresh)
	moved := math.Log(*c.New / *c.Old)
	way := math.Copysign(1, moved)
	// One bad repeat can drag a merged percentile further than the repeats moved on the whole.
	dragged := max(0, way*(moved-(stats.Mean(fresh)-stats.Mean(old))))
	return *c.Old * math.Abs(math.Expm1(way*(stats.MarginOfError(old, fresh)+dragged)))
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

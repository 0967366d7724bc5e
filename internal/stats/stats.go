// Package stats describes a few repeated measurements of one figure.
package stats

import (
	"math"
	"slices"
)

// Mean is exact for values that are all alike, and 0 for none.
func Mean(values []float64) float64 {
	var mean float64
	for i, value := range values {
		mean += (value - mean) / float64(i+1)
	}
	return mean
}

// Median is the middle value, or the mean of the middle two. There must be at least one.
func Median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// Variance is the sample variance, and 0 for fewer than two values.
func Variance(values []float64) float64 {
	mean, squares := Mean(values), 0.0
	for _, value := range values {
		squares += (value - mean) * (value - mean)
	}
	return squares / float64(max(1, len(values)-1))
}

// StudentT is the 97.5th percentile of Student's t distribution, to within 0.1% at whole degrees of freedom.
func StudentT(freedom float64) float64 {
	if freedom <= 2 { // the series diverges, so go geometrically between the exact values
		return 12.706 * math.Pow(4.303/12.706, max(freedom-1, 0))
	}
	return 1.96 + (2.372+(2.823+(2.556+(1.59+0.8/freedom)/freedom)/freedom)/freedom)/freedom
}

// Logarithms suits figures that vary by factors. The values must be above zero.
func Logarithms(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, value := range values {
		logs[i] = math.Log(value)
	}
	return logs
}

// MarginOfError is half the 95% interval of the difference of two means, by Welch's t-test.
// One side may have a single value, and is then taken to vary as the other does.
func MarginOfError(a, b []float64) float64 {
	if len(a) < len(b) {
		a, b = b, a
	}
	na, nb := float64(len(a)), float64(len(b))
	va, vb, freedom := Variance(a)/na, Variance(a), na-1
	if len(b) > 1 {
		vb = Variance(b) / nb
		freedom = (va + vb) * (va + vb) / (va*va/(na-1) + vb*vb/(nb-1))
	}
	if va+vb == 0 {
		return 0
	}
	return StudentT(freedom) * math.Sqrt(va+vb)
}

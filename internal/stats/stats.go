// Package stats describes a few repeated measurements of one figure.
package stats

import "math"

// Mean is exact for values that are all alike, and 0 for none.
func Mean(values []float64) float64 {
	var mean float64
	for i, value := range values {
		mean += (value - mean) / float64(i+1)
	}
	return mean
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

package stats

import (
	"math"
	"testing"
)

func TestMeanAndVariance(t *testing.T) {
	for _, c := range []struct {
		values         []float64
		mean, variance float64
	}{{nil, 0, 0}, {[]float64{7}, 7, 0}, {[]float64{0.1, 0.1, 0.1}, 0.1, 0}, {[]float64{90, 100, 110}, 100, 100}} {
		if mean, variance := Mean(c.values), Variance(c.values); mean != c.mean || variance != c.variance {
			t.Errorf("%v: mean %g, variance %g", c.values, mean, variance)
		}
	}
}

func TestMedian(t *testing.T) {
	for want, values := range map[float64][]float64{7: {7}, 2: {9, 1, 2}, 3: {4, 9, 1, 2}} {
		if got := Median(values); got != want {
			t.Errorf("%v: median %g, want %g", values, got, want)
		}
	}
}

func TestStudentTMatchesItsTable(t *testing.T) {
	for freedom, want := range map[float64]float64{1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 6: 2.447, 100: 1.984} {
		if got := StudentT(freedom); math.Abs(got/want-1) > 0.001 {
			t.Errorf("t(%g) is %g, want %g", freedom, got, want)
		}
	}
}

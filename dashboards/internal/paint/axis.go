package paint

import (
	"math"
	"slices"
)

// margin keeps the highest point clear of the labels along the top.
const margin = 1.15

// Axis maps values to places along one side of a chart.
type Axis struct {
	Low, High float64 // if they are equal, the chart finds ones that hold its points
	Log       bool
	Marks     []float64 // the values to label; none is round ones
	Label     func(float64) string
}

// holds reports whether a value has a place on such an axis. A result may come from any file.
func (x *Axis) holds(v float64) bool { return math.Abs(v) < 1e30 && (!x.Log || v > 1e-30) }

// share is how far along the axis a value lies, from 0 to 1 if it is within range.
func (x *Axis) share(v float64) float64 {
	if x.Log {
		return math.Log(v/x.Low) / math.Log(x.High/x.Low)
	}
	return (v - x.Low) / (x.High - x.Low)
}

// fit settles the range for the values, and up to about the given number of marks.
func (x *Axis) fit(values []float64, marks int) {
	values = slices.DeleteFunc(values, func(v float64) bool { return !x.holds(v) })
	if len(values) == 0 {
		values = []float64{1}
	}
	open := x.Low == x.High
	var round []float64
	if x.Log {
		if open {
			x.Low, x.High = roundDown(slices.Min(values)), roundUp(slices.Max(values)*1.01)
		}
		round = logMarks(x.Low, x.High, max(1, marks))
	} else {
		if open {
			x.Low, x.High = 0, max(slices.Max(values), 1)*margin
		}
		step := roundUp((x.High - x.Low) / float64(max(1, marks)))
		for n := math.Ceil(x.Low / step); n*step <= x.High && len(round) <= marks+1; n++ {
			round = append(round, n*step)
		}
	}
	if x.Marks == nil {
		x.Marks = round
	}
}

func logMarks(low, high float64, most int) []float64 {
	var all, decades []float64
	for v := roundUp(low); v <= high*1.001; v = roundUp(v * 1.5) {
		all = append(all, v)
		if exponent := math.Log10(v); math.Abs(exponent-math.Round(exponent)) < 0.01 {
			decades = append(decades, v)
		}
	}
	if len(all) <= most+1 || len(decades) < 2 {
		return all
	}
	var marks []float64
	for i := 0; i < len(decades); i += 1 + (len(decades)-1)/most {
		marks = append(marks, decades[i])
	}
	return marks
}

// roundUp returns the least of 1, 2 or 5 times a power of ten that is not below v.
func roundUp(v float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	for _, factor := range []float64{1, 2, 5} {
		if v <= factor*decade*(1+1e-9) {
			return factor * decade
		}
	}
	return 10 * decade
}

func roundDown(v float64) float64 { return 1 / roundUp(1/v) }

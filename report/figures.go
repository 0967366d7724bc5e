package report

import (
	"math"

	"github.com/pipegauge/pipegauge/internal/human"
)

const absent = human.Absent

func finite(n float64) bool { return !math.IsNaN(n) && !math.IsInf(n, 0) }

func seconds(s float64) string { return human.Micros(s * 1e6) }
func rate(n float64) string    { return human.Count(n) + "/s" }
func factor(n float64) string  { return human.Digits(n) + "×" }

// plusMinus leaves the decimal out of a wide margin.
func plusMinus(share float64) string {
	if share >= 0.1 && finite(share) {
		share = math.Round(100*share) / 100
	}
	return "±" + human.Percent(share)
}

// optional spells a figure that may not exist.
func optional[T any](figure *T, spell func(T) string) string {
	if figure == nil {
		return absent
	}
	return spell(*figure)
}

// ratio is NaN where the whole is zero, so that it is spelled as absent.
func ratio[T int64 | float64](part, whole T) float64 {
	if whole == 0 {
		return math.NaN()
	}
	return float64(part) / float64(whole)
}

// existing is nil for a figure that is not finite.
func existing(n float64) *float64 {
	if !finite(n) {
		return nil
	}
	return &n
}

func orZero(n *float64) float64 {
	if n == nil {
		return 0
	}
	return *n
}

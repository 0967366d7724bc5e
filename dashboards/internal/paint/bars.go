package paint

import (
	"slices"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

var rising = []string{" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"}

// Meter returns a line of the given length, of which a share is heavy.
func Meter(style tcell.Style, share float64, columns int) []Span {
	full := (human.Eighths(share, columns) + 4) / 8
	return []Span{In(style, strings.Repeat("━", full)), In(Faint, strings.Repeat("─", max(0, columns-full)))}
}

// Distribution draws a column for the samples in each stretch of a logarithmic scale of time, with the
// scale below. Its colours change at the median and at p99.
func Distribution(a Area, h report.Histogram, label func(microseconds float64) string) {
	if a.H < 2 || a.W < 2 {
		return
	}
	micros := func(d time.Duration) float64 { return max(float64(d), 1) / 1e3 }
	chart := Chart{X: Axis{Log: true, Label: label}}
	chart.X.fit([]float64{micros(h.Percentile(0)), micros(h.Percentile(100))}, a.W/8)
	counts := make([]float64, a.W)
	for value, count := range h.Buckets() {
		x, _ := place(&chart.X, micros(value), a.W)
		counts[x] += float64(count)
	}
	most, below := slices.Max(counts), 0.0
	for x, count := range counts {
		style := Green
		if share := below / float64(h.Count()); share >= 0.99 {
			style = Purple
		} else if share >= 0.5 {
			style = Orange
		}
		below += count
		for y, left := a.H-2, human.Eighths(count/most, a.H-1); left > 0; y, left = y-1, left-8 {
			a.put(x, y, rising[min(left, 8)], style)
		}
	}
	chart.drawMarks(a.Part(0, a.H-1, a.W, 1), 0)
}

package gate

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

const noFigure = "no figure"

// Judge never passes a figure that does not exist.
func (c Condition) Judge(m *report.Measurement) report.Verdict {
	actual, exists := c.measure(m)
	if !exists {
		return report.Verdict{Condition: c.text, Actual: noFigure}
	}
	verdict := report.Verdict{Condition: c.text, Actual: c.spell(actual)}
	switch c.operator {
	case "<":
		verdict.Met = actual < c.bound
	case "<=":
		verdict.Met = actual <= c.bound
	case ">":
		verdict.Met = actual > c.bound
	case ">=":
		verdict.Met = actual >= c.bound
	default:
		verdict.Met = actual == c.bound
	}
	return verdict
}

func (c Condition) measure(m *report.Measurement) (value float64, exists bool) {
	failed := float64(m.Failed())
	ended := failed + float64(m.OK)
	latency := m.Histograms.Latency
	switch c.figure {
	case percentile:
		return float64(latency.Percentile(c.percentile)), !latency.IsZero()
	case mean:
		return float64(latency.Mean()), !latency.IsZero()
	case throughput:
		return m.Throughput, m.Seconds > 0
	case errorCount:
		return failed, ended > 0
	case errorRate:
		return failed / ended, ended > 0
	case hitRatio:
		return float64(m.Hits) / float64(m.Hits+m.Misses), m.Hits+m.Misses > 0
	default:
		return float64(m.Unsent), m.Seconds > 0
	}
}

// spell gives more digits where the usual three would make the figure look equal to its bound.
func (c Condition) spell(value float64) string {
	near := value != c.bound && math.Abs(value-c.bound) < c.bound/100
	switch c.figure {
	case percentile, mean:
		if near {
			return time.Duration(value).String()
		}
		return human.Time(time.Duration(value))
	case throughput:
		if near {
			return fmt.Sprintf("%.7g/s", value)
		}
		return human.Count(value) + "/s"
	case errorRate, hitRatio:
		if near {
			return fmt.Sprintf("%.7g%%", 100*value)
		}
		return fmt.Sprintf("%.3g%%", 100*value)
	default:
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
}

// Apply judges the runs that carry a result's answer: those of a sweep's recommended point, those of
// a comparison but its baselines, the trial that settled a capacity, and otherwise all.
// Where there is no such run, every condition is missed.
func Apply(conditions []Condition, r *report.Result) []report.Verdict {
	runs := slices.DeleteFunc(decisiveRuns(r), func(i int) bool { return i < 0 || i >= len(r.Runs) })
	var verdicts []report.Verdict
	for _, c := range conditions {
		if len(runs) == 0 {
			verdicts = append(verdicts, report.Verdict{Condition: c.text, Actual: noFigure, Run: -1})
		}
		for _, i := range runs {
			verdict := c.Explain(&r.Runs[i].Measurement)
			verdict.Run = i
			verdicts = append(verdicts, verdict)
		}
	}
	return verdicts
}

func decisiveRuns(r *report.Result) []int {
	switch {
	case r.Sweep != nil:
		if best := r.Sweep.Recommended; best != nil && *best >= 0 && *best < len(r.Sweep.Points) {
			return slices.Clone(r.Sweep.Points[*best].Runs)
		}
		return nil
	case r.Capacity != nil:
		return settlingTrial(r.Capacity)
	}
	var all, pipelined []int
	for i := range r.Runs {
		all = append(all, i)
		if r.Runs[i].Driver != "unpipelined" {
			pipelined = append(pipelined, i)
		}
	}
	if r.Kind == report.KindCompare && len(pipelined) > 0 {
		return pipelined
	}
	return all
}

// settlingTrial finds the last passing trial at the highest rate that the answer covers.
func settlingTrial(c *report.Capacity) []int {
	var run []int
	highest := 0.0
	for _, search := range c.Searches {
		for _, trial := range search.Trials {
			if c.Rate != nil && search.Depth == c.Depth && trial.Met && trial.Rate <= *c.Rate && trial.Rate >= highest {
				run, highest = []int{trial.Run}, trial.Rate
			}
		}
	}
	return run
}

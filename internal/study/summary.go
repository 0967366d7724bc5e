package study

import (
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/report"
)

// setting is what the repeats of a point have in common.
type setting struct {
	driver, target, workload string
	depth, connections       int
	flow                     string
	rtt                      float64
}

func settingOf(run *report.Run) setting {
	return setting{run.Driver, run.Target, run.Workload, run.Depth, run.Connections, run.Flow, run.EmulatedRTT}
}

// summarize gives one summary for each point among the runs, in order of first appearance.
// A first repeat always begins a point: a front end may come back to a setting, or change only the rate.
func summarize(runs []report.Run) []report.Summary {
	var points [][]int
	latest := map[setting]int{}
	for i := range runs {
		key := settingOf(&runs[i])
		if _, known := latest[key]; !known || runs[i].Repeat == 1 {
			latest[key], points = len(points), append(points, nil)
		}
		points[latest[key]] = append(points[latest[key]], i)
	}
	summaries := make([]report.Summary, len(points))
	for i, indexes := range points {
		summaries[i] = summaryOf(runs, indexes)
	}
	return summaries
}

// summaryOf sums up the repeats of one setting. One that was cut short counts only if there is no other.
func summaryOf(runs []report.Run, indexes []int) report.Summary {
	if whole := slices.DeleteFunc(slices.Clone(indexes), func(i int) bool { return runs[i].Partial }); len(whole) > 0 {
		indexes = whole
	}
	first, total := &runs[indexes[0]], totalOf(runs, indexes)
	rates := throughputs(runs, indexes)
	mean := stats.Mean(rates)
	summary := report.Summary{
		Driver: first.Driver, Target: first.Target, Workload: first.Workload, Depth: first.Depth, Connections: first.Connections,
		Runs: indexes, Throughput: mean, RTTBound: first.RTTBound, P50: total.Latency.P50, P99: total.Latency.P99,
	}
	if n := float64(len(rates)); n > 1 && mean > 0 {
		summary.Noise = new(stats.StudentT(n-1) * math.Sqrt(stats.Variance(rates)/n) / mean)
	}
	return summary
}

func totalOf(runs []report.Run, indexes []int) *report.Measurement {
	var total report.Measurement
	for _, i := range indexes {
		total = total.Then(&runs[i].Measurement)
	}
	return &total
}

func throughputs(runs []report.Run, indexes []int) []float64 {
	rates := make([]float64, len(indexes))
	for i, index := range indexes {
		rates[i] = runs[index].Throughput
	}
	return rates
}

func speedUp(s, baseline *report.Summary) *float64 {
	if baseline.Throughput <= 0 {
		return nil
	}
	return new(s.Throughput / baseline.Throughput)
}

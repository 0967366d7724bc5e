package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/human"
)

// runTraits are the settings of a run's load, in words.
var runTraits = []func(*Run) string{
	func(r *Run) string { return r.Driver },
	func(r *Run) string { return "depth " + strconv.Itoa(r.Depth) },
	func(r *Run) string { return human.Plural(r.Connections, "connection") },
	func(r *Run) string { return map[string]string{"window": "window flow"}[r.Flow] },
	func(r *Run) string {
		if r.Rate == nil {
			return ""
		}
		return rate(*r.Rate) + " offered"
	},
}

// pointTraits tell the points on one target apart.
var pointTraits = slices.Concat([]func(*Run) string{func(r *Run) string { return r.Workload }}, runTraits,
	[]func(*Run) string{func(r *Run) string { return "emulated RTT " + human.Micros(r.EmulatedRTT) }})

// setting is equal for the repeats of one point.
func (r *Run) setting() string {
	return fmt.Sprintf("%q %q %s %g", r.Target, r.Workload, r.load(), r.EmulatedRTT)
}

func (r *Run) load() string {
	var traits []string
	for _, trait := range runTraits {
		traits = append(traits, trait(r))
	}
	return join(", ", traits...)
}

// runNames names each run by what sets it apart from the others.
func (r *Result) runNames() []string {
	traits := append(slices.Clip(pointTraits),
		func(run *Run) string { return run.Target },
		func(run *Run) string { return "repeat " + strconv.Itoa(run.Repeat) })
	names := make([]string, len(r.Runs))
	for _, trait := range traits {
		if len(distinct(r.Runs, trait)) > 1 {
			for i := range names {
				names[i] = join(", ", names[i], trait(&r.Runs[i]))
			}
		}
	}
	for i := range names {
		if r.Capacity != nil && r.Runs[i].Rate == nil {
			names[i] = join(", ", names[i], "as fast as replies allow")
		}
		names[i] = cmp.Or(names[i], r.Runs[i].load())
	}
	return names
}

func (r *Result) all() []int {
	indexes := make([]int, len(r.Runs))
	for i := range indexes {
		indexes[i] = i
	}
	return indexes
}

// pick returns the runs at those of the indexes that exist.
func (r *Result) pick(indexes []int) []*Run {
	var runs []*Run
	for _, i := range indexes {
		if run := element(r.Runs, i); run != nil {
			runs = append(runs, run)
		}
	}
	return runs
}

// runOf returns an empty run for a trial that a damaged file has no run for.
func (r *Result) runOf(trial Trial) *Run { return cmp.Or(element(r.Runs, trial.Run), &Run{}) }

// latencyAt returns any percentile in microseconds, or nil where there are no samples.
func (r *Run) latencyAt(percentile float64) *float64 {
	if r.Histograms.Latency.IsZero() {
		return nil
	}
	return inMicros(int64(r.Histograms.Latency.Percentile(percentile)))
}

// pooled returns the first of some repeats with the measurements and series of all, or an empty run for none.
func pooled(repeats []*Run) *Run {
	if len(repeats) == 0 {
		return &Run{}
	}
	total := *repeats[0]
	total.Series = slices.Clone(total.Series)
	for _, next := range repeats[1:] {
		for _, sample := range next.Series {
			sample.Offset += total.Seconds
			total.Series = append(total.Series, sample)
		}
		total.Measurement = total.Then(&next.Measurement)
		total.Partial = total.Partial || next.Partial
	}
	return &total
}

// featured returns the indexes of the runs that a study's answer rests on, or else of its last run.
func (r *Result) featured() []int {
	var runs []int
	switch {
	case r.Sweep != nil && r.Sweep.Recommended != nil:
		if point := element(r.Sweep.Points, *r.Sweep.Recommended); point != nil {
			runs = point.Runs
		}
	case r.Comparison != nil:
		entries := r.Comparison.Entries
		if best := element(entries, slices.IndexFunc(entries, func(e Entry) bool { return e.Rank == 1 })); best != nil {
			runs = best.Runs
		}
	case r.Capacity != nil:
		for _, search := range r.Capacity.Searches {
			if trial := search.finalTrial(); trial != nil && search.Depth == r.Capacity.Depth {
				runs = []int{trial.Run}
			}
		}
	case len(distinct(r.Runs, (*Run).setting)) == 1:
		runs = r.all()
	}
	if len(runs) == 0 || element(r.Runs, runs[0]) == nil {
		return r.all()[max(0, len(r.Runs)-1):]
	}
	return runs
}

// finalTrial returns the last passing trial at the highest rate that the search's answer covers.
func (s *Search) finalTrial() *Trial {
	var best *Trial
	for i, trial := range s.Trials {
		if s.Rate != nil && trial.Met && trial.Rate <= *s.Rate && (best == nil || trial.Rate >= best.Rate) {
			best = &s.Trials[i]
		}
	}
	return best
}

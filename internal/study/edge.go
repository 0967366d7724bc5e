package study

import (
	"math"
	"slices"
	"sort"

	"github.com/pipegauge/pipegauge/report"
)

// The chance that a trial at rate r meets the target is taken to be
//
//	(1 − hiccup) ÷ (1 + (r ÷ edge)^(1 ÷ width))
//
// A server that simply runs out of time has a narrow width, and one whose tail creeps up with load a wide one.
// A hiccup fails a trial at any rate, but nothing makes one pass, so a pass weighs far more than a failure.
// Hiccups are mostly brief and overload is mostly not, so a brief failure weighs least.
var edgeWidths = []float64{0.002, 0.01, 0.04, 0.12}

const (
	briefHiccup   = 0.15  // the chance of a brief failure below the edge
	longHiccup    = 0.03  // and of one that lasts
	briefOverload = 0.25  // the share of failures above the edge that are brief
	flukeChance   = 0.002 // of a pass above the edge, as when the machine's speed drifts
	edgeStep      = 0.005 // between the edges that are weighed, as a logarithm
	edgeReach     = 0.4   // beyond the rates that were tried, likewise
)

// edge is what all trials together say of the rate at which a server stops meeting the target: Bayes' rule over a grid.
type edge struct {
	lowest  float64     // the logarithm of the first rate
	weights [][]float64 // by rate and width; they add up to 1
}

// edgeOf needs at least one trial.
func edgeOf(trials []report.Trial) edge {
	logs := make([]float64, len(trials))
	for i, trial := range trials {
		logs[i] = math.Log(trial.Rate)
	}
	e := edge{lowest: slices.Min(logs) - edgeReach}
	var total float64
	for at := e.lowest; at <= slices.Max(logs)+edgeReach; at += edgeStep {
		row := make([]float64, len(edgeWidths))
		for w, width := range edgeWidths {
			row[w] = math.Exp(at - e.lowest) // beforehand, every rate is as likely as any other
			for i, trial := range trials {
				row[w] *= likelihood(trial, holds(logs[i], at, width))
			}
			total += row[w]
		}
		e.weights = append(e.weights, row)
	}
	for _, row := range e.weights {
		for w := range row {
			row[w] /= total
		}
	}
	return e
}

// holds is the chance of a pass, hiccups aside. Its arguments are logarithms.
func holds(rate, edge, width float64) float64 { return 1 / (1 + math.Exp((rate-edge)/width)) }

func likelihood(trial report.Trial, holds float64) float64 {
	switch {
	case trial.Met:
		return max(flukeChance, holds*(1-briefHiccup-longHiccup))
	case trial.Brief || trial.Spoiled:
		return holds*briefHiccup + (1-holds)*briefOverload
	}
	return holds*longHiccup + (1-holds)*(1-briefOverload)
}

func (e edge) logAt(i int) float64 { return e.lowest + float64(i)*edgeStep }

// quantile is the rate below which the edge lies with the given chance.
func (e edge) quantile(chance float64) float64 {
	for i, row := range e.weights {
		for _, weight := range row {
			chance -= weight
		}
		if chance <= 0 {
			return math.Exp(e.logAt(i))
		}
	}
	return math.Exp(e.logAt(len(e.weights)))
}

// safest is the highest rate that passes with the given chance, hiccups aside.
func (e edge) safest(chance float64) float64 {
	first := sort.Search(len(e.weights), func(at int) bool {
		var sum float64
		for i, row := range e.weights {
			for w, weight := range row {
				sum += weight * holds(e.logAt(at), e.logAt(i), edgeWidths[w])
			}
		}
		return sum < chance
	})
	return math.Exp(e.logAt(first - 1))
}

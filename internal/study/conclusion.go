package study

import (
	"math"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

const (
	// drift is how far a machine's speed is taken to move between two searches, which one search cannot see.
	drift = 1.08
	// widestGap is the ratio of ceiling to answer beyond which it was spoiled trials that set the answer.
	widestGap = 2
)

// conclusion says what bounds the rate of a finished search.
type conclusion struct {
	found   *report.Search
	runs    []report.Run
	slo     []gate.Condition
	flatOut float64
}

func (c conclusion) draw() {
	found := c.found
	if found.Rate == nil {
		last := found.Trials[len(found.Trials)-1]
		if last.Spoiled || 2*len(judged(found.Trials)) < len(found.Trials) || highestPass(found.Trials) > 0 && oftenSpoiled(found.Trials) {
			found.Limit, found.TightestSLO = report.LimitNoise, c.tightestSLO()
		} else {
			found.Limit = c.limitOf(last)
		}
		return
	}

	bound := c.bound()
	hidden := slices.ContainsFunc(found.Trials, func(trial report.Trial) bool {
		return trial.Spoiled && trial.Rate > *found.Rate && (bound == nil || trial.Rate < bound.Rate)
	})
	driven := oftenSpoiled(found.Trials) && *found.Rate < c.flatOut/2
	switch {
	case driven || hidden && (bound == nil || bound.Rate > widestGap**found.Rate):
		found.Limit, found.TightestSLO = report.LimitNoise, c.tightestSLO()
		if negligible(*found.Rate, c.flatOut) {
			found.Rate = nil
			return
		}
	case bound != nil:
		found.Limit = c.limitAbove(bound.Rate)
	}
	if found.AtLeast = found.Limit != report.LimitServer; found.AtLeast {
		return
	}
	e := edgeOf(judged(found.Trials))
	found.Ceiling = new(bound.Rate)
	found.RateLow = new(roundRate(min(*found.Rate, e.safest(0.9)) / drift))
	found.RateHigh = new(roundRate(max(bound.Rate, min(e.quantile(0.9), widestGap**found.Rate)) * drift))
}

// bound is the failure that limits the answer. One below a pass was a hiccup, unless longer trials kept failing there.
func (c conclusion) bound() *report.Trial {
	const noHiccup = 3
	long := slices.DeleteFunc(judged(c.found.Trials), func(trial report.Trial) bool { return trial.Met || trial.Phase != phaseConfirm })
	if len(long) >= noHiccup && slices.ContainsFunc(long, func(trial report.Trial) bool { return !trial.Brief }) {
		return lowestFailure(long, *c.found.Rate)
	}
	return lowestFailure(c.found.Trials, highestPass(c.found.Trials))
}

// limitAbove is what most of the failures from a rate upwards put down as their limit; of equals, the lowest.
func (c conclusion) limitAbove(rate float64) string {
	votes, winner := map[string]int{}, ""
	for _, trial := range slices.SortedFunc(slices.Values(judged(c.found.Trials)), byRate) {
		if limit := c.limitOf(trial); !trial.Met && trial.Rate >= rate {
			if votes[limit]++; votes[limit] > votes[winner] {
				winner = limit
			}
		}
	}
	return winner
}

func (c conclusion) limitOf(trial report.Trial) string {
	switch warn.LimitOf(&c.runs[trial.Run]) {
	case warn.Server:
		return report.LimitServer
	case warn.RoundTrip:
		return report.LimitInFlight
	default:
		return report.LimitClient
	}
}

// tightestSLO is the target with its times raised to twice what a typical spoiled trial showed; empty if none is raised.
func (c conclusion) tightestSLO() string {
	tightest, raised := slices.Clone(c.slo), false
	for i, condition := range c.slo {
		var times []float64
		for _, trial := range c.found.Trials {
			run := &c.runs[trial.Run]
			if with, timed := condition.Latency(&run.Measurement); timed && trial.Spoiled && !condition.Judge(&run.Measurement).Met {
				times = append(times, float64(with))
			}
		}
		if len(times) == 0 {
			continue
		}
		twice := 2 * stats.Median(times)
		unit := math.Pow(10, math.Floor(math.Log10(twice)))
		if parsed, err := gate.Parse(condition.Figure() + "<" + units.FormatDuration(time.Duration(math.Ceil(twice/unit)*unit))); err == nil {
			tightest[i], raised = parsed[0], true
		}
	}
	if !raised {
		return ""
	}
	return gate.Join(tightest)
}

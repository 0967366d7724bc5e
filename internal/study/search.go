package study

import (
	"cmp"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/report"
)

const (
	phaseBracket = "bracket"
	phaseBisect  = "bisect"
	phaseConfirm = "confirm"

	// closeEnough is how wide the range may be, as a ratio, in which the edge lies with a chance of 80%.
	closeEnough = 1.06
	mostTrials  = 14 // before confirmation, however erratic the server
	mostTries   = 3  // at one rate, while the load machine spoils them
	mostSpoiled = 7  // before confirmation
)

// search hunts for the highest rate that meets a target. It knows nothing of clocks or servers.
type search struct {
	found    *report.Search
	flatOut  float64   // the closed-loop rate
	ladder   []float64 // falling shares of flatOut, tried until one passes
	lightest float64   // if this rate fails, any would
	try      func(phase string, rate float64) (report.Trial, error)
	done     func() // called when a trial has been added to found

	// outcomes has the last trial of each attempt. One that stayed spoiled says nothing of the server,
	// but it does say that no pass can be had at its rate, so it steers the search as a brief failure does.
	outcomes []report.Trial
	spoiled  int
}

func (s *search) run() error {
	for len(s.found.Trials) < mostTrials {
		phase, rate := s.next()
		if rate == 0 {
			break
		}
		if err := s.attempt(phase, rate); err != nil {
			return err
		}
	}
	if best := highestPass(s.outcomes); best == 0 || oftenSpoiled(s.found.Trials) && negligible(best, s.flatOut) {
		return nil
	}
	return s.confirm()
}

// attempt tries a rate, and again if the load machine spoiled the trial.
func (s *search) attempt(phase string, rate float64) error {
	for try := 1; ; try++ {
		trial, err := s.take(phase, rate)
		if err != nil {
			return err
		}
		if trial.Spoiled {
			s.spoiled++
		}
		if !trial.Spoiled || try == mostTries || s.spoiled >= mostSpoiled {
			s.outcomes = append(s.outcomes, trial)
			return nil
		}
	}
}

func (s *search) take(phase string, rate float64) (report.Trial, error) {
	trial, err := s.try(phase, rate)
	if err == nil {
		s.found.Trials = append(s.found.Trials, trial)
		s.done()
	}
	return trial, err
}

// next chooses the rate to try, or 0 when more trials would say little.
func (s *search) next() (phase string, rate float64) {
	low := highestPass(s.outcomes)
	if low == 0 {
		return phaseBracket, s.lighter()
	}
	// A bound needs a failure that is the server's, even where noise hides the rates below it.
	if highest := slices.MaxFunc(s.outcomes, byRate).Rate; lowestFailure(s.outcomes, low) == nil && (highest == low || highest < 2*s.flatOut) {
		if highest < s.flatOut {
			return phaseBracket, roundRate(1.1 * s.flatOut)
		}
		return phaseBracket, roundRate(1.4 * highest) // the closed-loop run was unlucky
	}
	e := edgeOf(s.outcomes)
	if s.spoiled >= mostSpoiled || e.quantile(0.9) <= closeEnough*e.quantile(0.1) {
		return "", 0
	}
	return phaseBisect, roundRate(e.quantile(0.5))
}

// lighter is the next rate while none has passed, or 0 once the lightest has failed twice or noise has used up the tries.
func (s *search) lighter() float64 {
	if n := len(s.outcomes); n < len(s.ladder) && s.ladder[n]*s.flatOut > s.lightest {
		return roundRate(s.ladder[n] * s.flatOut)
	}
	if n := len(s.outcomes); n >= 2 && s.outcomes[n-2].Rate == s.lightest || s.spoiled > mostSpoiled {
		return 0
	}
	return s.lightest
}

func byRate(a, b report.Trial) int { return cmp.Compare(a.Rate, b.Rate) }

// judged leaves out the trials that the load machine spoiled.
func judged(trials []report.Trial) []report.Trial {
	return slices.DeleteFunc(slices.Clone(trials), func(trial report.Trial) bool { return trial.Spoiled })
}

// oftenSpoiled reports whether noise spoiled so many trials that it will have failed others unseen, on the server's side.
func oftenSpoiled(trials []report.Trial) bool { return 3*len(judged(trials)) <= 2*len(trials) }

// negligible reports whether a rate is next to no load. A pass there by luck would give an absurd count of nodes.
func negligible(rate, flatOut float64) bool { return rate < flatOut/1000 }

func highestPass(trials []report.Trial) float64 {
	var highest float64
	for _, trial := range trials {
		if trial.Met {
			highest = max(highest, trial.Rate)
		}
	}
	return highest
}

// lowestFailure returns the latest unspoiled trial at the lowest failing rate above a rate; nil if there is none.
func lowestFailure(trials []report.Trial, above float64) *report.Trial {
	var lowest *report.Trial
	for i, trial := range trials {
		if !trial.Met && !trial.Spoiled && trial.Rate > above && (lowest == nil || trial.Rate <= lowest.Rate) {
			lowest = &trials[i]
		}
	}
	return lowest
}

// roundRate rounds down to three significant digits.
func roundRate(rate float64) float64 {
	const rounding = 1e-9
	digits := 2 - math.Floor(math.Log10(rate))
	if digits > 0 {
		scale := math.Pow(10, digits)
		return math.Floor(rate*scale+rounding) / scale
	}
	unit := math.Pow(10, -digits)
	return math.Floor(rate/unit+rounding) * unit
}

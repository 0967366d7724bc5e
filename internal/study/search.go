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

	// The first step down from the best rate is more than a trial's tolerance on the rate, so the answer is never
	// above what the server can do. Hiccups cost a small step each, until there have been too many to be hiccups.
	firstStep    = 0.98
	hiccupStep   = 0.985
	noisyStep    = 0.92 // after a spoiled confirmation, where the search was short of clean trials too
	mostHiccups  = 4
	mostConfirms = 12
)

// confirmSteps are the shares of its rate at which each confirmation that fails is followed by another.
// The first are small: near the edge, even a hiccup leaves a backlog that lasts.
var confirmSteps = []float64{0.98, 0.98, 0.98, 0.85, 0.8, 0.67, 0.5}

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
	if highestPass(s.outcomes) == 0 {
		return nil
	}
	return s.confirm()
}

// confirm tries rates at length, from the best downwards, until one holds.
func (s *search) confirm() error {
	const sure = 0.75
	rate := min(firstStep*highestPass(s.outcomes), edgeOf(s.outcomes).safest(sure))
	tries, hiccups, steps := mostConfirms, 0, confirmSteps
	if s.spoiled >= mostSpoiled {
		tries = mostConfirms / 3
	}
	s.spoiled = 0
	for try := range tries {
		trial, err := s.take(phaseConfirm, roundRate(rate))
		if err == nil && trial.MetWithoutClient && (try > 0 || tries < mostConfirms) {
			// The server has held the rate at length. A short trial has a better chance to show it with no stall of ours.
			if err = s.attempt(phaseBisect, trial.Rate); err == nil && s.outcomes[len(s.outcomes)-1].Met {
				trial.Met = true
			}
		}
		switch {
		case err != nil:
			return err
		case trial.Met:
			s.found.Rate = &trial.Rate
			return nil
		case try >= tries-3: // a low rate that is sure says more than none
			rate /= 2
		case trial.Spoiled && tries < mostConfirms: // stalls weigh less where the server catches up sooner
			rate *= noisyStep
		case trial.Spoiled:
			rate *= math.Sqrt(hiccupStep)
		case trial.Brief && hiccups < mostHiccups:
			rate, hiccups = rate*hiccupStep, hiccups+1
		case len(steps) == 0:
			return nil
		default:
			rate, steps = rate*steps[0], steps[1:]
		}
	}
	return nil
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

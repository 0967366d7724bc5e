package study

import (
	"math"

	"github.com/pipegauge/pipegauge/report"
)

const (
	phaseBracket = "bracket"
	phaseBisect  = "bisect"
	phaseConfirm = "confirm"

	// closeEnough is the ratio of a failing to a passing rate at which bisection stops.
	closeEnough = 1.05
	mostTrials  = 24 // before confirmation, however erratic the server
)

// confirmSteps are the shares of the highest passing rate that are tried at length, until one holds.
// The first takes off more than a trial's tolerance on the rate, so the answer is never above what
// the server can do. The second gives a hiccup its second chance.
var confirmSteps = []float64{0.98, 0.96, 0.88, 0.75, 0.5, 0.25}

// search hunts for the highest rate that meets a target. It knows nothing of clocks or servers.
type search struct {
	found    *report.Search
	flatOut  float64   // the closed-loop rate
	ladder   []float64 // falling shares of flatOut, tried until one passes
	lightest float64   // if this rate fails, any would
	try      func(phase string, rate float64) (report.Trial, error)
	done     func() // called when a trial has been added to found
}

func (s *search) run() error {
	for len(s.found.Trials) < mostTrials {
		phase, rate := s.next()
		if rate == 0 {
			break
		}
		if _, err := s.attempt(phase, rate); err != nil {
			return err
		}
	}
	best := highestPass(s.found.Trials)
	if best == 0 {
		return nil
	}
	for _, share := range confirmSteps {
		rate := roundRate(share * best)
		met, err := s.attempt(phaseConfirm, rate)
		if met {
			s.found.Rate = &rate
		}
		if met || err != nil {
			return err
		}
	}
	return nil
}

func (s *search) attempt(phase string, rate float64) (bool, error) {
	trial, err := s.try(phase, rate)
	if err != nil {
		return false, err
	}
	s.found.Trials = append(s.found.Trials, trial)
	s.done()
	return trial.Met, nil
}

// next chooses the rate to try, or 0 when the bounds are settled. The one failure that the answer
// rests on is tried a second time; if it then passes, the search goes on above it.
func (s *search) next() (phase string, rate float64) {
	trials := s.found.Trials
	low := highestPass(trials)
	failure := lowestFailure(trials, low)
	switch {
	case low == 0 && len(trials) < len(s.ladder) && s.ladder[len(trials)]*s.flatOut > s.lightest:
		return phaseBracket, roundRate(s.ladder[len(trials)] * s.flatOut)
	case low == 0 && s.tries(s.lightest) < 2:
		return phaseBracket, s.lightest
	case low == 0:
		return "", 0
	case failure == nil && low < s.flatOut:
		return phaseBracket, roundRate(1.1 * s.flatOut)
	case failure == nil:
		return phaseBracket, roundRate(1.5 * low) // the closed-loop run was unlucky
	case failure.Rate > closeEnough*low:
		return phaseBisect, roundRate(math.Sqrt(low * failure.Rate))
	case s.tries(failure.Rate) < 2:
		return phaseBisect, failure.Rate
	default:
		return "", 0
	}
}

func (s *search) tries(rate float64) int {
	count := 0
	for _, trial := range s.found.Trials {
		if trial.Rate == rate {
			count++
		}
	}
	return count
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

// lowestFailure returns the latest trial at the lowest failing rate above a rate; nil if there is none.
func lowestFailure(trials []report.Trial, above float64) *report.Trial {
	var lowest *report.Trial
	for i, trial := range trials {
		if !trial.Met && trial.Rate > above && (lowest == nil || trial.Rate <= lowest.Rate) {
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

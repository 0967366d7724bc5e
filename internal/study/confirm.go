package study

import (
	"math"

	"github.com/pipegauge/pipegauge/report"
)

const (
	mostConfirms = 12
	lastResorts  = 3 // the last tries, which halve the rate: a low rate that is sure says more than none
	mostHiccups  = 4

	// firstStep down from the best rate is more than a trial's tolerance on the rate, so the answer is never
	// above what the server can do.
	firstStep  = 0.98
	hiccupStep = 0.985
	noisyStep  = 0.92 // stalls weigh less where the server catches up sooner
	lastStep   = 0.5

	// nearSaturation is the share of the highest throughput below which it is the tail that limits the rate.
	// That changes slowly with the load, so small steps would only use up time.
	nearSaturation = 0.85
)

// failureSteps follow the confirmations that the server fails.
// The first are small: near the edge, even a hiccup leaves a backlog that lasts.
var failureSteps = []float64{0.98, 0.98, 0.98, 0.85, 0.8, 0.67}

// confirm tries rates at length, from the best downwards, until one holds.
func (s *search) confirm() error {
	const sure = 0.75
	rate := min(firstStep*highestPass(s.outcomes), edgeOf(s.outcomes).safest(sure))
	down := newDescent(s.spoiled >= mostSpoiled)
	s.spoiled = 0
	for first := true; rate > 0; first = false {
		trial, err := s.take(phaseConfirm, roundRate(rate))
		if err == nil && trial.MetWithoutClient && (down.noisy || !first) {
			// The server has held the rate at length. A short trial has a better chance to show it with no stall of ours.
			err = s.attempt(phaseBisect, trial.Rate)
			trial.Met = err == nil && s.outcomes[len(s.outcomes)-1].Met
		}
		if err != nil {
			return err
		}
		if trial.Met {
			s.found.Rate = &trial.Rate
			break
		}
		step := down.after(trial)
		if !first && rate < nearSaturation*s.flatOut {
			step = min(step, noisyStep)
		}
		rate *= step
	}
	return nil
}

// descent decides how far to step down after each confirmation that fails.
type descent struct {
	noisy             bool // the search was short of clean trials already
	triesLeft         int
	hiccups, failures int
}

func newDescent(noisy bool) *descent {
	if noisy {
		return &descent{noisy: true, triesLeft: mostConfirms / 3}
	}
	return &descent{triesLeft: mostConfirms}
}

// after returns the share of a failed trial's rate to try next, or 0 to give up.
func (d *descent) after(failed report.Trial) float64 {
	d.triesLeft--
	switch {
	case d.triesLeft == 0:
		return 0
	case d.triesLeft < lastResorts:
		return lastStep
	case failed.Spoiled && d.noisy:
		return noisyStep
	case failed.Spoiled:
		return math.Sqrt(hiccupStep)
	case failed.Brief && d.hiccups < mostHiccups:
		d.hiccups++
		return hiccupStep
	case d.failures < len(failureSteps):
		d.failures++
		return failureSteps[d.failures-1]
	}
	return lastStep
}

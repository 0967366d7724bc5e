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
	down := newDescent(s.spoiled >= mostSpoiled, s.flatOut)
	s.spoiled = 0
	for rate > 0 {
		trial, err := s.take(phaseConfirm, roundRate(rate))
		if err == nil && trial.MetWithoutClient && (down.noisy || down.tried > 0) {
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
		rate = down.after(trial, rate)
	}
	return nil
}

// descent decides how far to step down after each confirmation that fails.
type descent struct {
	noisy             bool // the search was short of clean trials already
	flatOut           float64
	tries, tried      int
	hiccups, failures int
}

func newDescent(noisy bool, flatOut float64) *descent {
	d := &descent{noisy: noisy, flatOut: flatOut, tries: mostConfirms}
	if noisy {
		d.tries /= 3
	}
	return d
}

// after returns the rate to try after a trial has failed at another, or 0 to give up.
func (d *descent) after(failed report.Trial, rate float64) float64 {
	d.tried++
	step := d.step(failed)
	if d.tried > 1 && rate < nearSaturation*d.flatOut {
		step = min(step, noisyStep)
	}
	return rate * step
}

// step is the share of the rate that the kind of failure calls for.
func (d *descent) step(failed report.Trial) float64 {
	switch left := d.tries - d.tried; {
	case left == 0:
		return 0
	case left < lastResorts:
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

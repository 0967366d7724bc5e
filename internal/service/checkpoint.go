package service

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

// restFactor is how many times longer than a checkpoint took the next one waits, so that
// saving a large result takes little from the measurement.
const restFactor = 20

// checkpoints saves a study's result as it grows. Writing happens off the study's goroutine, which must be quick.
type checkpoints struct {
	pending chan *report.Result // the latest that is not yet saved
	idle    atomic.Bool
	stop    func() // returns when no write is under way or to come
}

func startCheckpoints(save func(*report.Result)) *checkpoints {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	c := &checkpoints{pending: make(chan *report.Result, 1), stop: func() {
		close(stopping)
		<-stopped
	}}
	c.idle.Store(true)
	go func() {
		defer close(stopped)
		for next, rested := c.pending, (<-chan time.Time)(nil); ; {
			select {
			case result := <-next:
				c.idle.Store(false)
				began := time.Now()
				result.Problem = problemEndedRunning // which is so if this is the last to be written
				for i := range result.Runs {
					dropInFlight(&result.Runs[i])
				}
				save(result)
				next, rested = nil, time.After(restFactor*time.Since(began))
			case <-rested:
				c.idle.Store(true)
				next = c.pending
			case <-stopping:
				return
			}
		}
	}()
	return c
}

// keep has a result saved at the next chance, in place of any that still waits.
func (c *checkpoints) keep(result *report.Result) {
	select {
	case <-c.pending:
	default:
	}
	c.pending <- result
}

// offer makes the result in mid-point only if it can be saved now, since the next snapshot brings a newer one.
func (c *checkpoints) offer(sofar func() *report.Result) {
	if c.idle.Load() {
		c.keep(sofar())
	}
}

// dropInFlight leaves out the commands whose fate was still open at a run's last snapshot, so that its counts add up.
func dropInFlight(run *report.Run) {
	drop := func(c *report.Counts) int64 {
		open := c.Issued - (c.OK + c.Errors + c.Skipped + c.Unanswered)
		c.Issued -= open
		return open
	}
	if !run.Partial {
		return
	}
	open := drop(&run.Counts)
	run.Series = slices.Clone(run.Series)
	for i := len(run.Series) - 1; i >= 0 && open > 0; i-- {
		taken := min(open, run.Series[i].Issued)
		run.Series[i].Issued -= taken
		open -= taken
	}
	for _, parts := range []*[]report.Part{&run.Operations, &run.Nodes, &run.Agents} {
		*parts = slices.Clone(*parts)
		for i := range *parts {
			drop(&(*parts)[i].Counts)
		}
	}
}

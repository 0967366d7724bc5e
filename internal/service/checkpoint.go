package service

import (
	"slices"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

// restFactor is how many times longer than a checkpoint took the next one waits, so that
// saving a large result takes little from the measurement.
const restFactor = 20

// checkpoints saves a study's result as it grows. Writing happens off the study's goroutine, which must be quick.
type checkpoints struct {
	save func(*report.Result)

	writing sync.WaitGroup
	mu      sync.Mutex
	busy    bool
	next    time.Time
}

// offer is a study's Partial observer.
func (c *checkpoints) offer(sofar func() *report.Result) {
	began := time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.busy || began.Before(c.next) {
		return
	}
	c.busy = true
	result := sofar()
	c.writing.Go(func() {
		result.Problem = problemEndedRunning // which is so if this is the last to be written
		for i := range result.Runs {
			dropInFlight(&result.Runs[i])
		}
		c.save(result)
		c.mu.Lock()
		defer c.mu.Unlock()
		c.busy, c.next = false, began.Add(restFactor*time.Since(began))
	})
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

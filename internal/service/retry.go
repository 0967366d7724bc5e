package service

import (
	"context"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

const (
	retryEvery     = time.Second
	problemUnsaved = "the result could not be saved; the service tries again, and has it for download, only while it runs"
)

// unsaved is a result that the disk would not take, with how its run would otherwise have ended.
type unsaved struct {
	result  *report.Result
	state   state
	problem string
}

// keepSaving tries again to write what the disk refused, until ctx ends.
func (q *queue) keepSaving(ctx context.Context) {
	for wait := retryEvery; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		began := time.Now()
		q.saveAgain()
		wait = max(retryEvery, restFactor*time.Since(began)) // another run may be measuring
	}
}

func (q *queue) saveAgain() {
	q.filing.Lock()
	defer q.filing.Unlock()
	q.mu.Lock()
	behind := slices.DeleteFunc(slices.Clone(q.jobs), func(j *job) bool { return !j.run.State.ended() || j.unsaved == nil && !j.unfiled })
	q.mu.Unlock()
	for _, j := range behind {
		run, held := q.view(j), j.unsaved
		if held != nil && q.history.saveResult(run.ID, held.result) == nil {
			run.State, run.Problem, held, j.unfiled = held.state, held.problem, nil, true
			q.history.log.Printf("%s is saved now, and %s", run.ID, run.State)
		}
		if j.unfiled {
			j.unfiled = q.history.saveRecord(run) != nil
		}
		if held != j.unsaved {
			q.change(func() { j.run, j.unsaved = run, nil })
		}
	}
}

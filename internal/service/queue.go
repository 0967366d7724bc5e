package service

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

var errStopped = errors.New("stopped on request")

// job is a run with what only the living service knows of it. The queue's lock guards it.
type job struct {
	run       Run
	plan      *plan.Plan // holds the secrets, and is dropped when the job leaves the queue
	cancel    context.CancelCauseFunc
	intervals *backlog // nil once it has ended
	unsaved   *unsaved
	unfiled   bool // the disk would not take its last record; filing guards this
}

// queue holds every run, and hands out those that wait one at a time.
type queue struct {
	history  *history
	capacity int

	// filing is held around a change of state and the writing of its record, so that the two keep
	// the same order without a slow disk holding up those who need only mu. It is taken first.
	filing sync.Mutex

	mu      sync.Mutex
	jobs    []*job // oldest first
	waiting []*job
	running *job
	closed  bool
	changed chan struct{} // closed and replaced at each change
}

func newQueue(h *history, capacity int) (*queue, error) {
	runs, err := h.load()
	q := &queue{history: h, capacity: capacity, changed: make(chan struct{})}
	for _, run := range runs {
		q.jobs = append(q.jobs, &job{run: run})
	}
	return q, err
}

// change makes a change under the lock, and wakes all who wait for one.
func (q *queue) change(apply func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	apply()
	for i, j := range q.waiting {
		j.run.Position = i + 1
	}
	close(q.changed)
	q.changed = make(chan struct{})
}

func (q *queue) find(id string) (*job, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.IndexFunc(q.jobs, func(j *job) bool { return j.run.ID == id }); i >= 0 {
		return q.jobs[i], nil
	}
	return nil, refuse(http.StatusNotFound, "there is no run %.100q", id)
}

func (q *queue) view(j *job) Run {
	q.mu.Lock()
	defer q.mu.Unlock()
	return j.run
}

// list returns the runs, newest first.
func (q *queue) list() []Run {
	q.mu.Lock()
	defer q.mu.Unlock()
	runs := make([]Run, 0, len(q.jobs))
	for _, j := range slices.Backward(q.jobs) {
		runs = append(runs, j.run)
	}
	return runs
}

func (q *queue) count(in state) (n int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range q.jobs {
		if j.run.State == in {
			n++
		}
	}
	return n
}

// add queues a plan, once its record is on disk.
func (q *queue) add(p *plan.Plan) (Run, error) {
	q.filing.Lock()
	defer q.filing.Unlock()
	if err := q.room(); err != nil {
		return Run{}, err
	}
	now := time.Now().UTC()
	run := Run{ID: newID(now), State: stateQueued, Kind: p.Kind, Label: p.Label, Targets: []string{}, Submitted: now, Scenario: p.JSON(), Notes: p.Notes}
	for _, t := range p.Targets {
		run.Targets = append(run.Targets, t.String())
	}
	if err := q.history.saveRecord(run); err != nil {
		q.history.log.Print(err)
		return Run{}, refuse(http.StatusInternalServerError, "the service cannot write to its history; its log says why")
	}
	j := &job{run: run, plan: p, intervals: &backlog{}}
	q.change(func() { q.jobs, q.waiting = append(q.jobs, j), append(q.waiting, j) })
	return q.view(j), nil
}

func (q *queue) room() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	places := q.capacity
	if q.running == nil {
		places++ // the first is about to leave
	}
	switch {
	case q.closed:
		return refuse(http.StatusServiceUnavailable, "the service is shutting down")
	case len(q.waiting) >= places:
		return refuse(http.StatusTooManyRequests, "the queue is full (--queue %d); try again when a run has ended", q.capacity)
	}
	return nil
}

// await waits until a job is waiting, and reports false if ctx ends first.
func (q *queue) await(ctx context.Context) bool {
	for ctx.Err() == nil {
		q.mu.Lock()
		ready, changed := len(q.waiting) > 0, q.changed
		q.mu.Unlock()
		if ready {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return false
}

// begin marks the first waiting job as running, if there still is one.
func (q *queue) begin(cancel context.CancelCauseFunc) (j *job, p *plan.Plan) {
	q.filing.Lock()
	defer q.filing.Unlock()
	q.change(func() {
		if len(q.waiting) > 0 {
			j, q.waiting = q.waiting[0], q.waiting[1:]
			p, j.plan, j.cancel, q.running = j.plan, nil, cancel, j
			j.run.State, j.run.Started, j.run.Position = stateRunning, time.Now().UTC(), 0
		}
	})
	if j != nil {
		q.file(q.view(j))
	}
	return j, p
}

// end gives a job its last state. The caller holds filing.
func (q *queue) end(j *job, last Run) {
	last.Ended, last.Position = time.Now().UTC(), 0
	j.unfiled = !q.file(last)
	q.change(func() {
		j.run, j.plan, j.cancel, j.intervals = last, nil, nil, nil
		q.waiting = slices.DeleteFunc(q.waiting, func(other *job) bool { return other == j })
		if q.running == j {
			q.running = nil
		}
	})
}

// file writes a record, and reports whether it could. A failure need not end the run, since its result can stand without one.
func (q *queue) file(run Run) bool {
	err := q.history.saveRecord(run)
	if err != nil {
		q.history.log.Print(err)
	}
	if run.Problem == "" {
		q.history.log.Printf("%s %s", run.ID, run.State)
	} else {
		q.history.log.Printf("%s %s: %s", run.ID, run.State, human.Printable(run.Problem))
	}
	return err == nil
}

// stop ends a waiting job at once, and asks a running one to end.
func (q *queue) stop(j *job) {
	q.filing.Lock()
	defer q.filing.Unlock()
	switch run := q.view(j); run.State {
	case stateRunning:
		j.cancel(errStopped)
	case stateQueued:
		run.State, run.Problem = stateStopped, errStopped.Error()
		q.end(j, run)
	default:
	}
}

func (q *queue) remove(j *job) error {
	q.filing.Lock()
	defer q.filing.Unlock()
	run := q.view(j)
	switch run.State {
	case stateRunning:
		return refuse(http.StatusConflict, "the run is under way; stop it first")
	case stateQueued:
		run.State, run.Problem = stateStopped, "deleted on request"
		q.end(j, run)
	default:
	}
	if err := q.history.remove(run.ID); err != nil {
		return refuse(http.StatusInternalServerError, "cannot delete the run's files: %v", err)
	}
	q.change(func() { q.jobs = slices.DeleteFunc(q.jobs, func(other *job) bool { return other == j }) })
	return nil
}

// close refuses new jobs and ends those that wait. They cannot be kept for the next start, since their secrets are not.
func (q *queue) close() {
	q.filing.Lock()
	defer q.filing.Unlock()
	var waiting []*job
	q.change(func() { q.closed, waiting = true, slices.Clone(q.waiting) })
	for _, j := range waiting {
		run := q.view(j)
		run.State, run.Problem = stateInterrupted, problemEndedQueued
		q.end(j, run)
	}
}

// result returns what a job has measured, which for a running one is its last checkpoint.
func (q *queue) result(j *job) (*report.Result, error) {
	q.mu.Lock()
	run, held := j.run, j.unsaved
	q.mu.Unlock()
	switch {
	case held != nil:
		return held.result, nil
	case run.State == stateDamaged:
		return nil, refuse(http.StatusConflict, "%s", run.Problem)
	case !run.HasResult:
		return nil, refuse(http.StatusConflict, "run %s has no result: it is %s and has measured nothing", run.ID, run.State)
	}
	result, err := q.history.result(run.ID)
	if err != nil {
		if q.history.damage(&run, err); isDamage(err) {
			q.change(func() {
				if j != q.running {
					j.run.State, j.run.HasResult, j.run.Problem = run.State, false, run.Problem
				}
			})
		}
		return nil, refuse(http.StatusConflict, "%s", run.Problem)
	}
	if run.State == stateRunning && !result.Complete {
		result.Problem = "it is still running"
	}
	return result, nil
}

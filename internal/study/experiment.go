package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

// experiment is one study under way.
type experiment struct {
	*Session
	plan    *plan.Plan // the session's may be of another kind
	base    Point
	runs    []report.Run  // in the order of measurement
	planned int           // how many there will be, for progress
	problem string        // what was left out without ending the study
	counts  map[int]int64 // by workload, the commands that its points are held to: see evenly
	evened  []string      // notes on that
	// checks are what a sweep measured at each RTT that it predicts.
	checks map[time.Duration][]report.Check
	// analyse adds the kind's own section to a document that holds the runs so far.
	analyse func(*report.Result)
}

// Study runs a plan that has the session's targets and workloads, but any kind and settings.
// Like [Execute], it may return both a result and an error.
func (s *Session) Study(ctx context.Context, p *plan.Plan) (*report.Result, error) {
	e := &experiment{Session: s, plan: p, base: s.defaultPoint(ctx, p), analyse: func(*report.Result) {}}
	var err error
	switch p.Kind {
	case report.KindRun:
		err = e.run(ctx)
	case report.KindSweep:
		err = e.evenly(ctx, e.sweep)
	case report.KindCompare:
		err = e.evenly(ctx, e.compare)
	case report.KindCapacity:
		err = e.capacity(ctx)
	default:
		err = UsageError{fmt.Errorf("unknown kind of study %q", p.Kind)}
	}
	if len(e.runs) == 0 {
		return nil, err
	}
	if errors.Is(err, engine.ErrGaveUp) && NothingSucceeded(e.runs) != nil {
		err = fmt.Errorf("no command succeeded: %w", err)
	}
	switch {
	case errors.Is(err, context.Canceled):
		e.problem = "interrupted"
	case err != nil:
		e.problem = err.Error()
	}
	return e.result(e.problem == ""), err
}

func (e *experiment) repeats() int { return max(1, e.plan.Repeat) }

func (e *experiment) run(ctx context.Context) error {
	e.planned = e.repeats()
	for repeat := 1; repeat <= e.repeats(); repeat++ {
		if err := e.take(ctx, e.base, repeat); err != nil {
			return err
		}
		e.publish()
	}
	return nil
}

// take measures a point and keeps its run, even one that is cut short.
func (e *experiment) take(ctx context.Context, p Point, repeat int) error {
	if len(e.runs) == 0 {
		p.StartAt = e.plan.StartAt
	}
	p = e.even(p)
	run, err := e.measure(ctx, e.plan, p, position{repeat: repeat, index: len(e.runs), of: max(e.planned, len(e.runs)+1), underWay: e.offerPartial})
	if run.Intervals > 0 {
		e.runs = append(e.runs, run)
	}
	if err == nil && run.Partial {
		return ctx.Err()
	}
	if err == nil {
		return e.checkDrift(p)
	}
	return err
}

func (e *experiment) offerPartial(sofar func() report.Run) {
	if e.observer.Partial == nil {
		return
	}
	e.observer.Partial(func() *report.Result {
		cut := *e
		cut.runs = append(slices.Clone(e.runs), sofar())
		return cut.result(false)
	})
}

func (e *experiment) publish() {
	if e.observer.Result != nil && len(e.runs) > 0 {
		e.observer.Result(e.result(false))
	}
}

func (e *experiment) result(complete bool) *report.Result {
	r := e.document(e.plan, e.runs)
	r.Complete, r.Problem = complete, e.problem
	r.Notes = append(r.Notes, e.evened...)
	e.analyse(r)
	conclude(r, e.plan)
	return r
}

// Result wraps runs in a document of kind run, with the plan, machine and targets.
func (s *Session) Result(runs []report.Run) *report.Result {
	r := s.document(s.plan, runs)
	r.Kind, r.Complete = report.KindRun, true
	conclude(r, s.plan)
	return r
}

func conclude(r *report.Result, p *plan.Plan) {
	warnOfRepeats(r)
	r.Thresholds = gate.Apply(p.Thresholds, r)
	r.Answer = answer(r)
}

// Missed reports whether a result fell short of what was asked: a threshold, or an SLO that no rate or depth meets.
func Missed(r *report.Result) bool {
	return slices.ContainsFunc(r.Thresholds, func(v report.Verdict) bool { return !v.Met }) ||
		r.Capacity != nil && r.Capacity.Rate == nil ||
		r.Sweep != nil && r.Sweep.SLO != "" && r.Sweep.Recommended == nil
}

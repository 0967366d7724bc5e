package service

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/pipegauge/pipegauge/internal/allow"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// work carries out the waiting jobs, one at a time, until ctx ends. It reports whether that cut one short.
func (s *Service) work(ctx context.Context) (cut bool) {
	var saving sync.WaitGroup
	saving.Go(func() { s.queue.keepSaving(ctx) })
	defer func() {
		s.queue.close()
		saving.Wait()
		s.queue.saveAgain()
	}()
	for s.queue.await(ctx) {
		jobCtx, cancel := context.WithCancelCause(ctx)
		if j, p := s.queue.begin(cancel); j != nil {
			s.execute(jobCtx, j, p)
			cut = ctx.Err() != nil
		}
		cancel(nil)
	}
	return cut
}

func (s *Service) execute(ctx context.Context, j *job, p *plan.Plan) {
	ctx, cancel := context.WithTimeoutCause(ctx, s.options.Limits.Duration, s.options.Limits.overtime())
	defer cancel()
	result, err := s.study(ctx, j, p)

	run := s.queue.view(j)
	run.Progress = study.Progress{}
	cause := context.Cause(ctx)
	switch {
	case err == nil:
		run.finish(result)
	case cause == nil || result != nil && result.Complete: // the latter is a failed clean-up
		_, usage := errors.AsType[study.UsageError](err)
		run.State, run.Problem, run.Refused = stateFailed, err.Error(), usage || errors.Is(err, allow.ErrRefused)
	case errors.Is(cause, errStopped):
		run.State, run.Problem = stateStopped, cause.Error()
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		run.State, run.Problem = stateFailed, cause.Error()
	default:
		run.State, run.Problem = stateInterrupted, problemEndedRunning
	}
	if result != nil {
		if err != nil && !result.Complete {
			result.Problem = run.Problem
		}
		s.keep(j, &run, result)
	}
	s.ended.WithLabelValues(string(run.State)).Inc()
	s.queue.filing.Lock()
	defer s.queue.filing.Unlock()
	s.queue.end(j, run)
}

// keep saves the final result, or failing that holds it in memory for another try.
func (s *Service) keep(j *job, run *Run, result *report.Result) {
	run.summarise(result)
	if err := s.queue.history.saveResult(run.ID, result); err != nil {
		s.options.Log.Print(err)
		s.queue.change(func() { j.unsaved = &unsaved{result, run.State, run.Problem} })
		run.State, run.Problem = stateFailed, strings.TrimPrefix(run.Problem+"; "+problemUnsaved, "; ")
	}
}

func (s *Service) study(ctx context.Context, j *job, p *plan.Plan) (*report.Result, error) {
	rig, err := s.options.Rig(p)
	if err != nil {
		return nil, err
	}
	id := s.queue.view(j).ID
	saved := startCheckpoints(func(result *report.Result) {
		if err := s.queue.history.saveResult(id, result); err != nil {
			s.options.Log.Print(err)
			return
		}
		s.queue.change(func() { j.run.HasResult = true })
	})
	defer saved.stop()
	defer s.exporter.Idle()
	return study.Execute(ctx, p, &limitedRig{Rig: rig, plan: p, limits: s.options.Limits}, study.Observer{
		Progress: func(progress study.Progress) { s.queue.change(func() { j.run.Progress = progress }) },
		Interval: func(run report.Run, interval report.Interval) {
			s.exporter.Observe(run, interval)
			s.queue.change(func() { j.intervals.add(newSnapshot(run, interval)) })
		},
		Partial: saved.offer,
		Result:  saved.keep,
	})
}

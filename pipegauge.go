// Package pipegauge runs cache benchmarks from a Go program or test.
//
// [Run] takes a scenario, as the command line's --scenario does, and returns the same result.
// Package [report] reads and renders results, and [github.com/pipegauge/pipegauge/drivers] adds protocols.
package pipegauge

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	_ "github.com/pipegauge/pipegauge/drivers/all" // registers the drivers
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

var (
	// ErrRefused marks a scenario that is invalid, does not suit its target, or would harm data there.
	// The command line exits with status 2.
	ErrRefused = errors.New("scenario refused")
	// ErrMissed marks a complete result that missed a threshold or its SLO. The command line exits with status 3.
	ErrMissed = errors.New("goal missed")
)

// Run carries out a scenario in YAML or JSON, of any kind: run, sweep, compare or capacity. Without a target it
// measures a built-in server. Files that the scenario names are relative to the working directory.
//
// It returns an error wherever the command line would fail, and with it whatever was measured: the result is
// nil only if nothing was. If ctx ends first, the error wraps ctx.Err() and the result is not Complete.
//
// Run prints nothing and leaves no goroutine behind. On Linux it raises GOMAXPROCS by one for each worker
// thread, and puts it back before it returns. Calls may overlap, but then compete for the CPU.
func Run(ctx context.Context, scenario []byte, options ...Option) (*report.Result, error) {
	var c config
	for _, option := range options {
		option(&c)
	}
	var p *plan.Plan
	parsed, err := plan.Parse("scenario", scenario)
	if err == nil {
		p, err = parsed.Resolve()
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrRefused, err)
	}

	result, err := study.Execute(ctx, p, study.Local(p), c.observer)
	switch _, refused := errors.AsType[study.UsageError](err); {
	case refused:
		return result, fmt.Errorf("%w: %w", ErrRefused, err)
	case err != nil || !result.Complete && ctx.Err() != nil:
		return result, cmp.Or(err, ctx.Err())
	}
	if err := study.Failure(result); err != nil {
		return result, err
	}
	if err := study.Shortfall(result); err != nil {
		return result, fmt.Errorf("%w: %w", ErrMissed, err)
	}
	return result, nil
}

// Option changes a call of [Run]. Callbacks are called on the goroutine that called Run, and should return quickly.
type Option func(*config)

type config struct{ observer study.Observer }

// Progress says what a study is doing.
type Progress struct {
	Phase  string  // connect, prefill, measure or cleanup
	Detail string  // such as "resp-pipeline, depth 16"
	Done   float64 // share of the phase, from 0 to 1; measure covers all the points of a study
}

// OnProgress has f called at the start of each phase, and as it advances.
func OnProgress(f func(Progress)) Option {
	return func(c *config) { c.observer.Progress = func(p study.Progress) { f(Progress(p)) } }
}

// OnInterval has f called with the figures of each second of load, and with their run's setting and totals so far.
func OnInterval(f func(report.Run, report.Interval)) Option {
	return func(c *config) { c.observer.Interval = f }
}

// OnNotice has f called with what a user should hear before it happens, such as a long prefill.
func OnNotice(f func(text string)) Option {
	return func(c *config) { c.observer.Notice = f }
}

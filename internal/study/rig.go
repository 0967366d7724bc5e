// Package study runs experiments made of measurements: run, sweep, compare and capacity.
//
// A [Rig] makes single measurements. A [Session] chooses which to make and draws the conclusion,
// and knows nothing of sockets, so the same studies run on one machine, a fleet or a simulation.
package study

import (
	"context"
	"errors"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// Point is the setting of one measurement. It survives a trip through JSON.
type Point struct {
	Target      int // index into what Prepare returned
	Workload    int // index into the plan's
	Driver      string
	Depth       int
	Connections int
	Window      bool
	RTT         time.Duration
	Duration    time.Duration
	Warmup      time.Duration
	Requests    int64
	Schedule    *workload.Schedule
	StartAt     time.Time
	Interval    time.Duration // between snapshots; 0 is a second
	Fresh       bool          `json:",omitzero"` // Prefill is to put back what earlier points changed
	SetupStep   int           `json:",omitzero"` // Prefill is to send only this setup command, counted from 1
	BusyPoll    bool          `json:",omitzero"` // even if the plan does not ask for it
	Unwatched   bool          // the servers' usage is left to another rig that loads them
}

// Rig makes measurements for one plan: on this machine, or on a fleet of agents.
// Its methods are called one at a time, and call back on the caller's goroutine.
type Rig interface {
	// Prepare opens the targets (starting the built-in server if there are none) and measures their RTT.
	// It fails only if no target can be reached: one that cannot has no Nodes, and Check says why.
	Prepare(ctx context.Context) ([]report.Target, error)
	// Check refuses a point that cannot run, with the cause; otherwise it says how each operation travels.
	Check(ctx context.Context, p Point) ([]report.Wire, error)
	// Inspect refuses a point that would harm data which pipegauge did not write. Otherwise it returns what the user
	// should hear before the prefill begins. Prefill looks unasked, but a study inspects all its workloads first,
	// and a fleet on all its agents, so that a refusal comes before the first write.
	Inspect(ctx context.Context, p Point, progress func(done, total int64)) (notices []string, err error)
	// Prefill writes the data of the point's workload on its target, once, if the plan wants it.
	// For a Fresh point it first puts back what the load has changed since.
	Prefill(ctx context.Context, p Point, progress func(done, total int64)) error
	// Weigh takes a step in finding out how much of the servers' memory a key takes.
	// Only [WeighAfter] has a result, which is nil if the servers do not tell.
	Weigh(ctx context.Context, p Point, step WeighStep, progress func(done, total int64)) (*Weight, error)
	// Measure emits each interval of a point, with the servers' usage. The end of ctx is no error.
	Measure(ctx context.Context, p Point, emit func(report.Interval)) (Findings, error)
	// Close cleans up if the plan wants it, and releases everything. It may follow a failed Prepare.
	Close(ctx context.Context, progress func(done, total int64)) error
}

// Renewable is a [Rig] that can make another of its kind, for other targets or workloads.
// The first must be closed before the second is prepared, since both may need the same agents.
type Renewable interface {
	Another(p *plan.Plan) (Rig, error)
}

// Findings is what a rig knows of a measurement beyond its intervals. It survives a trip through JSON.
type Findings struct {
	Verification  *report.Verification
	Notes         []string
	Warnings      []report.Warning
	Evictions     *int64          // since before the prefill, for wording a verification
	Prefill       *report.Prefill `json:",omitzero"`
	StolenSeconds float64         `json:",omitzero"` // see [report.Run]
	Drift         Drift           `json:",omitzero"`
}

// ErrBroken is in the error of a rig that can measure nothing more, so that trying again is of no use.
var ErrBroken = errors.New("lost")

// UsageError is a refusal that only a different request can cure.
type UsageError struct{ Err error }

func (e UsageError) Error() string { return e.Err.Error() }
func (e UsageError) Unwrap() error { return e.Err }

// Observer follows a study. Any field may be nil. Calls come from one goroutine and must be quick.
type Observer struct {
	Progress func(Progress)
	// Notice gets what the user should hear before it happens, such as a long prefill.
	Notice func(text string)
	// Interval gets each snapshot, with the run that it belongs to: identity filled in, totals so far, no series.
	Interval func(run report.Run, interval report.Interval)
	// Result gets the document so far, not complete, after each point. It is the observer's to keep.
	Result func(*report.Result)
	// Partial is called after each snapshot. During the call, sofar gives the document with the point under way cut short.
	Partial func(sofar func() *report.Result)
}

// Progress says what a study is doing.
type Progress struct {
	Phase  string  `json:"phase"`  // connect, prefill, measure, cleanup
	Detail string  `json:"detail"` // such as "resp-pipeline, depth 16"
	Done   float64 `json:"done"`   // share of the phase, from 0 to 1; of measure, over the whole study
}

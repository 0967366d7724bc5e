// Package study runs experiments made of measurements: run, sweep, compare and capacity.
package study

import (
	"context"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// Signatures agreed between packages. The owner replaces this file with the real code.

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
}

// Rig makes measurements for one plan: on this machine, or on a fleet of agents.
type Rig interface {
	// Prepare opens the targets (starting the built-in server if there are none) and measures their RTT.
	Prepare(ctx context.Context) ([]report.Target, error)
	// Check refuses a point that cannot run, with the cause; otherwise it says how each operation travels.
	Check(ctx context.Context, p Point) ([]report.Wire, error)
	// Prefill writes the data of the point's workload on its target, once, if the plan wants it.
	Prefill(ctx context.Context, p Point, progress func(done, total int64)) error
	// Measure emits each interval of a point, with the servers' usage, and then what --verify found.
	Measure(ctx context.Context, p Point, emit func(report.Interval)) (*report.Verification, error)
	// Close cleans up if the plan wants it, and releases everything.
	Close(ctx context.Context) error
}

// Local returns the rig of this machine. It honours the plan's Shard and Shards.
func Local(p *plan.Plan) Rig { panic("contract") }

// Observer follows a study. Any field may be nil. Calls come from one goroutine and must be quick.
type Observer struct {
	Progress func(Progress)
	// Interval gets each snapshot, with the run that it belongs to: identity filled in, totals so far, no series.
	Interval func(run report.Run, interval report.Interval)
	// Result gets the document so far, not complete, after each point. It is the observer's to keep.
	Result func(*report.Result)
}

// Progress says what a study is doing.
type Progress struct {
	Phase  string  `json:"phase"`  // connect, prefill, measure, cleanup
	Detail string  `json:"detail"` // such as "resp-pipeline, depth 16"
	Done   float64 `json:"done"`   // share of the phase, from 0 to 1
}

// Execute runs the plan on the rig and closes it. If ctx ends or a later point fails, it returns
// what was measured with Complete false. The result is nil only if nothing could be measured.
func Execute(ctx context.Context, p *plan.Plan, rig Rig, observer Observer) (*report.Result, error) {
	panic("contract")
}

// Session is an open rig, for front ends that choose points as they go. Execute is Open, Study, Close.
type Session struct{}

func Open(ctx context.Context, p *plan.Plan, rig Rig, observer Observer) (*Session, error) {
	panic("contract")
}

// Targets describes what Open found; Point is the plan's own setting, with the default driver.
func (s *Session) Targets() []report.Target { panic("contract") }
func (s *Session) Point() Point             { panic("contract") }

// Check is the rig's. Measure checks, prefills and measures one point, and returns its run with
// warnings, also when ctx ends it.
func (s *Session) Check(ctx context.Context, p Point) error                 { panic("contract") }
func (s *Session) Measure(ctx context.Context, p Point) (report.Run, error) { panic("contract") }

// Study runs a plan that has the session's targets and workloads, but any kind and settings.
func (s *Session) Study(ctx context.Context, p *plan.Plan) (*report.Result, error) { panic("contract") }

// Result wraps runs in a document of kind run, with the plan, machine and targets.
func (s *Session) Result(runs []report.Run) *report.Result { panic("contract") }
func (s *Session) Close(ctx context.Context) error         { panic("contract") }

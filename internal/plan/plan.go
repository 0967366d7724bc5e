// Package plan turns what a user asks for, in flags or a scenario, into one validated Plan.
//
// One table of settings gives the flags, the keys of a scenario, their help and their defaults. Flags and
// files both become a [Scenario], which holds the user's words; [Scenario.Resolve] gives them meaning.
package plan

import (
	"time"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// Plan is a study with every default filled in and every value checked.
type Plan struct {
	Kind  report.Kind
	Label string

	Targets []target.Target // none is the built-in server
	Access  target.Options

	Drivers     []string // none leaves the choice to the study; only compare takes several
	NoReply     bool
	Depths      []int // run and compare have one
	Connections []int // only sweep has several
	Threads     int
	Window      bool

	ReconnectEvery  int // commands on a connection; 0 is never
	IdleConnections int // to each node

	Workloads []Workload // only compare has several
	Trace     *Trace     // takes the place of Workloads
	Seed      uint64
	Prefill   *bool // nil: where the mix reads
	Cleanup   bool
	Overwrite bool // data that pipegauge did not write may be changed, deleted or evicted

	Duration time.Duration // of each point; 0 with Requests or a trace is no limit
	Requests int64
	Warmup   time.Duration
	Timeout  time.Duration
	RTT      time.Duration
	Repeat   int

	Schedule *workload.Schedule // nil is closed-loop
	Poisson  bool               // also for the schedules that capacity makes
	Linger   time.Duration
	// SingleArrivals keeps a schedule from making whole batches arrive, even where the flow is batch.
	SingleArrivals bool

	FollowRedirects bool
	RetryLost       bool
	Portable        bool
	BusyPoll        bool

	SLO        []gate.Condition // for capacity and sweep
	Thresholds []gate.Condition
	Need       float64 // commands a second that the whole deployment must serve; 0 is not asked
	Headroom   float64 // share of each node's capacity to keep free
	Sizing     report.Requirements
	PredictRTT []time.Duration

	Shard, Shards int // counted from 0; no Shards is the whole
	StartAt       time.Time

	// Ignored names the settings of a scenario written for another command that mean nothing to this one.
	Ignored []string
	// Notes say how settings were read, where the user may have meant something else.
	Notes []string

	traceSetup []workload.Template // a workload has its setup in its Spec

	source   *Scenario // what the user said
	resolved *Scenario // the settings in force, defaults included
}

// Workload is generated traffic with a name.
type Workload struct {
	Name string
	Spec workload.Spec
}

// Trace is recorded traffic.
type Trace struct {
	Path     string
	Format   string // empty is detected
	Encoding string
	Speed    float64 // multiple of the recorded pace; 0 is flat out
	Loop     bool
}

// Given reports whether the user chose a setting, rather than leaving it to its default.
func (p *Plan) Given(name string) bool { return p.source != nil && p.source.values.has(name) }

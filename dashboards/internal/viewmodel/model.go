// Package viewmodel is the dashboard's model. It keeps a load running, changes it on request, runs studies
// and remembers what was measured. It knows nothing of screens or keys.
package viewmodel

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// Kinds lists the kinds of result that a model holds. The live load's is [report.KindRun].
var Kinds = []report.Kind{report.KindRun, report.KindSweep, report.KindCompare, report.KindCapacity}

// State is the model at one moment. Nothing that it refers to changes afterwards.
type State struct {
	Saved  bool          // it shows a file, and has no load
	Target report.Target // of the live load
	// Targets names all that were given, and Chosen is the place of the live load's among them.
	Targets []string
	Chosen  int
	Paused  bool
	// Outage says why no replies are coming, and since when. Problem says why the load stopped by itself.
	Outage      string
	OutageSince time.Time
	Problem     string
	Broken      error // why the rig can make no more load
	Progress    study.Progress

	Points  []report.Run // oldest first
	Growing bool         // the last of them is being measured
	Dropped int          // how many older ones made room
	History []Tick
	Latest  *report.Measurement // the last interval of the load or study under way

	Studying report.Kind // empty if no study is under way
	// Values holds the settings of the live load and of each study, Results what the studies found,
	// and Failures why one ended early.
	Values   map[report.Kind]Values
	Results  map[report.Kind]*report.Result
	Failures map[report.Kind]string
}

// Model may be used from any goroutine. No method but Run and Close waits for a server.
type Model struct {
	// These do not change after Open.
	base     *plan.Plan
	firstRig study.Rig
	also     study.Observer
	warmup   time.Duration
	changed  chan struct{}

	// These belong to Run and Close.
	session  *study.Session  // nil while none is open
	opened   int             // the session's target
	measured []report.Target // of the points
	unclosed error           // what went wrong in closing sessions

	mutex     sync.Mutex
	state     State
	live      *plan.Plan
	refusals  map[string]error   // of the drivers that cannot be used; replaced, never changed
	queued    *request           // the study to begin
	interrupt context.CancelFunc // ends what Run is doing, so that it looks again
	document  *report.Result     // of the points, as of the start or end of the last
	measuring *livePoint         // nil unless the intervals that arrive belong to a point
}

// Open connects, and refuses a plan that cannot run. The observer sees all load, live and of studies.
func Open(ctx context.Context, p *plan.Plan, rig study.Rig, also study.Observer) (*Model, error) {
	m := &Model{base: p, firstRig: rig, also: also, changed: make(chan struct{}, 1), interrupt: func() {}}
	if err := m.adoptPlan(); err != nil {
		return nil, errors.Join(study.UsageError{Err: err}, rig.Close(ctx, func(_, _ int64) {}))
	}
	var err error
	m.session, err = study.Open(ctx, p, rig, m.observer())
	if err != nil {
		return nil, err
	}
	if err := m.adoptTarget(ctx); err != nil {
		return nil, errors.Join(err, m.Close(ctx))
	}
	return m, nil
}

// Saved returns a model that shows a result.
func Saved(r *report.Result) *Model {
	m := &Model{changed: make(chan struct{}, 1), state: State{
		Saved: true, Points: r.Runs,
		Values: map[report.Kind]Values{r.Kind: savedValues(r)}, Results: map[report.Kind]*report.Result{r.Kind: r},
	}}
	if len(r.Targets) > 0 {
		m.state.Target = r.Targets[0]
	}
	return m
}

// Close cleans up and releases the rig. Run must have returned.
func (m *Model) Close(ctx context.Context) error {
	m.closeSession(ctx)
	return m.unclosed
}

// State returns the present state.
func (m *Model) State() State {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.state
}

// Changed delivers a value after the state has changed. The model never waits for it to be read.
func (m *Model) Changed() <-chan struct{} { return m.changed }

func (m *Model) update(change func(*State)) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	change(&m.state)
	select {
	case m.changed <- struct{}{}:
	default:
	}
}

// with returns a copy of a map with one entry changed, since earlier states share the original.
func with[V any](entries map[report.Kind]V, kind report.Kind, value V) map[report.Kind]V {
	changed := map[report.Kind]V{}
	maps.Copy(changed, entries)
	changed[kind] = value
	return changed
}

// ErrSaved refuses what needs a server.
var ErrSaved = errors.New("this is a saved result; 'pipegauge dash TARGET' measures")

// changeLoad changes what the live load should be doing. During a study, that takes effect afterwards.
func (m *Model) changeLoad(change func(*State)) error {
	if m.base == nil {
		return ErrSaved
	}
	m.update(func(s *State) {
		if s.Problem != "" { // it was not the user who paused
			s.Problem, s.Paused = "", false
		}
		change(s)
		if s.Studying == "" {
			m.interrupt()
		}
	})
	return nil
}

// Pause ends the present point and sends nothing more, or begins the next point.
func (m *Model) Pause(paused bool) error { return m.changeLoad(func(s *State) { s.Paused = paused }) }

// Reset forgets the points and their history, and begins a new point.
func (m *Model) Reset() error {
	return m.changeLoad(func(s *State) {
		s.Points, s.Growing, s.Dropped, s.History = nil, false, 0, nil
		m.document, m.measuring = nil, nil
	})
}

// Result returns what there is of one kind so far, or nil.
func (m *Model) Result(kind report.Kind) *report.Result {
	m.mutex.Lock()
	s, document := m.state, m.document
	m.mutex.Unlock()
	if kind != report.KindRun || document == nil {
		return s.Results[kind]
	}
	return resultOf(document, &s)
}

// Results returns every result that there is, in the order of [Kinds].
func (m *Model) Results() []*report.Result {
	var results []*report.Result
	for _, kind := range Kinds {
		if r := m.Result(kind); r != nil {
			results = append(results, r)
		}
	}
	return results
}

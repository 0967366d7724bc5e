package viewmodel

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// request is a study to be made.
type request struct {
	plan   *plan.Plan
	target int
	apart  bool // it needs other targets or workloads than a session has
}

// Start begins a study with the given settings, and those of the live load for the rest. The live
// load waits for it. Where only the sizing of a capacity has changed, nothing is measured again.
func (m *Model) Start(kind report.Kind, changes Values) error {
	s := m.State()
	if s.Studying != "" {
		return fmt.Errorf("the %s is still running", s.Studying)
	}
	values := s.Values[kind].with(changes)
	if kind == report.KindCapacity && s.OnlySizes(changes) {
		return m.resize(s.Results[kind], values)
	}
	if s.Saved {
		return ErrSaved
	}
	p, err := m.studyPlan(kind, &s, values)
	if err != nil {
		return err
	}
	next := &request{plan: p, target: s.Chosen, apart: len(p.Targets) > 1 || values[Workload] != ""}
	m.update(func(s *State) {
		m.queued, s.Studying, s.Progress = next, kind, study.Progress{}
		s.Values, s.Results, s.Failures = with(s.Values, kind, values), with(s.Results, kind, nil), with(s.Failures, kind, "")
		m.interrupt()
	})
	return nil
}

func (m *Model) studyPlan(kind report.Kind, s *State, own Values) (*plan.Plan, error) {
	live := s.Values[report.KindRun]
	values := live.InForce().with(Values{Rate: ""}).with(own)
	switch {
	case kind == report.KindCompare:
		return m.comparePlan(values.with(Values{Driver: "", Depth: live[Depth]}))
	case kind == report.KindSweep || values["depths"] != "":
		values[Depth] = ""
	}
	if kind == report.KindCapacity && values["need"] == "" {
		values["headroom"] = ""
	}
	if kind == report.KindCapacity && values["node-memory"] == "" {
		values["reserve"] = ""
	}
	if kind == report.KindCapacity && !m.base.Given(Connections) && values[Connections] == strconv.Itoa(m.base.Connections[0]) {
		values[Connections] = "" // still the default, which a search may raise
	}
	return m.derive(kind, values, s.Chosen)
}

// Stop ends the study under way, which keeps what it has measured.
func (m *Model) Stop() {
	m.update(func(s *State) {
		switch {
		case m.queued != nil:
			m.queued, s.Studying = nil, ""
		case s.Studying != "":
			m.interrupt()
		}
	})
}

func (m *Model) carryOut(ctx context.Context, r *request) (*report.Result, error) {
	if r.apart {
		rig, err := m.newRig(ctx, r.plan)
		if err != nil {
			return nil, err
		}
		return study.Execute(ctx, r.plan, rig, m.observer())
	}
	if err := m.openSession(ctx, r.target); err != nil {
		return nil, err
	}
	return m.session.Study(ctx, r.plan)
}

func (m *Model) study(ctx context.Context, r *request) {
	p := r.plan
	result, err := m.carryOut(ctx, r)
	m.update(func(s *State) {
		s.Studying = ""
		if result != nil {
			s.Results = with(s.Results, p.Kind, result)
		}
		if errors.Is(err, study.ErrBroken) {
			s.Broken = err
		}
		if err != nil && ctx.Err() == nil {
			s.Failures = with(s.Failures, p.Kind, err.Error())
		}
	})
}

func (m *Model) onResult(r *report.Result) {
	if m.also.Result != nil {
		m.also.Result(r)
	}
	m.update(func(s *State) { s.Results = with(s.Results, r.Kind, r) })
}

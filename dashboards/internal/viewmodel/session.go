package viewmodel

import (
	"context"
	"errors"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// A session is for one target and the live workload. Another target, or a comparison that needs more than
// that, takes its place. The live data is then prefilled again, whatever the comparison did to it.

func (m *Model) observer() study.Observer {
	return study.Observer{Progress: m.onProgress, Interval: m.onInterval, Result: m.onResult}
}

// onTarget is the change that gives a plan only one of the targets.
func (m *Model) onTarget(target int) Values {
	if given := m.base.GivenTargets(); len(given) > 1 {
		return Values{"target": given[target]}
	}
	return nil
}

// newRig closes the session, and returns a rig to take its place.
func (m *Model) newRig(ctx context.Context, p *plan.Plan) (study.Rig, error) {
	renewable, ok := m.firstRig.(study.Renewable)
	if !ok {
		return nil, study.UsageError{Err: errors.New("this dashboard is bound to its first target and workload")}
	}
	rig, err := renewable.Another(p)
	if err != nil {
		return nil, study.UsageError{Err: err}
	}
	m.closeSession(ctx)
	return rig, nil
}

func (m *Model) closeSession(ctx context.Context) {
	if m.session != nil {
		m.unclosed, m.session = errors.Join(m.unclosed, m.session.Close(ctx)), nil
	}
}

// openSession makes sure that the session is on the target.
func (m *Model) openSession(ctx context.Context, target int) error {
	if m.session != nil && m.opened == target {
		return nil
	}
	changes := m.onTarget(target)
	if target > 0 { // --driver is for the first
		changes[Driver] = ""
	}
	p, err := m.base.Derive(report.KindRun, changes)
	if err != nil {
		return study.UsageError{Err: err}
	}
	rig, err := m.newRig(ctx, p)
	if err != nil {
		return err
	}
	if m.session, err = study.Open(ctx, p, rig, m.observer()); err != nil {
		return err
	}
	m.opened = target
	if err = errors.Join(m.adoptTarget(ctx), ctx.Err()); err != nil {
		m.closeSession(ctx)
	}
	return err
}

// adoptTarget finds the drivers that suit the session's target. The live load keeps its own if it is one.
func (m *Model) adoptTarget(ctx context.Context) error {
	point := m.session.Point()
	if err := m.session.Check(ctx, point); err != nil {
		return err
	}
	refusals := map[string]error{}
	for _, driver := range drivers.All() {
		other := point
		other.Driver = driver.Info().Name
		refusals[other.Driver] = m.session.Check(ctx, other)
	}
	var err error
	m.update(func(s *State) {
		s.Target, m.refusals = m.session.Targets()[point.Target], refusals
		values := s.Values[report.KindRun]
		if refusal, known := refusals[values[Driver]]; !known || refusal != nil {
			values = values.with(Values{Driver: point.Driver})
		}
		var live *plan.Plan
		if live, values, err = m.deriveLive(values, m.opened); err == nil {
			m.live, s.Values = live, with(s.Values, report.KindRun, values)
		}
	})
	return err
}

// NextTarget moves the live load, and the studies that follow, to the next target or the one before.
func (m *Model) NextTarget(forward bool) error {
	n := len(m.State().Targets)
	if m.base != nil && n < 2 {
		return errors.New("there is no other target; 'pipegauge dash' takes several")
	}
	step := 1
	if !forward {
		step = n - 1
	}
	return m.changeLoad(func(s *State) {
		s.Chosen = (s.Chosen + step) % n
		s.Target = report.Target{URL: s.Targets[s.Chosen]}
	})
}

// withEarlierTargets adds to a document the targets of points that earlier sessions measured.
func (m *Model) withEarlierTargets(document *report.Result) {
	for _, t := range m.measured {
		if !slices.ContainsFunc(document.Targets, func(known report.Target) bool { return known.URL == t.URL }) &&
			slices.ContainsFunc(document.Runs, func(run report.Run) bool { return run.Target == t.URL }) {
			document.Targets = append(document.Targets, t)
		}
	}
	m.measured = document.Targets
}

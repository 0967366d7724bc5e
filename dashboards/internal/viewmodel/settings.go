package viewmodel

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

// Values maps the names of flags to what a user would write after them. An empty text is the default.
type Values map[string]string

// The settings of the live load.
const (
	Driver      = "driver"
	Depth       = "depth"
	Connections = "connections"
	Rate        = "rate"
	RTT         = "rtt"
)

func (v Values) with(changes Values) Values {
	merged := Values{}
	maps.Copy(merged, v)
	maps.Copy(merged, changes)
	return merged
}

func (v Values) only(names ...string) Values {
	kept := Values{}
	for _, name := range names {
		kept[name] = v[name]
	}
	return kept
}

// valuesOf reads a resolved scenario. A result from elsewhere may lack one, and then has no values.
func valuesOf(scenario json.RawMessage) Values {
	var decoded map[string]any
	decoder := json.NewDecoder(bytes.NewReader(scenario))
	decoder.UseNumber()
	values := Values{}
	if decoder.Decode(&decoded) == nil {
		for name, value := range decoded {
			values[name] = fmt.Sprint(value)
		}
	}
	return values
}

// adoptPlan finds the first settings of every page, and so checks flags that only a study would read.
func (m *Model) adoptPlan() error {
	derived := func(kind report.Kind, changes Values) (Values, error) {
		p, err := m.base.Derive(kind, changes.with(m.onTarget(0)))
		if err != nil {
			return nil, err
		}
		return valuesOf(p.JSON()), nil
	}
	// The depths should suit the next driver too, if the first cannot pipeline.
	deep := Values{}
	if len(m.base.Drivers) > 0 && deepest(m.base.Drivers[0]) == 1 {
		deep[Driver] = ""
	}
	sweep, sweepErr := derived(report.KindSweep, deep)
	compared, compareErr := m.comparePlan(nil)
	goal := Values{"slo": cmp.Or(sweep["slo"], "p99<2ms")}
	capacity, capacityErr := derived(report.KindCapacity, goal)
	// The plan has a headroom only where it has a need, and a reserve where it has memory.
	withNeed, withNeedErr := derived(report.KindCapacity, goal.with(Values{"need": "1", "node-memory": "1GiB"}))
	// A key should take effect at once, so the warm-up is that of a short run unless one was asked for.
	brief, briefErr := m.base.Derive(report.KindRun, Values{"duration": "2500ms", Rate: ""}.with(m.onTarget(0)))
	if err := cmp.Or(sweepErr, compareErr, capacityErr, withNeedErr, briefErr); err != nil {
		return err
	}

	m.warmup = brief.Warmup
	for _, t := range compared.Targets {
		m.state.Targets = append(m.state.Targets, t.String())
	}
	compare := valuesOf(compared.JSON())
	live := valuesOf(m.base.JSON()).only(Driver, Connections, Rate).with(compare.only(Depth))
	live[RTT] = cmp.Or(sweep[RTT], "0") // on the built-in server, enough to show what pipelining gains
	m.state.Values = map[report.Kind]Values{
		report.KindRun:      live,
		report.KindSweep:    sweep.only("depths", "slo", "predict-rtt", "duration"),
		report.KindCompare:  compare.only("drivers", "repeat", "duration").with(Values{Workload: m.firstWorkload()}),
		report.KindCapacity: capacity.only(append(plan.SizingNames(), "slo", "depths", "duration")...).with(withNeed.only("headroom", "reserve")),
	}
	return nil
}

// derive makes a plan that the session on a target can carry out.
func (m *Model) derive(kind report.Kind, values Values, target int) (*plan.Plan, error) {
	return m.deriveFrom(m.base, kind, values.with(m.onTarget(target)))
}

func (m *Model) deriveFrom(base *plan.Plan, kind report.Kind, values Values) (*plan.Plan, error) {
	fixed := Values{"requests": "", "start-at": "", "threshold": ""}
	if m.base.Linger == 0 { // the rig keeps its own plan's
		fixed["linger"] = ""
	}
	p, err := base.Derive(kind, values.with(fixed))
	if err == nil && p.RTT >= m.base.Timeout {
		err = fmt.Errorf("the RTT must be under the timeout of %s; start with a longer --timeout", units.FormatDuration(m.base.Timeout))
	}
	return p, err
}

// deepest is the most that a driver pipelines.
func deepest(name string) int {
	if driver, err := drivers.Lookup(name); err == nil && driver.Info().MaxDepth > 0 {
		return driver.Info().MaxDepth
	}
	return math.MaxInt
}

// InForce returns live settings with the depth cut to the driver's. The state keeps the depth that
// was asked for, so that it comes back with the next driver.
func (v Values) InForce() Values {
	if depth, err := units.Count(v[Depth]); err == nil && depth > int64(deepest(v[Driver])) {
		return v.with(Values{Depth: strconv.Itoa(deepest(v[Driver]))})
	}
	return v
}

// Set changes settings of the live load. That ends the present point, and begins another.
func (m *Model) Set(changes Values) error {
	if m.base == nil {
		return ErrSaved
	}
	s := m.State()
	before := s.Values[report.KindRun]
	values := before.with(changes)
	values[Driver] = cmp.Or(values[Driver], before[Driver])
	values[Depth] = cmp.Or(values[Depth], before[Depth])
	p, values, err := m.deriveLive(values, s.Chosen)
	if err == nil {
		err = m.refusal(p.Drivers[0])
	}
	if err != nil || maps.Equal(values, before) {
		return err
	}
	return m.changeLoad(func(s *State) { m.live, s.Values = p, with(s.Values, report.KindRun, values) })
}

// deriveLive returns the plan of the live load, and its settings with the defaults spelled out.
func (m *Model) deriveLive(values Values, target int) (*plan.Plan, Values, error) {
	p, err := m.derive(report.KindRun, values.InForce().with(Values{"repeat": ""}), target)
	if err != nil {
		return nil, nil, err
	}
	return p, values.with(Values{Driver: p.Drivers[0], Connections: strconv.Itoa(p.Connections[0]), RTT: units.FormatDuration(p.RTT)}), nil
}

func (m *Model) livePlan() *plan.Plan {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.live
}

// refusal says why a driver cannot be used on the live target, if it cannot.
func (m *Model) refusal(driver string) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.refusals[driver]
}

// The values through which [Model.Adjust] moves. Others can be typed.
var (
	counts = []float64{1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096}
	rtts   = []float64{0, 100e3, 200e3, 500e3, 1e6, 2e6, 5e6, 10e6, 20e6, 50e6, 100e6, 200e6}
	rates  = func() (stops []float64) {
		for decade := 10.0; decade < 1e9; decade *= 10 {
			stops = append(stops, decade, 1.5*decade, 2*decade, 3*decade, 5*decade, 7*decade)
		}
		return stops
	}()
)

// Adjust moves one setting of the live load to its next value, up or down.
func (m *Model) Adjust(name string, up bool) error {
	p := m.livePlan()
	if p == nil {
		return ErrSaved
	}
	var text string
	var found bool
	whole := func(n float64) string { return strconv.Itoa(int(n)) }
	switch name {
	case Driver:
		text, found = m.nextDriver(p.Drivers[0], up)
	case Depth:
		if limit := deepest(p.Drivers[0]); up && p.Depths[0] >= limit {
			return fmt.Errorf("%s goes no deeper than %d", p.Drivers[0], limit)
		}
		text, found = next(counts, float64(p.Depths[0]), up, whole)
	case Connections:
		text, found = next(counts, float64(p.Connections[0]), up, whole)
	case RTT:
		text, found = next(rtts, float64(p.RTT), up, func(n float64) string { return units.FormatDuration(time.Duration(n)) })
	case Rate:
		text, found = m.nextRate(p, up)
	}
	if !found {
		return errors.New(name + " has no further step that way")
	}
	return m.Set(Values{name: text})
}

func next(stops []float64, from float64, up bool, spell func(float64) string) (string, bool) {
	at, exact := slices.BinarySearch(stops, from)
	if !up {
		at--
	} else if exact {
		at++
	}
	if at < 0 || at >= len(stops) {
		return "", false
	}
	return spell(stops[at]), true
}

func (m *Model) nextDriver(from string, forward bool) (string, bool) {
	var usable []string
	for _, driver := range drivers.All() {
		if name := driver.Info().Name; m.refusal(name) == nil {
			usable = append(usable, name)
		}
	}
	if !forward {
		slices.Reverse(usable)
	}
	return usable[(slices.Index(usable, from)+1)%len(usable)], len(usable) > 1
}

// nextRate leaves a load that runs flat out for a rate that it should keep: just under its throughput, or under half.
func (m *Model) nextRate(p *plan.Plan, up bool) (string, bool) {
	spell := func(rate float64) string {
		switch {
		case rate >= 1e6:
			return fmt.Sprintf("%gM", rate/1e6)
		case rate >= 1e3:
			return fmt.Sprintf("%gk", rate/1e3)
		}
		return fmt.Sprint(rate)
	}
	if p.Schedule != nil {
		return next(rates, p.Schedule.Stages[len(p.Schedule.Stages)-1].To, up, spell)
	}
	reached := 1500.0
	if points := m.State().Points; len(points) > 0 {
		reached = max(points[len(points)-1].Throughput, 30)
	}
	if !up {
		reached /= 2
	}
	return next(rates, reached, false, spell)
}

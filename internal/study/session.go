package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
)

// Execute runs the plan on the rig and closes it. If ctx ends or a later point fails, it returns
// the error and what was measured, with Complete false. The result is nil only if nothing could be measured.
func Execute(ctx context.Context, p *plan.Plan, rig Rig, observer Observer) (*report.Result, error) {
	s, err := Open(ctx, p, rig, observer)
	if err != nil {
		return nil, err
	}
	result, err := s.Study(ctx, p)
	return result, errors.Join(err, s.Close(ctx))
}

// Session is an open rig, for front ends that choose points as they go. Execute is Open, Study, Close.
// Its methods must be called one at a time.
type Session struct {
	plan     *plan.Plan
	rig      Rig
	observer Observer
	started  time.Time
	targets  []report.Target
	point    Point
	notes    []string // the rig's
	dataRecords
}

// Open prepares the rig. If that fails, the rig is closed.
func Open(ctx context.Context, p *plan.Plan, rig Rig, observer Observer) (*Session, error) {
	s := &Session{plan: p, rig: rig, observer: observer, started: time.Now()}
	s.drifts = map[dataKey]Drift{}
	s.progress("connect", "", 0)
	targets, err := rig.Prepare(ctx)
	if err != nil {
		return nil, errors.Join(cmp.Or(ctx.Err(), err), s.Close(ctx))
	}
	s.targets = targets
	s.point = s.defaultPoint(ctx, p)
	return s, nil
}

// Targets describes what Open found.
func (s *Session) Targets() []report.Target { return slices.Clone(s.targets) }

// Point is the plan's own setting, with the default driver.
func (s *Session) Point() Point { return s.point }

// Close cleans up, also when ctx has ended, and releases the rig.
func (s *Session) Close(ctx context.Context) error {
	return s.rig.Close(context.WithoutCancel(ctx), s.countProgress("cleanup", "%s of %s commands"))
}

// onBuiltin reports whether the targets are the personalities of the rig's own server.
func (s *Session) onBuiltin() bool { return len(s.plan.Targets) == 0 }

func (s *Session) defaultPoint(ctx context.Context, p *plan.Plan) Point {
	point := Point{
		Depth: p.Depths[0], Connections: p.Connections[0], Window: p.Window, RTT: p.RTT,
		Duration: p.Duration, Warmup: p.Warmup, Requests: p.Requests, Schedule: p.Schedule,
	}
	point.Target = max(0, slices.IndexFunc(s.targets, reached))
	if len(p.Drivers) > 0 {
		point.Driver = p.Drivers[0]
	} else {
		point.Driver = s.chooseDriver(ctx, p, point)
	}
	placed, _, _ := s.place(ctx, point) // a refusal is reported when the point is used
	return placed
}

func reached(t report.Target) bool { return t.Nodes > 0 }

func (s *Session) defaultDriver(target int) string {
	return drivers.Default(drivers.Server(s.targets[target].Server)).Info().Name
}

// chooseDriver returns the default driver of the point's target, unless that cannot run there and another
// can: a proxy may lack the binary protocol, and a SASL login needs it.
func (s *Session) chooseDriver(ctx context.Context, p *plan.Plan, point Point) string {
	preferred := s.defaultDriver(point.Target)
	candidates := []string{preferred}
	if s.onBuiltin() {
		for i := range s.targets {
			candidates = appendNew(candidates, s.defaultDriver(i))
		}
	}
	var refusal error
	for _, driver := range appendNew(candidates, "text-pipeline", "binary-quiet") {
		point.Driver = driver
		err := s.Check(ctx, point)
		if err != nil {
			refusal = cmp.Or(refusal, err)
			continue
		}
		if refusal != nil && !s.onBuiltin() && p.Kind != report.KindCompare {
			s.notes = appendNew(s.notes, fmt.Sprintf("The driver is %s because %s cannot be used: %v.", point.Driver, preferred, refusal))
		}
		return point.Driver
	}
	return preferred
}

// place checks a point, and returns it as it can run: no deeper than its driver goes and,
// on the built-in server, with the personality that its driver and workload need.
func (s *Session) place(ctx context.Context, p Point) (Point, []report.Wire, error) {
	driver, err := drivers.Lookup(p.Driver)
	if err != nil {
		return p, nil, UsageError{err}
	}
	p.Depth = depthFor(driver, p.Depth)

	var refusal error
	for _, target := range s.candidates(p.Target, driver) {
		there := p
		there.Target = target
		wire, err := s.rig.Check(ctx, there)
		if err == nil {
			return there, wire, nil
		}
		refusal = cmp.Or(refusal, err)
	}
	return p, nil, refusal
}

// candidates lists the targets that may take a driver's load in place of the given one, itself first.
func (s *Session) candidates(target int, driver drivers.Driver) []int {
	if !s.onBuiltin() {
		return []int{target}
	}
	var serving []int
	for i := range s.targets {
		if next := (target + i) % len(s.targets); s.serves(next, driver) {
			serving = append(serving, next)
		}
	}
	if len(serving) == 0 {
		return []int{target} // for its refusal
	}
	return serving
}

func (s *Session) serves(target int, driver drivers.Driver) bool {
	return target >= 0 && target < len(s.targets) &&
		slices.Contains(driver.Info().Servers, drivers.Server(s.targets[target].Server))
}

// Check refuses a point that cannot run, with the cause.
func (s *Session) Check(ctx context.Context, p Point) error {
	_, _, err := s.place(ctx, p)
	return err
}

// Measure checks, prefills and measures one point, and returns its run with warnings.
// If ctx ends it in mid-measurement, the run is Partial and there is no error.
func (s *Session) Measure(ctx context.Context, p Point) (report.Run, error) {
	return s.measure(ctx, s.plan, p, position{repeat: 1, of: 1})
}

// position is the place of a measurement in its study.
type position struct {
	repeat    int
	index, of int
	// underWay, if set, is called after each snapshot; sofar gives the run as if it had been cut short there.
	underWay func(sofar func() report.Run)
}

func (s *Session) measure(ctx context.Context, p *plan.Plan, point Point, at position) (report.Run, error) {
	point, wire, err := s.place(ctx, point)
	if err == nil {
		err = s.inspect(ctx, point)
	}
	if err == nil {
		err = s.prepare(ctx, point)
	}
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return report.Run{}, err
	}

	run := s.identity(p, point)
	run.Wire, run.Repeat = wire, at.repeat
	detail := s.detail(point)
	advance := func() { s.progress("measure", detail, (float64(at.index)+point.share(p, &run))/float64(at.of)) }
	advance()
	findings, err := s.rig.Measure(ctx, point, func(interval report.Interval) {
		if point.Schedule != nil {
			interval.Offered = new(offeredBetween(p, point, seconds(run.Seconds), seconds(run.Seconds+interval.Seconds)))
		}
		run.Record(&interval)
		if s.observer.Interval != nil {
			totals := run
			totals.Series = nil
			s.observer.Interval(totals, interval)
		}
		if at.underWay != nil {
			at.underWay(func() report.Run { return s.finished(p, point, run, true) })
		}
		advance()
	})
	if run.Intervals == 0 || ctx.Err() != nil && run.Issued == 0 {
		return report.Run{}, cmp.Or(ctx.Err(), err, errors.New("the run ended before anything was measured"))
	}

	run = s.finished(p, point, run, err != nil || ctx.Err() != nil)
	run.Verification, run.StolenSeconds = findings.Verification, findings.StolenSeconds
	run.Warnings = append(run.Warnings, findings.Warnings...)
	s.notes = appendNew(s.notes, findings.Notes...)
	s.recordData(point, &run, findings)
	return run, err
}

// finished adds to a run what can be said only once it is known where it ends.
func (s *Session) finished(p *plan.Plan, point Point, run report.Run, partial bool) report.Run {
	run.Partial = partial
	if point.Schedule != nil {
		run.Rate = new(offered(p, point, seconds(run.Seconds)))
	}
	run.Warnings = warn.Warnings(&run, s.expectation(p, point))
	return run
}

// identity is the run of a point before anything is measured.
func (s *Session) identity(p *plan.Plan, point Point) report.Run {
	target := s.targets[point.Target]
	run := report.Run{
		Driver: point.Driver, Target: target.URL, Workload: workloadName(p, point.Workload),
		Depth: point.Depth, Connections: point.Connections, Flow: "batch", EmulatedRTT: micros(point.RTT),
		BusyPoll: s.plan.BusyPoll || point.BusyPoll, Warnings: []report.Warning{},
	}
	if point.Window {
		run.Flow = "window"
	}
	if point.Schedule != nil {
		run.Rate, run.WholeBatches = new(offered(p, point, 0)), point.wholeBatches(s.plan)
	}
	if target.RTT != nil {
		run.RTT = new(*target.RTT + run.EmulatedRTT)
		run.RTTBound = rttBound(run.Connections, run.RTT)
	}
	return run
}

func rttBound(connections int, rtt *float64) *float64 {
	if rtt == nil || *rtt <= 0 {
		return nil
	}
	return new(float64(connections) / (*rtt / 1e6))
}

// offered is this shard's mean rate over the first part of the point's schedule, or over all of it for 0.
func offered(p *plan.Plan, point Point, first time.Duration) float64 {
	return offeredBetween(p, point, 0, cmp.Or(first, point.Schedule.Duration()))
}

func offeredBetween(p *plan.Plan, point Point, from, until time.Duration) float64 {
	until = min(until, point.Schedule.Duration())
	if until <= from {
		return 0
	}
	rate := (point.Schedule.Expected(until) - point.Schedule.Expected(from)) / (until - from).Seconds()
	if stages := point.Schedule.Stages; len(stages) == 1 && stages[0].From == stages[0].To {
		rate = stages[0].From // free of rounding
	}
	return rate / float64(max(1, p.Shards))
}

// wholeBatches reports whether each arrival of the point's schedule is a batch, on a rig with the given plan.
func (p Point) wholeBatches(of *plan.Plan) bool {
	return p.Schedule != nil && !p.Window && !of.SingleArrivals
}

// share is how much of the point a run has covered, from 0 to 1.
func (p Point) share(of *plan.Plan, run *report.Run) float64 {
	var done float64
	if p.Duration > 0 {
		done = run.Seconds / p.Duration.Seconds()
	}
	if p.Requests > 0 {
		done = max(done, float64(run.Issued*int64(max(1, of.Shards)))/float64(p.Requests))
	}
	return min(done, 1)
}

func (s *Session) detail(p Point) string {
	text := fmt.Sprintf("%s, depth %d", p.Driver, p.Depth)
	if len(s.plan.Connections) > 1 {
		text += ", " + human.Plural(p.Connections, "connection")
	}
	if len(s.plan.Workloads) > 1 {
		text += ", " + workloadName(s.plan, p.Workload)
	}
	if p.Schedule != nil {
		text += ", " + human.Count(offered(s.plan, p, 0)) + "/s"
	}
	return text
}

func (s *Session) progress(phase, detail string, done float64) {
	if s.observer.Progress != nil {
		s.observer.Progress(Progress{Phase: phase, Detail: detail, Done: done})
	}
}

// countProgress reports on a phase that counts things. The format takes how many are done, and of how many.
func (s *Session) countProgress(phase, format string) func(done, total int64) {
	return func(done, total int64) {
		detail := fmt.Sprintf(format, human.Count(float64(done)), human.Count(float64(total)))
		s.progress(phase, detail, float64(done)/float64(max(1, total)))
	}
}

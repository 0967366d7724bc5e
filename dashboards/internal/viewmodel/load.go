package viewmodel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	snapshotGap = 500 * time.Millisecond
	retryGap    = 500 * time.Millisecond
	// A schedule needs an end.
	longestSteady = 365 * 24 * time.Hour
)

// livePoint is the point being measured.
type livePoint struct {
	plan   *plan.Plan
	point  study.Point
	series report.Run // only its series is of use: the session tells the totals
	silent float64    // seconds since the last reply
}

// Run makes load until ctx ends, and returns once the last point is accounted for.
func (m *Model) Run(ctx context.Context) {
	for m.base != nil && ctx.Err() == nil {
		turn, interrupt := context.WithCancel(ctx)
		var queued *request
		var next *livePoint
		var loading bool
		var target int
		m.update(func(s *State) {
			m.interrupt, queued, m.queued = interrupt, m.queued, nil
			s.Progress, s.Latest, target = study.Progress{}, nil, s.Chosen
			if loading = queued == nil && !s.Paused && s.Broken == nil; !loading {
				s.Outage = ""
			} else if m.session != nil && m.opened == target {
				next = &livePoint{plan: m.live, point: m.pointOf(m.live)}
			}
			m.measuring = next
		})
		switch began := time.Now(); {
		case queued != nil:
			m.study(turn, queued)
		case next != nil:
			m.follow(turn, began, m.measure(turn, next))
		case loading:
			if err := m.openSession(turn, target); err != nil {
				m.follow(turn, began, err)
			}
		default:
			<-turn.Done()
		}
		interrupt()
	}
}

// pointOf lasts until it is interrupted, unless it follows a ramp, steps or a recording to their end.
func (m *Model) pointOf(p *plan.Plan) study.Point {
	point := study.Point{
		Target: m.session.Point().Target, Driver: p.Drivers[0], Depth: p.Depths[0], Connections: p.Connections[0],
		Window: p.Window, RTT: p.RTT, Schedule: p.Schedule, Warmup: m.warmup, Interval: snapshotGap,
	}
	if s := p.Schedule; s != nil && len(s.Stages) == 1 && s.Stages[0].From == s.Stages[0].To {
		point.Schedule = new(workload.Steady(s.Stages[0].From, longestSteady, s.Poisson))
	}
	return point
}

func (m *Model) measure(ctx context.Context, t *livePoint) error {
	run, err := m.session.Measure(ctx, t.point)
	if run.Intervals > 0 {
		run.Partial = err != nil // being interrupted is how a point ends
		m.record(t, run, false)
	}
	m.update(func(s *State) { s.Growing = false })
	return err
}

// follow decides what comes after an attempt at load.
func (m *Model) follow(ctx context.Context, began time.Time, err error) {
	_, refused := errors.AsType[study.UsageError](err)
	switch {
	case errors.Is(err, study.ErrBroken):
		m.update(func(s *State) { s.Paused, s.Broken = true, err })
	case ctx.Err() != nil:
	case err == nil:
		m.halt("the load has come to its end")
	case refused:
		m.halt(err.Error())
	default:
		m.update(func(s *State) { s.setOutage(err.Error() + "; retrying") })
		select {
		case <-ctx.Done():
		case <-time.After(retryGap):
		}
		m.update(func(s *State) {
			s.Latest = nil
			s.addTick(Tick{Seconds: time.Since(began).Seconds(), Down: true})
		})
	}
}

func (m *Model) halt(why string) { m.update(func(s *State) { s.Paused, s.Problem = true, why }) }

func (s *State) setOutage(why string) {
	if s.Outage == "" {
		s.OutageSince = time.Now()
	}
	s.Outage = why
}

func (m *Model) onProgress(p study.Progress) {
	if m.also.Progress != nil {
		m.also.Progress(p)
	}
	m.update(func(s *State) { s.Progress = p })
}

func (m *Model) onInterval(run report.Run, interval report.Interval) {
	if m.also.Interval != nil {
		m.also.Interval(run, interval)
	}
	// What is left of an interval at the end of a point is too short to show anything.
	tooShort := interval.Last && interval.Seconds < snapshotGap.Seconds()/2
	var t *livePoint
	m.update(func(s *State) {
		t = m.measuring
		if tooShort {
			return
		}
		latest := interval.Measurement
		if latest.Server == nil && s.Latest != nil && interval.OK > 0 { // the servers are asked at their own pace
			latest.Server = s.Latest.Server
		}
		s.Latest = &latest
		s.setOutage(outageIn(&run, &interval, t))
	})
	if t == nil {
		return
	}

	addToSeries(&t.series, interval.Seconds, interval.Counts, interval.Down, interval.Histograms.Latency)
	if interval.Last {
		return // Measure is about to return all of it
	}
	run.Series = t.series.Series
	run.Warnings = m.session.Warnings(t.point, &run)
	m.record(t, run, true)
	m.update(func(s *State) {
		if m.measuring == t {
			tick := tickOf(&run, interval.Seconds, interval.Throughput, &interval.Latency)
			tick.Point, tick.Down = s.Dropped+len(s.Points), s.Outage != ""
			s.addTick(tick)
		}
	})
}

// outageIn says what is wrong if connections are down or the server cannot serve, or if a live point has waited too long for any reply.
func outageIn(run *report.Run, interval *report.Interval, t *livePoint) string {
	if interval.Down > 0 {
		return fmt.Sprintf("connections down: %d; retrying", interval.Down)
	}
	if i := slices.IndexFunc(interval.Outages, func(o report.Outage) bool { return o.Failed > 0 }); i >= 0 && interval.Errors > 0 {
		if len(interval.Outages[i].Reads) == 0 {
			return "the server refuses writes"
		}
		return "the server refuses commands"
	}
	if t == nil {
		return ""
	}
	t.silent += interval.Seconds
	if interval.OK+interval.Errors > 0 || run.Issued == run.OK+run.Failed() && interval.Unanswered == 0 {
		t.silent = 0
	}
	if t.silent >= 1+2*(t.point.RTT+t.plan.Linger).Seconds() {
		return "the server does not reply"
	}
	return ""
}

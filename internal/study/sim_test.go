package study

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

// sim is a rig without a clock: a queue that does capacity commands a second, one RTT away.
type sim struct {
	capacity float64
	rtt      time.Duration
	targets  []report.Target // one Redis if nil
	// adjust, if set, changes the conditions of measurement number n, counted from 0.
	adjust func(n int, p Point, w *weather)
	refuse func(Point) error

	points []Point
	closed bool
}

// weather is the conditions of one simulated measurement.
type weather struct {
	capacity   float64
	stall      time.Duration // added to the latency of a tenth of the commands
	failing    float64       // the share of commands that fail
	clientBusy float64
	clientMost float64 // the most commands a second that the client can send; 0 is any number
	stalled    float64 // the share of the time in which the client did not run
	err        error
}

func (s *sim) Prepare(context.Context) ([]report.Target, error) {
	if s.targets == nil {
		s.targets = []report.Target{s.target("redis://a:1", 1)}
	}
	return s.targets, nil
}

func (s *sim) target(url string, nodes int) report.Target {
	scheme, _, _ := strings.Cut(url, ":")
	return report.Target{URL: url, Server: scheme, Nodes: nodes, RTT: new(micros(s.rtt))}
}

func (s *sim) Check(_ context.Context, p Point) ([]report.Wire, error) {
	if !reached(s.targets[p.Target]) {
		return nil, errors.New("connection refused")
	}
	if s.refuse != nil {
		if err := s.refuse(p); err != nil {
			return nil, err
		}
	}
	return []report.Wire{{Operation: "get", Command: "GET", Pipelined: true}}, nil
}

func (*sim) Inspect(context.Context, Point, func(int64, int64)) ([]string, error) { return nil, nil }

func (*sim) Prefill(context.Context, Point, func(int64, int64)) error { return nil }

func (s *sim) Close(context.Context, func(int64, int64)) error {
	s.closed = true
	return nil
}

func (s *sim) Measure(_ context.Context, p Point, emit func(report.Interval)) (Findings, error) {
	w := weather{capacity: s.capacity, clientBusy: 0.2}
	if s.adjust != nil {
		s.adjust(len(s.points), p, &w)
	}
	s.points = append(s.points, p)
	if w.err != nil {
		return Findings{}, w.err
	}

	rtt, inFlight := (s.rtt + p.RTT).Seconds(), float64(p.Depth*p.Connections)
	flatOut := min(w.capacity, inFlight/(rtt+float64(p.Depth)/w.capacity))
	if w.clientMost > 0 {
		flatOut = min(flatOut, w.clientMost)
	}
	const parts = 8
	span := p.Duration.Seconds() / parts
	for i := range parts {
		rate, latency, backlog := flatOut, inFlight/flatOut, 0.0
		if p.Schedule != nil {
			offered := p.Schedule.Stages[0].From
			rate = min(offered, flatOut)
			// Queueing grows towards saturation, and past it the backlog adds to it. Nothing goes unsent.
			backlog = (offered/rate - 1) * span * (float64(i) + 0.5)
			latency = rtt + 1/w.capacity/(1-min(rate/w.capacity, 0.99)) + backlog
			rate = offered
		}
		interval := report.Interval{Index: i, Last: i == parts-1}
		interval.Measurement = w.measurement(int64(math.Round(rate*span*float64(i+1))-math.Round(rate*span*float64(i))), span, latency)
		interval.Paced = p.Schedule != nil
		interval.Histograms.Service = interval.Histograms.Latency
		if backlog > 0 {
			interval.Histograms.SendLag = constant(seconds(backlog), interval.Issued)
			if flatOut != w.clientMost {
				interval.Client.BlockedSeconds = span
			}
		}
		interval.Derive()
		emit(interval)
	}
	return Findings{}, nil
}

func (w weather) measurement(count int64, span, latency float64) report.Measurement {
	recording := recordingFor(seconds(latency), seconds(latency)+w.stall)
	_ = recording.RecordValues(int64(seconds(latency)), count-count/10)
	_ = recording.RecordValues(int64(seconds(latency)+w.stall), count/10)
	failed := int64(w.failing * float64(count))
	return report.Measurement{
		Seconds: span, Counts: report.Counts{Issued: count, OK: count - failed, Errors: failed},
		Client:     report.ClientUsage{Threads: 1, BusySeconds: w.clientBusy * span, StalledSeconds: w.stalled * span},
		Histograms: report.Histograms{Latency: report.Freeze(recording)},
	}
}

// recordingFor has the buckets of a full recording, but only from the least time above zero to the most.
// Freezing reads every bucket, which would be most of a simulation's work.
func recordingFor(least, most time.Duration) *hdr.Histogram {
	return hdr.New(max(1, int64(least)/2048), max(2048, int64(most)), 3)
}

func constant(d time.Duration, count int64) report.Histogram {
	recording := recordingFor(d, d)
	_ = recording.RecordValues(int64(d), count)
	return report.Freeze(recording)
}

// planOf resolves a scenario whose lines are separated by semicolons.
func planOf(t testing.TB, scenario string) *plan.Plan {
	t.Helper()
	parsed, err := plan.Parse("test", []byte(strings.ReplaceAll(scenario, "; ", "\n")))
	if err != nil {
		t.Fatal(err)
	}
	p, err := parsed.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (s *sim) study(t *testing.T, scenario string) *report.Result {
	t.Helper()
	if !strings.Contains(scenario, "targets:") {
		scenario += "; targets: [redis://a:1]"
	}
	result, err := Execute(t.Context(), planOf(t, scenario), s, Observer{})
	if err != nil {
		t.Fatal(err)
	}
	if !s.closed {
		t.Error("the rig was left open")
	}
	return result
}

func wantText(t *testing.T, text string, pieces ...string) {
	t.Helper()
	for _, piece := range pieces {
		if !strings.Contains(text, piece) {
			t.Errorf("%q lacks %q", text, piece)
		}
	}
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s is %g, want %g within %g%%", what, got, want, 100*tolerance)
	}
}

func wantDepths(t *testing.T, r *report.Result, want ...int) {
	t.Helper()
	var depths []int
	for i := range r.Runs {
		depths = append(depths, r.Runs[i].Depth)
	}
	if !slices.Equal(depths, want) {
		t.Errorf("runs at depths %v, want %v", depths, want)
	}
}

func warning(run *report.Run, code string) string {
	for _, w := range run.Warnings {
		if w.Code == code {
			return w.Message
		}
	}
	return ""
}

func orZero(figure *float64) float64 { return *cmp.Or(figure, new(float64)) }

func (*sim) Weigh(context.Context, Point, WeighStep, func(int64, int64)) (*Weight, error) {
	return nil, nil
}

package viewmodel_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel/viewmodeltest"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// flight is a model whose load is running.
type flight struct {
	*viewmodel.Model
	t    *testing.T
	land func()
}

func fly(t *testing.T, args ...string) *flight {
	t.Helper()
	return takeOff(t, viewmodeltest.Open(t, args...))
}

func takeOff(t *testing.T, model *viewmodel.Model) *flight {
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { model.Run(ctx) })
	f := &flight{model, t, func() { stop(); running.Wait() }}
	t.Cleanup(f.land)
	return f
}

func (f *flight) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *flight) until(what string, holds func(viewmodel.State) bool) (s viewmodel.State) {
	f.t.Helper()
	testserver.Eventually(f.t, what, func() bool { s = f.State(); return holds(s) })
	return s
}

// point waits until point n is being measured and has had replies.
func (f *flight) point(n int) {
	f.t.Helper()
	f.until("a point", func(s viewmodel.State) bool { return len(s.Points) == n && s.Growing && s.Points[n-1].OK > 0 })
}

func (f *flight) study(kind report.Kind, values viewmodel.Values) *report.Result {
	f.t.Helper()
	f.must(f.Start(kind, values))
	s := f.until("the study's end", func(s viewmodel.State) bool { return s.Studying == "" })
	if s.Results[kind] == nil || !s.Results[kind].Complete {
		f.t.Fatalf("the %s failed: %s", kind, s.Failures[kind])
	}
	return s.Results[kind]
}

func TestNoPointMixesTwoSettings(t *testing.T) {
	t.Parallel()
	const delay, slow = 2 * time.Millisecond, 200 * time.Millisecond
	f := fly(t, testserver.Delayed(t, delay).URL, "--depth=1", "--connections=1")
	f.point(1)
	f.must(f.Set(viewmodel.Values{viewmodel.RTT: slow.String()}))
	f.point(2)
	f.must(f.Set(viewmodel.Values{viewmodel.RTT: "0"}))
	f.point(3)
	f.land()

	runs := f.Result(report.KindRun).Runs
	if least := runs[1].Histograms.Latency.Percentile(0); least < slow+delay/2 {
		t.Errorf("a sample of %s is in the point with an RTT of %s", least, slow)
	}
	for i, run := range runs {
		if run.Partial || run.Issued != run.OK+run.Failed() || run.Histograms.Latency.Percentile(0) < delay*9/10 {
			t.Errorf("point %d: partial %v, %+v, from %v µs", i+1, run.Partial, run.Counts, *run.Latency.Min)
		}
	}
}

func TestPointsAddUpToTheServersCount(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	f := fly(t, redis.URL, "--mix=set=1", "--rate=500")
	f.point(1)
	f.must(f.Adjust(viewmodel.Rate, true))
	f.point(2)
	f.must(f.Pause(true))
	f.until("the pause", func(s viewmodel.State) bool { return !s.Growing })
	paused := redis.Calls("set")
	f.land()

	r := f.Result(report.KindRun)
	var ok, issued int64
	for _, run := range r.Runs {
		ok, issued = ok+run.OK, issued+run.Issued
	}
	if calls := redis.Calls("set"); calls < ok || calls > issued || ok == issued && calls != paused {
		t.Errorf("Redis ran %d, and %d at the pause; the points have %d ok of %d", calls, paused, ok, issued)
	}
	if *r.Runs[0].Rate != 500 || *r.Runs[1].Rate != 700 || !strings.Contains(r.Answer, "of 2 settings") || !strings.Contains(r.Command, "--rate 700") {
		t.Errorf("two rates became %q, %q", r.Answer, r.Command)
	}
}

func TestSteps(t *testing.T) {
	t.Parallel()
	m := viewmodeltest.Open(t, "--depth=12", "--timeout=1m")
	for _, step := range []struct {
		name, want string
		up         bool
	}{
		{viewmodel.Depth, "16", true}, {viewmodel.Depth, "8", false}, {viewmodel.Connections, "16", true},
		{viewmodel.RTT, "1ms", true}, {viewmodel.Rate, "1k", true}, {viewmodel.Rate, "1.5k", true},
	} {
		if err := m.Adjust(step.name, step.up); err != nil || m.State().Values[report.KindRun][step.name] != step.want {
			t.Errorf("%+v gave %v, %v", step, m.State().Values[report.KindRun], err)
		}
	}
	if err := m.Set(viewmodel.Values{viewmodel.RTT: "1m"}); err == nil || !strings.Contains(err.Error(), "--timeout") {
		t.Errorf("an RTT beyond the timeout gave %v", err)
	}

	var seen []string
	for len(seen) == 0 || seen[len(seen)-1] != "resp-pipeline" {
		if err := m.Adjust(viewmodel.Driver, true); err != nil {
			t.Fatal(err)
		}
		values := m.State().Values[report.KindRun].InForce()
		if seen = append(seen, values[viewmodel.Driver]); (values[viewmodel.Depth] == "1") != (values[viewmodel.Driver] == "unpipelined") {
			t.Errorf("in force: %v", values)
		}
	}
	if !slices.Contains(seen, "unpipelined") || !slices.Contains(seen, "meta-quiet") {
		t.Errorf("the drivers were %v", seen)
	}
}

func TestFirstSettingsComeFromTheFlags(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{
		"--driver=unpipelined":                       "16 500us p99<2ms  30%",
		"--driver=text-pipeline --noreply --depth=3": "3 500us p99<2ms  30%",
		"--rtt=0 --slo=p50<1ms --headroom=10%":       "16 0s p50<1ms  10%",
		"--need=2M":                                  "16 500us p99<2ms 2M 30%",
	} {
		values := viewmodeltest.Open(t, strings.Fields(args)...).State().Values
		live, goal := values[report.KindRun], values[report.KindCapacity]
		if got := strings.Join([]string{live[viewmodel.Depth], live[viewmodel.RTT], goal["slo"], goal["need"], goal["headroom"]}, " "); got != want {
			t.Errorf("%s gave %q, want %q", args, got, want)
		}
	}
}

func TestRefusedSettingsChangeNothing(t *testing.T) {
	t.Parallel()
	m := viewmodeltest.Open(t, testserver.Delayed(t, 0).URL)
	for name, text := range map[string]string{viewmodel.Depth: "0", viewmodel.Rate: "fast", viewmodel.Driver: "meta-quiet", viewmodel.RTT: "-1s"} {
		if err := m.Set(viewmodel.Values{name: text}); err == nil || m.State().Values[report.KindRun][name] == text {
			t.Errorf("%s %s gave %v", name, text, err)
		}
	}
	if err := m.Start(report.KindCapacity, viewmodel.Values{"slo": "quick"}); err == nil || m.State().Studying != "" {
		t.Errorf("a bad target gave %v", err)
	}
}

func TestResetForgetsThePointUnderWay(t *testing.T) {
	t.Parallel()
	f := fly(t, "--rate=200")
	f.point(1)
	f.must(f.Adjust(viewmodel.Depth, true))
	f.point(2)
	reset := time.Now()
	f.must(f.Reset())
	f.point(1)
	if s := f.State(); s.Points[0].Started.Before(reset.Add(-time.Millisecond)) || slices.ContainsFunc(s.History, func(t viewmodel.Tick) bool { return t.Point != 1 }) {
		t.Errorf("after a reset at %s: a point from %s, and %+v", reset, s.Points[0].Started, s.History)
	}
}

func TestOutages(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	f := fly(t, redis.URL, "--rate=200", "--timeout=1m")
	says := func(text string) func(viewmodel.State) bool {
		return func(s viewmodel.State) bool { return strings.Contains(s.Outage, text) }
	}
	f.point(1)
	redis.Do("CONFIG", "SET", "min-replicas-to-write", "1")
	f.until("a server that takes no writes", says("refuses writes"))
	redis.Do("CONFIG", "SET", "min-replicas-to-write", "0")
	redis.Freeze()
	f.until("a frozen server", says("does not reply"))
	redis.Kill()
	f.until("a dead server", says("connections down"))
	f.must(f.Adjust(viewmodel.Depth, true))
	f.until("a point that cannot begin", says("refused"))
	redis.Restart()
	f.point(2)
	s := f.until("the end of the outage", func(s viewmodel.State) bool { return s.Outage == "" })
	if s.Points[0].Unanswered == 0 || s.Points[1].Depth != 32 {
		t.Errorf("points: %+v, then depth %d", s.Points[0].Counts, s.Points[1].Depth)
	}
}

// breaking is a rig that measures for a moment and then is of no more use.
type breaking struct{ study.Rig }

func (b breaking) Measure(ctx context.Context, p study.Point, emit func(report.Interval)) (study.Findings, error) {
	p.Requests = 5
	findings, err := b.Rig.Measure(ctx, p, emit)
	return findings, errors.Join(err, study.ErrBroken)
}

func TestBrokenRigIsNotTriedAgain(t *testing.T) {
	t.Parallel()
	f := takeOff(t, viewmodeltest.OpenOn(t, func(p *plan.Plan) study.Rig { return breaking{study.Local(p)} }))
	s := f.until("the break", func(s viewmodel.State) bool { return s.Broken != nil })
	if r := f.Result(report.KindRun); !s.Paused || r.Complete || len(r.Runs) != 1 || !r.Runs[0].Partial {
		t.Errorf("paused %v, with %+v", s.Paused, r)
	}
}

func TestRampStopsAtItsEnd(t *testing.T) {
	t.Parallel()
	f := fly(t, "--rate=100..300:100ms")
	s := f.until("the end", func(s viewmodel.State) bool { return s.Problem != "" })
	if !s.Paused || len(s.Points) != 1 || s.Points[0].Issued+s.Points[0].Unsent != 20 {
		t.Errorf("paused %v after %+v", s.Paused, s.Points)
	}
}

func TestStudiesTakeTheLiveSettings(t *testing.T) {
	t.Parallel()
	f := fly(t, "--rate=100", "--duration=40ms")
	f.must(f.Set(viewmodel.Values{viewmodel.Connections: "2", viewmodel.RTT: "2ms", viewmodel.Driver: "meta-quiet", viewmodel.Depth: "4"}))
	sweep := f.study(report.KindSweep, viewmodel.Values{"depths": "1,8"})
	compare := f.study(report.KindCompare, viewmodel.Values{"repeat": "1", viewmodel.Workload: ""})
	for _, run := range slices.Concat(sweep.Runs, compare.Runs) {
		if run.Connections != 2 || run.EmulatedRTT != 2000 || run.Paced || run.Workload != sweep.Runs[0].Workload {
			t.Errorf("a run of %s: %d connections, RTT %v, paced %v, %s", run.Driver, run.Connections, run.EmulatedRTT, run.Paced, run.Workload)
		}
	}
	if last := sweep.Runs[1]; last.Driver != "meta-quiet" || last.Depth != 8 || len(compare.Comparison.Entries) < 6 {
		t.Errorf("swept %s to depth %d, and compared %d", last.Driver, last.Depth, len(compare.Comparison.Entries))
	}
	s := f.until("the live load", func(s viewmodel.State) bool { return s.Growing })
	if slices.ContainsFunc(s.Points, func(run report.Run) bool { return !run.Paced }) {
		t.Error("a study's run is among the points")
	}
}

func TestStoppedStudyKeepsWhatItHas(t *testing.T) {
	t.Parallel()
	f := fly(t, "--rtt=10ms")
	f.must(f.Pause(true))
	f.must(f.Start(report.KindSweep, viewmodel.Values{"duration": "1h"}))
	if err := f.Start(report.KindCompare, nil); err == nil {
		t.Error("two studies ran at once")
	}
	f.until("the sweep", func(s viewmodel.State) bool { return s.Latest != nil && !s.Growing })
	f.Stop()
	s := f.until("its end", func(s viewmodel.State) bool { return s.Studying == "" })
	if r := s.Results[report.KindSweep]; r == nil || r.Complete || r.Runs[0].OK == 0 || !s.Paused {
		t.Errorf("paused %v, with %+v", s.Paused, r)
	}
}

func TestAnotherNeedMeasuresNothing(t *testing.T) {
	t.Parallel()
	saved := &report.Result{
		Kind: report.KindCapacity, Complete: true, Runs: []report.Run{{Measurement: report.Measurement{Counts: report.Counts{OK: 1}}}},
		Capacity: &report.Capacity{Rate: new(3000.0), PerNode: new(1000.0), Ceiling: new(3100.0), SLO: "p99<2ms"},
	}
	m := viewmodel.Saved(saved)
	if err := m.Start(report.KindCapacity, viewmodel.Values{"need": "10k", "headroom": "50%"}); err != nil {
		t.Fatal(err)
	}
	if r := m.Result(report.KindCapacity); *r.Capacity.Nodes != 20 || !strings.Contains(r.Answer, "20 nodes") || saved.Capacity.Nodes != nil {
		t.Errorf("%+v: %s", r.Capacity, r.Answer)
	}
	for _, bad := range []viewmodel.Values{{"need": "0"}, {"need": "lots"}, {"headroom": "100%"}} {
		if err := m.Start(report.KindCapacity, bad); err == nil {
			t.Errorf("%v was accepted", bad)
		}
	}
	if err := m.Start(report.KindSweep, nil); !errors.Is(err, viewmodel.ErrSaved) {
		t.Errorf("a sweep of a file gave %v", err)
	}
}

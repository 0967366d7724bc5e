package viewmodel_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// pipelined lists the drivers that sent something in their own pipelining mechanism.
func pipelined(r *report.Result) (names []string) {
	for _, run := range r.Runs {
		if run.OK > 0 && run.Depth > 1 && slices.ContainsFunc(run.Wire, func(w report.Wire) bool { return w.Pipelined }) {
			names = append(names, run.Driver)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

var brief = viewmodel.Values{"repeat": "1", "duration": "30ms"}

func TestAllProtocolsAreComparedWithoutArguments(t *testing.T) {
	f := fly(t, "--rate=200", "--elements=5")
	want := []string{"arcus-pipe", "binary-quiet", "meta-quiet", "resp-pipeline", "text-pipeline"}
	if got := pipelined(f.study(report.KindCompare, brief)); !slices.Equal(got, want) {
		t.Errorf("compared %q", got)
	}
	f.until("the live load", func(s viewmodel.State) bool {
		return s.Growing && s.Points[len(s.Points)-1].OK > 0 && viewmodel.OrZero(s.Points[len(s.Points)-1].HitRatio) == 1
	})
	for workload, operation := range map[string]string{"leaderboard": "btree-upsert", "incr": "incr", "key-value": "get", "": "get"} {
		r := f.study(report.KindCompare, viewmodel.Values{viewmodel.Workload: workload, "drivers": "resp-pipeline"})
		if len(r.Runs) != 2 || !slices.ContainsFunc(r.Runs[1].Wire, func(w report.Wire) bool { return w.Operation == operation }) {
			t.Errorf("%q sent %+v", workload, r.Runs[len(r.Runs)-1].Wire)
		}
	}
	if err := f.Start(report.KindCompare, viewmodel.Values{viewmodel.Workload: "leaderbord"}); err == nil || !strings.Contains(err.Error(), "leaderboard") {
		t.Errorf("a misspelt preset: %v", err)
	}
}

func TestSeveralTargets(t *testing.T) {
	redis, memcached := testserver.Redis(t), testserver.Memcached(t)
	f := fly(t, "--rate=200", "--mix=get=1,set=1", "--cleanup", redis.URL, memcached.URL)
	f.point(1)
	if memcached.Calls("get") != 0 {
		t.Error("the live load went to the second target too")
	}
	f.must(f.NextTarget(true))
	f.point(2)
	points := f.Result(report.KindRun)
	if run := points.Runs[1]; run.Target != memcached.URL || run.Driver != "binary-quiet" || len(points.Targets) != 2 {
		t.Errorf("the second point is %s on %s, among %+v", run.Driver, run.Target, points.Targets)
	}
	if sweep := f.study(report.KindSweep, viewmodel.Values{"depths": "2", "duration": "30ms"}); sweep.Runs[0].Target != memcached.URL {
		t.Errorf("the sweep went to %s", sweep.Runs[0].Target)
	}
	want := []string{"binary-quiet", "meta-quiet", "resp-pipeline", "text-pipeline"}
	if got := pipelined(f.study(report.KindCompare, brief)); !slices.Equal(got, want) {
		t.Errorf("compared %q", got)
	}
	f.land()
	f.must(f.Close(t.Context()))
	if left := redis.Int("DBSIZE") + memcached.Stat("curr_items"); left != 0 {
		t.Errorf("%d keys are left", left)
	}
}

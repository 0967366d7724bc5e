package gate

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

func parse(t *testing.T, text string) []Condition {
	t.Helper()
	conditions, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return conditions
}

func TestJudge(t *testing.T) {
	recording := report.NewRecording()
	for i := range 1000 {
		if err := recording.RecordValue(int64(i+1) * int64(time.Microsecond)); err != nil {
			t.Fatal(err)
		}
	}
	m := report.Measurement{
		Seconds: 0.01, Unsent: 5, Histograms: report.Histograms{Latency: report.Freeze(recording)},
		Counts: report.Counts{Issued: 1000, OK: 990, Errors: 5, Skipped: 3, Unanswered: 2, Hits: 3, Misses: 1},
	}
	m.Derive()
	for want, texts := range map[bool]string{
		true: "p99<1ms, P50 <= 501us, p999>998µs, p99.9<1ms, p5<51us, max<1.01ms, min>=1us, mean<0.6ms, median≤1s, throughput>=99k," +
			"throughput>0.09M/s, errors=10, errors<=1%, error-rate<0.02, hit_ratio>70%, hit-ratio>=0.75, unsent<6",
		false: "p99<990us, p100<1ms, mean<500us, throughput>99k, errors<10, errors<1%, errors==0, hit-ratio>0.8, unsent=0",
	} {
		for _, c := range parse(t, texts) {
			if v := c.Judge(&m); v.Met != want {
				t.Errorf("%s: met is %v with %s", c, v.Met, v.Actual)
			}
			if v := c.Judge(&report.Measurement{}); v.Met || v.Actual != noFigure {
				t.Errorf("%s judges an empty run: %+v", c, v)
			}
		}
	}
	if got := parse(t, "p99<990us")[0].Judge(&m).Actual; got != "990.207µs" {
		t.Errorf("a narrow miss is spelled %s", got)
	}
}

func TestParse(t *testing.T) {
	conditions := parse(t, " p9999 < 2ms ,errors<1%")
	if p, ok := conditions[0].Percentile(); !ok || p != 99.99 || conditions[0].BoundsErrors() || !conditions[1].BoundsErrors() {
		t.Errorf("got %+v", conditions)
	}
	if got := Join(conditions); got != "p9999<2ms,errors<1%" {
		t.Errorf("joined as %s", got)
	}
	for text, want := range map[string]string{
		"": "not a condition", "p99": "quotes", "p99<2ms,": "not a condition", "p99<2": "unit", "p99<-1ms": "unit", "p101<1s": "unknown figure",
		"speed>1": "unknown figure", "throughput>fast": "fast", "throughput>NaN": "NaN", "errors<0.5": "%", "hit-ratio>80": "80%",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want a mention of %s", text, err, want)
		}
	}
}

func TestApplyJudgesTheRunsBehindTheAnswer(t *testing.T) {
	runs := []report.Run{{Driver: "unpipelined"}, {}, {}, {}}
	points := []report.SweepPoint{{Summary: report.Summary{Runs: []int{0, 2}}}, {Summary: report.Summary{Runs: []int{1, 3, 99}}}}
	searches := []report.Search{{Depth: 4, Trials: []report.Trial{
		{Run: 0, Rate: 100, Met: true}, {Run: 1, Rate: 200, Met: true}, {Run: 2, Rate: 200}, {Run: 3, Rate: 100, Met: true},
	}}}
	for name, c := range map[string]struct {
		result report.Result
		want   []int
	}{
		"run":         {report.Result{Kind: report.KindRun}, []int{0, 1, 2, 3}},
		"compare":     {report.Result{Kind: report.KindCompare}, []int{1, 2, 3}},
		"sweep":       {report.Result{Sweep: &report.Sweep{Points: points, Recommended: new(1)}}, []int{1, 3}},
		"no depth":    {report.Result{Sweep: &report.Sweep{Points: points}}, []int{-1}},
		"capacity":    {report.Result{Capacity: &report.Capacity{Rate: new(100.0), Depth: 4, Searches: searches}}, []int{3}},
		"no capacity": {report.Result{Capacity: &report.Capacity{Searches: searches}}, []int{-1}},
	} {
		c.result.Runs = runs
		var got []int
		for _, verdict := range Apply(parse(t, "p99<1s"), &c.result) {
			got = append(got, verdict.Run)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: judged runs %v, want %v", name, got, c.want)
		}
	}
}

package report

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func summary(t *testing.T, r *Result) string {
	t.Helper()
	var text strings.Builder
	if err := WriteSummary(&text, r); err != nil {
		t.Fatal(err)
	}
	checkTerminal(t, text.String())
	return text.String()
}

func mustNotSay(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(text, phrase) {
			t.Errorf("%q is in:\n%s", phrase, text)
		}
	}
}

func TestSummaryIsShorterAndKeepsEveryWarning(t *testing.T) {
	summary(t, hostileResult())
	for _, document := range oddDocuments {
		summary(t, read(t, []byte(document)))
	}
	for _, kind := range kinds {
		r := sample(t, kind)
		run := &r.Runs[r.featured()[0]]
		run.Warnings = append(run.Warnings, Warning{"new-doubt", "Something is off."})
		run.ErrorCauses = []Cause{{"OOM command not allowed", 5}}
		r.Notes, r.Background = []string{"It bears on the figures.", "Mere method."}, []string{"Mere method."}
		before := render(t, "json", r)
		short, whole := summary(t, r), render(t, "text", r)
		mustSay(t, short, r.Answer, "new-doubt: Something is off.", "5 OOM command", "It bears on the figures.", "--verbose")
		mustNotSay(t, short, "Mere method", "Formula", "On the wire", "missed:")
		mustSay(t, whole, "Mere method")
		if strings.Count(short, "\n") >= strings.Count(whole, "\n") || render(t, "json", r) != before {
			t.Errorf("the summary of a %s is no shorter, or changed the result:\n%s", kind, short)
		}
	}
}

func TestRunSummaryShowsWhatDidNotSucceed(t *testing.T) {
	run := runOf(4, 100, time.Millisecond)
	mustSay(t, summary(t, resultOf(run)), "400 issued in 4.00 s, all ok", "Too few samples")
	run.OK, run.Errors, run.Paced, run.Unsent = 390, 10, true, 70
	text := summary(t, resultOf(run))
	mustSay(t, text, "390 ok, 10 errors", "Unsent 70", "Service time")
	mustNotSay(t, text, "all ok")
}

func TestCompareSummarySetsEachDriverBesideItsBaseline(t *testing.T) {
	r := resultOf()
	r.Targets = []Target{{URL: "redis://a"}, {URL: "memcached://b"}}
	entry := func(driver, target string, throughput float64) Entry {
		return Entry{Summary: Summary{Driver: driver, Target: target, Workload: "w", Depth: 16, Throughput: throughput}}
	}
	refused := entry("z", "memcached://b", 0)
	refused.Unavailable = "z cannot log in"
	too := refused
	too.Driver, too.Unavailable = "q", "q cannot log in"
	r.Comparison = &Comparison{Entries: []Entry{
		entry(baselineDriver, "redis://a", 10), entry("x", "redis://a", 100),
		entry(baselineDriver, "memcached://b", 20), entry("y", "memcached://b", 200), refused, too,
	}}
	mustSay(t, summary(t, r), "w on redis://a x 10/s 100/s", "w on memcached://b y 20/s 200/s", "n/a z, q: cannot log in")
}

func TestCurveKeepsTheAnswerAndEveryChangeOfVerdict(t *testing.T) {
	s := Search{Rate: new(104.0), Trials: []Trial{
		{Rate: 50, Met: true}, {Rate: 52}, {Rate: 100, Met: true}, {Rate: 102, Met: true}, {Rate: 104, Met: true},
		{Rate: 105, Spoiled: true}, {Rate: 106}, {Rate: 108}, {Rate: 200},
	}}
	var rates []float64
	for _, trial := range s.curve() {
		rates = append(rates, trial.Rate)
	}
	if want := []float64{50, 52, 100, 104, 106, 200}; !slices.Equal(rates, want) {
		t.Errorf("the curve has %v, want %v", rates, want)
	}
}

func TestOneCauseIsWarnedOfOnce(t *testing.T) {
	r := resultOf(Run{Depth: 1}, Run{Depth: 2})
	r.Runs[0].Warnings = []Warning{{"client-stalled", "Its own delay is most of p99."}}
	r.Runs[1].Warnings = []Warning{{"client-stalled", "It stalled for 40% of the run."}}
	r.Sweep = &Sweep{Points: []SweepPoint{{Summary: Summary{Runs: []int{0}}}, {Summary: Summary{Runs: []int{1}}}}, Recommended: new(1)}
	for _, text := range []string{summary(t, r), render(t, "text", r)} {
		mustSay(t, text, "It stalled for 40% of the run. (At depth 2, and in 1 other run.)")
		mustNotSay(t, text, "Its own delay")
	}
}

func TestTheModelIsShownOnlyWithPredictions(t *testing.T) {
	r := sample(t, "sweep")
	r.Sweep.Predictions = nil
	for _, format := range []string{"text", "markdown", "html"} {
		mustNotSay(t, render(t, format, r), "Formula")
	}
}

func TestSummariesSayWhoseTimeItWasAndHowToCheckARate(t *testing.T) {
	r := sample(t, "capacity")
	r.Capacity.Check = "pipegauge run --rate 5"
	mustSay(t, summary(t, r), "pipegauge run --rate 5")

	r = sample(t, "run")
	r.Runs = r.Runs[:1]
	run := &r.Runs[0]
	h := &run.Histograms
	run.Paced, run.WholeBatches, run.Depth = true, true, 16
	h.ClientLag, h.ConnectionWait, h.NetworkServer = h.Latency, h.Latency, h.Latency
	run.Derive()
	mustSay(t, summary(t, r), "load machine", "connection wait", "network, server", "Batch time")
}

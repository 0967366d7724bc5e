package warn

import (
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/report"
)

func times(d time.Duration, count int64) report.Histogram {
	recording := report.NewRecording()
	_ = recording.RecordValues(int64(d), count)
	return report.Freeze(recording)
}

// healthy is ten seconds at 1,000 commands a second, with nothing to doubt.
func healthy() *report.Run {
	run := &report.Run{Driver: "arcus-pipe", Depth: 4, Connections: 2, RTTBound: new(20_000.0)}
	for range 10 {
		run.Record(&report.Interval{Measurement: report.Measurement{
			Seconds: 1, Counts: report.Counts{Issued: 1000, OK: 1000, Hits: 900, Misses: 100},
			Traffic: report.Traffic{Written: 1000, Piped: 1000}, Client: report.ClientUsage{BusySeconds: 0.5},
			Histograms: report.Histograms{Latency: times(time.Millisecond, 1000), Service: times(time.Millisecond, 1000)},
		}})
	}
	return run
}

func overloaded(run *report.Run) {
	run.Paced, run.Rate, run.Unsent, run.Client.BlockedSeconds = true, new(2000.0), 10_000, 9
	run.Histograms.SendLag = times(time.Second, 10_000)
}

// frozen delays some commands in the load machine.
func frozen(commands int64) func(*report.Run) {
	return func(run *report.Run) {
		run.Paced, run.Client.StalledSeconds, run.Histograms.WithoutClient = true, 0.4, run.Histograms.Latency
		run.Histograms.Latency = run.Histograms.Latency.Plus(times(300*time.Millisecond, commands))
	}
}

func conditions(t *testing.T, text string) []gate.Condition {
	t.Helper()
	parsed, err := gate.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func nodes(counts ...int64) func(*report.Run) {
	return func(run *report.Run) {
		for i, count := range counts {
			run.Nodes = append(run.Nodes, report.Part{Name: string(rune('a' + i)), Counts: report.Counts{Issued: count, OK: count}, Histogram: times(time.Millisecond, count)})
		}
	}
}

func TestWarnings(t *testing.T) {
	unpiped := []report.Wire{{Operation: "get"}, {Operation: "list-insert", Pipelined: true}}
	for _, c := range []struct {
		name, codes, says string
		change            func(*report.Run)
	}{
		{"healthy", "", "", func(*report.Run) {}},
		{"rate kept", "", "", func(r *report.Run) { r.Paced, r.Rate = true, new(1005.0) }},
		{"late but all sent", "rate-missed", "server was", func(r *report.Run) { r.Paced, r.Rate = true, new(1100.0) }},
		{"slow server", "rate-missed", "server was", overloaded},
		{"busy server", "rate-missed", "95% CPU", func(r *report.Run) {
			overloaded(r)
			r.RTTBound, r.Server = new(260.0), &report.ServerUsage{Seconds: 10, BusiestCPU: new(19.0), Threads: 2}
		}},
		{"far server", "rate-missed", "÷ RTT", func(r *report.Run) { overloaded(r); r.RTTBound = new(260.0) }},
		{"busy client", "rate-missed client-bound", "client was", func(r *report.Run) { overloaded(r); r.Client.BusySeconds = 9.9 }},
		{"starved client", "rate-missed", "client was", func(r *report.Run) { overloaded(r); r.Client.BlockedSeconds = 0 }},
		{"busy but on time", "", "", func(r *report.Run) { r.Paced, r.Client.BusySeconds = true, 9.9 }},
		{"busy beside a slower server", "rate-missed", "server was", func(r *report.Run) {
			overloaded(r)
			r.Client.BusySeconds, r.Histograms.ReadLag, r.Histograms.NetworkServer = 9.9, times(50*time.Microsecond, 10_000), times(time.Millisecond, 10_000)
		}},
		{"frozen client", "client-stalled", "at p99. For 400 ms", frozen(300)},
		{"briefly frozen client", "client-stalled", "at p99.9", frozen(30)},
		{"frozen server", "", "", func(r *report.Run) { frozen(300)(r); r.Histograms.WithoutClient = r.Histograms.Latency }},
		{"frozen client flat out", "client-stalled", "throughput", func(r *report.Run) { r.Client.StalledSeconds = 2 }},
		{"threads of unknown number", "rate-missed", "÷ RTT", func(r *report.Run) {
			overloaded(r)
			r.RTTBound, r.Server = new(260.0), &report.ServerUsage{Seconds: 10, BusiestCPU: new(19.0)}
		}},
		{"outage", "outage", "unanswered", func(r *report.Run) { r.Unanswered, r.Traffic.Disconnects = 4, 1 }},
		{"errors", "errors", "OOM", func(r *report.Run) { r.Errors, r.ErrorCauses = 5, []report.Cause{{Text: "OOM\x1b[2J", Count: 5}} }},
		{"unpiped", "not-pipelined", "for get,", func(r *report.Run) { r.Wire, r.Traffic.Piped = unpiped, 0 }},
		{"mostly piped", "", "", func(r *report.Run) { r.Wire, r.Traffic.Piped = unpiped, 9000 }},
		{"alone under a schedule", "", "", func(r *report.Run) {
			r.Wire, r.Traffic.Piped, r.Paced = unpiped, 0, true
			r.Operations = []report.Part{{Name: "get", Counts: report.Counts{Issued: 1000}}}
		}},
		{"misses", "low-hit-ratio", "30%", func(r *report.Run) { r.HitRatio = new(0.3) }},
		{"a row of misses", "low-hit-ratio", "replies to hget", misses("hget")},
		{"a row that is meant to miss", "", "", misses("hget-miss")},
		{"refusals", "refusals", "add: not-stored", func(r *report.Run) {
			r.Operations = []report.Part{{Name: "add", Statuses: map[string]int64{"not-stored": 9000, "ok": 1000}}}
		}},
		{"evictions", "evictions", "12", func(r *report.Run) { r.Server = &report.ServerUsage{Evictions: new(int64(12))} }},
		{"even nodes", "", "", nodes(3000, 3300, 3700)},
		{"hot node", "imbalance", "b took 80%", nodes(1500, 8000, 500)},
		{"idle nodes", "imbalance", "a took 100%", nodes(9000, 0, 0)},
		{"too few to tell", "", "", nodes(15, 80, 5)},
		{"replicas that take the reads", "", "", func(r *report.Run) {
			nodes(500, 500, 4500, 4500)(r)
			r.Nodes[2].Role, r.Nodes[3].Role = report.Replica, report.Replica
		}},
		{"hot replica", "imbalance", "d took 80% of the commands to nodes of its role", func(r *report.Run) {
			nodes(500, 500, 1000, 4000)(r)
			r.Nodes[2].Role, r.Nodes[3].Role = report.Replica, report.Replica
		}},
		{"a node that joined", "", "", func(r *report.Run) {
			nodes(4500, 4500, 1000)(r)
			r.Nodes[2].Role = report.Joined
		}},
		{"slow node", "imbalance", "c has a median", func(r *report.Run) {
			nodes(3000, 3000, 3000)(r)
			r.Nodes[2].Histogram = times(20*time.Millisecond, 3000)
		}},
		{"unsteady", "noisy", "100/s", func(r *report.Run) { r.Series[3].Throughput = 100 }},
		{"short", "few-samples", "999", func(r *report.Run) { r.Histograms.Latency = times(time.Millisecond, 999) }},
	} {
		run := healthy()
		c.change(run)
		var codes, messages []string
		for _, w := range Warnings(run, Expectation{HitRatio: 1}) {
			codes, messages = append(codes, w.Code), append(messages, w.Message)
		}
		if said := strings.Join(messages, " "); strings.Join(codes, " ") != c.codes || !strings.Contains(said, c.says) || strings.Contains(said, "\x1b") {
			t.Errorf("%s: %q %q", c.name, codes, messages)
		}
	}
}

func TestABoundPercentileNeedsMoreSamples(t *testing.T) {
	if warnings := Warnings(healthy(), Expectation{Conditions: conditions(t, "p99.99<1s")}); len(warnings) != 1 || !strings.Contains(warnings[0].Message, "100000") {
		t.Errorf("%+v", warnings)
	}
}

func TestBacklogGrowthIsToldFromAHiccup(t *testing.T) {
	growing, hiccup := healthy(), healthy()
	for i := range growing.Series {
		growing.Series[i].Latency.P50 = new(float64(i) * 20_000)
	}
	hiccup.Series[8].Latency.P50, hiccup.Series[9].Latency.P50 = new(900_000.0), new(400_000.0)
	if !BacklogGrew(growing, 0) || BacklogGrew(hiccup, 0) {
		t.Errorf("growing: %t, hiccup: %t", BacklogGrew(growing, 0), BacklogGrew(hiccup, 0))
	}
}

func TestNodeWithoutTimesIsNoYardstick(t *testing.T) {
	counts := report.Counts{Issued: 1000, OK: 1000}
	for _, nodes := range [][]report.Part{
		{{Name: "a", Counts: report.Counts{OK: 1000}}, {Name: "b", Counts: report.Counts{OK: 1000}}},
		{{Name: "a", Counts: counts}, {Name: "b", Counts: counts, Histogram: times(5*time.Millisecond, 1000)}},
	} {
		if message := imbalance(&report.Run{Measurement: report.Measurement{Nodes: nodes}}, Expectation{}); message != "" {
			t.Error(message)
		}
	}
}

func TestAJudgedFigureIsWatchedForStallsToo(t *testing.T) {
	run := healthy()
	frozen(1)(run)
	if warnings := Warnings(run, Expectation{}); len(warnings) != 0 {
		t.Errorf("%+v", warnings)
	}
	if message := clientStalled(run, Expectation{Conditions: conditions(t, "max<10ms")}); !strings.Contains(message, "at max") {
		t.Errorf("%q", message)
	}
}

// misses gives a run a command of the user's own that never finds its key.
func misses(name string) func(*report.Run) {
	return func(r *report.Run) {
		r.Wire = append(r.Wire, report.Wire{Operation: "command", Pipelined: true})
		r.Operations = []report.Part{{Name: name, Counts: report.Counts{Misses: 100}}}
	}
}

func TestARateMissedWhileReconnectingIsNotBlamedOnTheServer(t *testing.T) {
	run := &report.Run{}
	run.Connections, run.Seconds, run.Traffic.Churned = 2, 1, 100
	run.Histograms.Connect = times(8*time.Millisecond, 100)
	if got := explainLimit(run); !strings.Contains(got, "40% of the time being replaced") {
		t.Error(got)
	}
	if run.Traffic.Churned = 1; !strings.Contains(explainLimit(run), "The server was the limit") {
		t.Error(explainLimit(run))
	}
}

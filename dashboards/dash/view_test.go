package dash

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

// hostile is text that a terminal or tview would act on.
const hostile = "[red]\x1b[2J[\"x\"]"

// madeUp returns a result of each kind, whose runs have the given number of samples.
func madeUp(samples int) map[report.Kind]*report.Result {
	run := report.Run{
		Driver: "resp-pipeline", Target: "redis://cache:6379", Depth: 16, Connections: 8, RTTBound: new(900.0),
		Warnings: []report.Warning{{Code: "noisy", Message: hostile}},
	}
	for i := range samples {
		recording := report.NewRecording()
		for n := range int64(200) {
			_ = recording.RecordValue(200_000 + n*n*int64(20+i*37%50)) // within range
		}
		latency, counts := report.Freeze(recording), report.Counts{Issued: 1001, OK: 1000, Errors: 1, Hits: 3, Misses: 1}
		run.Record(&report.Interval{Measurement: report.Measurement{
			Seconds: 0.5, Counts: counts, Histograms: report.Histograms{Latency: latency}, Client: report.ClientUsage{Threads: 1, CPUSeconds: 0.1},
			Server:     &report.ServerUsage{Seconds: 0.5, CPUSeconds: new(0.2), Threads: 1},
			Operations: []report.Part{{Name: "get", Counts: counts, Histogram: latency}}, ErrorCauses: []report.Cause{{Text: hostile, Count: 1}},
			Nodes: []report.Part{{Name: hostile, Counts: counts, Histogram: latency}},
		}})
	}
	shallow := report.Summary{Driver: "unpipelined", Depth: 1, Connections: 8, Throughput: 500, Runs: []int{0}, P99: new(900.0)}
	deep := report.Summary{Driver: "resp-pipeline", Depth: 16, Connections: 8, Throughput: 2000, SpeedUp: new(4.0), Runs: []int{0, 99}, P99: new(1800.0)}
	results := map[report.Kind]*report.Result{
		report.KindRun: {},
		report.KindSweep: {Sweep: &report.Sweep{
			Points: []report.SweepPoint{{Summary: shallow}, {Summary: deep}}, Recommended: new(1),
			Predictions: []report.Prediction{{RTT: 2000, Throughput: []float64{77}}},
		}},
		report.KindCompare: {Comparison: &report.Comparison{Entries: []report.Entry{
			{Summary: shallow, Rank: 2}, {Summary: deep, Rank: 1}, {Unavailable: hostile},
		}}},
		report.KindCapacity: {Capacity: &report.Capacity{
			SLO: "p99.9<2ms", Rate: new(2000.0), PerNode: new(2000.0), Depth: 16, Need: new(1e4), Headroom: 0.3, Nodes: new(8),
			Searches: []report.Search{{Depth: 16, Trials: []report.Trial{{Rate: 2000, Met: true}, {Run: -1, Rate: 3000, Reason: "too slow"}}}},
		}},
	}
	for kind, r := range results {
		r.Kind, r.Complete, r.Answer, r.Runs = kind, true, "The answer.", []report.Run{run}
		r.Targets = []report.Target{{URL: run.Target, Product: hostile}}
	}
	return results
}

// still is a view that is drawn on request.
func still(t testing.TB, r *report.Result, width, height int) *view {
	t.Helper()
	screen := simulate(t, width, height)
	t.Cleanup(screen.Fini)
	return newView(viewmodel.Saved(r), screen, "")
}

func (v *view) after(keys ...string) string {
	for _, key := range keys {
		v.press(eventOf(key))
	}
	v.app.ForceDraw()
	return textOf(v.screen)
}

func TestSavedResultsOpenOnTheirPage(t *testing.T) {
	results := madeUp(4)
	for kind, patterns := range map[report.Kind][]string{
		report.KindRun:      {`2.00k/s .* 75% .* 4 .* 20% .* 40%`, "RTT-bound 900", `1 +resp-pipeline +16 +8 +max +2.00k`},
		report.KindSweep:    {"The answer", `16 +8 +2.00k/s +4.00× .* \*1.80 ms .* use this`, "RTT 2.00 ms"},
		report.KindCompare:  {`(?s)resp-pipeline █+.? 2.00k.*unpipelined +█+.? 500 `, `resp-pipeline +1 +16 +2.00k/s +4.00×`},
		report.KindCapacity: {`2.00k/s .* 16 .* 10.0k/s .* 30% .* 8 `, "p99.9 by offered rate ╌ target", "too slow"},
	} {
		for _, size := range [][2]int{{80, 24}, {120, 36}, {200, 60}} {
			v := still(t, results[kind], size[0], size[1])
			if text := v.after(); lacking(text, patterns...) != "" {
				t.Errorf("a %s lacks %s:\n%s", kind, lacking(text, patterns...), text)
			}
		}
	}
}

func TestEveryPanelCanBeReachedAndShowsTextAsText(t *testing.T) {
	v := still(t, madeUp(4)[report.KindRun], 80, 24)
	literal := `│.*` + regexp.QuoteMeta(human.Printable(hostile))
	v.after()
	for _, pattern := range []string{`(?s)▸Distribution.*█`, `(?s)▸Operations.*get +2.00k`, "(?s)▸Nodes[^!]*" + literal, "(?s)▸Errors[^!]*" + literal, "(?s)▸Warnings[^!]*" + literal, "▸Time", "▸Points"} {
		if text := v.after("→"); lacking(text, pattern) != "" || strings.Contains(text, "\x1b") {
			t.Errorf("no %s:\n%s", pattern, text)
		}
	}
}

func TestAnySizeAndAnyKey(t *testing.T) {
	results := []*report.Result{
		{Kind: report.KindRun}, {Kind: report.KindSweep, Sweep: &report.Sweep{Recommended: new(3)}},
		{Kind: report.KindCompare}, {Kind: report.KindCapacity, Capacity: &report.Capacity{}},
	}
	for _, r := range madeUp(2) {
		results = append(results, r)
	}
	for _, r := range results {
		for _, size := range [][2]int{{1, 1}, {59, 30}, {leastWidth, leastHeight}, {140, 40}} {
			v := still(t, r, size[0], size[1])
			for key := range strings.FieldsSeq("pgdn z → ↑ esc enter tab esc d space x ? 1 pgup ← tab ↓") {
				if text := v.after(key); size[0] > 1 && !strings.Contains(text, "quit") {
					t.Fatalf("after %s, the way out is not shown:\n%s", key, text)
				}
			}
		}
	}
}

func TestHelpListsEveryKeyOnce(t *testing.T) {
	v := still(t, &report.Result{}, leastWidth, leastHeight)
	text, taken := v.after("?"), map[string]bool{}
	for _, section := range keyTable() {
		for _, b := range section.bindings {
			if lacking(text, regexp.QuoteMeta(strings.Join(b.keys, " "))+" +"+b.help) != "" {
				t.Errorf("no help for %v:\n%s", b.keys, text)
			}
			for _, key := range b.keys {
				if taken[key] || keyName(eventOf(key)) != key {
					t.Errorf("%s is bound twice, or is no key", key)
				}
				taken[key] = true
			}
		}
	}
}

// BenchmarkFrame draws a full page at 200×60. %core is what that costs at the highest rate of frames.
func BenchmarkFrame(b *testing.B) {
	r := madeUp(240)[report.KindRun]
	for len(r.Runs) < 200 {
		r.Runs = append(r.Runs, r.Runs[0])
	}
	v := still(b, r, 200, 60)
	for b.Loop() {
		v.app.ForceDraw()
	}
	b.ReportMetric(100*float64(b.Elapsed()/time.Duration(b.N))/float64(frameGap), "%core")
}

func TestStudyTablesHaveTheCellsOfTheReport(t *testing.T) {
	for kind, r := range madeUp(4) {
		var text strings.Builder
		if err := report.Write(&text, "text", r); err != nil {
			t.Fatal(err)
		}
		screen := still(t, r, 200, 60).after("z")
		for _, table := range r.Tables() {
			for _, row := range table.Rows {
				for _, cell := range row.Cells {
					if row.Chosen && (!strings.Contains(screen, cell) || !strings.Contains(text.String(), cell)) {
						t.Errorf("%q of a %s is not in both:\n%s\n%s", cell, kind, screen, &text)
					}
				}
			}
		}
	}
}

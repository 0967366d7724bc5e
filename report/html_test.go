package report

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver/browsertest"
)

func TestHTMLOpensWithTheAnswerAndCarriesTheLicence(t *testing.T) {
	r := sample(t, "sweep")
	r.Answer, r.Command = "The answer.", "pipegauge sweep"
	r.Runs[0].Warnings = []Warning{{"noisy", "The warning."}}
	rest := render(t, "html", r)
	for _, next := range []string{r.Answer, "The warning.", "data-chart", "<table", "<pre>pipegauge sweep", "Permission is hereby granted"} {
		var found bool
		if _, rest, found = strings.Cut(rest, next); !found {
			t.Fatalf("%q is missing or out of order", next)
		}
	}
}

func TestHTMLInABrowser(t *testing.T) {
	t.Parallel()
	b := browsertest.Start(t)
	open := func(name string, r *Result) {
		t.Helper()
		path := filepath.Join(t.TempDir(), name+".html")
		if err := os.WriteFile(path, []byte(render(t, "html", r)), 0o600); err != nil {
			t.Fatal(err)
		}
		b.Open("file://" + filepath.ToSlash(path))
		if drawn := browsertest.Eval[int](b, `document.querySelectorAll(".plot canvas").length`); drawn != len(r.charts()) {
			t.Errorf("%s: %d of %d charts are drawn", name, drawn, len(r.charts()))
		}
		if browsertest.Eval[bool](b, `document.documentElement.scrollWidth > innerWidth`) {
			t.Errorf("%s is wider than a phone", name)
		}
		if errors, requests := b.Errors(), b.Requests(); len(errors) > 0 || len(requests) != 1 {
			t.Errorf("%s: errors %q, requests %q", name, errors, requests)
		}
	}
	for kind, titles := range map[string][]string{
		"run":      {"Latency by percentile", "Throughput over time", "Latency over time"},
		"sweep":    {"Throughput by depth", "Throughput against p99", "Latency by percentile", "RTT-bound ceiling", "model"},
		"compare":  {"Protocols side by side", "Latency by percentile"},
		"capacity": {"Latency by offered load", "missed the SLO", "Achieved against offered"},
	} {
		open(kind, sample(t, kind))
		mustSay(t, browsertest.Eval[string](b, "document.body.innerText"), titles...)
	}
	for _, document := range oddDocuments {
		open("odd", read(t, []byte(document)))
	}

	open("hostile", hostileResult())
	if n := browsertest.Eval[int](b, `document.querySelectorAll("img, script").length`); n != 1 {
		t.Errorf("the page has %d images and scripts, want only its own script", n)
	}
	mustSay(t, browsertest.Eval[string](b, `document.querySelectorAll(".u-legend")[1].innerText`), "</script><img src=x")

	at := browsertest.Eval[[]float64](b, `{
		const plot = document.querySelector(".u-over");
		plot.scrollIntoView();
		const box = plot.getBoundingClientRect();
		[box.x + box.width / 2, box.y + box.height / 2]
	}`)
	b.MoveMouse(at[0], at[1])
	values := browsertest.Await[[]string](b, `((values) => values[0] && values)(
		[...document.querySelectorAll(".u-value")].map((cell) => cell.textContent))`)
	if !strings.HasSuffix(values[0], "%") || !slices.ContainsFunc(values, func(v string) bool { return strings.HasSuffix(v, " ms") }) {
		t.Errorf("hovering shows %q", values)
	}
}

func TestCapacityChartFollowsTheSLO(t *testing.T) {
	r := sample(t, "capacity")
	r.Capacity.SLO = "errors<1%,p99.9<1.5ms"
	lines := r.capacityChart().Lines
	bound := element(lines, slices.IndexFunc(lines, func(l line) bool { return l.Name == "SLO" }))
	if !strings.HasPrefix(lines[0].Name, "p99.9,") || bound == nil || bound.Y[0] != 1500 {
		t.Errorf("the first line is %q, and the bound is %v", lines[0].Name, bound)
	}
}

func TestAChartEarnsItsPlace(t *testing.T) {
	for seconds, want := range map[int]int{2: 0, leastSamples: 2} {
		if charts := seriesCharts([]*Run{new(runOf(seconds, 100, time.Millisecond))}, leastSamples); len(charts) != want {
			t.Errorf("%d samples give %d charts over time, want %d", seconds, len(charts), want)
		}
	}
	sweep := sample(t, "sweep").Sweep
	sweep.Predictions = nil
	if slices.ContainsFunc(sweep.depthChart().Lines, func(l line) bool { return strings.HasPrefix(l.Name, "model") }) {
		t.Error("the model is drawn unasked")
	}
	r := sample(t, "capacity")
	if mark := r.capacityChart().Mark; mark == nil || mark.X != *r.Capacity.Rate || !strings.Contains(mark.Label, rate(mark.X)) {
		t.Errorf("the answer is marked as %+v", mark)
	}
}

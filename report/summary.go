package report

import (
	"bufio"
	"io"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

// WriteSummary writes the short text that the command line prints: about a screen for each result. It leaves out
// detail, but no warning, failure or mark of doubt. The format "text" of [Write] is the whole report.
func WriteSummary(w io.Writer, r *Result, more ...*Result) error {
	buffered := bufio.NewWriter(w)
	if err := eachOutline(summaryOf, (*outline).writeText)(buffered, append([]*Result{r}, more...)); err != nil {
		return err
	}
	return buffered.Flush()
}

func summaryOf(r *Result) *outline {
	p := outlineOf(r)
	p.Title += "  (--verbose shows more)"
	p.Setup = r.shortSetup()
	p.Notes = slices.DeleteFunc(slices.Clone(r.Notes), func(note string) bool { return slices.Contains(r.Background, note) })
	if r.Comparison != nil {
		p.Warnings = r.warningsAt(r.rowNames())
	}
	if r.onBuiltin() { // the target's line says it
		p.Warnings = slices.DeleteFunc(p.Warnings, func(w Warning) bool { return w.Code == "builtin" })
	}
	switch {
	case r.Sweep != nil:
		p.Sections = []section{r.depthSection(), r.Sweep.predictionSection(), r.studyTrouble()}
	case r.Comparison != nil:
		p.Sections = append(r.compareSummary(), r.studyTrouble())
		if r.onBuiltin() {
			p.Next = "Next, on your own server:  pipegauge sweep redis://127.0.0.1:6379"
		}
	case r.Capacity != nil:
		p.Sections = append(r.capacitySummary(), r.studyTrouble())
		if r.Capacity.Check != "" {
			p.Sections = append(p.Sections, section{Title: "To check the rate again", Command: r.Capacity.Check})
		}
	case len(distinct(r.Runs, (*Run).setting)) == 1:
		p.Sections = r.runSummary()
	}
	p.Sections = filled(p.Sections...)
	return p
}

func (r *Result) onBuiltin() bool {
	return len(r.Targets) > 0 && !slices.ContainsFunc(r.Targets, func(t Target) bool { return !t.Builtin })
}

// shortSetup leaves out what was written to the built-in server, which is nobody's data.
func (r *Result) shortSetup() []fact {
	var facts []fact
	for _, f := range r.setup() {
		switch {
		case f.Name == "Target" && r.onBuiltin():
			f.Value = "built-in server: it shows what pipelining does, not a real cache"
		case f.Name == "Workload" && len(distinct(r.Runs, func(run *Run) string { return run.Workload })) > 1:
			continue // they head the rows
		case f.Name == "Workload":
			f.Value = r.shortWorkload()
		case f.Name == "Prefill":
			continue
		}
		facts = append(facts, f)
	}
	if r.onBuiltin() {
		return facts
	}
	return append(facts, r.shortPrefills()...)
}

func (r *Result) shortWorkload() string {
	names, _, _ := strings.Cut(r.workload(), "; ")
	settings := r.settings()
	var data []string
	for _, part := range []struct{ key, before, after string }{
		{"keys", "", " keys"}, {"key-range", "keys ", ""}, {"key-dist", "", ""}, {"value-size", "value size ", ""},
	} {
		if value := settings[part.key]; value != "" && value != "uniform" {
			data = append(data, part.before+value+part.after)
		}
	}
	return join(", ", names, join(", ", data...))
}

// shortPrefills says what was written, and what was found only where that is other people's data.
func (r *Result) shortPrefills() []fact {
	short := Result{Prefills: slices.Clone(r.Prefills)}
	for i := range short.Prefills {
		p := &short.Prefills[i]
		if p.Restores = 0; p.Foreign == 0 {
			p.Found = nil
		}
	}
	var s section
	short.statePrefills(&s)
	return slices.DeleteFunc(s.Facts, func(f fact) bool { return f.Value == "none" })
}

func (r *Result) runSummary() []section {
	run := pooled(r.pick(r.all()))
	outcome := run.outcome()
	if run.OK == run.Issued && run.Issued > 0 {
		outcome.Facts = slices.DeleteFunc(outcome.Facts, func(f fact) bool { return f.Name == "Outcomes" || f.Name == "Unsent" && run.Unsent == 0 })
		outcome.Facts[slices.IndexFunc(outcome.Facts, func(f fact) bool { return f.Name == "Commands" })].Value += ", all ok"
	}
	if len(r.Runs) > 1 {
		outcome.state("Repeats", "%s", join(", ", r.repeatRates()...))
	}
	if run.Traffic.Churned > 0 {
		outcome.state("Connecting", "%s", run.connecting())
	}
	return []section{outcome, run.shortLatency(), run.nodeSection("Nodes"), run.agentSection("Agents"), run.trouble("Trouble")}
}

func (r *Result) repeatRates() []string {
	rates := make([]string, len(r.Runs))
	for i := range r.Runs {
		rates[i] = rate(r.Runs[i].Throughput) + r.Runs[i].cutShort()
	}
	return rates
}

// shortLatency lays the percentiles across the page.
func (r *Run) shortLatency() section {
	if r.Latency.P50 == nil {
		return section{}
	}
	shown := slices.DeleteFunc(slices.Clone(statistics), func(s statistic) bool { return s.name == "min" || s.name == "p95" })
	names := []string{""}
	for _, stat := range shown {
		names = append(names, stat.name)
	}
	s := section{Table: newTable(1, names...)}
	row := func(name string, figures *Percentiles, h Histogram) {
		cells := []string{name}
		for _, stat := range shown {
			cell := optional(stat.of(figures), human.Micros)
			if stat.percentile > 0 {
				cell = marked(stat.of(figures), stat.percentile, h.Count())
			}
			cells = append(cells, cell)
		}
		s.Table.add(cells...)
	}
	row("Latency", &r.Latency, r.Histograms.Latency)
	if r.Paced {
		if r.ClientLag != nil && r.ConnectionWait != nil && r.NetworkServer != nil {
			row("· load machine", r.ClientLag, r.Histograms.ClientLag)
			row("· connection wait", r.ConnectionWait, r.Histograms.ConnectionWait)
			row("· network, server", r.NetworkServer, r.Histograms.NetworkServer)
		}
		row("Service time", &r.Service, r.Histograms.Service)
		if r.WholeBatches && r.Depth > 1 {
			row("Batch time", &r.BatchTime, r.Histograms.Batch)
		}
		s.say("Latency counts from when a command was due, service time from when it left.")
	}
	if r.Traffic.Clamped > 0 {
		s.say("%s above an hour counted as an hour.", human.Plural(r.Traffic.Clamped, "time"))
	}
	return withFewNote(s)
}

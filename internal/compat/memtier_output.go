package compat

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/atomicfile"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

// memtierOutput writes memtier_benchmark's table, JSON and HDR files.
type memtierOutput struct {
	*memtier
	percentiles []float64
	intervals   map[int][]report.Measurement // by repeat; kept only for JSON
}

func (m *memtier) output() Output {
	out := &memtierOutput{memtier: m, intervals: map[int][]report.Measurement{}}
	for item := range strings.SplitSeq(m.text("print-percentiles", "50,99,99.9"), ",") {
		percent, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		if err != nil || !(percent >= 0 && percent <= 100) {
			m.invalid("print-percentiles", "numbers from 0 to 100, as in 50,99,99.9")
		}
		out.percentiles = append(out.percentiles, percent)
	}
	if how := m.text("command-stats-breakdown", "command"); how != "command" && how != "line" {
		m.invalid("command-stats-breakdown", "command or line")
	}
	return out
}

func (o *memtierOutput) Files() []string {
	files := []string{o.text("out-file", ""), o.text("json-out-file", "")}
	if prefix := o.text("hdr-file-prefix", ""); prefix != "" {
		files = append(files, prefix+"_FULL_RUN_1.txt", prefix+"_FULL_RUN_1.hgrm")
	}
	return slices.DeleteFunc(files, func(path string) bool { return path == "" })
}

func (o *memtierOutput) Observe(run report.Run, interval report.Interval) {
	if o.has("json-out-file") {
		o.intervals[run.Repeat] = append(o.intervals[run.Repeat], report.Measurement{
			Counts: interval.Counts, Traffic: interval.Traffic, Operations: interval.Operations,
			Histograms: report.Histograms{Latency: interval.Histograms.Latency},
		})
	}
}

func (o *memtierOutput) Stop(*report.Result) error { return nil }

func (o *memtierOutput) Write(stdout io.Writer, p *plan.Plan, result *report.Result) error {
	if len(result.Runs) == 0 {
		return nil
	}
	sizes := commandSizes(p, result.Runs[0].Driver)
	var runs []table
	for i := range result.Runs {
		run := &result.Runs[i]
		t := table{fmt.Sprintf("RUN #%d RESULTS", i+1), run.Started, run.Seconds, run.Partial, linesOf(&run.Measurement, o.groups, sizes)}
		for _, second := range o.intervals[run.Repeat] {
			for j, line := range linesOf(&second, o.groups, sizes) {
				t.lines[j].series = append(t.lines[j].series, line)
			}
		}
		runs = append(runs, t)
	}
	tables := o.tablesOf(runs)

	var failures []error
	if path := o.text("json-out-file", ""); path != "" {
		failures = append(failures, atomicfile.Write(path, func(w io.Writer) error { return o.writeJSON(w, tables) }))
	}
	if prefix := o.text("hdr-file-prefix", ""); prefix != "" {
		failures = append(failures, writeHDRFiles(prefix, runs))
	}
	text := o.asText(tables)
	write := func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	}
	if path := o.text("out-file", ""); path != "" {
		err := atomicfile.Write(path, write)
		if failures = append(failures, err); err == nil {
			return errors.Join(failures...)
		}
	}
	return errors.Join(append(failures, write(stdout))...)
}

func (o *memtierOutput) tablesOf(runs []table) []table {
	titled := func(t table, title string) table {
		t.title = title
		return t
	}
	if o.number("run-count", 1, 1, 1000) == 1 {
		return []table{titled(runs[0], "ALL STATS")}
	}
	var tables []table
	if o.has("print-all-runs") {
		tables = slices.Clone(runs)
	}
	byRate := func(a, b table) int { return cmp.Compare(a.totals().perSecond.ops, b.totals().perSecond.ops) }
	return append(tables, titled(slices.MaxFunc(runs, byRate), "BEST RUN RESULTS"), titled(slices.MinFunc(runs, byRate), "WORST RUN RESULTS"),
		average(fmt.Sprintf("AGGREGATED AVERAGE RESULTS (%d runs)", len(runs)), runs))
}

// length is the line that says what ends a run.
func (o *memtierOutput) length() (name string, n int64) {
	if o.requests > 0 {
		return "Requests per client", o.requests
	}
	return "Seconds", o.number("test-time", 0, 0, 1<<31)
}

func (o *memtierOutput) asText(tables []table) []byte {
	var b bytes.Buffer
	name, n := o.length()
	fmt.Fprintf(&b, "%-9d Threads\n%-9d Connections per thread\n%-9d %s\n", o.threads, o.clients, n, name)
	for _, t := range tables {
		width := len("Totals ")
		for _, line := range t.lines {
			width = max(width, len(line.label))
		}
		header := fmt.Sprintf("%-*s ", width, "Type") + o.cells(nil)
		fmt.Fprintf(&b, "\n\n%s\n%s\n%s\n%s\n", t.title, strings.Repeat("=", len(header)), header, strings.Repeat("-", len(header)))
		for _, line := range t.lines {
			fmt.Fprintf(&b, "%-*s %s\n", width, line.label, o.cells(&line))
		}
		if o.has("hide-histogram") {
			continue
		}
		fmt.Fprintf(&b, "\n\nRequest Latency Distribution\n%-6s %9s %15s\n%s\n", "Type", "<= msec", "Percent", strings.Repeat("-", 72))
		for i, line := range t.lines[:len(t.lines)-1] {
			if i > 0 {
				b.WriteString("---\n")
			}
			for percent, at := range ladder(line.latency, 10) {
				fmt.Fprintf(&b, "%-6s %8.3f %12.3f\n", line.name, millis(at), percent)
			}
		}
	}
	return b.Bytes()
}

// cells writes the columns of a line, or their headings for nil.
func (o *memtierOutput) cells(line *figures) string {
	var b strings.Builder
	headings := line == nil
	if headings {
		line = &figures{}
	}
	cell := func(heading string, width, decimals int, value float64, applies bool) {
		text := "---"
		if headings {
			text = heading
		} else if applies {
			text = strconv.FormatFloat(value, 'f', decimals, 64)
		}
		fmt.Fprintf(&b, "%*s ", width, text)
	}
	rates, keyed, timed := line.perSecond, o.has("command") || line.name != "WAIT", !line.latency.IsZero()
	cell("Ops/sec", 12, 2, rates.ops, true)
	if !o.has("command") {
		cell("Hits/sec", 12, 2, rates.hits, keyed && line.name != "SET")
		cell("Misses/sec", 12, 2, rates.misses, keyed && line.name != "SET")
	}
	if o.has("cluster-mode") {
		cell("MOVED/sec", 12, 2, rates.moved, keyed)
		cell("ASK/sec", 12, 2, rates.asked, keyed)
	}
	cell("Avg. Latency", 15, 5, millis(line.latency.Mean()), timed)
	for _, percent := range o.percentiles {
		name := strconv.FormatFloat(percent, 'f', -1, 64)
		if _, decimals, _ := strings.Cut(name, "."); len(decimals) == 2 {
			name += "0"
		}
		cell("p"+name+" Latency", 15, 5, millis(line.latency.Percentile(percent)), timed)
	}
	cell("KB/sec", 12, 2, (rates.sent+rates.received)/1024, keyed)
	return b.String()
}

// writeHDRFiles follows the original's names: .txt has the percentiles in milliseconds, and .hgrm is a log in microseconds.
func writeHDRFiles(prefix string, runs []table) error {
	var failures []error
	for i, run := range runs {
		byName := map[string]report.Histogram{}
		for _, line := range run.lines {
			name := strings.NewReplacer(" ", "_", "<", "", ">", "").Replace(line.name) + "_command_run"
			if line.name == "" {
				name = "FULL_RUN"
			}
			if !line.latency.IsZero() {
				byName[name] = byName[name].Plus(line.latency)
			}
		}
		for name, h := range byName {
			path := fmt.Sprintf("%s_%s_%d", prefix, name, i+1)
			failures = append(failures, atomicfile.Write(path+".txt", func(w io.Writer) error {
				_, err := inMicros(h).PercentilesPrint(w, 10, 1000)
				return err
			}), atomicfile.Write(path+".hgrm", func(w io.Writer) error { return writeHDRLog(w, &run, h) }))
		}
	}
	return errors.Join(failures...)
}

func writeHDRLog(w io.Writer, run *table, h report.Histogram) error {
	text, err := encoded(h)
	if err != nil {
		return err
	}
	start := float64(run.start.UnixMilli()) / 1000
	_, err = fmt.Fprintf(w, "#[Latency in microseconds, measured by pipegauge]\n#[Histogram log format version 1.2]\n"+
		"#[StartTime: %.3f (seconds since epoch), %s]\n"+
		`"StartTimestamp","EndTimestamp","Interval_Max","Interval_Compressed_Histogram"`+"\n%.3f,%.3f,%d.0,%s\n",
		start, run.start.UTC().Format("Mon Jan 02 15:04:05 GMT 2006"), start, start+run.seconds, h.Percentile(100).Microseconds(), text)
	return err
}

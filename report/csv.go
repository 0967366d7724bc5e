package report

import (
	"bufio"
	"encoding/csv"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
)

// record is a CSV row together with its header, so that the two cannot fall out of step.
type record struct{ names, cells []string }

func (r *record) put(name, cell string) {
	r.names, r.cells = append(r.names, name), append(r.cells, cell)
}

// text puts an apostrophe before what a spreadsheet would take for a formula, also after a
// semicolon, where a spreadsheet in many locales starts a new cell.
func (r *record) text(name, value string) {
	parts := strings.Split(human.Printable(value), ";")
	for i, part := range parts {
		if strings.IndexAny(strings.TrimLeft(part, ` "`), "=+-@＝＋－＠") == 0 {
			parts[i] = "'" + part
		}
	}
	r.put(name, strings.Join(parts, ";"))
}

func (r *record) count(name string, n int64) { r.put(name, strconv.FormatInt(n, 10)) }

func (r *record) number(name string, n *float64) {
	cell := ""
	if n != nil && finite(*n) {
		cell = strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(*n, 'f', 6, 64), "0"), ".")
	}
	r.put(name, cell)
}

func (r *record) times(prefix string, p *Percentiles) {
	for _, stat := range statistics {
		r.number(prefix+strings.ReplaceAll(stat.name, ".", "")+"_us", stat.of(p))
	}
}

func (r *record) outcomes(seconds, throughput float64, c *Counts) {
	r.number("seconds", &seconds)
	r.number("throughput", &throughput)
	r.count("issued", c.Issued)
	r.count("ok", c.OK)
	r.count("errors", c.Errors)
	r.count("skipped", c.Skipped)
	r.count("unanswered", c.Unanswered)
	r.count("hits", c.Hits)
	r.count("misses", c.Misses)
}

func identify(result *Result, index int, run *Run) *record {
	var r record
	r.text("label", result.Label)
	r.count("run", int64(index+1))
	r.text("driver", run.Driver)
	r.text("target", run.Target)
	r.text("workload", run.Workload)
	r.count("depth", int64(run.Depth))
	r.count("connections", int64(run.Connections))
	r.number("rate", run.Rate)
	r.count("repeat", int64(run.Repeat))
	return &r
}

func runRecord(result *Result, index int, run *Run) *record {
	r := identify(result, index, run)
	r.put("started", run.Started.UTC().Format(time.RFC3339))
	r.put("complete", strconv.FormatBool(result.Complete))
	r.put("partial", strconv.FormatBool(run.Partial))
	r.put("builtin", strconv.FormatBool(result.target(run.Target).Builtin))
	r.text("flow", run.Flow)
	r.number("emulated_rtt_us", &run.EmulatedRTT)
	r.number("rtt_us", run.RTT)
	r.number("rtt_bound", run.RTTBound)
	r.outcomes(run.Seconds, run.Throughput, &run.Counts)
	r.count("unsent", run.Unsent)
	r.number("hit_ratio", run.HitRatio)
	r.times("latency_", &run.Latency)
	r.times("service_", &run.Service)
	r.count("bytes_sent", run.Traffic.BytesSent)
	r.count("bytes_received", run.Traffic.BytesReceived)
	r.number("client_cpu_seconds", &run.Client.CPUSeconds)
	r.text("warnings", strings.Join(distinct(run.Warnings, func(w *Warning) string { return w.Code }), " "))
	return r
}

func sampleRecord(result *Result, index int, run *Run, sample *Sample) *record {
	r := identify(result, index, run)
	r.put("time", run.timeOf(sample).UTC().Format("2006-01-02T15:04:05.000Z"))
	r.number("offset", &sample.Offset)
	r.outcomes(sample.Seconds, sample.Throughput, &sample.Counts)
	r.times("latency_", &sample.Latency)
	r.count("down", int64(sample.Down))
	return r
}

func (r *Run) timeOf(sample *Sample) time.Time {
	return r.Started.Add(time.Duration(sample.Offset * float64(time.Second)))
}

func writeRunsCSV(w *bufio.Writer, results []*Result) error {
	rows := [][]string{runRecord(&Result{}, 0, &Run{}).names}
	for _, result := range results {
		for i := range result.Runs {
			rows = append(rows, runRecord(result, i, &result.Runs[i]).cells)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func writeSeriesCSV(w *bufio.Writer, results []*Result) error {
	rows := [][]string{sampleRecord(&Result{}, 0, &Run{}, &Sample{}).names}
	for _, result := range results {
		for i := range result.Runs {
			run := &result.Runs[i]
			for j := range run.Series {
				rows = append(rows, sampleRecord(result, i, run, &run.Series[j]).cells)
			}
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

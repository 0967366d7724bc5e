package compat

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

// redisBenchmarkOutput writes redis-benchmark's report, its -q line or its CSV.
type redisBenchmarkOutput struct {
	*redisBenchmark
	precision int
	begun     bool
}

func (b *redisBenchmark) output() Output {
	return &redisBenchmarkOutput{redisBenchmark: b, precision: int(min(b.number("precision", 3, 0, math.MaxInt32), 4))}
}

func (o *redisBenchmarkOutput) Files() []string                     { return nil }
func (o *redisBenchmarkOutput) Observe(report.Run, report.Interval) {}

// Stop ends the line at an error reply, so that a script does not take the other tests for a success.
func (o *redisBenchmarkOutput) Stop(result *report.Result) error {
	for _, run := range result.Runs {
		if run.Errors > 0 && len(run.ErrorCauses) > 0 {
			return fmt.Errorf("error from server: %s", run.ErrorCauses[0].Text)
		}
	}
	return nil
}

func (o *redisBenchmarkOutput) Write(stdout io.Writer, p *plan.Plan, result *report.Result) error {
	var b bytes.Buffer
	if o.has("csv") && !o.begun {
		b.WriteString(`"test","rps","avg_latency_ms","min_latency_ms","p50_latency_ms","p95_latency_ms","p99_latency_ms","max_latency_ms"` + "\n")
	}
	o.begun = true
	for i := range result.Runs {
		run, title := &result.Runs[i], human.Printable(p.Workloads[0].Name)
		h := run.Histograms.Latency
		times := []any{millis(h.Mean())}
		for _, percent := range []float64{0, 50, 95, 99, 100} {
			times = append(times, millis(h.Percentile(percent)))
		}
		switch {
		case run.OK == 0:
		case o.has("csv"):
			fmt.Fprintf(&b, `"%s","%.2f"`, strings.ReplaceAll(title, `"`, `""`), run.Throughput)
			fmt.Fprintf(&b, `,"%.3f","%.3f","%.3f","%.3f","%.3f","%.3f"`+"\n", times...)
		case o.has("q"):
			fmt.Fprintf(&b, "%s: %.2f requests per second, p50=%.3f msec\n", title, run.Throughput, millis(h.Percentile(50)))
		default:
			o.writeSetting(&b, title, run)
			o.writeDistribution(&b, h)
			fmt.Fprintf(&b, "\nSummary:\n  throughput summary: %.2f requests per second\n  latency summary (msec):\n", run.Throughput)
			fmt.Fprintf(&b, "    %9s %9s %9s %9s %9s %9s\n", "avg", "min", "p50", "p95", "p99", "max")
			fmt.Fprintf(&b, "    %9.3f %9.3f %9.3f %9.3f %9.3f %9.3f\n\n", times...)
		}
	}
	_, err := stdout.Write(b.Bytes())
	return err
}

func (o *redisBenchmarkOutput) writeSetting(b *bytes.Buffer, title string, run *report.Run) {
	fmt.Fprintf(b, "====== %s ======\n  %d requests completed in %.2f seconds\n  %d parallel clients\n  %d bytes payload\n  keep alive: %s\n",
		title, run.OK, run.Seconds, run.Connections, o.size, o.text("k", "1"))
	if threads := o.number("threads", 0, 0, math.MaxInt32); threads > 0 {
		fmt.Fprintf(b, "  multi-thread: yes\n  threads: %d\n", threads)
	} else {
		b.WriteString("  multi-thread: no\n")
	}
}

func (o *redisBenchmarkOutput) writeDistribution(b *bytes.Buffer, h report.Histogram) {
	line := func(percent float64, limit time.Duration, count int64) {
		fmt.Fprintf(b, "%.3f%% <= %.*f milliseconds (cumulative count %d)\n", percent, o.precision, millis(limit), count)
	}
	b.WriteString("\nLatency by percentile distribution:\n")
	for percent, at := range ladder(h, 1) {
		line(percent, at, countUpTo(h, at))
	}
	b.WriteString("\nCumulative distribution of latencies:\n")
	// Steps are a tenth of a millisecond at first, and whole ones from 2 ms. Those that add nothing are left out.
	var limit time.Duration
	var count int64
	flush := func() {
		if count > 0 {
			line(100*float64(count)/float64(h.Count()), limit, count)
		}
	}
	for low, n := range h.Buckets() {
		if low >= limit {
			flush()
			step := 100 * time.Microsecond
			if low >= 2*time.Millisecond {
				step = time.Millisecond
			}
			limit = low.Truncate(step) + step
		}
		count += n
	}
	flush()
}

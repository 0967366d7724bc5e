package report

import (
	"bufio"
	"cmp"
	"fmt"
	"regexp"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/human"
)

var notInBenchName = regexp.MustCompile(`[^\pL\pN.,:+_-]+`)

// writeBench writes Go benchmark text, a line a run, so that benchstat takes repeats as samples.
// Names leave out a lone target, so that two servers can be compared.
func writeBench(w *bufio.Writer, results []*Result) error {
	fmt.Fprintln(w, "Unit ops/s better=higher")
	for _, r := range results {
		fmt.Fprintf(w, "goos: %s\ngoarch: %s\npkg: pipegauge\n", human.Printable(r.Machine.OS), human.Printable(r.Machine.Arch))
		if r.Machine.CPU != "" {
			fmt.Fprintf(w, "cpu: %s\n", human.Printable(r.Machine.CPU))
		}
		for i := range r.Runs {
			run := &r.Runs[i]
			if run.Throughput <= 0 || run.Partial {
				fmt.Fprintf(w, "# %s was cut short or has no figures\n", r.benchName(run))
				continue
			}
			fmt.Fprintf(w, "%s\t%d\t%.2f ns/op\t%.2f ops/s", r.benchName(run), run.OK, 1e9/run.Throughput, run.Throughput)
			if p50, p99 := run.Latency.P50, run.Latency.P99; p50 != nil && p99 != nil {
				fmt.Fprintf(w, "\t%.0f p50-ns\t%.0f p99-ns", *p50*1e3, *p99*1e3)
			}
			if run.Client.CPUSeconds > 0 && run.Issued > 0 {
				fmt.Fprintf(w, "\t%.2f client-cpu-ns/op", run.Client.CPUSeconds*1e9/float64(run.Issued))
			}
			fmt.Fprintln(w)
		}
	}
	return nil
}

func (r *Result) benchName(run *Run) string {
	name := "BenchmarkCache"
	add := func(key, value string) {
		name += "/" + key + "=" + cmp.Or(notInBenchName.ReplaceAllString(value, "_"), "none")
	}
	if len(r.Targets) > 1 {
		add("target", run.Target)
	}
	add("workload", run.Workload)
	add("driver", run.Driver)
	add("depth", strconv.Itoa(run.Depth))
	add("connections", strconv.Itoa(run.Connections))
	if run.Rate != nil {
		add("rate", strconv.FormatFloat(*run.Rate, 'f', -1, 64))
	}
	if run.EmulatedRTT > 0 {
		add("rtt", strconv.FormatFloat(run.EmulatedRTT, 'f', -1, 64)+"us")
	}
	return name
}

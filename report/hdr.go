package report

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"slices"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/pipegauge/pipegauge/internal/human"
)

// writeHlog writes latency as an interval log. Readers take the untagged lines unless told otherwise,
// so those are the runs that the answer rests on.
func writeHlog(w *bufio.Writer, r *Result) error {
	start := r.Started
	if len(r.Runs) > 0 {
		start = r.Runs[0].Started
	}
	log := hdr.NewHistogramLogWriter(w)
	log.SetBaseTime(start.Unix() * 1000)
	err := errors.Join(log.OutputLogFormatVersion(), log.OutputStartTime(log.BaseTime()),
		log.OutputBaseTime(log.BaseTime()), log.OutputComment("pipegauge latency in nanoseconds"))
	tags, featured := make([]string, len(r.Runs)), r.featured()
	for i, name := range r.runNames() {
		heading := "untagged"
		if !slices.Contains(featured, i) {
			tags[i] = fmt.Sprintf("run%d", i+1)
			heading = "tag " + tags[i]
		}
		err = errors.Join(err, log.OutputComment(heading+": "+human.Printable(name)))
	}
	err = errors.Join(err, log.OutputLegend())
	for i := range r.Runs {
		run := &r.Runs[i]
		series := run.Series
		if len(series) == 0 {
			series = []Sample{{Seconds: run.Seconds, Histogram: run.Histograms.Latency}}
		}
		for _, sample := range series {
			interval := newPacked()
			if !sample.Histogram.IsZero() {
				interval = sample.Histogram.packed.Clone()
			}
			interval.SetTag(tags[i])
			interval.SetStartTimeMs(run.timeOf(&sample).UnixMilli())
			interval.SetEndTimeMs(interval.StartTimeMs() + int64(math.Round(sample.Seconds*1000)))
			err = errors.Join(err, log.OutputIntervalPackedHistogram(interval))
		}
	}
	return err
}

// writeHgrm writes the latency of the runs that the answer rests on, in milliseconds.
func writeHgrm(w *bufio.Writer, r *Result) error {
	const ticksPerHalving, nanosPerMilli = 5, 1e6
	recording := NewRecording()
	if h := pooled(r.pick(r.featured())).Histograms.Latency; !h.IsZero() {
		h.packed.MergeInto(recording)
	}
	_, err := recording.PercentilesPrint(w, ticksPerHalving, nanosPerMilli)
	return err
}

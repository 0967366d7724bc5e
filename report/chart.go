package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/internal/human"
)

const (
	maxLines = 10 // keep a chart legible
	// A run needs so many samples to show a course over time; a study, whose subject is not time, needs more.
	leastSamples, leastInStudy = 3, 8
)

// chart is what assets/report.js draws.
type chart struct {
	Title string `json:"title"`
	Note  string `json:"-"`
	X     axis   `json:"x"`
	Y     axis   `json:"y"`
	Lines []line `json:"lines"`
	Mark  *mark  `json:"mark,omitempty"`
}

// mark is a labelled upright rule at a study's answer.
type mark struct {
	X     float64 `json:"x"`
	Label string  `json:"label"`
}

type axis struct {
	Label string `json:"label"`
	Unit  string `json:"unit"` // rate, micros, seconds, depth, percentile, bytes or share
	Log   bool   `json:"log"`
}

type line struct {
	Name   string    `json:"name"`
	Style  string    `json:"style"` // solid, marked, dashed or dots
	Colour int       `json:"colour"`
	X      []float64 `json:"x"`
	Y      []float64 `json:"y"`
	Labels []string  `json:"labels,omitempty"`
}

// Colours other than these are indexes into the palette.
const (
	grey  = -1
	red   = -2
	green = -3
)

var (
	depthAxis      = axis{Label: "Depth", Unit: "depth", Log: true}
	throughputAxis = axis{Label: "Commands a second", Unit: "rate"}
	latencyAxis    = axis{Label: "Latency", Unit: "micros", Log: true}
	timeAxis       = axis{Label: "Time into the run", Unit: "seconds"}
)

// plot adds a point if it exists, keeping X in order.
func (l *line) plot(x float64, y *float64, label ...string) {
	if y == nil || !finite(x) || !finite(*y) {
		return
	}
	at, _ := slices.BinarySearch(l.X, x)
	l.X, l.Y = slices.Insert(l.X, at, x), slices.Insert(l.Y, at, *y)
	if len(label) > 0 {
		l.Labels = slices.Insert(l.Labels, at, label[0])
	}
}

func (c *chart) add(lines ...line) {
	for _, l := range lines {
		if len(l.X) > 0 {
			l.Name = human.Printable(l.Name)
			c.Lines = append(c.Lines, l)
		}
	}
}

func (r *Result) charts() []chart {
	var charts []chart
	featured := r.pick(r.featured())
	switch {
	case r.Sweep != nil:
		charts = []chart{r.Sweep.depthChart(), r.Sweep.tradeOffChart(), r.sweepTails(), r.Sweep.predictionChart()}
	case r.Comparison != nil:
		charts = r.compareCharts()
	case r.Capacity != nil:
		charts = []chart{r.capacityChart(), r.achievedChart(), runTails(pooled(featured))}
		if s := r.Capacity.Sizing; s != nil && (s.WantHitRatio > 0 || bends(s.HitCurve)) {
			charts = slices.Insert(charts, 1, s.hitChart())
		}
	case len(featured) < len(r.Runs):
		tails := newTailChart("")
		for i, name := range r.runNames()[:min(len(r.Runs), maxLines)] {
			tails.add(tail(name, i, r.Runs[i].Histograms.Latency))
		}
		charts = []chart{tails}
	default:
		charts = []chart{runTails(pooled(featured)), operationTails(pooled(featured))}
	}
	least := leastInStudy
	if r.Kind == KindRun {
		least = leastSamples
	}
	charts = append(charts, seriesCharts(featured, least)...)
	return slices.DeleteFunc(charts, func(c chart) bool { return len(c.Lines) == 0 })
}

func newTailChart(of string) chart {
	return chart{
		Title: join(": ", "Latency by percentile", of), X: axis{Label: "Percentile", Unit: "percentile"}, Y: latencyAxis,
		Note: "Each line ends where the samples run out; its last stretch rests on fewer than ten.",
	}
}

// tail plots a histogram against the number of nines in the percentile: 1 is p90 and 2 is p99.
func tail(name string, colour int, h Histogram) line {
	const stepsPerNine = 20
	l := line{Name: name, Style: "solid", Colour: colour}
	if h.IsZero() {
		return l
	}
	var ranks []int64
	for step := range int(math.Ceil(stepsPerNine*math.Log10(float64(h.Count())))) + 1 {
		nines := float64(step) / stepsPerNine
		l.X, ranks = append(l.X, nines), append(ranks, h.rank(100-100*math.Pow(10, -nines)))
	}
	for _, nanos := range h.atRanks(ranks...) {
		l.Y = append(l.Y, *inMicros(nanos))
	}
	return l
}

func runTails(run *Run) chart {
	c := newTailChart("")
	c.Note = run.load() + ". " + c.Note
	c.add(tail("latency", 0, run.Histograms.Latency), tail("service time", 1, run.Histograms.Service),
		tail("send lag", 2, run.Histograms.SendLag))
	// Where replies come back together, batch time would only hide another line.
	if covered := orZero(cmp.Or(run.Service.Mean, run.Latency.Mean)); run.Depth > 1 && math.Abs(orZero(run.BatchTime.Mean)-covered) > 0.02*covered {
		c.add(tail("batch time", 3, run.Histograms.Batch))
	}
	return c
}

func operationTails(run *Run) chart {
	c := newTailChart("each operation")
	for i := 0; len(run.Operations) > 1 && i < min(len(run.Operations), maxLines); i++ {
		c.add(tail(run.Operations[i].Name, i, run.Operations[i].Histogram))
	}
	return c
}

// seriesCharts lays the repeats of a point end to end.
func seriesCharts(repeats []*Run, least int) []chart {
	if len(repeats) == 0 {
		return nil
	}
	style := "solid"
	if len(repeats)*len(repeats[0].Series) < 30 {
		style = "marked"
	}
	ok, failed := line{Name: "ok", Style: style}, line{Name: "failed", Style: style, Colour: red}
	down := line{Name: "connections down", Style: "dots", Colour: red}
	bound := line{Name: "RTT-bound ceiling", Style: "dashed", Colour: grey}
	p50, p99, most := line{Name: "p50", Style: style}, line{Name: "p99", Style: style, Colour: 1}, line{Name: "max", Style: style, Colour: 3}
	start := 0.0
	for _, run := range repeats {
		for _, sample := range run.Series {
			end := start + sample.Offset + sample.Seconds
			// The short interval in which a run's last replies arrive has no meaningful rate.
			if sample.Seconds >= run.Series[0].Seconds/10 {
				ok.plot(end, &sample.Throughput)
				failed.plot(end, new(float64(sample.Failed())/sample.Seconds))
				if !run.Paced {
					bound.plot(end, run.RTTBound)
				}
			}
			if sample.Down > 0 {
				down.plot(end, &sample.Throughput)
			}
			p50.plot(end, sample.Latency.P50)
			p99.plot(end, sample.Latency.P99)
			most.plot(end, sample.Latency.Max)
		}
		start += run.Seconds
	}
	if len(ok.X) < 2 || len(ok.X) < least && len(down.X) == 0 {
		return nil
	}
	note := repeats[0].load()
	if len(repeats) > 1 {
		note += "; " + human.Plural(len(repeats), "repeat") + " end to end"
	}
	throughput := chart{Title: "Throughput over time", Note: note, X: timeAxis, Y: throughputAxis}
	throughput.add(ok, bound, down)
	if slices.ContainsFunc(failed.Y, func(y float64) bool { return y > 0 }) {
		throughput.add(failed)
	}
	latency := chart{Title: "Latency over time", Note: note, X: timeAxis, Y: latencyAxis}
	latency.add(p50, p99, most)
	return []chart{throughput, latency}
}

package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/human"
)

// maxLines keeps a chart legible.
const maxLines = 10

// chart is what assets/report.js draws.
type chart struct {
	Title string `json:"title"`
	Note  string `json:"-"`
	X     axis   `json:"x"`
	Y     axis   `json:"y"`
	Lines []line `json:"lines"`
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
		charts = []chart{r.capacityChart(), r.Capacity.Sizing.hitChart(), r.achievedChart(), runTails(pooled(featured))}
	case len(featured) < len(r.Runs):
		tails := newTailChart("")
		for i, name := range r.runNames()[:min(len(r.Runs), maxLines)] {
			tails.add(tail(name, i, r.Runs[i].Histograms.Latency))
		}
		charts = []chart{tails}
	default:
		charts = []chart{runTails(pooled(featured)), operationTails(pooled(featured))}
	}
	charts = append(charts, seriesCharts(featured)...)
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
	if run.Depth > 1 {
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
func seriesCharts(repeats []*Run) []chart {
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
	if len(ok.X) < 2 {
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

// byConnections calls draw for each row of a sweep's grid, with a suffix that names it if there are several.
func (s *Sweep) byConnections(draw func(colour int, suffix string, points []SweepPoint)) {
	counts := distinct(s.Points, func(p *SweepPoint) int { return p.Connections })
	for i, count := range counts {
		suffix := ""
		if len(counts) > 1 {
			suffix = ", " + human.Plural(count, "connection")
		}
		draw(i, suffix, slices.DeleteFunc(slices.Clone(s.Points), func(p SweepPoint) bool { return p.Connections != count }))
	}
}

// throughputAxis is logarithmic where a linear one would press the shallow depths and the ceiling against zero.
func (s *Sweep) throughputAxis() axis {
	const widestLinear = 20
	lowest, highest := math.Inf(1), 0.0
	for _, p := range s.Points {
		lowest, highest = min(lowest, p.Throughput), max(highest, p.Throughput)
	}
	chosen := throughputAxis
	chosen.Log = lowest > 0 && highest > widestLinear*lowest
	return chosen
}

func (s *Sweep) depthChart() chart {
	c := chart{
		Title: "Throughput by depth", X: depthAxis, Y: s.throughputAxis(),
		Note: "The RTT-bound ceiling is the most that these connections can do without pipelining.",
	}
	s.byConnections(func(colour int, suffix string, points []SweepPoint) {
		measured := line{Name: "measured" + suffix, Style: "marked", Colour: colour}
		model := line{Name: "model" + suffix, Style: "dashed", Colour: colour}
		bound := line{Name: "RTT-bound ceiling" + suffix, Style: "dashed", Colour: grey}
		for _, p := range points {
			measured.plot(float64(p.Depth), &p.Throughput)
			model.plot(float64(p.Depth), p.Modelled)
			bound.plot(float64(p.Depth), p.RTTBound)
		}
		c.add(measured, model, bound)
	})
	if s.Recommended != nil && element(s.Points, *s.Recommended) != nil {
		best, mark := &s.Points[*s.Recommended], line{Name: "recommended", Style: "dots", Colour: green}
		mark.plot(float64(best.Depth), &best.Throughput)
		c.add(mark)
	}
	return c
}

func newTradeOffChart(of, note string) chart {
	return chart{
		Title: join(": ", "Throughput against p99", of), Note: note,
		X: throughputAxis, Y: axis{Label: "p99 latency", Unit: "micros", Log: true},
	}
}

func (s *Sweep) tradeOffChart() chart {
	c := newTradeOffChart("", "Points are labelled with their depth. Lower right is better.")
	c.X = s.throughputAxis()
	s.byConnections(func(colour int, suffix string, points []SweepPoint) {
		l := line{Name: "p99" + suffix, Style: "dots", Colour: colour}
		for _, p := range points {
			l.plot(p.Throughput, p.P99, strconv.Itoa(p.Depth))
		}
		c.add(l)
	})
	return c
}

// chosenConnections is that of the recommended point, or of the first.
func (s *Sweep) chosenConnections() int {
	return cmp.Or(element(s.Points, *cmp.Or(s.Recommended, new(0))), &SweepPoint{}).Connections
}

func (s *Sweep) predictionChart() chart {
	c := chart{
		Title: "Predicted throughput on other networks", X: depthAxis, Y: s.throughputAxis(),
		Note: "From the model, not measured; " + human.Plural(s.chosenConnections(), "connection") + ".",
	}
	for n, prediction := range s.Predictions {
		l := line{Name: "RTT " + human.Micros(prediction.RTT), Style: "dashed", Colour: n}
		for i, p := range s.Points {
			if p.Connections == s.chosenConnections() {
				l.plot(float64(p.Depth), element(prediction.Throughput, i))
			}
		}
		c.add(l)
	}
	return c
}

func (r *Result) sweepTails() chart {
	c := newTailChart(human.Plural(r.Sweep.chosenConnections(), "connection"))
	points := slices.DeleteFunc(slices.Clone(r.Sweep.Points), func(p SweepPoint) bool { return p.Connections != r.Sweep.chosenConnections() })
	for i := 0; i < len(points); i += (len(points) + maxLines - 1) / maxLines {
		c.add(tail("depth "+strconv.Itoa(points[i].Depth), len(c.Lines), pooled(r.pick(points[i].Runs)).Histograms.Latency))
	}
	return c
}

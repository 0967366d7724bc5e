package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/human"
)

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
			if len(s.Predictions) > 0 {
				model.plot(float64(p.Depth), p.Modelled)
			}
			bound.plot(float64(p.Depth), p.RTTBound)
		}
		c.add(measured, model, bound)
	})
	if s.Recommended != nil && element(s.Points, *s.Recommended) != nil {
		best, dot := &s.Points[*s.Recommended], line{Name: "recommended", Style: "dots", Colour: green}
		dot.plot(float64(best.Depth), &best.Throughput)
		c.add(dot)
		c.Mark = &mark{float64(best.Depth), "depth " + strconv.Itoa(best.Depth)}
	}
	return c
}

func (s *Sweep) tradeOffChart() chart {
	c := chart{
		Title: "Throughput against p99", X: s.throughputAxis(), Y: axis{Label: "p99 latency", Unit: "micros", Log: true},
		Note: "Points are labelled with their depth. Lower right is better.",
	}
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
		Note: "Lines are from the model, on " + human.Plural(s.chosenConnections(), "connection") + ". The tables give their ranges.",
	}
	for n, prediction := range s.Predictions {
		l := line{Name: "RTT " + human.Micros(prediction.RTT), Style: "dashed", Colour: n}
		measured := line{Name: "measured at " + human.Micros(prediction.RTT), Style: "dots", Colour: n}
		for i, p := range s.Points {
			if p.Connections != s.chosenConnections() {
				continue
			}
			l.plot(float64(p.Depth), element(prediction.Throughput, i))
			if check := prediction.checkOf(i); check != nil {
				measured.plot(float64(p.Depth), &check.Run.Throughput)
			}
		}
		c.add(l, measured)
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

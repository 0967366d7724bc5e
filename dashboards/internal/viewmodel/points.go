package viewmodel

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// These bound the memory of a dashboard that is left running. A run bounds its own series.
const (
	maxPoints     = 200
	finePoints    = 5 // the latest, which keep their whole series
	coarseSamples = 12
	maxTicks      = 600
)

// Tick is one sample of the charts over time. Its times are in microseconds, and 0 is a figure that does not exist.
type Tick struct {
	Point          int // counted from 1; 0 is between points
	Seconds        float64
	Throughput     float64
	Bound          float64
	P50, P99, P999 float64
	Down           bool
}

// OrZero returns a figure, or 0 if it does not exist.
func OrZero(figure *float64) float64 {
	if figure == nil {
		return 0
	}
	return *figure
}

func tickOf(run *report.Run, seconds, throughput float64, latency *report.Percentiles) Tick {
	return Tick{
		Seconds: seconds, Throughput: throughput, Bound: OrZero(run.RTTBound),
		P50: OrZero(latency.P50), P99: OrZero(latency.P99), P999: OrZero(latency.P999),
	}
}

// TicksOf returns the history of one run.
func TicksOf(run *report.Run, number int) []Tick {
	var ticks []Tick
	for i, sample := range run.Series {
		if i > 0 && sample.Seconds < run.Series[0].Seconds/2 && i == len(run.Series)-1 {
			break // a last interval that is too short to show
		}
		tick := tickOf(run, sample.Seconds, sample.Throughput, &sample.Latency)
		tick.Point, tick.Down = number, sample.Down > 0
		ticks = append(ticks, tick)
	}
	return ticks
}

func (s *State) addTick(tick Tick) {
	s.History = append(s.History[max(0, len(s.History)+1-maxTicks):], tick)
}

// record makes a run the last of the points, unless they have been reset since it began.
func (m *Model) record(t *livePoint, run report.Run, growing bool) {
	s := m.State()
	points, dropped := withPoint(s.Points, run, s.Growing)

	// The session may be asked only from this goroutine, so a document is kept ready for others.
	var document *report.Result
	if !growing || !s.Growing {
		document = m.session.Result(points)
		document.Command, document.Plan = t.plan.Command(), t.plan.JSON()
		m.withEarlierTargets(document)
	}
	m.update(func(s *State) {
		if m.measuring != t {
			return
		}
		s.Points, s.Dropped, s.Growing = points, s.Dropped+dropped, growing
		if document != nil {
			m.document = document
		}
	})
}

// withPoint returns new points that end in the run, and how many of the old made room for it.
func withPoint(points []report.Run, run report.Run, replaceLast bool) ([]report.Run, int) {
	if replaceLast {
		return append(slices.Clone(points[:len(points)-1]), run), 0
	}
	dropped := max(0, len(points)+1-maxPoints)
	points = append(slices.Clone(points[dropped:]), run)
	if aged := len(points) - 1 - finePoints; aged >= 0 {
		coarsen(&points[aged])
	}
	return points, dropped
}

// coarsen sums neighbours in a run's series, so that its totals stay exact.
func coarsen(run *report.Run) {
	if len(run.Series) <= coarseSamples {
		return
	}
	var coarse report.Run
	for samples := range slices.Chunk(run.Series, (len(run.Series)+coarseSamples-1)/coarseSamples) {
		var sum report.Sample
		for _, sample := range samples {
			sum.Add(sample.Counts)
			sum.Seconds, sum.Down, sum.Histogram = sum.Seconds+sample.Seconds, max(sum.Down, sample.Down), sum.Histogram.Plus(sample.Histogram)
		}
		addToSeries(&coarse, sum.Seconds, sum.Counts, sum.Down, sum.Histogram)
	}
	run.Series, run.Intervals = coarse.Series, coarse.Intervals
}

func addToSeries(run *report.Run, seconds float64, counts report.Counts, down int, latency report.Histogram) {
	run.Record(&report.Interval{Down: down, Measurement: report.Measurement{
		Seconds: seconds, Counts: counts, Histograms: report.Histograms{Latency: latency},
	}})
}

// resultOf brings the document of the points up to date.
func resultOf(document *report.Result, s *State) *report.Result {
	r := *document
	r.Runs, r.Notes = s.Points, slices.Clone(r.Notes)
	if s.Broken != nil {
		r.Complete, r.Problem = false, s.Broken.Error()
	}
	r.Answer = answerTo(r)
	if len(r.Runs) > 1 {
		r.Notes = append(r.Notes, "The runs are the points tried in the dashboard. The command and the plan are those of the last.")
	}
	if s.Dropped > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("The dashboard keeps its last %d points; the %d before them are not here.", maxPoints, s.Dropped))
	}
	return &r
}

// answerTo writes the conclusion of a result again, and leaves its warnings as they are.
func answerTo(r report.Result) string {
	r.Runs = slices.Clone(r.Runs)
	study.Reassess(&r)
	return r.Answer
}

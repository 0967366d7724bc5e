package workload

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/cpu"
)

// Schedule is an offered load over time. It is a pure description: no clock is involved.
type Schedule struct {
	Stages  []Stage
	Poisson bool // false spaces arrivals evenly
}

// Stage is a stretch of time in which the rate, in commands a second, moves linearly from From to To.
type Stage struct {
	Duration time.Duration
	From, To float64
}

// Steady returns the schedule that holds one rate.
func Steady(rate float64, d time.Duration, poisson bool) Schedule {
	return Schedule{Stages: []Stage{{Duration: d, From: rate, To: rate}}, Poisson: poisson}
}

// Duration is the length of all stages.
func (s Schedule) Duration() time.Duration {
	var d time.Duration
	for _, stage := range s.Stages {
		d += stage.Duration
	}
	return d
}

// Expected is the integral of the rate from the start to t.
func (s Schedule) Expected(t time.Duration) float64 {
	var sum float64
	for _, stage := range s.Stages {
		if t < stage.Duration {
			x := t.Seconds()
			return sum + stage.From*x + stage.slope()*x*x/2
		}
		sum += stage.arrivals()
		t -= stage.Duration
	}
	return sum
}

// Total is the number of arrivals.
func (s Schedule) Total() int64 { return wholeArrivals(s.Expected(s.Duration())) }

// First returns the schedule cut short after n arrivals.
func (s Schedule) First(n int64) Schedule {
	if n >= s.Total() {
		return s
	}
	p := pacer{schedule: s}
	length := p.timeAt(float64(n)) - p.stageStart
	first := Schedule{Stages: slices.Clone(s.Stages[:p.stage]), Poisson: s.Poisson}
	if last := s.Stages[p.stage]; length > 0 {
		first.Stages = append(first.Stages, Stage{length, last.From, last.From + last.slope()*length.Seconds()})
	}
	return first
}

// wholeArrivals counts the whole numbers below x, forgiving the rounding in a product such as 0.1 × 30.
// That rounding grows with x.
func wholeArrivals(x float64) int64 {
	slack := min(max(1e-6, x*1e-15), 0.25)
	return int64(math.Ceil(x - slack))
}

func (s Stage) arrivals() float64 { return (s.From + s.To) / 2 * s.Duration.Seconds() }
func (s Stage) slope() float64    { return (s.To - s.From) / s.Duration.Seconds() }

// Pacer returns share i of n of the schedule: every nth arrival, starting with the ith.
// The n shares together keep the whole schedule without talking to each other.
//
// Poisson arrivals are conditioned on their total, which makes them sorted uniform draws:
// the gaps are those of a Poisson process, and even a short run offers exactly the rate asked for.
func (s Schedule) Pacer(i, n int, seed uint64) Pacer {
	return s.BatchPacer(1, i, n, seed)
}

// BatchPacer is [Schedule.Pacer] for arrivals of size commands each. The rates stay counts of commands, so
// there are ⌈Total ÷ size⌉ arrivals, of which the last stands for the commands that are left.
func (s Schedule) BatchPacer(size, i, n int, seed uint64) Pacer {
	batches := share(s.Total(), 0, size)
	p := &pacer{schedule: s, step: float64(n) * float64(size), position: float64(i-n) * float64(size), left: share(batches, i, n)}
	if s.Poisson {
		p.state.Seed(seed, uint64(i))
		p.random = rand.New(&p.state) //nolint:gosec // runs must be repeatable
		p.position, p.whole = 0, s.Expected(s.Duration())
	}
	return p
}

// share counts the whole numbers below total that leave i when divided by n.
func share(total int64, i, n int) int64 { return (total + int64(n-1-i)) / int64(n) }

// pacer walks along the integral of the rate and maps each position back to a time.
type pacer struct {
	_ cpu.CacheLinePad // from another worker's

	schedule Schedule
	left     int64
	position float64 // of the last arrival, in expected commands since the start
	step     float64
	random   *rand.Rand // nil for even spacing
	state    rand.PCG   // of random
	whole    float64    // the position at the end of the schedule

	stage         int
	stagePosition float64
	stageStart    time.Duration
}

func (p *pacer) Next() (time.Duration, bool) {
	if p.left <= 0 {
		return 0, false
	}
	if p.random == nil {
		p.position += p.step
	} else {
		// The least of k uniform draws lies at 1 − U^(1/k) of the range.
		p.position += (p.whole - p.position) * -math.Expm1(-p.random.ExpFloat64()/float64(p.left))
	}
	p.left--
	return p.timeAt(p.position), true
}

func (p *pacer) timeAt(position float64) time.Duration {
	stages := p.schedule.Stages
	for p.stage < len(stages)-1 && position >= p.stagePosition+stages[p.stage].arrivals() {
		p.stagePosition += stages[p.stage].arrivals()
		p.stageStart += stages[p.stage].Duration
		p.stage++
	}
	stage, x := stages[p.stage], position-p.stagePosition
	var seconds float64
	switch {
	case x <= 0:
	case stage.From == stage.To:
		seconds = x / stage.From
	default:
		// Solves From·t + slope·t²/2 = x in the form that is stable when the slope is small.
		seconds = 2 * x / (stage.From + math.Sqrt(max(0, stage.From*stage.From+2*stage.slope()*x)))
	}
	return p.stageStart + min(time.Duration(seconds*1e9), stage.Duration-1)
}

func (p *pacer) Left(before time.Duration) int64 {
	left := p.left
	p.left = 0
	if left == 0 || before >= p.schedule.Duration() {
		return left
	}
	ahead := p.schedule.Expected(before) - p.position
	if p.random == nil {
		return min(left, max(0, wholeArrivals(ahead/p.step)-1))
	}
	return max(0, int64(float64(left)*ahead/(p.whole-p.position)))
}

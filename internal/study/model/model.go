// Package model fits throughput as a function of depth, connections and round-trip time.
//
// Each of N connections sends a batch of d commands and waits for it, so throughput is N·d ÷ T,
// where T is the time of one cycle. A batch holds the bottleneck, which all connections share, for
// S = a + b·d. Event loops answer in rounds, so batches fall into bunches of B = 1 + g·(N − 1) that
// wait for each other however idle the server is. Alone, a bunch takes A = RTT + (b + c)·d + (B − 1)·S.
// A closed queueing network obeys max(A, N·S) ≤ T ≤ A + (N − B)·S, and
//
//	T = (A^k + (N^k − B^k)·S^k)^(1/k)
//
// moves from the upper bound at k = 1, where bunches always collide, to the lower as k grows.
package model

import (
	"errors"
	"math"
	"slices"
	"time"
)

// Formula describes the model in terms of the names that Parameters gives.
const Formula = "throughput = N·d ÷ (A^k + (N^k − B^k)·S^k)^(1/k), with N connections, depth d, k = knee, " +
	"B = 1 + bunching·(N − 1), S = batch_us + command_us·d, A = max(RTT, batch_us) + (command_us + delay_us)·d + (B − 1)·S"

const (
	usualKnee     = 4
	sharpestKnee  = 16
	usualBunching = 0.5
)

// Observation is one measured point.
type Observation struct {
	Depth, Connections int
	RTT                time.Duration
	Throughput         float64
}

// Model holds the fitted parameters. Times are in seconds.
type Model struct {
	batch    float64 // a: what a batch costs the bottleneck, whatever its size
	command  float64 // b: what each command adds to that
	delay    float64 // c: what each command adds to a cycle elsewhere, in parallel with other connections
	knee     float64 // k
	bunching float64 // g: the share of the other connections that a batch travels with
}

// Throughput predicts commands a second.
func (m Model) Throughput(depth, connections int, rtt time.Duration) float64 {
	d, n := float64(depth), float64(connections)
	held, bunch := m.batch+m.command*d, 1+m.bunching*(n-1)
	// The RTT is measured with a real request, so the cost of a batch is already in it.
	alone := max(rtt.Seconds(), m.batch) + (m.command+m.delay)*d + (bunch-1)*held
	cycle := alone * math.Pow(1+(math.Pow(n, m.knee)-math.Pow(bunch, m.knee))*math.Pow(held/alone, m.knee), 1/m.knee)
	return n * d / cycle
}

// Range encloses the throughput at another RTT of a point that was observed. fitError is the mean of [Model.Errors].
//
// It does not trust the fit alone. A change of RTT changes a cycle by nothing where batches only queue less, and by
// more than itself where they do not queue, because a core that has been idle for longer is slower to wake.
// The range spans both cases, from the observed and the fitted cycle, with a margin for the machine's drift.
func (m Model) Range(o Observation, rtt time.Duration, fitError float64) (low, high float64) {
	const steepest, drift, unseen = 1.5, 1.15, 1.3
	inFlight, from, to := float64(o.Depth*o.Connections), o.RTT.Seconds(), rtt.Seconds()
	rates := []float64{m.Throughput(o.Depth, o.Connections, rtt)}
	for _, known := range []float64{o.Throughput, m.Throughput(o.Depth, o.Connections, o.RTT)} {
		if known > 0 {
			cycle := inFlight / known
			rates = append(rates, inFlight/max(cycle, to), inFlight/max(cycle+steepest*(to-from), cycle*min(1, to/from), to))
		}
	}
	margin := drift + fitError
	if to < from {
		margin *= unseen // the server would be busier than it was ever seen
	}
	return slices.Min(rates) / margin, min(slices.Max(rates)*margin, inFlight/to)
}

// Parameters returns the fitted values, with times in microseconds.
func (m Model) Parameters() map[string]float64 {
	return map[string]float64{
		"batch_us": m.batch * 1e6, "command_us": m.command * 1e6, "delay_us": m.delay * 1e6, "knee": m.knee, "bunching": m.bunching,
	}
}

// Errors returns the mean and the greatest relative error over observations.
func (m Model) Errors(observations []Observation) (mean, worst float64) {
	for _, o := range observations {
		miss := math.Abs(m.Throughput(o.Depth, o.Connections, o.RTT)/o.Throughput - 1)
		mean, worst = mean+miss/float64(len(observations)), max(worst, miss)
	}
	return mean, worst
}

// Fit finds the parameters with the least squared error in the logarithm of throughput,
// so that slow and fast points count alike. Throughputs must be above zero.
func Fit(observations []Observation) (Model, error) {
	if len(observations) < 3 {
		return Model{}, errors.New("the model needs at least three measured points")
	}
	// No command can cost the bottleneck more than the fastest point allows, nor a batch more than the quickest.
	perCommand, perBatch := math.Inf(1), math.Inf(1)
	for _, o := range observations {
		perCommand, perBatch = min(perCommand, 1/o.Throughput), min(perBatch, float64(o.Depth)/o.Throughput)
	}
	build := func(x []float64) Model {
		// A cost of exactly nothing would predict an endless rate at an RTT of zero.
		return Model{
			batch: x[0] * perBatch, command: max(x[1], 1e-6) * perCommand, delay: x[2] * perCommand, knee: 1 + x[3], bunching: x[4],
		}
	}
	cost := func(x []float64) float64 {
		m := build(x)
		// Where the points cannot tell parameters apart, these slight pulls decide: towards a middling
		// knee and bunching, and towards costs that queue, which promises less.
		knee, bunching := math.Log(m.knee/usualKnee), m.bunching-usualBunching
		sum := 1e-3*knee*knee + 1e-2*bunching*bunching + 1e-4*x[2]
		for _, o := range observations {
			miss := math.Log(m.Throughput(o.Depth, o.Connections, o.RTT) / o.Throughput)
			sum += miss * miss
		}
		return sum
	}

	var best []float64
	for _, start := range [][]float64{{0.8, 0.8, 0, usualKnee - 1, usualBunching}, {0.1, 0.8, 0, 0, 0}, {0.1, 0.1, 1, 4, 0}} {
		if found := minimize(cost, start, []float64{2, 2, 1e6, sharpestKnee - 1, 1}); best == nil || cost(found) < cost(best) {
			best = found
		}
	}
	return build(best), nil
}

// minimize is Hooke and Jeeves's pattern search, between zero and the limits.
func minimize(cost func([]float64) float64, start, limits []float64) []float64 {
	clamp := func(v float64, i int) float64 { return min(max(v, 0), limits[i]) }
	explore := func(x []float64, step float64) ([]float64, float64) {
		x = slices.Clone(x)
		lowest := cost(x)
		for i, was := range x {
			kept := was
			for _, move := range []float64{step, -step} {
				x[i] = clamp(was+move*(was+0.1), i)
				if c := cost(x); c < lowest {
					kept, lowest = x[i], c
					break
				}
			}
			x[i] = kept
		}
		return x, lowest
	}

	best, lowest := start, cost(start)
	from, step := start, 0.5
	for round := 0; step > 1e-4 && round < 400; round++ {
		next, c := explore(from, step)
		switch {
		case c < lowest:
			// Go on as far again in the direction that worked.
			from = make([]float64, len(next))
			for i := range next {
				from[i] = clamp(2*next[i]-best[i], i)
			}
			best, lowest = next, c
		case slices.Equal(from, best):
			step /= 2
		default:
			from = best
		}
	}
	return best
}

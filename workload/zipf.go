package workload

import (
	"math"
	"math/bits"
)

// zipf draws rank k of 1..n with a probability proportional to k^-exponent, for any exponent.
//
// The ranks are cut into steps: single ranks at first, then runs that are 1/64 as long as their
// first rank. A draw picks a step as if all its ranks were as likely as the first, then a rank in
// it, and rejects that rank by as much as it is less likely. So the result is exact, about 99 draws
// in 100 need neither a second try nor a power, and 2^40 ranks take under 2,000 steps.
type zipf struct {
	exponent float64
	choice   choice
	steps    []zipfStep
	top      float64 // roughly the probability of the first rank
}

type zipfStep struct {
	first, length uint64
	sure          uint64 // the chance with which even the last rank is accepted
}

func newZipf(n uint64, exponent float64) *zipf { return newZipfFrom(1, n, exponent) }

// newZipfFrom leaves out the ranks below least.
func newZipfFrom(least, n uint64, exponent float64) *zipf {
	z := &zipf{exponent: exponent}
	var weights []float64
	var sum float64
	for first := least; first <= n; {
		length := min(max(1, first/64), n-first+1)
		z.steps = append(z.steps, zipfStep{first, length, z.acceptance(first, first+length-1)})
		weight := float64(length) * math.Pow(float64(first), -exponent)
		weights, sum = append(weights, weight), sum+weight
		first += length
	}
	z.choice, z.top = newChoice(weights), math.Pow(float64(least), -exponent)/sum
	return z
}

func (z *zipf) acceptance(first, rank uint64) uint64 {
	return chance(math.Pow(float64(first)/float64(rank), z.exponent))
}

// draw maps a random word to a rank, counted from 0.
func (z *zipf) draw(word uint64) uint64 {
	for r := random(word); ; word = r.next() {
		step := &z.steps[z.choice.pick(word)]
		rank, coin := step.first+below(r.next(), step.length), r.next()
		if coin <= step.sure || coin <= z.acceptance(step.first, rank) {
			return rank - 1
		}
	}
}

// scramble maps the numbers below n one to one onto themselves, neighbours far apart: it multiplies
// by a number near n/φ that has no factor in common with n. It depends on n alone, so that all
// streams, seeds and machines agree on which keys are popular.
type scramble struct {
	n, factor uint64
	ratio     uint64 // factor/n in units of 2^-64, which spares a division
}

func newScramble(n uint64) scramble {
	factor := below(golden, n)
	for gcd(factor, n) != 1 {
		factor++
	}
	ratio, _ := bits.Div64(factor, 0, n)
	return scramble{n: n, factor: factor, ratio: ratio}
}

func (s scramble) apply(x uint64) uint64 {
	x++
	x = x*s.factor - below(x, s.ratio)*s.n
	if x >= s.n {
		x -= s.n
	}
	return x
}

func gcd(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

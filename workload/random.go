package workload

import (
	"math"
	"math/bits"
)

// golden is 2^64 divided by the golden ratio. Its multiples spread evenly over the 64-bit numbers.
const golden = 0x9e3779b97f4a7c15

// random is the wyrand generator. Its state is one word, so an Op can carry a stream of its own.
type random uint64

func (r *random) next() uint64 {
	*r += 0xa0761d6478bd642f
	hi, lo := bits.Mul64(uint64(*r), uint64(*r)^0xe7037ed1a0b428db)
	return hi ^ lo
}

// below maps a random word to one of the numbers from 0 to n-1.
func below(word, n uint64) uint64 {
	hi, _ := bits.Mul64(word, n)
	return hi
}

// fraction maps a random word to a number strictly between 0 and 1.
func fraction(word uint64) float64 { return (float64(int64(word>>12)) + 0.5) / (1 << 52) }

// chance is the bound below which the share p of all random words lies.
func chance(p float64) uint64 {
	if p >= 1 {
		return math.MaxUint64
	}
	return uint64(max(p, 0)*(1<<63)) << 1
}

// hash makes a random word of two numbers.
func hash(a, b uint64) uint64 {
	x := a*golden ^ (b+1)*0xd6e8feb86659fd93
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// choice draws an index by weight in constant time, by Walker's alias method.
type choice []column

// column holds its own index up to keep, and alias above that.
type column struct {
	keep  uint64
	alias uint64
}

func newChoice(weights []float64) choice {
	var sum float64
	for _, w := range weights {
		sum += w
	}
	c := make(choice, len(weights))
	height := make([]float64, len(weights))
	var short, tall []uint64
	for i := range uint64(len(weights)) {
		c[i].alias = i
		height[i] = weights[i] / sum * float64(len(weights))
		if height[i] < 1 {
			short = append(short, i)
		} else {
			tall = append(tall, i)
		}
	}
	for len(short) > 0 && len(tall) > 0 {
		s, t := short[len(short)-1], tall[len(tall)-1]
		short = short[:len(short)-1]
		c[s] = column{keep: chance(height[s]), alias: t}
		if height[t] -= 1 - height[s]; height[t] < 1 {
			tall, short = tall[:len(tall)-1], append(short, t)
		}
	}
	return c
}

func (c choice) pick(word uint64) uint64 {
	i, rest := bits.Mul64(word, uint64(len(c)))
	// The outcome is a coin toss, which a branch would mispredict.
	_, own := bits.Sub64(rest, c[i].keep, 0)
	return c[i].alias ^ (c[i].alias^i)&-own
}

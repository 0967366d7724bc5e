package workload

import (
	"errors"
	"fmt"
	"math"
)

// amount is an [Amount] ready to be drawn from.
type amount struct {
	Amount
	choice      choice
	least, most uint32
}

// newAmount checks a. One without ranges is always 0.
func newAmount(a Amount, limit uint32) (amount, error) {
	if !finite(a.Sigma) {
		return amount{}, fmt.Errorf("sigma is %v; it must be 0 or more", a.Sigma)
	}
	if a.Sigma > 0 && (!finite(a.Median) || a.Median == 0 || len(a.Ranges) != 1) {
		return amount{}, errors.New("a log-normal distribution needs a median above 0 and one range")
	}
	if len(a.Ranges) == 0 {
		a = Fixed(0)
	}
	out := amount{Amount: Amount{Median: a.Median, Sigma: a.Sigma}, least: math.MaxUint32}
	var weights []float64
	for _, r := range a.Ranges {
		if len(a.Ranges) == 1 && r.Weight == 0 {
			r.Weight = 1
		}
		switch err := checkWeight(r.Weight); {
		case err != nil:
			return amount{}, err
		case r.Min > r.Max:
			return amount{}, fmt.Errorf("the range %d-%d ends before it starts", r.Min, r.Max)
		case r.Max > limit:
			return amount{}, fmt.Errorf("%d is over the limit of %d", r.Max, limit)
		case r.Weight > 0:
			out.Ranges, weights = append(out.Ranges, r), append(weights, r.Weight)
			out.least, out.most = min(out.least, r.Min), max(out.most, r.Max)
		}
	}
	if len(weights) == 0 {
		return amount{}, errors.New("all weights are 0")
	}
	out.choice = newChoice(weights)
	return out, nil
}

func fixedAmount(n uint32) *amount { return &amount{Amount: Fixed(n), least: n, most: n} }

func (a *amount) varies() bool { return a.least != a.most }

// draw maps a random word to an amount.
func (a *amount) draw(word uint64) uint32 {
	if !a.varies() {
		return a.least
	}
	if a.Sigma > 0 {
		return uint32(a.quantile(fraction(word)))
	}
	r := a.Ranges[a.choice.pick(word)]
	return r.Min + uint32(below(hash(word, 0), uint64(r.Max-r.Min)+1))
}

// quantile is the amount that the share p of a log-normal's draws stays below.
func (a *amount) quantile(p float64) float64 {
	x := a.Median * math.Exp(a.Sigma*math.Sqrt2*math.Erfinv(2*p-1))
	return min(max(math.Round(x), float64(a.least)), float64(a.most))
}

func (a *amount) mean() float64 {
	var sum, weight float64
	if a.Sigma > 0 {
		const steps = 1 << 14
		for i := range steps {
			sum += a.quantile((float64(i) + 0.5) / steps)
		}
		return sum / steps
	}
	for _, r := range a.Ranges {
		sum += r.Weight * (float64(r.Min) + float64(r.Max)) / 2
		weight += r.Weight
	}
	return sum / weight
}

// atLeast reports whether no draw is under n. It cuts off the lower tail of a log-normal to that end.
func (a *amount) atLeast(n uint32) bool {
	if a.Sigma > 0 && a.Median >= float64(n) && a.most >= n {
		a.least = max(a.least, n)
	}
	return a.least >= n
}

// shortest is the least draw above 0, or 0 if there is none.
func (a *amount) shortest() uint32 {
	least := a.most
	for _, r := range a.Ranges {
		if r.Max > 0 {
			least = min(least, max(r.Min, 1))
		}
	}
	return least
}

// finite reports whether x is a number from 0 up.
func finite(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

func checkWeight(w float64) error {
	const most = 1e18 // keeps sums of weights finite
	if !finite(w) || w > most {
		return fmt.Errorf("the weight %v is not between 0 and %v", w, most)
	}
	return nil
}

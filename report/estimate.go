package report

import "math"

// enoughBeyond is how many samples must lie beyond a percentile for it to be trusted.
const enoughBeyond = 10

// Estimate says how well the samples pin down one percentile of latency. Low and High are its 95%
// interval; either is nil where the samples set no bound on that side.
type Estimate struct {
	Percentile float64  `json:"percentile"`
	Low        *float64 `json:"low_us"`
	High       *float64 `json:"high_us"`
	FewSamples bool     `json:"few_samples"` // fewer than ten lie beyond it
}

func (h Histogram) estimates() []Estimate {
	estimates := []Estimate{}
	if !h.IsZero() {
		for _, p := range []float64{50, 90, 95, 99, 99.9} {
			estimates = append(estimates, h.estimate(p))
		}
	}
	return estimates
}

// estimate assumes nothing of the distribution's shape: the number of independent samples that fall
// below the true percentile is binomial, which gives the ranks that enclose it.
func (h Histogram) estimate(p float64) Estimate {
	n := h.Count()
	low, high := binomialRange(n, p/100)
	at := h.atRanks(low, high+1)
	estimate := Estimate{Percentile: p, FewSamples: tooFew(n, p)}
	if low >= 1 {
		estimate.Low = inMicros(at[0])
	}
	if high < n {
		estimate.High = inMicros(at[1])
	}
	return estimate
}

func tooFew(samples int64, p float64) bool {
	return float64(samples)*(100-p)/100 < enoughBeyond-1e-6
}

// binomialRange returns the 2.5% and 97.5% quantiles of the successes in n trials of chance p.
func binomialRange(n int64, p float64) (low, high int64) {
	trials := float64(n)
	mean, deviation := trials*p, math.Sqrt(trials*p*(1-p))
	if deviation > 20 { // the normal curve is within a rank of it
		return int64(math.Round(mean - 1.96*deviation)), int64(math.Round(mean + 1.96*deviation))
	}
	logFactorial := func(x float64) float64 { log, _ := math.Lgamma(x + 1); return log }
	k := max(0, math.Floor(mean-6*deviation-6))
	chance := math.Exp(logFactorial(trials) - logFactorial(k) - logFactorial(trials-k) +
		k*math.Log(p) + (trials-k)*math.Log1p(-p))
	low = int64(k)
	for total := chance; total < 0.975 && k < min(trials, mean+6*deviation+6); total += chance {
		if total < 0.025 {
			low++
		}
		chance *= (trials - k) / (k + 1) * p / (1 - p)
		k++
	}
	return low, int64(k)
}

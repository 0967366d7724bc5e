package report

import "testing"

func TestChartWatchesThePercentileOfTheSLO(t *testing.T) {
	for slo, want := range map[string]float64{
		"p95<2ms": 95, "errors<1%,p99.9<=2ms": 99.9, "p999<2ms": 99.9, "P9999<2ms": 99.99, "max<2ms": 100, "median<2ms": 50, "p100<2ms": 100,
	} {
		if percentile, bound := (&Capacity{SLO: slo}).LatencyBound(); percentile != want || orZero(bound) != 2000 {
			t.Errorf("%s: p%g within %g µs", slo, percentile, orZero(bound))
		}
	}
}

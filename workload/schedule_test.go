package workload

import (
	"math"
	"slices"
	"testing"
	"time"
)

func allArrivals(p Pacer) []time.Duration {
	var all []time.Duration
	for at, ok := p.Next(); ok; at, ok = p.Next() {
		all = append(all, at)
	}
	return all
}

func TestSteadyScheduleIsEvenAndExact(t *testing.T) {
	for _, c := range []struct {
		rate   float64
		length time.Duration
		want   int
	}{{1, 10 * time.Second, 10}, {10, 10 * time.Second, 100}, {0.1, 30 * time.Second, 3}, {10000, 300 * time.Millisecond, 3000}} {
		all := allArrivals(Steady(c.rate, c.length, false).Pacer(0, 1, 0))
		if len(all) != c.want {
			t.Fatalf("%v a second for %v gave %d arrivals, want %d", c.rate, c.length, len(all), c.want)
		}
		for i, at := range all {
			if want := float64(i) / c.rate * 1e9; math.Abs(float64(at)-want) > 1 {
				t.Fatalf("arrival %d at %v, want %v", i, at, time.Duration(want))
			}
		}
	}
}

var rampAndSteps = Schedule{Stages: []Stage{
	{2 * time.Second, 0, 1000}, {time.Second, 0, 0}, {time.Second, 500, 500}, {2 * time.Second, 1000, 0},
}}

func TestArrivalsFollowRampsAndSteps(t *testing.T) {
	var perSecond [6]int
	for _, at := range allArrivals(rampAndSteps.Pacer(0, 1, 0)) {
		perSecond[at/time.Second]++
	}
	if want := [6]int{250, 750, 0, 500, 750, 250}; perSecond != want {
		t.Errorf("arrivals by second: %v, want %v", perSecond, want)
	}
}

func TestSharesMakeUpTheWholeSchedule(t *testing.T) {
	// Shard 0 of 2 runs on one thread and shard 1 on three.
	var joined []time.Duration
	for _, part := range [][2]int{{0, 2}, {1, 6}, {3, 6}, {5, 6}} {
		joined = append(joined, allArrivals(rampAndSteps.Pacer(part[0], part[1], 0))...)
	}
	slices.Sort(joined)
	if !slices.Equal(joined, allArrivals(rampAndSteps.Pacer(0, 1, 0))) {
		t.Error("the shares differ from the whole")
	}
}

func TestPoissonGapsAreExponential(t *testing.T) {
	all := allArrivals(Steady(1000, 100*time.Second, true).Pacer(0, 1, 7))
	if len(all) != 100_000 || !slices.IsSorted(all) || all[len(all)-1] >= 100*time.Second {
		t.Fatalf("%d arrivals, the last at %v", len(all), all[len(all)-1])
	}
	for _, means := range []float64{0.1, 1, 3} {
		longer := 0
		for i := 1; i < len(all); i++ {
			if float64(all[i]-all[i-1]) > means*1e6 {
				longer++
			}
		}
		if got, want := float64(longer)/float64(len(all)), math.Exp(-means); math.Abs(got-want) > 0.005 {
			t.Errorf("%.4f of the gaps exceed %v × the mean, want %.4f", got, means, want)
		}
	}
}

func TestLeftCountsTheBacklog(t *testing.T) {
	for _, c := range []struct {
		before time.Duration
		want   int64
	}{{50 * time.Millisecond, 0}, {time.Second, 400}, {time.Hour, 4900}} {
		p := Steady(1000, 10*time.Second, false).Pacer(1, 2, 0)
		for range 100 {
			p.Next()
		}
		if got := p.Left(c.before); got != c.want {
			t.Errorf("Left(%v) = %d, want %d", c.before, got, c.want)
		}
		if _, ok := p.Next(); ok {
			t.Error("the schedule went on after Left")
		}
	}
}

func TestFirstCutsAfterExactlyN(t *testing.T) {
	for _, s := range []Schedule{rampAndSteps, Steady(3e6, time.Hour, false), Steady(0.7, time.Hour, true)} {
		for _, n := range []int64{1, 7, 1000, 1003, 2499} {
			if got := s.First(n).Total(); got != n {
				t.Errorf("%+v: First(%d) has %d arrivals", s, n, got)
			}
		}
	}
}

func TestFirstIsExactAmongBillionsOfArrivals(t *testing.T) {
	s := Schedule{Stages: []Stage{{time.Second, 48, 48}, {3 * time.Second, 24685, 20797}, {300 * 24 * time.Hour, 20797, 20797}}}
	for n := int64(5e9); n < 5e11; n += 1_234_567_891 {
		if got := s.First(n).Total(); got != n {
			t.Fatalf("the first %d arrivals count as %d", n, got)
		}
	}
}

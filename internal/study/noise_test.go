package study

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

// stalling is a rig on a simulated clock: a queue of known capacity, and a client, that both stop at random.
type stalling struct {
	*sim
	random         *rand.Rand
	client, server stalls
}

// stalls come at random moments, and last from a half to one and a half times their mean.
type stalls struct{ perSecond, mean float64 }

// next returns the start and end of the first stall after a moment, in seconds.
func (s stalls) next(random *rand.Rand, after float64) (from, until float64) {
	from = after + random.ExpFloat64()/s.perSecond
	return from, from + s.mean*(0.5+random.Float64())
}

func (s *stalling) Measure(_ context.Context, p Point, emit func(report.Interval)) (Findings, error) {
	s.points = append(s.points, p)
	rate := s.capacity
	if p.Schedule != nil {
		rate = p.Schedule.Stages[0].From
	}
	// Commands travel in groups, to keep the simulation short.
	const parts, groups = 8, 250
	span := p.Duration.Seconds() / parts
	group := max(1, int64(rate*span/groups))
	gap, work := float64(group)/rate, float64(group)/s.capacity

	clientFrom, clientUntil := s.client.next(s.random, 0)
	serverFrom, serverUntil := s.server.next(s.random, 0)
	var due, free, freeIdeally float64 // when the server is done, as it is and with a perfect client
	serve := func(free *float64, sent float64) float64 {
		start := max(*free, sent)
		if start >= serverFrom && start < serverUntil {
			start = serverUntil
		}
		*free = start + work
		return start - due + s.rtt.Seconds()
	}
	freeze := func(times []float64) report.Histogram {
		most := slices.Max(append(times, 0))
		least := most
		for _, time := range times {
			if time > 0 {
				least = min(least, time)
			}
		}
		recording := recordingFor(seconds(least), seconds(most))
		for _, time := range times {
			_ = recording.RecordValues(int64(seconds(time)), group)
		}
		return report.Freeze(recording)
	}
	for i := range parts {
		m := report.Measurement{Seconds: span, Paced: p.Schedule != nil}
		var latencies, ideal, own []float64
		for ; due < span*float64(i+1); due += gap {
			if due >= clientUntil {
				m.Client.StalledSeconds += clientUntil - clientFrom
				clientFrom, clientUntil = s.client.next(s.random, due)
			}
			if min(free, freeIdeally) >= serverUntil {
				serverFrom, serverUntil = s.server.next(s.random, free)
			}
			sent := due
			if due >= clientFrom {
				sent = clientUntil
			}
			latencies, ideal = append(latencies, serve(&free, sent)), append(ideal, serve(&freeIdeally, due))
			own = append(own, sent-due)
			m.Issued += group
		}
		if i == parts-1 {
			m.Seconds += max(0, free-work-p.Duration.Seconds())
		}
		m.OK, m.Histograms.Latency, m.Histograms.WithoutClient = m.Issued, freeze(latencies), freeze(ideal)
		m.Histograms.ClientLag = freeze(own)
		emit(report.Interval{Index: i, Last: i == parts-1, Measurement: m})
	}
	return Findings{}, nil
}

func searchAmidStalls(t *testing.T, seed uint64, client, server stalls) *report.Result {
	t.Helper()
	rig := &stalling{&sim{capacity: stallingCapacity, rtt: 50 * time.Microsecond}, rand.New(rand.NewPCG(seed, 1)), client, server}
	r, err := Execute(t.Context(), planOf(t, "kind: capacity; slo: p99<10ms; targets: [redis://a:1]"), rig, Observer{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

const stallingCapacity = 123_000

func TestStallsOnBothSidesDoNotSteerTheSearch(t *testing.T) {
	t.Parallel()
	// Each stall fails a trial: one in five is hit by the client's, and one in ten by the server's.
	client, server := stalls{perSecond: 0.1, mean: 0.1}, stalls{perSecond: 0.05, mean: 0.1}
	var found []*report.Capacity
	near := 0
	for seed := range uint64(100) {
		c := searchAmidStalls(t, seed, client, server).Capacity
		found = append(found, c)
		switch share := orZero(c.Rate) / stallingCapacity; {
		case share > 1.02:
			t.Errorf("seed %d: %.3f of the server's capacity", seed, share)
		case share >= 0.9:
			near++
		}
	}
	pairs, inside := 0, 0
	for _, a := range found {
		for _, b := range found {
			if pairs++; a.RateLow != nil && orZero(b.Rate) >= *a.RateLow && orZero(b.Rate) <= *a.RateHigh {
				inside++
			}
		}
	}
	t.Logf("%d of 100 answers are within 10%% below the truth; %d of %d fall into another's range", near, inside, pairs)
	if near < 95 || inside < pairs*9/10 {
		t.Fail()
	}
}

func TestANoisyMachineIsNoEvidenceAgainstTheServer(t *testing.T) {
	t.Parallel()
	r := searchAmidStalls(t, 1, stalls{perSecond: 5, mean: 0.03}, stalls{perSecond: math.SmallestNonzeroFloat64})
	c := r.Capacity
	if c.Limit != "noise" || c.Rate != nil || len(r.Runs) > 12 || slices.ContainsFunc(c.Searches[0].Trials, func(trial report.Trial) bool { return !trial.Spoiled }) {
		t.Fatalf("%s\n%+v", r.Answer, c.Searches)
	}
	wantText(t, r.Answer, "too noisy to judge p99<10ms", "tightest target that it could judge is about "+c.TightestSLO)

	rig := &stalling{&sim{capacity: stallingCapacity, rtt: 50 * time.Microsecond}, rand.New(rand.NewPCG(2, 1)), stalls{5, 0.03}, stalls{perSecond: math.SmallestNonzeroFloat64}}
	r, err := Execute(t.Context(), planOf(t, "kind: capacity; targets: [redis://a:1]; slo: "+c.TightestSLO), rig, Observer{})
	if err != nil || r.Capacity.Rate == nil {
		t.Errorf("%s cannot be judged either: %v, %s", c.TightestSLO, err, r.Answer)
	}
}

func TestALuckyPassAtNextToNoLoadIsNoAnswer(t *testing.T) {
	found := &report.Search{Rate: new(98.0), Trials: []report.Trial{{Rate: 240_000, Spoiled: true}, {Rate: 60_000, Spoiled: true}, {Rate: 98, Met: true}}}
	conclusion{found: found, runs: make([]report.Run, 1), flatOut: 300_000}.draw()
	if found.Rate != nil || found.Limit != "noise" {
		t.Errorf("%+v", found)
	}
}

func TestStealTimeSpoilsOnlyTheTrialsThatItExplains(t *testing.T) {
	slo := planOf(t, "kind: capacity; slo: p99<2ms").SLO
	for name, c := range map[string]struct {
		stolen      float64
		batches     int64
		usual, tail time.Duration // the tail is added for a tenth of the commands
		spoiled     bool
	}{
		"stolen from":           {0.2, 10_000, 100 * time.Microsecond, 8 * time.Millisecond, true},
		"a quiet host":          {0, 10_000, 100 * time.Microsecond, 8 * time.Millisecond, false},
		"too many were late":    {0.02, 10_000, 100 * time.Microsecond, 8 * time.Millisecond, false},
		"a light load":          {0.02, 20, 100 * time.Microsecond, 8 * time.Millisecond, true},
		"longer than the theft": {0.2, 10_000, 100 * time.Microsecond, time.Second, false},
		"always slow":           {0.5, 10_000, 3 * time.Millisecond, 0, false},
	} {
		run := &report.Run{Measurement: weather{stall: c.tail}.measurement(c.batches, 2, c.usual.Seconds()), StolenSeconds: c.stolen}
		run.Traffic.Batches = c.batches
		if run.Derive(); spoiled(slo, run) != c.spoiled {
			t.Errorf("%s: spoiled is %t", name, !c.spoiled)
		}
	}
}

func TestStealTimesAreReadByCore(t *testing.T) {
	got := parseStealTimes("cpu  9 9 9 9 9 9 9 175 0 0\ncpu0 1 2 3 4 5 6 7 150 0 0\ncpu1 1 2 3 4 5 6 7 25 0 0\nintr 1 2 3 4 5 6 7 8 9\n")
	if !maps.Equal(got, stealTimes{"cpu0": 1.5, "cpu1": 0.25}) {
		t.Error(got)
	}
}

package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

const looseSearch = "kind: capacity; slo: p99<10s; depth: 16; connections: 50"

func wantRate(t *testing.T, r *report.Result, low, high float64) {
	t.Helper()
	if rate := orZero(r.Capacity.Rate); rate < low || rate > high {
		t.Fatalf("capacity is %g, want %g to %g; trials: %+v", rate, low, high, r.Capacity.Searches)
	}
}

func TestCapacityIsNeverAboveTheServers(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for _, duration := range []string{"200ms", "1s", "3s", "30s"} {
		for range 4 {
			rig := &sim{capacity: 1000 * math.Pow(1000, random.Float64()), rtt: 50 * time.Microsecond}
			r := rig.study(t, looseSearch+"; duration: "+duration)
			wantRate(t, r, 0.88*rig.capacity, rig.capacity)
			if c := r.Capacity; c.AtLeast || *c.Ceiling <= *c.Rate || *c.Ceiling > 1.12*rig.capacity {
				t.Errorf("capacity %g: at least %t, ceiling %g", rig.capacity, c.AtLeast, orZero(c.Ceiling))
			}
		}
	}
}

func TestCapacityStopsAtTheLatencyTarget(t *testing.T) {
	t.Parallel()
	// Latency is 0.1 ms + 0.1 ms ÷ (1 − load), which reaches 0.3 ms at half of 10,000 a second.
	rig := &sim{capacity: 10_000, rtt: 100 * time.Microsecond}
	r := rig.study(t, "kind: capacity; slo: p99<300us; need: 20k; headroom: 0.2")
	wantRate(t, r, 4600, 5000)
	if *r.Capacity.Nodes != 6 || Missed(r) {
		t.Errorf("%d nodes, missed %t", *r.Capacity.Nodes, Missed(r))
	}
	wantText(t, r.Answer, "6 nodes", "sharded evenly", "20% headroom")

	var spent time.Duration
	for _, p := range rig.points {
		spent += p.Duration + p.Warmup
	}
	if spent > 75*time.Second {
		t.Errorf("with defaults the search takes %s", spent)
	}
	if last := rig.points[len(rig.points)-1]; last.Duration <= rig.points[1].Duration || last.Schedule.Stages[0].From != *r.Capacity.Rate {
		t.Errorf("the answer was not confirmed by a longer run: %+v", last)
	}
}

func TestOneHiccupDoesNotDecideCapacity(t *testing.T) {
	t.Parallel()
	for unlucky := range 10 {
		rig := &sim{capacity: 2000, rtt: 50 * time.Microsecond, adjust: func(n int, _ Point, w *weather) {
			if n == unlucky {
				w.stall, w.capacity = 20*time.Second, 500
			}
		}}
		t.Run(fmt.Sprint(unlucky), func(t *testing.T) { wantRate(t, rig.study(t, looseSearch), 1800, 2000) })
	}
}

func TestCapacityStepsDownWhenTheLongRunFails(t *testing.T) {
	t.Parallel()
	for _, lasting := range []struct{ capacity, least float64 }{{1600, 1400}, {100, 50}} {
		rig := &sim{capacity: 2000, rtt: 50 * time.Microsecond, adjust: func(_ int, p Point, w *weather) {
			if p.Duration > time.Second {
				w.capacity = lasting.capacity
			}
		}}
		wantRate(t, rig.study(t, looseSearch+"; duration: 1s"), lasting.least, lasting.capacity)
	}
}

func TestAConfirmationFarFromSaturationTakesLargerSteps(t *testing.T) {
	t.Parallel()
	// Short trials meet the target up to 5,000 a second, and long ones up to 4,200.
	rig := &sim{capacity: 10_000, rtt: 100 * time.Microsecond, adjust: func(_ int, p Point, w *weather) {
		if p.Duration > 2*time.Second && p.Schedule.Stages[0].From > 4200 {
			w.stall = time.Millisecond
		}
	}}
	r := rig.study(t, "kind: capacity; slo: p99<300us")
	wantRate(t, r, 3850, 4200)
	if long := slices.DeleteFunc(rig.points, func(p Point) bool { return p.Duration <= 2*time.Second }); len(long) > 4 {
		t.Errorf("%d long runs", len(long))
	}
}

func TestImpossibleTargetIsFoundQuickly(t *testing.T) {
	t.Parallel()
	for slo, most := range map[string]int{"p99<10us": 3, "p99<1050us": 6} {
		rig := &sim{capacity: 10_000, rtt: time.Millisecond}
		r := rig.study(t, "kind: capacity; need: 1M; slo: "+slo)
		if r.Capacity.Rate != nil || r.Capacity.Nodes != nil || !Missed(r) || !r.Complete || len(rig.points) > most {
			t.Errorf("%s: %+v after %d runs", slo, r.Capacity, len(rig.points))
		}
		wantText(t, r.Answer, "No load meets")
	}
}

func TestFailuresCountAgainstCapacityUnlessTheTargetAllowsThem(t *testing.T) {
	t.Parallel()
	shedding := func() *sim {
		return &sim{capacity: 10_000, rtt: 50 * time.Microsecond, adjust: func(_ int, p Point, w *weather) {
			if p.Schedule != nil && p.Schedule.Stages[0].From > 3000 {
				w.failing = 0.02
			}
		}}
	}
	wantRate(t, shedding().study(t, "kind: capacity; slo: p99<1s"), 2700, 3000)
	wantRate(t, shedding().study(t, "kind: capacity; slo: p99<1s,errors<5%"), 9000, 10_000)
}

func TestCapacityIsALowerBoundWhereTheServerWasNotTheLimit(t *testing.T) {
	t.Parallel()
	busy := &sim{capacity: 50_000, rtt: 50 * time.Microsecond, adjust: func(_ int, _ Point, w *weather) { w.clientBusy, w.clientMost = 0.99, 5000 }}
	far := &sim{capacity: 1e6, rtt: 10 * time.Millisecond}
	for rig, why := range map[*sim]string{busy: "client", far: "RTT"} {
		r := rig.study(t, looseSearch+"; need: 1M")
		if limit := map[string]string{"client": "client", "RTT": "in-flight"}[why]; !r.Capacity.AtLeast || r.Capacity.Ceiling != nil || r.Capacity.Limit != limit {
			t.Errorf("%s: %+v", why, r.Capacity)
		}
		wantText(t, r.Answer, "At least", why, "at most")
	}
}

func TestABusyClientThatKeepsTimeIsNoLimit(t *testing.T) {
	t.Parallel()
	rig := &sim{capacity: 10_000, rtt: 100 * time.Microsecond, adjust: func(_ int, _ Point, w *weather) { w.clientBusy = 0.99 }}
	if r := rig.study(t, "kind: capacity; slo: p99<300us"); r.Capacity.AtLeast || r.Capacity.Limit != "server" {
		t.Errorf("%s", r.Answer)
	}
}

func TestDefaultConnectionsAreRaisedAndGivenOnesKept(t *testing.T) {
	t.Parallel()
	// 8 connections of 16 carry 64,000 a second over 2 ms.
	r := (&sim{capacity: 300_000, rtt: 2 * time.Millisecond}).study(t, "kind: capacity; slo: p99<1s")
	wantRate(t, r, 270_000, 300_000)
	wantText(t, strings.Join(r.Notes, " "), "default 8 connections", "used 128")
	wantText(t, r.Answer, "if your clients send pipelines of 16 on 128 connections", "server was the limit")
	wantText(t, r.Capacity.Check, "pipegauge run redis://a:1", "--depth 16", "--connections 128", "--flow batch", "--threshold 'p99<1s'",
		fmt.Sprintf("--rate %.0f", *r.Capacity.Rate))

	r = (&sim{capacity: 300_000, rtt: 2 * time.Millisecond}).study(t, "kind: capacity; slo: p99<1s; connections: 8")
	if wantRate(t, r, 55_000, 64_000); r.Capacity.Limit != "in-flight" || r.Capacity.Connections != 8 {
		t.Errorf("%s", r.Answer)
	}
}

func TestASearchPollsWhereThatEndsTheStalls(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		settings        string
		asleep, polling weather
		tries, keeps    bool
	}{
		"slow to wake":      {asleep: weather{capacity: 6000, stalled: 0.2}, polling: weather{capacity: 10_000}, tries: true, keeps: true},
		"quiet":             {asleep: weather{capacity: 10_000, stalled: 0.002}},
		"under a quota":     {asleep: weather{capacity: 10_000, stalled: 0.05}, polling: weather{capacity: 10_000, stalled: 0.3}, tries: true},
		"the server's core": {asleep: weather{capacity: 10_000, stalled: 0.05}, polling: weather{capacity: 7000}, tries: true},
		"turned off":        {settings: "; busy-poll: false", asleep: weather{capacity: 10_000, stalled: 0.05}},
	} {
		rig := &sim{rtt: 50 * time.Microsecond, adjust: func(_ int, p Point, w *weather) {
			if *w = c.asleep; p.BusyPoll {
				*w = c.polling
			}
		}}
		r := rig.study(t, looseSearch+c.settings)
		wantRate(t, r, 9000, 10_000)
		noted, checked := strings.Contains(strings.Join(r.Notes, " "), "--busy-poll"), strings.Contains(r.Capacity.Check, "--busy-poll ")
		if r.Runs[1].BusyPoll != c.tries || r.Featured().BusyPoll != c.keeps || noted != c.keeps || checked != c.keeps {
			t.Errorf("%s: tried %t, kept %t; %q; %s", name, r.Runs[1].BusyPoll, r.Featured().BusyPoll, r.Notes, r.Capacity.Check)
		}
	}
}

func TestDepthsAreSetBesideTheUnpipelinedCount(t *testing.T) {
	t.Parallel()
	rig := &sim{rtt: 10 * time.Microsecond, adjust: func(_ int, p Point, w *weather) { w.capacity = 1000 * float64(p.Depth) }}
	r := rig.study(t, "kind: capacity; slo: p99<1s; depths: 4,16; need: 18k; headroom: 0")
	var nodes []int
	for _, search := range r.Capacity.AllSearches() {
		nodes = append(nodes, *search.Nodes)
	}
	if len(r.Capacity.Searches) != 2 || nodes[0] < 18 || nodes[0] > 20 || nodes[1] != 5 || nodes[2] != 2 || *r.Capacity.Nodes != 2 {
		t.Errorf("nodes by depth: %v", nodes)
	}
	wantText(t, r.Answer, "you need 2 nodes", fmt.Sprintf("Without pipelining you need %d nodes", nodes[0]))
}

func TestCapacityOfEachDepthAndNode(t *testing.T) {
	t.Parallel()
	rig := &sim{capacity: 30_000, rtt: time.Millisecond}
	rig.targets = []report.Target{rig.target("redis://a:1", 3)}
	r := rig.study(t, "kind: capacity; slo: p99<1s; depths: 1,64; connections: 2; need: 100k; headroom: 0")
	c := r.Capacity
	if len(c.Searches) != 2 || c.Depth != 64 || *c.Searches[0].Rate > 2000 || *c.PerNode != *c.Rate/3 || *c.Nodes != 11 {
		t.Errorf("%+v\n%s", c, r.Answer)
	}
}

func TestInterruptedSearchGivesNoRate(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	rig := &sim{capacity: 2000, rtt: time.Millisecond, adjust: func(n int, _ Point, _ *weather) {
		if n == 3 {
			interrupt()
		}
	}}
	r, err := Execute(ctx, planOf(t, looseSearch+"; targets: [redis://a:1]"), rig, Observer{})
	if !errors.Is(err, context.Canceled) || r.Complete || r.Capacity.Rate != nil || !r.Runs[3].Partial || !rig.closed {
		t.Fatalf("%v: %+v", err, r.Capacity)
	}
	wantText(t, r.Answer, "unconfirmed")
}

func TestNodesFor(t *testing.T) {
	for _, c := range []struct {
		need, perNode, headroom float64
		want                    int
	}{{2e6, 410e3, 0.3, 7}, {700, 1000, 0.3, 1}, {701, 1000, 0.3, 2}, {1, 1e6, 0, 1}, {300, 1000, 0.9, 3}} {
		if got := *Size(ratedAt(c.perNode), c.need, c.headroom, report.Requirements{}).Nodes; got != c.want {
			t.Errorf("%+v: %d", c, got)
		}
	}
}

package fleet

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// watched is a real rig that tells of the points it is given.
type watched struct {
	study.Rig
	points chan<- study.Point
}

func (w watched) Measure(ctx context.Context, p study.Point, emit func(report.Interval)) (study.Findings, error) {
	w.points <- p
	return w.Rig.Measure(ctx, p, emit)
}

func TestAgentsWithSkewedClocksStartTogether(t *testing.T) {
	t.Parallel()
	broker, redis := testserver.NATS(t), testserver.Redis(t)
	points := make(chan study.Point, 3)
	startAgents(t, broker, 3, func(i int, a *Agent) {
		skew := []time.Duration{-time.Hour, 0, 90 * time.Second}[i]
		a.clock = func() time.Time { return time.Now().Add(skew).Round(0) }
		a.newRig = func(p *plan.Plan) study.Rig { return watched{study.Local(p), points} }
	})

	before := time.Now()
	result, err := execute(t, planOf(t, "target: "+redis.URL, "mix: set=1", "rate: 3000", "requests: 600"), broker, 3)
	if err != nil {
		t.Fatal(err)
	}
	run := result.Runs[0]
	if run.OK != 600 || redis.Calls("set") != 600 {
		t.Errorf("%d commands were counted, and Redis ran %d; want 600", run.OK, redis.Calls("set"))
	}
	// An offset is wrong by half a round trip at most, and that is less than the whole test took.
	earliest, latest := before, time.Now()
	connections, watchers := 0, 0
	for range 3 {
		p := <-points
		if p.StartAt.Before(earliest) || p.StartAt.After(latest) {
			t.Errorf("an agent was to start %s after the test began", p.StartAt.Sub(before))
		}
		if connections += p.Connections; !p.Unwatched {
			watchers++
		}
	}
	if run.Started.Before(earliest) || run.Started.After(latest) {
		t.Errorf("the run is dated %s after the test began", run.Started.Sub(before))
	}
	if connections != run.Connections || watchers != 1 {
		t.Errorf("the agents had %d of %d connections, and %d watched the server", connections, run.Connections, watchers)
	}
}

// This is how the dashboard uses a rig.
func TestPointsAreStoppedAndStartedWithoutLosingCommands(t *testing.T) {
	t.Parallel()
	broker, redis := testserver.NATS(t), testserver.Redis(t)
	startAgents(t, broker, 2, nil)
	p := planOf(t, "target: "+redis.URL, "mix: set=1", "rate: 2000", "duration: 1m", "warmup: 0")
	var stop context.CancelFunc
	var last report.Interval
	session, err := study.Open(t.Context(), p, rigOf(t, p, broker, 2, time.Minute), study.Observer{
		Interval: func(run report.Run, interval report.Interval) {
			if last = interval; run.Issued > 0 {
				stop()
			}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer session.Close(t.Context())

	var issued int64
	for depth := 1; depth <= 3; depth++ {
		point := session.Point()
		point.Depth, point.Interval = depth, 50*time.Millisecond
		ctx, cancel := context.WithCancel(t.Context())
		stop = cancel
		run, err := session.Measure(ctx, point)
		cancel()
		if err != nil || !run.Partial || !last.Last {
			t.Fatalf("depth %d: error %v, partial %t, ended by a last interval %t", depth, err, run.Partial, last.Last)
		}
		issued += run.Issued

		// One that is stopped before its start sends nothing, and does not hold up the next.
		point.StartAt = time.Now().Add(time.Hour)
		ctx, cancel = context.WithTimeout(t.Context(), 10*time.Millisecond)
		_, err = session.Measure(ctx, point)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("a point that never began gave %v", err)
		}
	}
	testserver.Eventually(t, "Redis to have run what was issued", func() bool { return redis.Calls("set") == issued })
}

func TestAnAgentServesOneControllerAtATime(t *testing.T) {
	t.Parallel()
	broker := testserver.NATS(t)
	startAgents(t, broker, 3, func(i int, a *Agent) {
		simulated{}.install(i, a)
		a.Name = "twin"
	})
	p := planOf(t, nowhere)
	first, second := rigOf(t, p, broker, 2, time.Minute), rigOf(t, p, broker, 2, MinPatience)
	if _, err := first.Prepare(t.Context()); err != nil {
		t.Fatal(err)
	}
	if members := first.(*rig).members; members[0].Name != "twin" || members[1].Name != "twin (2)" {
		t.Errorf("the rows are named %q and %q", members[0].Name, members[1].Name)
	}
	_, err := second.Prepare(t.Context())
	expectError(t, err, "busy")
	err = errors.Join(second.Close(t.Context(), nil), first.Close(t.Context(), nil))

	all := rigOf(t, p, broker, 3, time.Minute)
	_, prepareErr := all.Prepare(t.Context())
	if err := errors.Join(err, prepareErr, all.Close(t.Context(), nil)); err != nil {
		t.Fatalf("the agents were not set free: %v", err)
	}
}

func TestOtherProtocolsAreRefusedOnBothSides(t *testing.T) {
	t.Parallel()
	broker := testserver.NATS(t)
	var agent *Agent
	startAgents(t, broker, 1, func(_ int, a *Agent) { agent = a })
	err := agent.obey([]byte(`{"Protocol": 2, "Verb": {"Name": "reserve"}}`))
	expectError(t, err, "speaks protocol 1, not 2")

	future, err := nats.Connect(broker.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer future.Close()
	_, err = future.Subscribe(discoverSubject, func(msg *nats.Msg) {
		_ = msg.Respond(encode(hello{Protocol: 2, Release: "v9.0.0", ID: "X", Name: "future"}))
	})
	if err := errors.Join(err, future.Flush()); err != nil {
		t.Fatal(err)
	}
	p := planOf(t, nowhere)
	_, err = study.Execute(t.Context(), p, rigOf(t, p, broker, 2, MinPatience), study.Observer{})
	expectError(t, err, "future is pipegauge v9.0.0 and speaks protocol 2, not 1")
}

func TestAgentsObeyTheControllersListToo(t *testing.T) {
	t.Parallel()
	broker, redis := testserver.NATS(t), testserver.Redis(t)
	startAgents(t, broker, 1, nil)
	p := planOf(t, "target: "+redis.URL, "mix: set=1", "requests: 10")

	p.Access.Allow = func(_ string, resolved netip.AddrPort) error { return errors.New(resolved.String() + " is off limits") }
	_, err := execute(t, p, broker, 1)
	expectError(t, err, redis.Addr+" is off limits")
	if calls := redis.Calls("ping") + redis.Calls("set"); calls != 0 {
		t.Errorf("Redis got %d commands", calls)
	}

	p.Access.Allow = func(string, netip.AddrPort) error { return nil }
	if _, err := execute(t, p, broker, 1); err != nil || redis.Calls("set") != 10 {
		t.Errorf("once allowed: error %v, %d commands", err, redis.Calls("set"))
	}
}

func TestSmallMessagesCarryLargeResultsButNotLargePlans(t *testing.T) {
	t.Parallel()
	broker := configuredBroker(t, "max_payload: 2048")
	sent := typicalInterval(1)
	sent.Last = true
	startAgents(t, broker, 2, simulated{func(_ context.Context, _ study.Point, emit func(report.Interval)) { emit(sent) }}.install)

	result, err := execute(t, planOf(t, nowhere), broker, 2)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := result.Runs[0].Histograms.Latency, sent.Histograms.Latency.Plus(sent.Histograms.Latency); !sameHistogram(got, want) {
		t.Errorf("the merged histogram has %d samples and is not twice the one sent, %d", got.Count(), want.Count())
	}

	_, err = execute(t, planOf(t, nowhere, "password: "+strings.Repeat("x", 2000)), broker, 2)
	expectError(t, err, "raise its max_payload")
}

func TestAgentsThatStartApartOrOnOtherHostsAreDoubted(t *testing.T) {
	r := &rig{
		plan:    planOf(t, "target: redis://localhost"),
		members: []*member{{hello: hello{Host: "east", Revision: revision}}, {hello: hello{Host: "west", Revision: revision}, shard: 1, offset: time.Hour}},
	}
	codes := func(late time.Duration) (found []string) {
		sum, start := newMerger(r.members, func(report.Interval) {}), time.Now()
		for i, m := range r.members {
			at := start.Add(m.offset + late*time.Duration(i))
			sum.take(m, event{Interval: &report.Interval{Start: at, Last: true, Measurement: report.Measurement{Seconds: 1}}})
		}
		for _, warning := range r.warnings(study.Point{}, sum) {
			found = append(found, warning.Code)
		}
		return found
	}
	if got := codes(200 * time.Millisecond); !slices.Equal(got, []string{"agents-apart", "agents-local"}) {
		t.Errorf("got the warnings %q", got)
	}
	r.plan = planOf(t, nowhere)
	if got := codes(50 * time.Millisecond); got != nil {
		t.Errorf("got the warnings %q", got)
	}
}

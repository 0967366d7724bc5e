package fleet

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// prepareWaves is how many turns agents take to open the targets, so that few disturb each other's RTT.
const prepareWaves = 16

// Options say which agents a controller wants.
type Options struct {
	Broker   Broker
	Agents   int
	Patience time.Duration
}

// rig is a controller's side of a session.
type rig struct {
	Options
	plan     *plan.Plan
	scenario string
	session  string

	link    link
	inbox   *inbox
	undo    []func() // what Close must do, in reverse
	members []*member
	byID    map[string]*member
	losses  []fault
	steps   int
	stopped atomic.Int64 // the last step that agents are to end

	targets []report.Target
	slack   time.Duration // added to the lead of a start, after agents were late
	// What the agents have answered before, so that a change of depth or rate costs one step.
	wires  map[load][]report.Wire
	filled map[load]bool
}

// load is the part of a point on which Check and Prefill depend.
type load struct {
	target, workload int
	driver           string
}

func loadOf(p study.Point) load { return load{p.Target, p.Workload, p.Driver} }

// NewRig returns a rig that shares the plan's load among agents. It connects in Prepare.
// Its errors are the user's to fix.
func NewRig(p *plan.Plan, options Options) (study.Rig, error) {
	switch fewest := slices.Min(p.Connections); {
	case len(p.Targets) == 0:
		return nil, errors.New("--agents needs a TARGET that all agents can reach; 'pipegauge builtin' runs the built-in server as one")
	case p.Shards > 0:
		return nil, errors.New("--shard cannot go with --agents, which gives each agent its shard")
	case options.Agents > 1 && slices.ContainsFunc(p.Workloads, plan.Workload.VerifiesCounters):
		return nil, errors.New("--verify cannot add up counters that several agents change: use one agent, or leave out incr and decr")
	case fewest < options.Agents:
		return nil, tooFewConnections(fewest, options.Agents)
	}
	scenario, err := p.SelfContained()
	if err != nil {
		return nil, err
	}
	return &rig{
		Options: options, plan: p, scenario: string(scenario), session: rand.Text(), inbox: newInbox(),
		byID: map[string]*member{}, wires: map[load][]report.Wire{}, filled: map[load]bool{},
	}, nil
}

func tooFewConnections(connections, agents int) error {
	return fmt.Errorf("--connections is the total of all agents, and %d is too few for %d: give each at least one", connections, agents)
}

func (r *rig) Prepare(ctx context.Context) ([]report.Target, error) {
	if err := r.open(ctx); err != nil {
		return nil, err
	}
	if size := len(r.encodeOrder(order{Share: share{Scenario: r.scenario}})); size > r.link.room() {
		return nil, study.UsageError{Err: fmt.Errorf("the plan takes %s, and the broker carries %s in a message: raise its max_payload",
			human.Bytes(int64(size+headerRoom)), human.Bytes(r.link.MaxPayload()))}
	}
	if err := r.recruit(ctx); err != nil {
		return nil, err
	}
	if err := r.checkEarlier(r.plan.Schedule != nil || r.plan.Kind == report.KindCapacity); err != nil {
		return nil, err
	}
	if r.plan.Access.CurrentPassword != nil {
		relaying, stop := context.WithCancel(context.Background())
		go r.relayPassword(relaying, r.members)
		r.undo = append(r.undo, stop)
	}
	prepare := dispatch{verb: verbPrepare, detail: func(m *member, o *order) {
		o.Share = share{Scenario: r.scenario, Shard: m.shard, Shards: r.Agents, Vet: r.plan.Access.Allow != nil}
	}}
	for _, m := range r.members {
		m.outcome = &outcome{} // those of later waves are in no step yet
	}
	for wave := range slices.Chunk(r.members, (r.Agents+prepareWaves-1)/prepareWaves) {
		if err := cmp.Or(r.run(ctx, wave, prepare), ctx.Err()); err != nil {
			return nil, r.explainEarlier(err)
		}
	}
	var err error
	r.targets, err = commonTargets(r.members, len(r.plan.Targets))
	return slices.Clone(r.targets), err
}

// open joins the broker, and readies all that agents will expect there.
func (r *rig) open(ctx context.Context) (err error) {
	if r.link, err = r.Broker.connect("pipegauge controller", func(string, ...any) {}); err != nil {
		return err
	}
	r.undo = append(r.undo, r.link.Close)

	ctx, cancel := context.WithTimeout(ctx, max(r.Patience, DefaultPatience))
	defer cancel()
	stream, err := r.link.openStream(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w%s", r.Broker, err, r.brokerTrouble())
	}
	if err := checkStream(&stream.CachedInfo().Config); err != nil {
		return fmt.Errorf("%s: %w", r.Broker, err)
	}
	stopReading, err := r.inbox.follow(ctx, stream, r.session, r.Patience/beatsPerPatience)
	if err != nil {
		return fmt.Errorf("%s: read the JetStream stream %s: %w%s", r.Broker, streamName, err, r.brokerTrouble())
	}
	beating, stopBeating := context.WithCancel(context.Background())
	go r.keepBeating(beating)
	r.undo = append(r.undo, func() { r.purge(stream) }, stopReading, stopBeating)
	if r.plan.Access.Allow != nil {
		return r.vet()
	}
	return nil
}

// purge takes the session's results off the broker. If that fails, they expire.
func (r *rig) purge(stream jetstream.Stream) {
	ctx, cancel := context.WithTimeout(context.Background(), longestTry)
	defer cancel()
	_ = stream.Purge(ctx, jetstream.WithPurgeSubject(resultSubject(r.session)))
}

// commonTargets describes the targets as the agents found them. One that any agent could not reach is unreached.
func commonTargets(members []*member, count int) ([]report.Target, error) {
	for _, m := range members {
		if len(m.outcome.Targets) != count {
			return nil, fmt.Errorf("agent %s describes %d targets, and the plan has %d", m.Name, len(m.outcome.Targets), count)
		}
	}
	targets := slices.Clone(members[0].outcome.Targets)
	for i := range targets {
		var timed, perMicrosecond float64
		for _, m := range members {
			own := m.outcome.Targets[i]
			targets[i].Nodes = min(targets[i].Nodes, own.Nodes)
			if own.RTT != nil && *own.RTT > 0 {
				timed, perMicrosecond = timed+1, perMicrosecond + 1 / *own.RTT
			}
		}
		if timed > 0 {
			// With the harmonic mean, connections ÷ RTT is the sum of the agents' own bounds.
			targets[i].RTT = new(timed / perMicrosecond)
		}
	}
	return targets, nil
}

// onAll runs a step about a point on every agent.
func (r *rig) onAll(ctx context.Context, v verb, p study.Point, follow func(*member, event)) error {
	return cmp.Or(r.run(ctx, r.members, dispatch{v, func(_ *member, o *order) { o.Point = p }, follow}), ctx.Err())
}

func (r *rig) Check(ctx context.Context, p study.Point) ([]report.Wire, error) {
	if err := r.broken(); err != nil {
		return nil, err
	}
	if p.Connections < r.Agents {
		return nil, study.UsageError{Err: tooFewConnections(p.Connections, r.Agents)}
	}
	if _, known := r.wires[loadOf(p)]; !known {
		if err := r.onAll(ctx, verbCheck, p, nil); err != nil {
			return nil, err
		}
		r.wires[loadOf(p)] = r.members[0].outcome.Wire
	}
	return slices.Clone(r.wires[loadOf(p)]), nil
}

// Inspect has every agent look at all of the data, since each may write any of it and may reach other servers.
func (r *rig) Inspect(ctx context.Context, p study.Point, progress func(done, total int64)) ([]string, error) {
	if err := r.broken(); err != nil {
		return nil, err
	}
	able := slices.DeleteFunc(slices.Clone(r.members), (*member).earlier) // the others would take the order for a prefill
	if len(able) == 0 {
		return nil, nil
	}
	look := dispatch{verbPrefill, func(_ *member, o *order) { o.Point, o.Inspect = p, true }, r.sumProgress(progress)}
	if err := cmp.Or(r.run(ctx, able, look), ctx.Err()); err != nil {
		return nil, err
	}
	return able[0].outcome.Notices, nil
}

func (r *rig) Prefill(ctx context.Context, p study.Point, progress func(done, total int64)) error {
	switch err := r.broken(); {
	case err != nil:
		return err
	case p.SetupStep > 0: // the agents know whether it is due
		return r.onAll(ctx, verbPrefill, p, r.sumProgress(progress))
	case r.filled[loadOf(p)] && !p.Fresh:
		return nil
	}
	err := r.onAll(ctx, verbPrefill, p, r.sumProgress(progress))
	r.filled[loadOf(p)] = err == nil
	return err
}

// sumProgress follows a task, of which each agent has an equal share.
func (r *rig) sumProgress(tell func(done, total int64)) func(*member, event) {
	each := make([]int64, r.Agents)
	var done int64
	return func(m *member, e event) {
		if e.Progress != nil && tell != nil {
			done += e.Progress.Done - each[m.shard]
			each[m.shard] = e.Progress.Done
			tell(done, e.Progress.Total*int64(r.Agents))
		}
	}
}

func (r *rig) Close(ctx context.Context, progress func(done, total int64)) error {
	present := slices.DeleteFunc(slices.Clone(r.members), func(m *member) bool { return m.lost })
	var err error
	if r.plan.Cleanup && len(r.members) > 0 {
		err = r.run(ctx, present, dispatch{verb: verbClose, follow: r.sumProgress(progress)})
		if len(r.losses) > 0 {
			err = errors.Join(err, errors.New("the cleanup may have left a lost agent's share of the keys behind"))
		}
	}
	r.release(r.members)
	for _, undo := range slices.Backward(r.undo) {
		undo()
	}
	r.members, r.undo = nil, nil
	return err
}

package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

var errReleased = errors.New("released")

// job is an agent's side of a session.
type job struct {
	agent    *Agent
	session  string
	patience time.Duration
	ctx      context.Context
	end      context.CancelCauseFunc
	over     chan struct{} // closed once the agent is free again
	orders   chan order
	outbox   *outbox
	rig      study.Rig // nil before prepare and after close

	mu       sync.Mutex
	accepted int // the last step that was taken in
	stopped  int // the last that the controller has stopped
	running  int
	stopStep context.CancelFunc
}

func (a *Agent) startJob(session string, patience time.Duration) (*job, error) {
	j := &job{agent: a, session: session, patience: patience, over: make(chan struct{}), orders: make(chan order, 1), stopStep: func() {}}
	j.ctx, j.end = context.WithCancelCause(context.Background())
	silence := time.AfterFunc(patience, func() { j.end(fmt.Errorf("it heard nothing from the controller for %s", patience)) })
	beats, err := a.link.Subscribe(beatSubject(session), func(msg *nats.Msg) {
		var b beat
		if json.Unmarshal(msg.Data, &b) == nil {
			silence.Reset(patience)
			j.stop(b.Stopped)
		}
	})
	if err != nil {
		silence.Stop()
		return nil, err
	}
	j.outbox = j.openOutbox()
	go func() {
		j.work()
		_ = beats.Unsubscribe() // it fails only on a closed connection
		silence.Stop()
		j.outbox.close()
		a.free()
		close(j.over)
	}()
	return j, nil
}

func (j *job) accept(o order) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if o.Step <= j.accepted {
		return nil // its receipt was lost
	}
	select {
	case j.orders <- o:
		j.accepted = o.Step
		return nil
	default:
		return errors.New("it has not finished the step before")
	}
}

// stop ends a step, even one that has yet to begin.
func (j *job) stop(step int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.stopped = max(j.stopped, step); j.running <= j.stopped {
		j.stopStep()
	}
}

func (j *job) work() {
	for j.ctx.Err() == nil {
		select {
		case o := <-j.orders:
			j.take(o)
		case <-j.ctx.Done():
		}
	}
	if cause := context.Cause(j.ctx); !errors.Is(cause, errReleased) {
		j.agent.Logf("left session %s: %v", j.session, cause)
		j.outbox.post(event{Gone: cause.Error()})
	} else if j.running > 0 {
		j.agent.Logf("finished session %s", j.session)
	}
	if j.rig != nil {
		if err := j.rig.Close(context.Background(), nil); err != nil {
			j.agent.Logf("%v", err)
		}
	}
}

// take carries out a step and posts its outcome.
func (j *job) take(o order) {
	ctx, stop := context.WithCancel(j.ctx)
	defer stop()
	j.mu.Lock()
	j.running, j.stopStep = o.Step, stop
	j.mu.Unlock()
	j.stop(0)

	j.outbox.working.Store(true)
	defer j.outbox.working.Store(false)
	result, err := j.perform(ctx, o)
	if j.ctx.Err() != nil {
		return // an outcome would pass off a step that was cut short as a whole one
	}
	if err != nil && ctx.Err() == nil {
		result.Error = err.Error()
		_, result.Usage = errors.AsType[study.UsageError](err)
		if o.Verb != verbCheck { // a study tries many drivers
			j.agent.Logf("%s failed: %v", o.Verb, err)
		}
	}
	j.outbox.post(event{Step: o.Step, Outcome: &result})
}

func (j *job) perform(ctx context.Context, o order) (result outcome, err error) {
	tell := func(done, total int64) { j.outbox.post(event{Step: o.Step, Progress: &progress{done, total}}) }
	switch {
	case o.Verb == verbPrepare && j.rig == nil:
		result.Targets, err = j.prepare(ctx, o.Share)
	case o.Verb == verbClose && j.rig == nil:
	case j.rig == nil:
		err = errors.New("it has no plan")
	case o.Verb == verbCheck:
		result.Wire, err = j.rig.Check(ctx, o.Point)
	case o.Verb == verbPrefill && o.Inspect:
		result.Notices, err = j.rig.Inspect(ctx, o.Point, tell)
	case o.Verb == verbPrefill && o.Weigh != "":
		result.Weight, err = j.rig.Weigh(ctx, o.Point, o.Weigh, tell)
	case o.Verb == verbPrefill:
		err = j.rig.Prefill(ctx, o.Point, tell)
	case o.Verb == verbMeasure:
		result.Findings, err = j.measure(ctx, o)
	case o.Verb == verbClose:
		err = j.rig.Close(context.WithoutCancel(ctx), tell)
		j.rig = nil
	default:
		err = fmt.Errorf("it cannot %q now", o.Verb)
	}
	return result, err
}

func (j *job) prepare(ctx context.Context, own share) ([]report.Target, error) {
	p, err := plan.ResolveShare("the controller's plan", []byte(own.Scenario), 1/float64(max(1, own.Shards)))
	switch {
	case err != nil:
		return nil, study.UsageError{Err: err}
	case len(p.Targets) == 0 || own.Shard < 0 || own.Shard >= own.Shards:
		return nil, errors.New("its share of the plan is malformed")
	}
	p.Shard, p.Shards, p.Access.Allow = own.Shard, own.Shards, j.agent.Allow
	p.IdleConnections = (p.IdleConnections + p.Shards - 1 - p.Shard) / p.Shards
	if own.Vet {
		p.Access.Allow = j.vetted()
	}
	j.agent.Logf("joined session %s: share %d/%d of a %s on %s", j.session, p.Shard+1, p.Shards, p.Kind, p.Targets[0].String())
	j.rig = j.agent.newRig(p)
	return j.rig.Prepare(ctx)
}

func (j *job) measure(ctx context.Context, o order) (study.Findings, error) {
	// From here on the monotonic clock keeps the time, so a step of the wall clock moves nothing.
	start := o.Point.StartAt
	o.Point.StartAt = time.Now().Add(start.Sub(j.agent.clock()))
	return j.rig.Measure(ctx, o.Point, func(interval report.Interval) {
		restart(&interval, start.Add(interval.Start.Sub(o.Point.StartAt)))
		j.outbox.post(event{Step: o.Step, Interval: &interval})
	})
}

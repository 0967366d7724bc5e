package fleet

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
)

const (
	// Discovery ends when no agent has answered for this long, beyond a few round trips to the broker.
	discoveryLull = 250 * time.Millisecond
	// parallelAsks keeps a burst of requests from queueing, which would pass for an offset of the clocks.
	parallelAsks = 32
)

// member is an agent that a controller has reserved.
type member struct {
	hello
	shard  int
	offset time.Duration // how far its clock is ahead
	lost   bool

	quiet   int      // beats since it was last heard
	outcome *outcome // of the current step; nil while that goes on
}

// recruit waits for enough free agents and reserves them. It holds none while it waits,
// so that two controllers cannot starve each other.
func (r *rig) recruit(ctx context.Context) error {
	var fullest discovery // for the error, since one call may miss a slow agent
	for deadline := time.Now().Add(r.Patience); ; {
		found, err := r.discover(ctx)
		if err != nil {
			return err
		}
		if len(found.free) == r.Agents && r.reserve(ctx, found.free) {
			return nil
		}
		if found.size() >= fullest.size() {
			fullest = found
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("--agents %d: after %s, %s has %s%s", r.Agents, r.Patience, r.Broker, fullest, r.brokerTrouble())
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryWait + rand.N(discoveryLull)):
		}
	}
}

// discovery is who answered a call.
type discovery struct {
	free, busy, incompatible []hello
}

func (c discovery) size() int { return len(c.free) + len(c.busy) + len(c.incompatible) }

func (c discovery) String() string {
	text := fmt.Sprintf("%d free and %d busy agents", len(c.free), len(c.busy))
	if len(c.incompatible) == 0 {
		return text + "; start more with 'pipegauge agent --nats URL'"
	}
	first := c.incompatible[0]
	return fmt.Sprintf("%s, and %d of an incompatible version: %s is pipegauge %s and speaks protocol %d, not %d",
		text, len(c.incompatible), first.Name, human.Printable(first.Release), first.Protocol, protocolVersion)
}

// discover listens to agents until it has heard enough that are free.
func (r *rig) discover(ctx context.Context) (discovery, error) {
	var found discovery
	answers, err := r.link.SubscribeSync(r.link.NewInbox())
	if err != nil {
		return found, err
	}
	defer func() { _ = answers.Unsubscribe() }()
	rtt, _ := r.link.RTT()
	_ = r.link.PublishRequest(discoverSubject, answers.Subject, nil) // during an outage, nobody answers
	for len(found.free) < r.Agents {
		lull, cancel := context.WithTimeout(ctx, discoveryLull+4*rtt)
		msg, err := answers.NextMsgWithContext(lull)
		cancel()
		if err != nil {
			break
		}
		var agent hello
		if json.Unmarshal(msg.Data, &agent) != nil {
			continue
		}
		switch agent.Name = human.Printable(agent.Name); {
		case agent.Protocol != protocolVersion:
			found.incompatible = append(found.incompatible, agent)
		case agent.Busy:
			found.busy = append(found.busy, agent)
		default:
			found.free = append(found.free, agent)
		}
	}
	return found, ctx.Err()
}

// reserve makes members of all the agents, or of none.
func (r *rig) reserve(ctx context.Context, agents []hello) bool {
	slices.SortFunc(agents, func(a, b hello) int { return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.ID, b.ID)) })
	members, taken := make([]*member, len(agents)), map[string]bool{}
	for i, agent := range agents {
		// Rows of one name would be added together.
		for n := 2; taken[agent.Name]; n++ {
			agent.Name = fmt.Sprintf("%s (%d)", agents[i].Name, n)
		}
		members[i], taken[agent.Name] = &member{hello: agent, shard: i}, true
	}
	refusal := each(ctx, members, func(ctx context.Context, m *member) error {
		// Briefly, since another agent may do instead.
		_, err := r.order(ctx, min(r.Patience, longestTry), m, order{Verb: verbReserve, Patience: r.Patience})
		return err
	})
	if refusal != nil {
		r.release(members)
		return false
	}
	r.members = members
	for _, m := range members {
		r.byID[m.ID] = m
	}
	return true
}

// release frees agents at once. One that does not hear of it frees itself when the beats stop.
func (r *rig) release(members []*member) {
	ctx, cancel := context.WithTimeout(context.Background(), longestTry)
	defer cancel()
	each(ctx, members, func(ctx context.Context, m *member) error {
		_, _ = r.link.RequestWithContext(ctx, orderSubject(m.ID), r.encodeOrder(order{Verb: verbRelease}))
		return nil
	})
}

// each asks something of every member. The first fault ends the asking, and is returned.
func each(ctx context.Context, members []*member, ask func(context.Context, *member) error) (first *fault) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var asking sync.WaitGroup
	var failing sync.Once
	slots := make(chan struct{}, parallelAsks)
	for _, m := range members {
		slots <- struct{}{}
		asking.Go(func() {
			if err := ask(ctx, m); err != nil {
				failing.Do(func() { first = &fault{m, err} })
				cancel()
			}
			<-slots
		})
	}
	asking.Wait()
	return first
}

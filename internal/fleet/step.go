package fleet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study"
)

func (r *rig) encodeOrder(o order) []byte {
	o.Protocol, o.Session = protocolVersion, r.session
	return encode(o)
}

// order gives an agent an order, and waits for its receipt.
func (r *rig) order(ctx context.Context, patience time.Duration, m *member, o order) (receipt, error) {
	answer, err := r.link.ask(ctx, patience, orderSubject(m.ID), r.encodeOrder(o))
	switch {
	case err != nil:
		return answer, r.silence()
	case answer.Refusal != "":
		return answer, errors.New(answer.Refusal)
	}
	return answer, nil
}

func (r *rig) silence() error {
	return fmt.Errorf("nothing was heard from it for %s%s", r.Patience, r.brokerTrouble())
}

// brokerTrouble is a clause that blames the broker if it is the likely cause, or else nothing.
func (r *rig) brokerTrouble() string {
	if !r.link.IsConnected() {
		return " (the broker cannot be reached)"
	}
	if r.inbox.unreadableFor() > 0 {
		return fmt.Sprintf(" (the JetStream stream %s does not answer; in a cluster, give it three replicas)", streamName)
	}
	if err := r.link.LastError(); err != nil {
		return fmt.Sprintf(" (%v)", err)
	}
	if r.link.Stats().Reconnects > 0 {
		return " (the broker was away for a time, and may have lost its store)"
	}
	return ""
}

func (r *rig) beat() {
	_ = r.link.Publish(beatSubject(r.session), encode(beat{Stopped: int(r.stopped.Load())})) // another follows
}

func (r *rig) keepBeating(ctx context.Context) {
	ticker := time.NewTicker(r.Patience / beatsPerPatience)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			r.beat()
		case <-ctx.Done():
			return
		}
	}
}

// dispatch is one order to some agents, from its delivery to their outcomes.
type dispatch struct {
	verb   verb
	detail func(*member, *order) // fills in the order for one agent; may be nil
	follow func(*member, event)  // gets each agent's events, of which the last has an Outcome; may be nil
}

// run returns when each agent has given its outcome or is lost. When ctx ends or one of them fails,
// the others are stopped, and still heard to their end.
func (r *rig) run(ctx context.Context, members []*member, s dispatch) error {
	r.steps++
	stop := func() {
		r.stopped.Store(int64(r.steps))
		r.beat()
	}
	sending, stopSending := context.WithCancel(context.Background())
	defer stopSending()
	undelivered := r.deliver(sending, members, s)

	waiting, lostBefore := len(members), len(r.losses)
	hear := func(m *member, e event) {
		if m.lost {
			return
		}
		m.quiet = 0
		if e.Gone != "" {
			r.lose(m, e.Gone)
			stop()
			e = event{Step: r.steps, Outcome: &outcome{}}
		}
		if m.outcome != nil || e.Step != r.steps {
			return
		}
		if e.Outcome != nil {
			m.outcome, waiting = e.Outcome, waiting-1
			if e.Outcome.Error != "" && s.verb != verbCheck { // a refusal is an ordinary answer to a check
				stop()
			}
		}
		if s.follow != nil {
			s.follow(m, e)
		}
	}

	// Silence is counted in ticks, which are dropped while follow blocks: a paused terminal loses no agent.
	ticker := time.NewTicker(r.Patience / beatsPerPatience)
	defer ticker.Stop()
	reconnects := r.link.Stats().Reconnects
	for interrupted := ctx.Done(); waiting > 0; {
		select {
		case <-interrupted:
			interrupted = nil
			stop()
		case failed := <-undelivered:
			if failed.member.outcome == nil {
				hear(failed.member, event{Gone: failed.err.Error()})
			}
		case a := <-r.inbox.arrivals:
			if <-a.decoded; r.byID[a.agent] != nil {
				hear(r.byID[a.agent], a.event)
			}
		case <-ticker.C:
			before := reconnects
			reconnects = r.link.Stats().Reconnects
			unreadable := r.inbox.unreadableFor()
			electing := unreadable > 0 && unreadable < electionPatience && r.link.IsConnected()
			for _, m := range members {
				if m.quiet++; reconnects != before || electing {
					m.quiet = 0 // the silence was the broker's
				} else if m.outcome == nil && m.quiet > beatsPerPatience {
					hear(m, event{Gone: r.silence().Error()})
				}
			}
		}
	}
	return errors.Join(lost(r.losses[lostBefore:]), failures(members))
}

// fault is what went wrong on an agent.
type fault struct {
	member *member
	err    error
}

// deliver sends a step's orders in the background, and tells of those that were not taken.
func (r *rig) deliver(ctx context.Context, members []*member, s dispatch) <-chan fault {
	undelivered := make(chan fault, len(members))
	for _, m := range members {
		m.outcome, m.quiet = nil, 0
		o := order{Verb: s.verb, Step: r.steps}
		if s.detail != nil {
			s.detail(m, &o)
		}
		go func() {
			if _, err := r.order(ctx, r.Patience, m, o); err != nil {
				undelivered <- fault{m, err}
			}
		}()
	}
	return undelivered
}

// lose gives up an agent for the rest of the session.
func (r *rig) lose(m *member, why string) {
	m.lost = true
	r.losses = append(r.losses, fault{m, errors.New(human.Printable(why))})
}

// broken says why nothing more can be measured, if that is so. The others cannot take over a lost agent's share.
func (r *rig) broken() error { return lost(r.losses) }

func lost(faults []fault) error {
	if len(faults) == 0 {
		return nil
	}
	return fmt.Errorf("%w %w", study.ErrBroken, summarize(faults))
}

func failures(members []*member) error {
	var faults []fault
	usage := true
	for _, m := range members {
		if m.outcome.Error != "" {
			faults, usage = append(faults, fault{m, errors.New(m.outcome.Error)}), usage && m.outcome.Usage
		}
	}
	err := summarize(faults)
	if usage && len(faults) == len(members) && len(faults) > 0 {
		err = faults[0].err // the plan is at fault, not any agent
	}
	if err != nil && usage {
		return study.UsageError{Err: err}
	}
	return err
}

// summarize names some agents, with the first one's error.
func summarize(faults []fault) error {
	if len(faults) == 0 {
		return nil
	}
	first := slices.MinFunc(faults, func(a, b fault) int { return a.member.shard - b.member.shard })
	others := ""
	if len(faults) > 1 {
		others = fmt.Sprintf(" (and %d more)", len(faults)-1)
	}
	return fmt.Errorf("agent %s%s: %w", first.member.Name, others, first.err)
}

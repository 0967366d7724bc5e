package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// outboxSize events wait out an outage of the broker without holding up the load.
const outboxSize = 4096

// outbox publishes a job's events in order, each until JetStream has stored it.
type outbox struct {
	job     *job
	events  chan event
	done    chan struct{}
	working atomic.Bool // the controller is waiting for news
	frames  int
	largest int // frame that the stream is thought to take
}

func (j *job) openOutbox() *outbox {
	o := &outbox{job: j, events: make(chan event, outboxSize), done: make(chan struct{}), largest: math.MaxInt}
	go func() {
		defer close(o.done)
		if err := o.run(); err != nil {
			j.end(fmt.Errorf("it could not publish its results: %w", err))
		}
	}()
	return o
}

func (o *outbox) post(e event) {
	select {
	case o.events <- e:
	case <-o.done:
	}
}

// close returns when all that was posted is stored or given up.
func (o *outbox) close() {
	close(o.events)
	<-o.done
}

func (o *outbox) run() error {
	for {
		var e event
		var open bool
		select {
		case e, open = <-o.events:
			if !open {
				return nil
			}
		case <-time.After(2 * o.job.patience / beatsPerPatience):
			if !o.working.Load() {
				continue
			}
		}
		if err := o.publish(e); err != nil {
			return err
		}
	}
}

func (o *outbox) publish(e event) error {
	data, err := json.Marshal(e)
	if err != nil {
		return err
	}
	j := o.job
	for len(data) > 0 {
		size := min(len(data), j.agent.link.room(), o.largest)
		frame := nats.NewMsg(resultSubject(j.session))
		frame.Data = data[:size]
		frame.Header.Set(jetstream.MsgIDHeader, frameID(j.session, j.agent.id, o.frames+1))
		if size < len(data) {
			frame.Header.Set(moreHeader, "1")
		}
		switch err := o.store(frame); {
		case err == nil:
			o.frames, data = o.frames+1, data[size:]
		case hasCode(err, codeMessageTooLarge) && size > headerRoom:
			o.largest = size / 2 // an agent may not ask JetStream for the stream's max_msg_size
		default:
			return err
		}
	}
	return nil
}

// store waits for the broker as long as the session's patience. It waits out an election too, if the controller is still heard.
func (o *outbox) store(frame *nats.Msg) error {
	j := o.job
	for deadline := time.Now().Add(electionPatience); ; {
		var err error
		_ = persist(context.Background(), j.patience, func(ctx context.Context) error {
			if _, err = j.agent.link.js.PublishMsg(ctx, frame); hasCode(err, codeMessageTooLarge) {
				return nil
			}
			return err
		})
		electing := leaderless(err) || errors.Is(err, jetstream.ErrNoStreamResponse)
		if !electing || j.ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}

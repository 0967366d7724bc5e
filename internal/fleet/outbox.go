package fleet

import (
	"context"
	"encoding/json"
	"fmt"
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
}

func (j *job) openOutbox() *outbox {
	o := &outbox{job: j, events: make(chan event, outboxSize), done: make(chan struct{})}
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
		size := min(len(data), j.agent.link.room())
		frame := nats.NewMsg(resultSubject(j.session))
		frame.Data, data = data[:size], data[size:]
		o.frames++
		frame.Header.Set(jetstream.MsgIDHeader, frameID(j.session, j.agent.id, o.frames))
		if len(data) > 0 {
			frame.Header.Set(moreHeader, "1")
		}
		err := persist(context.Background(), j.patience, func(ctx context.Context) error {
			_, err := j.agent.link.js.PublishMsg(ctx, frame)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

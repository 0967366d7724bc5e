package fleet

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	prefetch = 128 // messages
	// Decoding histograms is most of a controller's work, so this many events are decoded side by side.
	decoders = 64
)

// inbox gives a controller each event of each agent once, in order.
type inbox struct {
	arrivals chan *arrival
	closed   chan struct{}

	mu      sync.Mutex
	senders map[string]*sender
}

// arrival is an event on its way through a decoder.
type arrival struct {
	agent   string
	decoded chan struct{}
	event   event
}

type sender struct {
	frames  int
	partial []byte
	broken  bool
}

func newInbox() *inbox {
	return &inbox{arrivals: make(chan *arrival, decoders), closed: make(chan struct{}), senders: map[string]*sender{}}
}

// follow feeds the inbox from the stream until stop is called. The consumer finds its place again after an outage.
func (in *inbox) follow(ctx context.Context, stream jetstream.Stream, session string) (stop func(), err error) {
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{FilterSubjects: []string{resultSubject(session)}})
	if err != nil {
		return nil, err
	}
	consuming, err := consumer.Consume(func(msg jetstream.Msg) { in.take(msg.Headers(), msg.Data()) }, jetstream.PullMaxMessages(prefetch))
	if err != nil {
		return nil, err
	}
	return func() {
		close(in.closed)
		consuming.Stop()
	}, nil
}

// take does not rely on JetStream to drop copies, since it forgets ids after a while.
func (in *inbox) take(header nats.Header, data []byte) {
	agent, number, err := parseFrameID(header.Get(jetstream.MsgIDHeader))
	if err != nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	from := in.senders[agent]
	if from == nil {
		from = &sender{}
		in.senders[agent] = from
	}
	if from.broken || number <= from.frames {
		return
	}

	a := &arrival{agent: agent, decoded: make(chan struct{})}
	from.frames++
	from.partial = append(from.partial, data...)
	switch {
	case number != from.frames:
		from.broken, a.event.Gone = true, "the broker dropped some of its results"
		close(a.decoded)
	case header.Get(moreHeader) != "":
		return
	default:
		go a.decode(from.partial)
	}
	from.partial = nil
	select {
	case in.arrivals <- a:
	case <-in.closed:
	}
}

func (a *arrival) decode(data []byte) {
	defer close(a.decoded)
	if err := json.Unmarshal(data, &a.event); err != nil {
		a.event = event{Gone: fmt.Sprintf("its results cannot be read: %v", err)}
	}
}

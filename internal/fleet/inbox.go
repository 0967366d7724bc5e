package fleet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	prefetch = 128 // messages
	// Decoding histograms is most of a controller's work, so this many events are decoded side by side.
	decoders  = 64
	leastRead = 300 * time.Millisecond // the shortest timeout of a direct read
)

// inbox gives a controller each event of each agent once, in order.
type inbox struct {
	arrivals chan *arrival
	closed   chan struct{}

	consumed   atomic.Uint64             // the sequence in the stream that the consumer has reached
	unreadable atomic.Pointer[time.Time] // since when the stream has not answered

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

// follow feeds the inbox from the stream until stop is called. It checks on the consumer every tick.
func (in *inbox) follow(ctx context.Context, stream jetstream.Stream, session string, tick time.Duration) (stop func(), err error) {
	var consumer jetstream.Consumer
	err = outlast(ctx, func(ctx context.Context) (err error) {
		consumer, err = stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{FilterSubjects: []string{resultSubject(session)}})
		return err
	})
	if err != nil {
		return nil, err
	}
	// The server fills in its own limit on a request.
	batch := min(prefetch, cmp.Or(consumer.CachedInfo().Config.MaxRequestBatch, prefetch))
	consuming, err := consumer.Consume(func(msg jetstream.Msg) {
		in.take(msg.Headers(), msg.Data())
		if stored, err := msg.Metadata(); err == nil {
			in.consumed.Store(stored.Sequence.Stream)
		}
	}, jetstream.PullMaxMessages(batch))
	if err != nil {
		return nil, err
	}
	watching, stopWatching := context.WithCancel(context.Background())
	go in.standIn(watching, stream, resultSubject(session), tick)
	return func() {
		stopWatching()
		close(in.closed)
		consuming.Stop()
	}, nil
}

// standIn reads the stream directly whenever the consumer has been quiet for a tick. A consumer lives on one
// server of a cluster, and after the loss of that server it takes 10 s or more to find its place again.
func (in *inbox) standIn(ctx context.Context, stream jetstream.Stream, subject string, tick time.Duration) {
	var seen, read uint64 // sequences in the stream: the consumer's last at the tick before, and the last of either
	for {
		select {
		case <-time.After(tick):
		case <-ctx.Done():
			return
		}
		var err error
		for err == nil && in.consumed.Load() == seen {
			once, cancel := context.WithTimeout(ctx, max(3*tick, leastRead))
			var msg *jetstream.RawStreamMsg
			msg, err = stream.GetMsg(once, max(read, seen)+1, jetstream.WithGetMsgSubject(subject))
			if cancel(); err == nil {
				in.take(msg.Header, msg.Data)
				read = msg.Sequence
			}
		}
		seen = in.consumed.Load()
		if leaderless(err) || errors.Is(err, nats.ErrNoResponders) {
			in.unreadable.CompareAndSwap(nil, new(time.Now()))
		} else {
			in.unreadable.Store(nil)
		}
	}
}

// unreadableFor is how long the stream has not answered, or 0.
func (in *inbox) unreadableFor() time.Duration {
	if since := in.unreadable.Load(); since != nil {
		return max(1, time.Since(*since))
	}
	return 0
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

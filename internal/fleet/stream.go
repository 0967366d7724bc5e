package fleet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pipegauge/pipegauge/internal/human"
)

const (
	// The stream only has to bridge an outage or a slow controller.
	streamBytes      = 512 << 20
	leastStreamBytes = 1 << 20
	streamAge        = 2 * MaxPatience

	// electionPatience is how long a broker that can be reached may take to give the stream a new leader.
	// One round of an election takes up to 9 s, whatever the session's patience is.
	electionPatience = 30 * time.Second
)

// The codes of JetStream's errors that its client has no names for.
const (
	codeAccountFull     jetstream.ErrorCode = 10002
	codeNoPeers         jetstream.ErrorCode = 10005
	codeNoLeader        jetstream.ErrorCode = 10008
	codeStoreFull       jetstream.ErrorCode = 10047
	codeMessageTooLarge jetstream.ErrorCode = 10054
	codeOverStreamLimit jetstream.ErrorCode = 10122
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode)
}

// leaderless reports whether an error is what a cluster gives while it replaces a server.
func leaderless(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrTimeout) || hasCode(err, codeNoLeader)
}

// outlast repeats a request to JetStream for as long as it finds no leader, until ctx ends.
func outlast(ctx context.Context, request func(context.Context) error) (err error) {
	_ = persist(ctx, electionPatience, func(ctx context.Context) error {
		if err = request(ctx); leaderless(err) {
			return err
		}
		return nil
	})
	return err
}

// openStream makes the stream of results, unless it exists: an operator may have given it replicas or other limits.
func (l link) openStream(ctx context.Context) (stream jetstream.Stream, err error) {
	err = outlast(ctx, func(ctx context.Context) (err error) {
		if stream, err = l.js.Stream(ctx, streamName); errors.Is(err, jetstream.ErrStreamNotFound) {
			stream, err = l.createStream(ctx)
		}
		return err
	})
	missing := errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled)
	switch domain := l.js.Options().Domain; {
	case missing && domain != "":
		return nil, fmt.Errorf("the broker reaches no JetStream in the domain %q: check --nats-domain", domain)
	case missing:
		return nil, errors.New("the broker has no JetStream: start nats-server with --jetstream, or name the domain that has it with --nats-domain")
	case err != nil:
		return nil, fmt.Errorf("open the JetStream stream %s: %w", streamName, err)
	}
	return stream, nil
}

// createStream asks for less and less room, until the store and the account have it.
func (l link) createStream(ctx context.Context) (jetstream.Stream, error) {
	for size := int64(streamBytes); ; size /= 2 {
		stream, err := l.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: streamName, Subjects: []string{resultSubject("*")},
			Storage: jetstream.FileStorage, MaxBytes: size, MaxAge: streamAge,
		})
		if !hasCode(err, codeStoreFull, codeAccountFull, codeOverStreamLimit, codeNoPeers) {
			return stream, err
		}
		if size <= leastStreamBytes {
			return nil, fmt.Errorf("there is no room for %s on file: raise the server's max_file_store or the account's limit (%w)", human.Bytes(size), err)
		}
	}
}

// checkStream names a limit under which no result could be carried.
func checkStream(config *jetstream.StreamConfig) error {
	if most := config.MaxMsgSize; most > 0 && most < 2*headerRoom {
		return fmt.Errorf("the JetStream stream %s has a max_msg_size of %d bytes: raise it to %d or more", streamName, most, 2*headerRoom)
	}
	return nil
}

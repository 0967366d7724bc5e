package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pipegauge/pipegauge/internal/study"
)

const (
	reconnectWait = 200 * time.Millisecond
	retryWait     = 50 * time.Millisecond
	longestTry    = 2 * time.Second

	// headerRoom is what a message keeps free of the broker's limit for headers.
	headerRoom = 256
)

// Broker says how to reach NATS.
type Broker struct {
	URL                   string // or several, joined by commas
	Domain                string // of JetStream, where the server that is dialled is a leaf node outside it
	User, Password, Token string
	Credentials, NKey     string // files
	CA, Certificate, Key  string // files
}

// String names the broker without its secrets.
func (b Broker) String() string {
	var hosts []string
	for address := range strings.SplitSeq(b.URL, ",") {
		if parsed, err := parseBrokerURL(address); err == nil {
			hosts = append(hosts, parsed.Scheme+"://"+parsed.Host)
		}
	}
	return strings.Join(hosts, ",")
}

// parseBrokerURL never quotes its input, which may hold a password.
func parseBrokerURL(text string) (*url.URL, error) {
	if text = strings.TrimSpace(text); !strings.Contains(text, "://") {
		text = "nats://" + text
	}
	parsed, err := url.Parse(text)
	if err == nil && parsed.Hostname() != "" && !strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
		switch parsed.Scheme {
		case "nats", "tls", "ws", "wss":
			return parsed, nil
		}
	}
	return nil, errors.New("expected nats://[user:password@]host[:port] or tls://…, with any , / ? # % in the password percent-encoded")
}

// Check refuses settings that cannot work, without connecting.
func (b Broker) Check() error {
	_, err := b.options()
	return err
}

func (b Broker) options() (nats.Options, error) {
	options := nats.GetDefaultOptions()
	for address := range strings.SplitSeq(b.URL, ",") {
		if _, err := parseBrokerURL(address); err != nil {
			return options, fmt.Errorf("--nats: %w", err)
		}
		options.Servers = append(options.Servers, strings.TrimSpace(address))
	}
	switch {
	case (b.Certificate == "") != (b.Key == ""):
		return options, errors.New("--nats-cert and --nats-key go together")
	case strings.ContainsAny(b.Domain, ".*> \t\r\n"):
		return options, fmt.Errorf("--nats-domain %q: expected one word, without . * or >", b.Domain)
	case b.Credentials != "" && b.NKey != "":
		return options, errors.New("give only one of --nats-creds and --nats-nkey")
	}
	options.User, options.Password, options.Token = b.User, b.Password, b.Token
	options.MaxReconnect, options.IgnoreAuthErrorAbort = -1, true
	options.ReconnectWait, options.ReconnectJitter, options.ReconnectJitterTLS = reconnectWait, reconnectWait, reconnectWait
	options.PingInterval = 2 * time.Second // finds a broker that vanished without closing the connection
	options.ReconnectBufSize = -1          // an order or a beat must not arrive long after it was sent

	withSeed := func(o *nats.Options) error {
		option, err := nats.NkeyOptionFromSeed(b.NKey)
		if err != nil {
			return err
		}
		return option(o)
	}
	for _, file := range []struct {
		flag, path string
		apply      nats.Option
	}{
		{"--nats-creds", b.Credentials, nats.UserCredentials(b.Credentials)},
		{"--nats-nkey", b.NKey, withSeed},
		{"--nats-ca", b.CA, nats.RootCAs(b.CA)},
		{"--nats-cert", b.Certificate, nats.ClientCert(b.Certificate, b.Key)},
	} {
		if file.path == "" {
			continue
		}
		if err := file.apply(&options); err != nil {
			return options, fmt.Errorf("%s: %w", file.flag, err)
		}
	}
	return options, nil
}

// link is a connection to the broker, which comes back by itself after any outage.
type link struct {
	*nats.Conn
	js jetstream.JetStream
}

// connect calls note with news of the connection.
func (b Broker) connect(name string, note func(format string, args ...any)) (link, error) {
	options, err := b.options()
	if err != nil {
		return link{}, study.UsageError{Err: err}
	}
	options.Name, options.NoCallbacksAfterClientClose = name, true
	options.AsyncErrorCB = func(_ *nats.Conn, _ *nats.Subscription, err error) { note("%v", err) }
	options.DisconnectedErrCB = func(*nats.Conn, error) { note("lost the connection to the broker") }
	options.ReconnectedCB = func(*nats.Conn) { note("connected to the broker again") }
	conn, err := options.Connect()
	if err != nil {
		return link{}, fmt.Errorf("connect to NATS at %s: %w", b, err)
	}
	js, err := jetstream.New(conn)
	if b.Domain != "" {
		js, err = jetstream.NewWithDomain(conn, b.Domain)
	}
	if err != nil {
		conn.Close()
		return link{}, err
	}
	return link{conn, js}, nil
}

// room is the most that the body of one message may hold.
func (l link) room() int { return max(1, int(l.MaxPayload())-headerRoom) }

// ask sends a request until it is answered or patience runs out. A refusal is an answer.
func (l link) ask(ctx context.Context, patience time.Duration, subject string, request []byte) (receipt, error) {
	var answer receipt
	err := persist(ctx, patience, func(ctx context.Context) error {
		reply, err := l.RequestWithContext(ctx, subject, request)
		if err != nil {
			return err
		}
		return json.Unmarshal(reply.Data, &answer)
	})
	return answer, err
}

// persist tries something until it succeeds, ctx ends or patience runs out.
func persist(ctx context.Context, patience time.Duration, try func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		once, cancel := context.WithTimeout(ctx, min(patience/2, longestTry))
		err := try(once)
		cancel()
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(retryWait):
		}
	}
}

// encode is for messages made of text, whole numbers and checked plans, which always have a JSON form.
func encode[T hello | order | receipt | beat | address](message T) []byte {
	data, _ := json.Marshal(message)
	return data
}

package target

import (
	"context"
	"crypto/tls"
	"errors"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

// basePatience is how long a server nearby may take over a question that it need not answer.
const basePatience = 400 * time.Millisecond

// patience allows for a server that took roundTrip over something simple.
func (d *Deployment) patience(roundTrip time.Duration) time.Duration {
	return min(basePatience+4*roundTrip, d.options.Timeout)
}

// sound is what came back from a greeting.
type sound int

const (
	silence sound = iota
	hangUp
	noise
	soundsRESP
	soundsText
	soundsBinary
	soundsHTTP
	soundsTLS
)

// isCache reports whether the sound is a protocol that there are drivers for.
func (s sound) isCache() bool { return s == soundsRESP || s == soundsText || s == soundsBinary }

// greetings are requests that change nothing and count as no read or write. A server that waits
// for the rest of a binary header, or for the end of a line, is brought to react by the nudge.
var greetings = map[drivers.Protocol]struct{ request, nudge string }{
	drivers.RESP:   {respRequest("PING"), respRequest("PING")},
	drivers.Text:   {"version\r\n", "version\r\nversion\r\n"},
	drivers.Meta:   {"mn\r\n", ""},
	drivers.Binary: {binaryRequest(opVersion, "", ""), "\r\n"},
}

// answer is the outcome of a greeting.
type answer struct {
	sound     sound
	line      string        // the first line of it
	secure    bool          // it came over TLS
	roundTrip time.Duration // of the greeting if that was answered at once, or else of connecting
	err       error         // why no connection came about, or which certificate is at fault
}

// greet says one thing on a connection of its own, over TLS if there is a config. It sends no secret.
func (d *Deployment) greet(ctx context.Context, address string, p drivers.Protocol, config *tls.Config) answer {
	start := time.Now()
	conn, err := d.connect(ctx, d.target.Network, address)
	if err != nil {
		return answer{err: err}
	}
	s := newSession(conn)
	defer s.close()
	a := answer{roundTrip: time.Since(start)}
	patience := d.patience(a.roundTrip)
	if config != nil {
		err = s.secure(ctx, config, d.serverName(address), patience)
		a.secure = err == nil || isAlert(err)
	}
	listen := func(request string, limit time.Duration) error {
		return s.within(ctx, limit, func() error {
			s.send(request)
			return a.listen(s)
		})
	}
	if err == nil {
		request, nudge := greetings[p].request, greetings[p].nudge
		if p == drivers.Text && d.target.hasLogin() {
			request, nudge = request+nudge, "" // a server with SASL is likely to be binary only
		}
		start = time.Now()
		if err = listen(request, patience); err == nil {
			a.roundTrip = max(a.roundTrip, time.Since(start))
		} else if timedOut(err) {
			err = listen(nudge, patience/10+a.roundTrip)
		}
	}
	var notTLS tls.RecordHeaderError
	switch {
	case err == nil || timedOut(err):
	case errors.As(err, &notTLS):
		a.sound = noise
	default:
		a.sound = hangUp
		if fault := d.certificateFault(s, err); fault != nil {
			a.err, a.secure = atNode(address, fault), true
		}
	}
	return a
}

// listen waits for the start of a reply and tells what it is.
func (a *answer) listen(s *session) error {
	const tlsAlert = 0x15
	first, err := s.in.Peek(1)
	if err != nil {
		return err
	}
	switch first[0] {
	case responseMagic:
		a.sound = soundsBinary
		return nil
	case tlsAlert:
		a.sound = soundsTLS
		return nil
	}
	a.sound = noise
	if strings.IndexByte(respKinds, first[0]) >= 0 {
		a.sound = soundsRESP
	}
	a.line, _ = s.line() // a line that never ends is judged by its first byte
	switch word, _, _ := strings.Cut(a.line, " "); word {
	case "VERSION", "ERROR", "CLIENT_ERROR", "SERVER_ERROR", "MN", "END", "STORED", "OK", "NOT_FOUND", "NOT_SUPPORTED", "VALUE":
		a.sound = soundsText
	default:
		if strings.HasPrefix(word, "HTTP/") {
			a.sound = soundsHTTP
		}
	}
	return nil
}

// search greets a server in every way, over TLS or not, and returns the most telling answer.
func (d *Deployment) search(ctx context.Context, address string, secure bool) answer {
	var config *tls.Config
	if secure {
		// The aim is only to learn whether TLS is spoken. Logins are on other, verified connections.
		config = d.tls.Clone()
		config.InsecureSkipVerify = true
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answers := inParallel([]drivers.Protocol{drivers.RESP, drivers.Text, drivers.Binary}, func(p drivers.Protocol) answer {
		a := d.greet(ctx, address, p, config)
		if a.sound == soundsRESP || a.sound == soundsHTTP {
			cancel() // these would keep the binary greeting waiting
		}
		return a
	})
	best := answers[0]
	for _, a := range answers {
		if a.sound.isCache() || a.sound == soundsHTTP {
			return a
		}
		if a.secure {
			best = a
		}
	}
	return best
}

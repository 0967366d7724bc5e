package target

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
)

// longestSilence is how long a greeting is waited for. A server that is taken for silent gets load
// with no check of its keys and no prefill, so one that is only busy must not be.
const longestSilence = 5 * time.Second

// reaction is what a server did when it was greeted.
type reaction int

const (
	silent reaction = iota
	hungUp
	spokeUnknown
	spokeCache // a protocol of some family
	spokeHTTP
	spokeTLS
)

// answer is the outcome of a greeting.
type answer struct {
	reaction  reaction
	protocol  drivers.Protocol // for spokeCache
	server    drivers.Server   // the first family that speaks it
	line      string           // the first line
	secure    bool             // it came over TLS
	roundTrip time.Duration    // of the greeting if that was answered, or else of connecting
	err       error            // why no connection came about, or which certificate is at fault
}

// conclusive reports whether the answer shows what the server is.
func (a answer) conclusive() bool { return a.reaction == spokeCache || a.reaction == spokeHTTP }

// findProtocol returns the first protocol that fits, with its family.
func findProtocol(fits func(family.Protocol) bool) (family.Protocol, drivers.Server) {
	for _, f := range known.Families {
		if i := slices.IndexFunc(f.Protocols, fits); i >= 0 {
			return f.Protocols[i], f.Server
		}
	}
	return family.Protocol{}, ""
}

func protocolNamed(name drivers.Protocol) family.Protocol {
	p, _ := findProtocol(func(p family.Protocol) bool { return p.Name == name })
	return p
}

// greet says one thing on a connection of its own, over TLS if there is a config. It sends no secret.
func (d *Deployment) greet(ctx context.Context, address string, name drivers.Protocol, config *tls.Config) answer {
	start := time.Now()
	conn, err := d.Connect(ctx, d.network(address), address)
	if err != nil {
		return answer{err: err}
	}
	c := family.NewConn(conn)
	defer c.Close()
	a := answer{roundTrip: time.Since(start)}
	patience := d.base.Patience(a.roundTrip)
	var certificateAsked bool
	if config != nil {
		tried := d.serverName(address)
		if err = secure(ctx, c, config, tried, patience, &certificateAsked); d.adoptName(address, tried, err) {
			return d.greet(ctx, address, name, config)
		}
		a.secure = err == nil || isAlert(err)
	}
	listen := func(request string, limit time.Duration) error {
		return c.Within(ctx, limit, func() error {
			c.Send(request)
			return a.listen(c)
		})
	}
	if err == nil {
		p, server := findProtocol(func(p family.Protocol) bool { return p.Name == name })
		if login := known.Family(server).LoginProtocol; d.base.HasLogin() && login != "" && login != name {
			p.Greeting, p.Nudge = p.Greeting+p.Nudge, "" // the server is likely to speak only the protocol that logs in
		}
		start = time.Now()
		if err = listen(p.Greeting, patience); family.TimedOut(err) {
			err = listen(p.Nudge, max(min(d.base.Timeout, longestSilence)-patience, patience/10+a.roundTrip))
		}
		if err == nil {
			a.roundTrip = max(a.roundTrip, time.Since(start))
		}
	}
	var notTLS tls.RecordHeaderError
	switch {
	case err == nil || family.TimedOut(err):
	case errors.As(err, &notTLS):
		a.reaction = spokeUnknown
	default:
		a.reaction = hungUp
		if fault := d.certificateFault(certificateAsked, err); fault != nil {
			a.err, a.secure = atNode(address, fault), true
		}
	}
	return a
}

// listen waits for the start of a reply and tells what it is.
func (a *answer) listen(c *family.Conn) error {
	const tlsAlert = 0x15
	start, err := c.In.Peek(1)
	if err != nil {
		return err
	}
	first := string(start)
	p, server := findProtocol(func(p family.Protocol) bool { return p.Answers == nil && p.Magic == first[0] })
	if server == "" && first[0] != tlsAlert {
		line, _ := c.In.Line() // a line that never ends is judged by its first byte
		a.line = string(line)
		p, server = findProtocol(func(p family.Protocol) bool { return p.Answers != nil && p.Answers(cmp.Or(a.line, first)) })
	}
	switch a.protocol, a.server = p.Name, server; {
	case server != "":
		a.reaction = spokeCache
	case first[0] == tlsAlert:
		a.reaction = spokeTLS
	case strings.HasPrefix(a.line, "HTTP/"):
		a.reaction = spokeHTTP
	default:
		a.reaction = spokeUnknown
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
	var protocols []drivers.Protocol
	for _, f := range known.Families {
		for _, p := range []drivers.Protocol{f.Protocols[0].Name, f.LoginProtocol} {
			if p != "" && !slices.Contains(protocols, p) {
				protocols = append(protocols, p)
			}
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answers := inParallel(protocols, func(p drivers.Protocol) answer {
		a := d.greet(ctx, address, p, config)
		if a.protocol == protocols[0] || a.reaction == spokeHTTP {
			cancel() // no answer is better, and the other greetings may be kept waiting
		}
		return a
	})
	best := answers[0]
	for _, a := range answers {
		if a.conclusive() {
			return a
		}
		if a.secure {
			best = a
		}
	}
	return best
}

package target

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/human"
)

// Probe checks that the nodes are what the target says, completes the target if it was bare,
// and returns a node that is up. Of a cluster's seeds one is enough.
func (d *Deployment) Probe(ctx context.Context, addresses []string) (seed string, err error) {
	found := &d.base.Found
	defer func() { d.client = known.Family(cmp.Or(found.Server, d.target.Server)).New(d.base) }()
	if d.target.ServiceCode != "" {
		addresses = slices.Clone(addresses)
		for i, announced := range addresses {
			addresses[i] = d.Locate(announced)
		}
	}
	if d.target.Server == "" || d.target.Family().Seeds {
		var first error
		for i, address := range addresses {
			*found, err = d.probe(ctx, address)
			if err == nil && (!found.Silent || i == len(addresses)-1) {
				seed = address
				break
			}
			first = cmp.Or(first, err)
		}
		if seed == "" {
			return "", first
		}
		if d.target.Family().Seeds || len(addresses) == 1 {
			return seed, nil
		}
	}
	type outcome struct {
		family.Finding
		err error
	}
	for i, f := range inParallel(addresses, func(address string) outcome {
		f, err := d.probe(ctx, address)
		return outcome{f, err}
	}) {
		if f.err != nil {
			return "", f.err
		}
		if i == 0 || found.Silent || f.Name == found.Name && isOlder(f.Version, found.Version) { // all take what the oldest does
			*found = f.Finding
		}
	}
	return addresses[0], nil
}

// probe examines one node. It changes the target only if that is bare.
func (d *Deployment) probe(ctx context.Context, address string) (found family.Finding, err error) {
	bare := d.target.Server == ""
	if !bare && d.target.Family().Protocols == nil {
		return d.probeByHandshake(ctx, address)
	}
	a, err := d.identify(ctx, address)
	if err != nil {
		return found, d.withOrigin(address, err)
	}
	if bare {
		d.target.Server, d.target.TLS = a.server, a.secure
	}
	f := d.target.Family()
	found = family.Finding{Protocol: d.usualProtocol(), RoundTrip: a.roundTrip}
	if f.LoginProtocol != "" && (a.protocol == f.LoginProtocol || d.base.HasLogin() && !d.logsInAsGreeted(ctx, address, a)) {
		found.Protocol = f.LoginProtocol
	}
	if err := d.checkAdmitted(a); err != nil {
		return found, atNode(address, err)
	}
	// Where every connection needs an answer before it can carry load, it is worth the full timeout.
	if found.Silent = a.reaction == silent && !d.base.HasLogin() && a.secure == d.target.TLS; found.Silent {
		return found, nil
	}
	base := *d.base // nodes are probed side by side
	base.Found = found
	stats, err := d.firstStats(ctx, address, f.New(&base), found.RoundTrip)
	if errors.Is(err, errStatsLate) { // a greeting waits out a stall, and then shows whether it was one
		again := d.greet(ctx, address, found.Protocol, d.tlsIfUsed())
		stats, err = d.firstStats(ctx, address, f.New(&base), again.roundTrip)
	}
	if err != nil && !errors.Is(err, errStatsLate) {
		return found, err
	}
	found.Product, found.HasStats = known.Describe(f, stats), len(stats) > 0
	if version, ok := strings.CutPrefix(a.line, "VERSION "); ok && found.Version == "" {
		found.Version = version
	}
	found.Version = shortVersion(found.Version)
	switch {
	case found.Server != "" && bare:
		d.target.Server = found.Server
	case found.Server != "" && found.Server == f.Extends:
		return found, d.mismatch(address, fmt.Sprintf("is %s, not %s", found.Name, f.Name), found.Server, d.target.TLS)
	}
	if !f.Databases && d.target.Database != 0 {
		return found, atNode(address, errors.New("it is not Redis, so it has no database numbers"))
	}
	return found, nil
}

// logsInAsGreeted reports whether a node takes a login in the protocol in which it has answered.
func (d *Deployment) logsInAsGreeted(ctx context.Context, address string, a answer) (takes bool) {
	logsIn := d.target.Family().LogsIn
	if logsIn == nil || a.reaction != spokeCache {
		return false
	}
	c, err := d.Open(ctx, address, func(c *family.Conn) (err error) {
		takes, err = logsIn(c)
		return err
	})
	if err == nil {
		_ = c.Close()
	}
	return takes
}

// greetAfterLogin is for a server that turns every greeting away until then.
func (d *Deployment) greetAfterLogin(ctx context.Context, address string, p drivers.Protocol) (a answer) {
	c, err := d.Open(ctx, address, func(c *family.Conn) error {
		if err := d.client.Login(c); err != nil {
			return err
		}
		c.Send(protocolNamed(p).Greeting)
		return a.listen(c)
	})
	if a.err = err; err == nil {
		_ = c.Close()
	}
	return a
}

var errStatsLate = errors.New("no stats in time")

// firstStats logs in to a node and reads its stats, which it need not give.
func (d *Deployment) firstStats(ctx context.Context, address string, client family.Client, roundTrip time.Duration) (family.Stats, error) {
	c, err := d.Open(ctx, address, client.Login)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	stats, err := family.Ask(ctx, c, d.base.Patience(roundTrip), client.Stats)
	if family.TimedOut(err) {
		return nil, errStatsLate
	}
	if gatekeeper, ok := client.(family.Gatekeeper); ok && err == nil {
		err = c.Within(ctx, d.base.Patience(roundTrip), func() error { return gatekeeper.CheckLogin(c, stats) })
	}
	if errors.Is(err, family.ErrLoginNeeded) {
		return nil, atNode(address, err)
	}
	return stats, nil
}

// probeByHandshake is for a server that there is no greeting for.
func (d *Deployment) probeByHandshake(ctx context.Context, address string) (found family.Finding, err error) {
	f, start := d.target.Family(), time.Now()
	c, err := d.Open(ctx, address, f.New(d.base).Login)
	if err != nil {
		return found, err
	}
	defer c.Close()
	found.Name, found.Version, found.RoundTrip = f.Name, shortVersion(c.Version), time.Since(start)
	return found, nil
}

// isOlder compares the first two numbers of versions, and is false if either lacks them.
func isOlder(version, other string) bool {
	a, b := make([]int, 2), make([]int, 2)
	_, errA := fmt.Sscanf(version, "%d.%d", &a[0], &a[1])
	_, errB := fmt.Sscanf(other, "%d.%d", &b[0], &b[1])
	return errA == nil && errB == nil && slices.Compare(a, b) < 0
}

func shortVersion(text string) string { return human.Printable(text[:min(len(text), 40)]) }

// patience is how long the servers may take over a question that they need not answer.
func (d *Deployment) patience() time.Duration { return d.base.Patience(d.base.Found.RoundTrip) }

// usualProtocol is that of the first family, for a bare address.
func (d *Deployment) usualProtocol() drivers.Protocol {
	return known.Family(cmp.Or(d.target.Server, known.Families[0].Server)).Protocols[0].Name
}

func (d *Deployment) tlsIfUsed() *tls.Config {
	if d.target.TLS {
		return d.tls
	}
	return nil
}

// checkAdmitted returns an error if the answer to a greeting turns every client like us away.
func (d *Deployment) checkAdmitted(a answer) error {
	if adviceFor(a.line) != "" {
		return advised(family.ServerSaid(strings.TrimPrefix(a.line, "-")))
	}
	return d.target.Family().Admits(a.line, d.base.HasLogin())
}

// Speaks returns an error with the cause if the servers lack the protocol.
func (d *Deployment) Speaks(ctx context.Context, p drivers.Protocol) error {
	f := d.target.Family()
	switch {
	case f.Protocols == nil || protocolNamed(p).Name == "": // only its driver knows
		return nil
	case !f.Speaks(p):
		return fmt.Errorf("%s does not speak the %s protocol", d.target, p)
	case p == d.base.Found.Protocol || d.base.Found.Silent:
		return nil
	}
	if err := d.client.CheckProtocol(p); err != nil {
		return err
	}
	if verdict, asked := d.spoken.Load(p); asked {
		err, _ := verdict.(error)
		return err
	}
	var verdict error
	nodes := d.Layout().Nodes
	for i, a := range inParallel(nodes, func(node int) answer {
		address := d.Address(node)
		d := d.via(address)
		if f.LoginProtocol != "" && p != f.LoginProtocol && d.base.HasLogin() {
			return d.greetAfterLogin(ctx, address, p)
		}
		return d.greet(ctx, address, p, d.tlsIfUsed())
	}) {
		if err := cmp.Or(ctx.Err(), a.err, d.checkAdmitted(a)); err != nil {
			return err // says nothing of the protocol, so it is not remembered
		}
		if a.reaction != silent && a.protocol != p {
			verdict = fmt.Errorf("%s does not speak the %s protocol; use --driver %s", d.Address(nodes[i]), p, f.Protocols[0].Driver)
		}
	}
	d.spoken.Store(p, verdict)
	return verdict
}

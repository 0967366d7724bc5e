package target

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
)

// identify finds out what a node speaks, and returns an error if that is not what the target says.
// Silence and hanging up are no evidence against the scheme: proxies do both.
func (d *Deployment) identify(ctx context.Context, address string) (answer, error) {
	t, f := d.target, d.target.Family()
	a := d.greet(ctx, address, d.usualProtocol(), d.tlsIfUsed())
	if a.err != nil {
		return a, a.err
	}
	if unclear := !a.conclusive() && a.reaction != silent || a.secure != t.TLS; unclear {
		a = d.greetOtherwise(ctx, address, a)
	}
	server := t.Server
	if a.reaction == spokeCache && !f.Speaks(a.protocol) {
		server = a.server
	}
	switch {
	case a.reaction == spokeHTTP:
		return a, fmt.Errorf("%s speaks HTTP, not a cache protocol; check the port", address)
	case t.Server == "" && a.err != nil:
		return a, a.err
	case a.secure && !t.TLS && (t.Server != "" || server == ""):
		return a, d.mismatch(address, "expects TLS", server, true)
	case a.reaction == spokeCache && t.TLS && !a.secure:
		return a, d.mismatch(address, "does not speak TLS", server, false)
	case a.reaction == spokeUnknown && a.secure == t.TLS:
		return a, fmt.Errorf("%s speaks neither RESP nor the memcached protocol: it answered %s", address, family.Quote(a.line))
	case server == "":
		return a, fmt.Errorf("%s answers neither PING nor version; say what it is with redis://, memcached:// or arcus://", address)
	case t.Server == "" || server == t.Server:
		return a, nil
	}
	other := known.Family(server)
	stats, _ := d.firstStats(ctx, address, other.New(new(family.Base)), 0) // the login was meant for another kind of server
	if extended := known.Family(known.Describe(other, stats).Server); extended.Extends == server {
		return a, d.mismatch(address, fmt.Sprintf("is %s, which speaks %s, not %s", extended.Name, other.Wire, f.Wire), extended.Server, t.TLS)
	}
	return a, d.mismatch(address, fmt.Sprintf("speaks %s, not %s", other.Wire, f.Wire), server, t.TLS)
}

// greetOtherwise tries the other protocols, and then the other choice of TLS.
func (d *Deployment) greetOtherwise(ctx context.Context, address string, first answer) answer {
	if login := d.target.Family().LoginProtocol; login != "" && d.base.HasLogin() && first.reaction == hungUp {
		// A server that wants a login hangs up on other protocols, so the whole search is not needed.
		if a := d.greet(ctx, address, login, d.tlsIfUsed()); a.protocol == login {
			return a
		}
	}
	for _, secure := range []bool{first.secure, !first.secure} {
		a := d.search(ctx, address, secure)
		if a.conclusive() || a.secure && !d.target.TLS {
			return a
		}
	}
	return first
}

// mismatch gives the cause and the URL that would work.
func (d *Deployment) mismatch(address, cause string, server drivers.Server, secure bool) error {
	t := d.target
	if known.Family(server).Databases != t.Family().Databases {
		t.Database, t.Ketama, t.Hash, t.Modulo = 0, "", "", ""
	}
	if server != t.Server {
		t.Addresses, t.ServiceCode = []string{address}, ""
	}
	t.Server, t.TLS = server, secure
	if t.ServiceCode != "" && t.Family().Directory.Login && secure != d.target.TLS {
		return fmt.Errorf("%s %s; use %s with --sentinel-tls=%t", address, cause, t, *cmp.Or(d.options.Directory.TLS, &d.target.TLS))
	}
	if !secure && d.target.TLS {
		return fmt.Errorf("%s %s; use %s with no TLS option", address, cause, t)
	}
	return fmt.Errorf("%s %s; use %s", address, cause, t)
}

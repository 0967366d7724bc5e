package target

import (
	"context"
	"fmt"

	"github.com/pipegauge/pipegauge/drivers"
)

// identify finds out what a node speaks, and returns an error if that is not what the target says.
// Silence and hanging up are no evidence against the scheme: proxies do both.
func (d *Deployment) identify(ctx context.Context, address string) (answer, error) {
	t := d.target
	a := d.greet(ctx, address, d.usualProtocol(), d.tlsIfUsed())
	if a.err != nil {
		return a, a.err
	}
	if puzzling := a.sound == hangUp || a.sound == noise || a.sound == soundsTLS || a.secure != t.TLS; puzzling {
		a = d.secondOpinion(ctx, address, a)
	}
	server := t.Server
	if a.sound.isCache() && (server == "" || (server == drivers.Redis) != (a.sound == soundsRESP)) {
		server = serverOf(a.sound)
	}
	switch {
	case a.sound == soundsHTTP:
		return a, fmt.Errorf("%s speaks HTTP, not a cache protocol; check the port", address)
	case t.Server == "" && a.err != nil:
		return a, a.err
	case a.secure && !t.TLS && (t.Server != "" || server == ""):
		return a, d.mismatch(address, "expects TLS", server, true)
	case a.sound.isCache() && t.TLS && !a.secure:
		return a, d.mismatch(address, "does not speak TLS", server, false)
	case a.sound == noise && a.secure == t.TLS:
		return a, fmt.Errorf("%s speaks neither RESP nor the memcached protocol: it answered %s", address, quote(a.line))
	case server == "":
		return a, fmt.Errorf("%s answers neither PING nor version; say what it is with redis://, memcached:// or arcus://", address)
	case t.Server == "" || server == t.Server:
		return a, nil
	case server == drivers.Redis:
		return a, d.mismatch(address, "speaks RESP (Redis), not the memcached protocol", server, t.TLS)
	}
	if d.looksLikeArcus(ctx, address) {
		return a, d.mismatch(address, "is ARCUS, which speaks the memcached protocol, not RESP (Redis)", drivers.Arcus, t.TLS)
	}
	return a, d.mismatch(address, "speaks the memcached protocol, not RESP (Redis)", server, t.TLS)
}

// secondOpinion tries the other protocols, and then the other choice of TLS.
func (d *Deployment) secondOpinion(ctx context.Context, address string, first answer) answer {
	if d.target.hasLogin() && d.usualProtocol() == drivers.Text && first.sound == hangUp {
		// This is how memcached with SASL behaves, so spare it the wait for the whole search.
		if a := d.greet(ctx, address, drivers.Binary, d.tlsIfUsed()); a.sound == soundsBinary {
			return a
		}
	}
	for _, secure := range []bool{first.secure, !first.secure} {
		a := d.search(ctx, address, secure)
		if a.sound.isCache() || a.sound == soundsHTTP || a.secure && !d.target.TLS {
			return a
		}
	}
	return first
}

func (d *Deployment) looksLikeArcus(ctx context.Context, address string) bool {
	s, err := d.dial(ctx, address, func(*session) error { return nil })
	if err != nil {
		return false
	}
	defer s.close()
	figures, _ := readStats(ctx, s, drivers.Text, d.patience(0))
	var f finding
	f.learn(figures)
	return f.arcus
}

// mismatch gives the cause and the URL that would work.
func (d *Deployment) mismatch(address, cause string, server drivers.Server, secure bool) error {
	t := d.target
	if (server == drivers.Redis) != (t.Server == drivers.Redis) {
		t.Database, t.Ketama, t.Hash = 0, "", ""
	}
	if server != t.Server {
		t.Addresses, t.ServiceCode = []string{address}, ""
	}
	t.Server, t.TLS = server, secure
	if !secure && d.target.TLS {
		return fmt.Errorf("%s %s; use %s with no TLS option", address, cause, t)
	}
	return fmt.Errorf("%s %s; use %s", address, cause, t)
}

package target

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

// finding is what a probe learnt of a node.
type finding struct {
	product, version string
	protocol         drivers.Protocol // for our own questions
	roundTrip        time.Duration
	silent           bool
	hasStats         bool // INFO or stats is allowed
	standalone       bool // INFO says that it is in no cluster
	arcus            bool // stats shows collections
	proxy            bool
}

// probeAll checks that the nodes are what the target says, completes the target if it was bare,
// and returns a node that is up. Of a Redis Cluster's seeds one is enough.
func (d *Deployment) probeAll(ctx context.Context, addresses []string) (seed string, err error) {
	if d.target.Server == "" || d.target.Server == drivers.Redis {
		var first error
		for i, address := range addresses {
			d.found, err = d.probe(ctx, address)
			if err == nil && (!d.found.silent || i == len(addresses)-1) {
				seed = address
				break
			}
			first = cmp.Or(first, err)
		}
		if seed == "" {
			return "", first
		}
		if d.target.Server == drivers.Redis || len(addresses) == 1 {
			return seed, nil
		}
	}
	type outcome struct {
		finding
		err error
	}
	findings := inParallel(addresses, func(address string) outcome {
		f, err := d.probe(ctx, address)
		return outcome{f, err}
	})
	d.found = findings[0].finding
	for _, f := range findings {
		if f.err != nil {
			return "", f.err
		}
		if d.found.silent {
			d.found = f.finding
		}
	}
	return addresses[0], nil
}

// probe examines one node. It changes the target only if that is bare.
func (d *Deployment) probe(ctx context.Context, address string) (finding, error) {
	a, err := d.identify(ctx, address)
	if err != nil {
		return finding{}, err
	}
	bare := d.target.Server == ""
	if bare {
		d.target.Server, d.target.TLS = serverOf(a.sound), a.secure
	}
	f := finding{protocol: d.usualProtocol(), roundTrip: a.roundTrip}
	if f.protocol == drivers.Text && (a.sound == soundsBinary || d.target.hasLogin()) {
		f.protocol = drivers.Binary
	}
	if err := d.checkAdmitted(a); err != nil {
		return f, atNode(address, err)
	}
	// Where every connection needs an answer before it can carry load, it is worth the full timeout.
	if a.sound == silence && !d.target.hasLogin() && a.secure == d.target.TLS {
		f.silent = true
		return f, nil
	}
	s, err := d.side(ctx, address)
	if err != nil {
		return f, err
	}
	defer s.close()
	if version, ok := strings.CutPrefix(a.line, "VERSION "); ok {
		f.version = shortVersion(version)
	}
	figures, err := readStats(ctx, s, f.protocol, d.patience(f.roundTrip))
	if errors.Is(err, errLoginNeeded) {
		return f, atNode(address, err)
	}
	f.learn(figures)
	switch {
	case bare && f.arcus && d.target.Server == drivers.Memcached:
		d.target.Server = drivers.Arcus
	case d.target.Server == drivers.Arcus && f.product == "memcached":
		return f, d.mismatch(address, "is memcached, not ARCUS", drivers.Memcached, d.target.TLS)
	}
	if d.target.Server != drivers.Redis && d.target.Database != 0 {
		return f, atNode(address, errors.New("it is not Redis, so it has no database numbers"))
	}
	return f, nil
}

func (d *Deployment) usualProtocol() drivers.Protocol {
	if d.target.Server == drivers.Redis || d.target.Server == "" {
		return drivers.RESP
	}
	return drivers.Text
}

func serverOf(s sound) drivers.Server {
	if s == soundsRESP {
		return drivers.Redis
	}
	return drivers.Memcached
}

func (d *Deployment) tlsIfUsed() *tls.Config {
	if d.target.TLS {
		return d.tls
	}
	return nil
}

var errLoginNeeded = errors.New("authentication required: the server wants a password, and none was given; " + passwordSources)

// checkAdmitted returns an error if the answer to a greeting turns every client like us away.
func (d *Deployment) checkAdmitted(a answer) error {
	switch {
	case strings.HasPrefix(a.line, "-NOAUTH") && !d.target.hasLogin():
		return fmt.Errorf("NOAUTH: %w", errLoginNeeded)
	case strings.HasPrefix(a.line, "CLIENT_ERROR unauthenticated"):
		return errors.New("the server wants a text login (memcached -Y); only SASL PLAIN (memcached -S) is supported")
	case strings.HasPrefix(a.line, "-DENIED") || adviceFor(a.line) != "":
		return serverSaid(strings.TrimPrefix(a.line, "-"))
	}
	return nil
}

// learn takes the product from INFO or stats.
func (f *finding) learn(s stats) {
	f.hasStats = len(s) > 0
	f.standalone = s["cluster_enabled"] == "0"
	f.arcus = s["cmd_lop_insert"] != ""
	version := s["version"]
	switch {
	case s["server_name"] == "pipegauge-builtin":
		f.product, f.standalone = "built-in", true
	case s.proxyName() != "":
		f.product, f.proxy = s.proxyName(), true
		version = strings.TrimSpace(strings.ReplaceAll(version, "mcrouter", ""))
	case s["kvrocks_version"] != "":
		f.product, version = "Kvrocks", s["kvrocks_version"]
	case s["garnet_version"] != "":
		f.product, version = "Garnet", s["garnet_version"]
	case s["valkey_version"] != "":
		f.product, version = "Valkey", s["valkey_version"]
	case s["dragonfly_version"] != "":
		f.product, version = "Dragonfly", s["dragonfly_version"]
	case s["redis_version"] != "":
		f.product, version = "Redis", s["redis_version"]
	case f.arcus:
		f.product = "ARCUS"
	case s["libevent"] != "":
		f.product = "memcached"
	}
	f.version = cmp.Or(shortVersion(version), f.version)
}

// proxyName is empty for a server that holds the data itself, as far as it tells.
func (figures stats) proxyName() string {
	switch {
	case figures["proxy_conn_requests"] != "":
		return "memcached proxy"
	case strings.Contains(figures["version"], "mcrouter") || figures["num_servers"] != "":
		return "mcrouter"
	}
	return ""
}

func shortVersion(text string) string { return printable(text[:min(len(text), 40)]) }

// Speaks returns an error with the cause if the servers lack the protocol (meta, binary).
func (d *Deployment) Speaks(ctx context.Context, p drivers.Protocol) error {
	_, known := greetings[p]
	switch {
	case !known:
		return nil
	case (p == drivers.RESP) != (d.target.Server == drivers.Redis):
		return fmt.Errorf("%s does not speak the %s protocol", d.target, p)
	case p == d.found.protocol || d.found.silent:
		return nil
	case d.target.hasLogin():
		return errSASLIsBinary
	case d.found.protocol == drivers.Binary:
		return fmt.Errorf("%s speaks only the binary protocol; use --driver binary-quiet", d.target)
	}
	if verdict, asked := d.spoken.Load(p); asked {
		err, _ := verdict.(error)
		return err
	}
	var verdict error
	nodes := d.Layout().Nodes
	for i, a := range inParallel(nodes, func(node int) answer {
		return d.greet(ctx, d.Address(node), p, d.tlsIfUsed())
	}) {
		if err := cmp.Or(ctx.Err(), a.err, advised(d.checkAdmitted(a))); err != nil {
			return err // says nothing of the protocol, so it is not remembered
		}
		if a.sound != silence && a.sound != soundsBinary && a.line != "MN" {
			verdict = fmt.Errorf("%s does not speak the %s protocol; use --driver text-pipeline", d.Address(nodes[i]), p)
		}
	}
	d.spoken.Store(p, verdict)
	return verdict
}

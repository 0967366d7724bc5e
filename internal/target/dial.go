package target

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"syscall"

	"github.com/pipegauge/pipegauge/drivers"
)

// Dial returns a connection to a node with TLS, login, SELECT, HELLO and READONLY done and no byte
// left unread. Without TLS it is a *net.TCPConn or *net.UnixConn. Where none of these is
// needed it sends nothing. Names are looked up afresh. Errors name the address and give advice.
func (d *Deployment) Dial(ctx context.Context, node int, p drivers.Protocol) (net.Conn, error) {
	s, err := d.dial(ctx, d.Address(node), func(s *session) error { return d.prepare(s, p) })
	if HungUp(err) && !d.found.silent && d.vigilEnd.Load() == nil { // no connection has broken, so it is not dying
		return nil, fmt.Errorf("%w; %s", err, MaybeFull)
	} else if err != nil {
		return nil, err
	}
	return s.conn, nil
}

// side opens a connection for our own questions: logged in, and otherwise as the server starts it.
func (d *Deployment) side(ctx context.Context, address string) (*session, error) {
	return d.dial(ctx, address, d.login)
}

func (d *Deployment) dial(ctx context.Context, address string, handshake func(*session) error) (*session, error) {
	conn, err := d.connect(ctx, d.target.Network, address)
	if err != nil {
		return nil, err
	}
	s := newSession(conn)
	if d.target.TLS {
		name := d.serverName(address)
		if err = s.secure(ctx, d.tls, name, d.options.Timeout); err != nil {
			if d.adoptSeedName(name, err) {
				s.close()
				return d.dial(ctx, address, handshake)
			}
			err = fmt.Errorf("TLS handshake: %w", withoutAddresses(err))
		}
	}
	if err == nil {
		err = s.within(ctx, d.options.Timeout, func() error { return handshake(s) })
	}
	if err != nil {
		s.close()
		return nil, atNode(address, cmp.Or(d.certificateFault(s, err), err))
	}
	return s, nil
}

// connect is the only place where a socket is opened, so that Allow sees them all.
func (d *Deployment) connect(ctx context.Context, network, address string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: d.options.Timeout, KeepAlive: -1}
	if allow := d.options.Allow; allow != nil {
		dialer.Control = func(_, dialled string, _ syscall.RawConn) error {
			if network == "unix" {
				return allow(address, netip.AddrPort{})
			}
			resolved, err := netip.ParseAddrPort(dialled)
			if err != nil {
				return err
			}
			return allow(hostOf(address), netip.AddrPortFrom(resolved.Addr().Unmap(), resolved.Port()))
		}
	}
	conn, err := dialer.DialContext(ctx, network, address)
	if err != nil {
		return nil, advised(fmt.Errorf("cannot connect to %s: %w", address, withoutAddresses(err)))
	}
	return conn, nil
}

// hostOf is the host of a TCP address. A Unix socket is on this one.
func hostOf(address string) string {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return "localhost"
	}
	return host
}

// serverName is the name that a node's certificate must bear, unless the user gave one.
func (d *Deployment) serverName(address string) string {
	if d.seedName.Load() && net.ParseIP(hostOf(address)) != nil {
		return hostOf(d.target.Addresses[0])
	}
	return hostOf(address)
}

// adoptSeedName reports whether a handshake is worth repeating under the name that the user gave.
// Managed clusters announce bare addresses, but have certificates only for that name.
func (d *Deployment) adoptSeedName(tried string, err error) bool {
	var mismatch x509.HostnameError
	seed := hostOf(d.target.Addresses[0])
	if d.target.Server != drivers.Redis || d.tls.ServerName != "" || net.ParseIP(tried) == nil || net.ParseIP(seed) != nil ||
		!errors.As(err, &mismatch) || mismatch.Certificate.VerifyHostname(seed) != nil {
		return false
	}
	d.seedName.Store(true)
	return true
}

// prepare makes a new connection ready for a codec.
func (d *Deployment) prepare(s *session, p drivers.Protocol) error {
	var err error
	switch p {
	case drivers.RESP:
		err = d.prepareRESP(s)
	case drivers.Binary:
		err = d.login(s)
	case drivers.Text, drivers.Meta:
		if d.target.hasLogin() {
			err = errSASLIsBinary
		}
	}
	if err == nil && s.in.Buffered() > 0 {
		return errors.New("the server sent more than it was asked for")
	}
	return err
}

var errSASLIsBinary = errors.New("a SASL login needs the binary protocol; use --driver binary-quiet")

func (d *Deployment) prepareRESP(s *session) error {
	if err := d.login(s); err != nil {
		return err
	}
	if d.options.RESP3 {
		if err := s.expect("HELLO", "3"); err != nil {
			return fmt.Errorf("cannot switch to RESP3: %w; a server or proxy without it works over RESP2, the default", err)
		}
	}
	if n := d.target.Database; n != 0 {
		if err := s.expect("SELECT", strconv.Itoa(n)); err != nil {
			return fmt.Errorf("cannot select database %d: %w", n, err)
		}
	}
	// Primaries get it too, because any of them may come back as a replica.
	if d.options.ReadFromReplicas {
		if err := s.expect("READONLY"); err != nil {
			return fmt.Errorf("cannot read from replicas: %w", err)
		}
	}
	return nil
}

// expect sends a RESP command that must succeed.
func (s *session) expect(words ...string) error {
	reply, err := s.command(words...)
	if err == nil && reply.failed() {
		return serverSaid(reply.text)
	}
	return withoutAddresses(err)
}

package target

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
)

// Dial returns a connection to a node with TLS and its family's handshake done and no byte
// left unread. Without TLS it is a *net.TCPConn or *net.UnixConn. Where no handshake is
// needed it sends nothing. Names are looked up afresh. Errors name the address and give advice.
func (d *Deployment) Dial(ctx context.Context, node int, p drivers.Protocol) (net.Conn, error) {
	c, err := d.Open(ctx, d.Address(node), func(c *family.Conn) error {
		err := d.client.Prepare(c, p)
		if err == nil && c.In.Buffered() > 0 {
			return errors.New("the server sent more than it was asked for")
		}
		return err
	})
	if HungUp(err) && !d.base.Found.Silent && d.failoverEnd.Load() == nil { // no connection has broken, so it is not dying
		return nil, fmt.Errorf("%w; %s", err, MaybeFull)
	} else if err != nil {
		return nil, err
	}
	return c.Conn, nil
}

// Open connects to a node, with TLS if the target has it, and runs a handshake.
func (d *Deployment) Open(ctx context.Context, address string, handshake func(*family.Conn) error) (*family.Conn, error) {
	conn, err := d.Connect(ctx, d.target.Network, address)
	if err != nil {
		return nil, err
	}
	c := family.NewConn(conn)
	var certificateAsked bool
	if d.target.TLS {
		name := d.serverName(address)
		if err = secure(ctx, c, d.tls, name, d.options.Timeout, &certificateAsked); err != nil {
			if d.adoptSeedName(name, err) {
				_ = c.Close()
				return d.Open(ctx, address, handshake)
			}
			err = fmt.Errorf("TLS handshake: %w", family.WithoutAddresses(err))
		}
	}
	if err == nil {
		err = c.Within(ctx, d.options.Timeout, func() error { return handshake(c) })
	}
	if err != nil {
		_ = c.Close()
		return nil, atNode(address, cmp.Or(d.certificateFault(certificateAsked, err), err))
	}
	return c, nil
}

// Connect is the only place where a socket is opened, so that Allow sees them all.
func (d *Deployment) Connect(ctx context.Context, network, address string) (net.Conn, error) {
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
			return allow(family.HostOf(address), netip.AddrPortFrom(resolved.Addr().Unmap(), resolved.Port()))
		}
	}
	conn, err := dialer.DialContext(ctx, network, address)
	if err != nil {
		return nil, advised(fmt.Errorf("cannot connect to %s: %w", address, family.WithoutAddresses(err)))
	}
	return conn, nil
}

// serverName is the name that a node's certificate must bear, unless the user gave one.
func (d *Deployment) serverName(address string) string {
	if host := d.listedName(address); host != "" {
		return host
	}
	if d.seedName.Load() && net.ParseIP(family.HostOf(address)) != nil {
		return family.HostOf(d.target.Addresses[0])
	}
	return family.HostOf(address)
}

// adoptSeedName reports whether a handshake is worth repeating under the name that the user gave.
// Managed clusters announce bare addresses, but have certificates only for that name.
func (d *Deployment) adoptSeedName(tried string, err error) bool {
	var mismatch x509.HostnameError
	seed := family.HostOf(d.target.Addresses[0])
	if !d.target.Family().Seeds || d.tls.ServerName != "" || net.ParseIP(tried) == nil || net.ParseIP(seed) != nil ||
		!errors.As(err, &mismatch) || mismatch.Certificate.VerifyHostname(seed) != nil {
		return false
	}
	d.seedName.Store(true)
	return true
}

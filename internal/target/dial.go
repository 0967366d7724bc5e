package target

import (
	"cmp"
	"context"
	"crypto/tls"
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
	if reader := d.via(d.Address(node)); reader != d {
		return reader.Dial(ctx, 0, p)
	}
	c, err := d.Open(ctx, d.Address(node), func(c *family.Conn) error {
		err := d.client.Prepare(c, p)
		if err == nil {
			err = d.vet(c, node)
		}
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
	c, err := d.open(ctx, address, d.tlsIfUsed(), handshake)
	if err != nil {
		return nil, d.withOrigin(address, err)
	}
	return c, nil
}

// OpenDirectory is Open for an address of the directory.
func (d *Deployment) OpenDirectory(ctx context.Context, address string, handshake func(*family.Conn) error) (*family.Conn, error) {
	own, config := d.options.Directory, d.tls
	if len(own.CAPEM) > 0 {
		config = config.Clone()
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(own.CAPEM) {
			return nil, errors.New("--sentinel-tls-ca holds no PEM certificate")
		}
	}
	if !*cmp.Or(own.TLS, &d.target.TLS) {
		config = nil
	}
	return d.open(ctx, address, config, handshake)
}

// open uses TLS if there is a config.
func (d *Deployment) open(ctx context.Context, address string, config *tls.Config, handshake func(*family.Conn) error) (*family.Conn, error) {
	conn, err := d.Connect(ctx, d.network(address), address)
	if err != nil {
		return nil, err
	}
	c := family.NewConn(conn)
	var certificateAsked bool
	if config != nil {
		name := d.serverName(address)
		if err = secure(ctx, c, config, name, d.options.Timeout, &certificateAsked); err != nil {
			if d.adoptName(address, name, err) {
				_ = c.Close()
				return d.open(ctx, address, config, handshake)
			}
			err = fmt.Errorf("TLS handshake: %w", family.WithoutAddresses(err))
		} else {
			transportOf(c.Conn).splitsTail = d.target.Family().LeavesTLSUnread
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
	if name, adopted := d.tlsNames.Load(address); adopted {
		return fmt.Sprint(name)
	}
	address = cmp.Or(d.announcedAs(address), address)
	return cmp.Or(d.listedName(address), family.HostOf(address))
}

// adoptName reports whether a handshake with an announced node is worth repeating under a name that the user gave:
// the one that it is mapped to, or the seed's. Managed clusters announce bare addresses, but have certificates only for that.
func (d *Deployment) adoptName(address, tried string, err error) bool {
	mismatch, ok := errors.AsType[x509.HostnameError](err)
	announced := d.announcedAs(address)
	if !ok || d.tls.ServerName != "" || announced == "" {
		return false
	}
	var names []string
	if announced != address {
		names = append(names, family.HostOf(address))
	}
	if seed := family.HostOf(d.target.Addresses[0]); d.target.Family().Seeds && net.ParseIP(tried) != nil && net.ParseIP(seed) == nil {
		names = append(names, seed)
	}
	for _, name := range names {
		if mismatch.Certificate.VerifyHostname(name) == nil {
			known, loaded := d.tlsNames.LoadOrStore(address, name)
			return !loaded || known != tried
		}
	}
	return false
}

package target

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
)

// AddressMap says what to dial in place of the addresses that a cluster or directory announces.
// Each side is host:port or a host alone. The addresses that the user gave are never mapped.
type AddressMap map[string]string

// Add takes FROM=TO.
func (m *AddressMap) Add(text string) error {
	from, to, found := strings.Cut(text, "=")
	if !found {
		return errors.New("expected FROM=TO, such as 172.17.0.2:6379=127.0.0.1:7001 or 172.17.0.2=127.0.0.1")
	}
	from, err := hostOrAddress(from)
	if err != nil {
		return fmt.Errorf("before the =: %w", err)
	}
	if to, err = hostOrAddress(to); err != nil {
		return fmt.Errorf("after the =: %w", err)
	}
	if *m == nil {
		*m = AddressMap{}
	}
	if other, mapped := (*m)[from]; mapped && other != to {
		return fmt.Errorf("%s is already mapped to %s", from, other)
	}
	(*m)[from] = to
	return nil
}

func hostOrAddress(text string) (string, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	if host, port, err := net.SplitHostPort(text); err == nil {
		return family.JoinAddress(host, port)
	}
	address, err := family.JoinAddress(strings.Trim(text, "[]"), "1")
	return family.HostOf(address), err
}

// apply prefers an entry for the whole address to one for its host.
func (m AddressMap) apply(announced string) string {
	host, port, _ := net.SplitHostPort(strings.ToLower(announced))
	to := cmp.Or(m[strings.ToLower(announced)], m[host])
	if to == "" {
		return announced
	}
	if _, _, err := net.SplitHostPort(to); err != nil {
		return net.JoinHostPort(to, port)
	}
	return to
}

// Locate returns the address to dial for an announced one. A node is known by that address from then on.
func (d *Deployment) Locate(announced string) string {
	address := d.options.AddressMap.apply(announced)
	d.announced.Store(address, announced)
	return address
}

// announcedAs is empty for an address that no server has named.
func (d *Deployment) announcedAs(address string) string {
	announced, _ := d.announced.Load(address)
	text, _ := announced.(string)
	return text
}

// given reports whether the user named the address as a node.
func (d *Deployment) given(address string) bool {
	return d.target.ServiceCode == "" && slices.Contains(d.target.Addresses, address)
}

// network is that of the target only for its own addresses: servers announce TCP.
func (d *Deployment) network(address string) string {
	if d.given(address) {
		return d.target.Network
	}
	return "tcp"
}

// withOrigin adds to an error where an address came from, unless that was the user, and what to do.
func (d *Deployment) withOrigin(address string, err error) error {
	announced := d.announcedAs(address)
	_, stranger := errors.AsType[family.Stranger](err)
	switch {
	case announced == "" || d.given(address) && !stranger || adviceFor(err.Error()) != "":
		return err
	case d.breaks.Load() > 0 && !stranger: // it is an outage, and no fault of the address
		return err
	case announced != address:
		return fmt.Errorf("%w; --address-map gives that address for %s, which %s announced", err, announced, d.URL())
	}
	err = fmt.Errorf("%w; %s announced that address: if the node has another from here, give --address-map %s=HOST:PORT", err, d.URL(), announced)
	if d.target.ServiceCode != "" {
		return err
	}
	return fmt.Errorf("%w, or --cluster=false to use only the address given", err)
}

// vet has an announced node prove that it is part of the target: once, and again after any connection has broken.
func (d *Deployment) vet(c *family.Conn, number int) error {
	d.mu.Lock()
	n := d.nodes[number]
	d.mu.Unlock()
	announced, era := d.announcedAs(n.address), d.breaks.Load()+1
	if d.base.Vet == nil || announced == "" || n.vetted.Load() == era {
		return nil
	}
	if err := d.base.Vet(c, announced); err != nil {
		return family.WithoutAddresses(err)
	}
	n.vetted.Store(era)
	return nil
}

// vetAll refuses a target with a stranger among its nodes, before anything is written to any of them.
// A node that is down is left to whoever needs it.
func (d *Deployment) vetAll(ctx context.Context) error {
	if d.base.Vet == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, d.patience())
	defer cancel()
	return cmp.Or(inParallel(d.Layout().Nodes, func(node int) error {
		address := d.Address(node)
		if d.announcedAs(address) == "" {
			return nil
		}
		c, err := d.Open(ctx, address, func(c *family.Conn) error {
			if err := d.client.Login(c); err != nil {
				return err
			}
			return d.vet(c, node)
		})
		if err == nil {
			_ = c.Close()
		} else if _, stranger := errors.AsType[family.Stranger](err); stranger {
			return err
		}
		return nil
	})...)
}

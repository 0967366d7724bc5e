// Package allow decides which addresses may be sent load on behalf of someone else.
package allow

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/target"
)

// Usage is the help of the --allow-target flag.
const Usage = "permit load to this `PATTERN` in place of loopback: a host, *.domain, IP address or CIDR, " +
	"each with an optional :port or :low-high; a socket's path; or the word loopback. Repeatable"

const lookupTimeout = 2 * time.Second

// ErrRefused is in every refusal.
var ErrRefused = errors.New("not on --allow-target")

// List is the addresses that are allowed. The built-in server needs no entry.
type List struct {
	texts    []string
	patterns []pattern
	lookup   func(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// Parse reads patterns, several of which may be joined by commas. With none, the list is loopback.
func Parse(patterns []string) (*List, error) {
	if len(patterns) == 0 {
		patterns = []string{loopback}
	}
	l := &List{lookup: net.DefaultResolver.LookupNetIP}
	for text := range strings.SplitSeq(strings.Join(patterns, ","), ",") {
		text = strings.TrimSpace(text)
		p, err := parsePattern(text)
		if err != nil {
			return nil, fmt.Errorf("--allow-target: %w", err)
		}
		l.texts, l.patterns = append(l.texts, text), append(l.patterns, p)
	}
	return l, nil
}

// Patterns returns the list as it was written.
func (l *List) Patterns() []string { return slices.Clone(l.texts) }

func (l *List) String() string { return strings.Join(l.texts, ", ") }

// Allow judges an address that is about to be dialled. It is meant for [target.Options].
func (l *List) Allow(host string, resolved netip.AddrPort) error {
	if !resolved.IsValid() {
		return l.allowSocket(host)
	}
	name, address := canonicalName(host), resolved.Addr().Unmap().WithZone("")
	onPort := slices.DeleteFunc(slices.Clone(l.patterns), func(p pattern) bool { return !p.hasPort(resolved.Port()) })
	if slices.ContainsFunc(onPort, func(p pattern) bool { return p.hasAddress(address) || p.hasName(name) }) ||
		slices.ContainsFunc(onPort, func(p pattern) bool { return l.resolvesTo(p, address) }) {
		return nil
	}
	return l.refuse(resolved.String())
}

// resolvesTo lets a listed name stand for its addresses, which are what a cluster announces.
func (l *List) resolvesTo(p pattern, address netip.Addr) bool {
	return p.name != "" && slices.Contains(l.addressesOf(context.Background(), p.name), address)
}

func (l *List) addressesOf(ctx context.Context, host string) []netip.Addr {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	addresses, _ := l.lookup(ctx, "ip", host) // an unknown name has none
	for i := range addresses {
		addresses[i] = addresses[i].Unmap()
	}
	return addresses
}

func (l *List) allowSocket(path string) error {
	actual := realPath(path)
	for _, p := range l.patterns {
		if p.path == "" {
			continue
		}
		if matches, _ := filepath.Match(realPath(p.path), actual); matches {
			return nil
		}
	}
	return l.refuse(path)
}

// realPath follows links as far as the path exists, so that no link leads out of an allowed folder.
func realPath(path string) string {
	if actual, err := filepath.EvalSymlinks(path); err == nil {
		return actual
	}
	folder, name := filepath.Split(path)
	if folder = strings.TrimRight(folder, `/\`); folder == "" {
		return path
	}
	return filepath.Join(realPath(folder), name)
}

func (l *List) refuse(address string) error {
	return fmt.Errorf("%s is %w (%s)", address, ErrRefused, l)
}

// Screen refuses, without dialling, a target that Allow is sure to refuse. It spares a user the wait for that
// answer and does not replace Allow: names change their addresses, and clusters name more nodes.
func (l *List) Screen(ctx context.Context, targets []target.Target) error {
	for _, t := range targets {
		for _, address := range t.Addresses {
			if err := l.screen(ctx, t.Network, address); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *List) screen(ctx context.Context, network, address string) error {
	if network == "unix" {
		return l.allowSocket(address)
	}
	host, digits, err := net.SplitHostPort(address)
	if err != nil {
		return err
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return err
	}
	for _, resolved := range l.addressesOf(ctx, host) {
		if err = l.Allow(host, netip.AddrPortFrom(resolved, uint16(port))); err == nil {
			break
		}
	}
	return err
}

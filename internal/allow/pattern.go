package allow

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const loopback = "loopback"

// pattern is one entry of a list. It has networks, a name, a domain or a path.
type pattern struct {
	networks  []netip.Prefix
	name      string
	domain    string // with its leading dot
	path      string // may hold the wildcards of filepath.Match
	low, high uint16 // ports
}

// A name's last label has a letter, so that a mistyped IP address does not pass for one.
var hostName = regexp.MustCompile(`^([a-z0-9_-]+\.)*[a-z0-9_-]*[a-z][a-z0-9_-]*$`)

func parsePattern(text string) (pattern, error) {
	if strings.Contains(text, "://") || strings.Contains(text, "@") && !isPath(text) {
		// Not quoted, since it may hold a password.
		return pattern{}, errors.New("give an address such as cache1:6379, without a scheme or a login")
	}
	p := pattern{high: math.MaxUint16}
	var err error
	if isPath(text) {
		p.path = text
		_, err = filepath.Match(text, "")
	} else if host, ports, found := cutPorts(text); !found {
		err = p.setHost(host)
	} else if err = p.setHost(host); err == nil {
		err = p.setPorts(ports)
	}
	if err != nil {
		return p, fmt.Errorf("%q: %w", text, err)
	}
	return p, nil
}

func isPath(text string) bool { return strings.HasPrefix(text, "/") || filepath.IsAbs(text) }

// cutPorts takes the ports off host:ports or [host]:ports. A bare IPv6 address has none.
func cutPorts(text string) (host, ports string, found bool) {
	if inner, bracketed := strings.CutPrefix(text, "["); bracketed {
		host, ports, found = strings.Cut(inner, "]:")
		return strings.TrimSuffix(host, "]"), ports, found
	}
	if strings.Count(text, ":") != 1 {
		return text, "", false
	}
	return strings.Cut(text, ":")
}

func (p *pattern) setHost(host string) error {
	name := canonicalName(host)
	if address, err := netip.ParseAddr(host); err == nil {
		address = address.Unmap()
		p.networks = []netip.Prefix{netip.PrefixFrom(address, address.BitLen())}
	} else if network, err := netip.ParsePrefix(host); err == nil {
		p.networks = []netip.Prefix{network}
	} else if name == loopback {
		p.networks = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	} else if domain, wild := strings.CutPrefix(name, "*."); wild && hostName.MatchString(domain) {
		p.domain = "." + domain
	} else if hostName.MatchString(name) {
		p.name = name
	} else {
		return errors.New("expected a host, *.domain, an IP address, a CIDR such as 10.0.0.0/24, a socket's absolute path, or loopback")
	}
	return nil
}

func (p *pattern) setPorts(text string) error {
	first, last, isRange := strings.Cut(text, "-")
	if !isRange {
		last = first
	}
	low, badLow := strconv.ParseUint(first, 10, 16)
	high, badHigh := strconv.ParseUint(last, 10, 16)
	if badLow != nil || badHigh != nil || low == 0 || low > high {
		return errors.New("expected a port from 1 to 65535, or a range such as 7000-7005")
	}
	p.low, p.high = uint16(low), uint16(high)
	return nil
}

func canonicalName(host string) string { return strings.TrimSuffix(strings.ToLower(host), ".") }

func (p pattern) hasPort(port uint16) bool { return p.low <= port && port <= p.high }

func (p pattern) hasAddress(address netip.Addr) bool {
	return slices.ContainsFunc(p.networks, func(network netip.Prefix) bool { return network.Contains(address) })
}

func (p pattern) hasName(name string) bool {
	// The zone of an IPv6 address is free text, and could otherwise spell a domain.
	return hostName.MatchString(name) && (name == p.name || p.domain != "" && strings.HasSuffix(name, p.domain))
}

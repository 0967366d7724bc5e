package family

import (
	"errors"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ErrNoReplicas refuses to read from replicas where there are none.
var ErrNoReplicas = errors.New("reading from replicas needs a Redis Cluster, Sentinels or a replicated ARCUS cluster that has some; name other replicas with --read-target")

// ErrNoSuchMember is for a well-formed redirect to a node that is not known to belong to the target.
var ErrNoSuchMember = errors.New("it names no known member of the cluster")

// Member is a shard as a cluster describes it.
type Member struct {
	Name     string // on a ring, what is hashed
	Primary  string
	Host     string // the primary's name in its certificate, if it is dialled by IP address
	Replicas []string
	Slots    [][2]int // in a slot map, the first and last of each range
	Given    bool     // its addresses are ones to dial, and were not announced
}

// Stranger is the error for a server at an announced address that is not the node which was meant.
type Stranger string

func (s Stranger) Error() string { return string(s) }

// AnyReplicas reports whether some member has a replica.
func AnyReplicas(members []Member) bool {
	return slices.ContainsFunc(members, func(m Member) bool { return len(m.Replicas) > 0 })
}

var hostName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]*$`)

func isHostName(name string) bool { return len(name) <= 253 && hostName.MatchString(name) }

// JoinAddress checks a host and a port, and writes them in the one way that nodes are known by.
func JoinAddress(host, port string) (string, error) {
	if ip, err := netip.ParseAddr(host); err == nil && (ip.Zone() == "" || isHostName(ip.Zone())) {
		host = ip.String()
	} else if !isHostName(host) {
		return "", errors.New("the host is not a name or an IP address")
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 {
		return "", errors.New("the port is not a number from 1 to 65535")
	}
	return net.JoinHostPort(host, strconv.FormatUint(number, 10)), nil
}

// Announced reads the host:port that a node on ownHost gives for another. An IPv6 address need not be in
// brackets. No host means the same host.
func Announced(endpoint, ownHost string) (string, error) {
	colon := strings.LastIndexByte(endpoint, ':')
	if colon < 0 {
		return "", errors.New("the port is missing")
	}
	host := endpoint[:colon]
	if NamesNoHost(host) {
		host = ownHost
	}
	return JoinAddress(strings.Trim(host, "[]"), endpoint[colon+1:])
}

// NamesNoHost reports whether an announced host is empty, a name that was never set ("?"), or the address of all interfaces.
func NamesNoHost(host string) bool {
	ip, _ := netip.ParseAddr(strings.Trim(host, "[]"))
	return host == "" || host == "?" || ip.IsUnspecified()
}

// HostOf is the host of a TCP address. A Unix socket is on this machine.
func HostOf(address string) string {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return "localhost"
	}
	return host
}

package drivers

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"sync"
)

// ServerInfo describes a kind of server that has a URL scheme of its own. Pipegauge does the dialling,
// TLS and timeouts. It calls Handshake and Ping from several goroutines, each with its own connection.
type ServerInfo struct {
	Server Server // the scheme: lower-case letters, digits and hyphens
	Port   int    // the default port; with 0, every URL must give one
	Driver string // the name of the default driver, which is also run at depth 1 as "unpipelined"
	// Handshake, if set, makes each new connection ready for a codec, and reads all that the server answers.
	// User and password are empty if none was given. It returns the server's version, if that is known.
	Handshake func(conn io.ReadWriter, user, password string) (version string, err error)
	// Ping, if set, makes one round trip that changes nothing. The RTT is measured with it.
	Ping func(conn io.ReadWriter) error
}

var (
	serversMu sync.RWMutex
	servers   = []ServerInfo{
		{Server: Redis, Port: 6379, Driver: "resp-pipeline"},
		{Server: Memcached, Port: 11211, Driver: "binary-quiet"},
		{Server: Arcus, Port: 11211, Driver: "arcus-pipe"},
	}
	validScheme = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)
	takenScheme = regexp.MustCompile(`^(rediss|valkeys?|memcache(ds)?|tcp|tls|unix)$`)
)

// RegisterServer makes a scheme known in targets. Register its default driver first.
// It panics if the scheme is malformed or taken, or if that driver does not list the server.
//
// The server gets the URLs scheme://, scheme+tls:// and scheme+unix://, the password and TLS flags, --allow-target,
// prefill, cleanup and every study. Several addresses share the keys by ketama. Without a Handshake a login is
// refused, and without a Ping the RTT is unknown.
//
// It does not get the server's own figures, redirects, load, or detection at a bare host:port. Its keys cannot be
// checked before they are written, so a --key-prefix of the user's needs --prefill or --overwrite. Agents and the
// service must run the same build.
func RegisterServer(s ServerInfo) {
	if d := named(All(), s.Driver); d == nil || !slices.Contains(d.Info().Servers, s.Server) {
		panic(fmt.Sprintf("drivers: no driver named %q is registered for %q", s.Driver, s.Server))
	}
	serversMu.Lock()
	defer serversMu.Unlock()
	taken := slices.ContainsFunc(servers, func(other ServerInfo) bool { return other.Server == s.Server })
	if taken || takenScheme.MatchString(string(s.Server)) || !validScheme.MatchString(string(s.Server)) {
		panic(fmt.Sprintf("drivers: the scheme %q is malformed or taken", s.Server))
	}
	servers = append(servers, s)
}

// Servers lists Redis, Memcached and Arcus, whose handshakes are built in, and then the registered servers.
func Servers() []ServerInfo {
	serversMu.RLock()
	defer serversMu.RUnlock()
	return slices.Clone(servers)
}

// Package target finds out what a target is, and opens connections to it that are ready for load.
package target

import (
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/report"
)

// Signatures agreed between packages. The owner replaces this file with the real code.

// Target is a parsed TARGET.
type Target struct {
	Server    drivers.Server // empty for a bare address, until it is probed
	Network   string         // "tcp" or "unix"
	Addresses []string
	TLS       bool
	User      string
	Password  string
	Database  int
}

func Parse(text string) (Target, error) { panic("contract") }

// String is the URL without its password.
func (t Target) String() string { panic("contract") }

// Options say how a target is reached.
type Options struct {
	User, Password                string // override the URL's
	TLS, SkipVerify               bool
	CAPEM, CertificatePEM, KeyPEM []byte
	ServerName                    string
	RESP3                         bool
	ReadFromReplicas              bool
	Timeout                       time.Duration
	// Allow, if set, is asked about every address just before it is connected to, ZooKeeper's too.
	// Host is the name as given; for a Unix socket it is the path and resolved is the zero value.
	Allow func(host string, resolved netip.AddrPort) error
}

// Deployment is an opened target: one server or many. It is safe for concurrent use.
type Deployment struct{}

// Open connects, logs in, checks the protocol and discovers the nodes. A server that accepts the
// connection and says nothing is not an error if the scheme is known: see Silent.
func Open(ctx context.Context, t Target, options Options) (*Deployment, error) { panic("contract") }

// About says what the probe found.
type About struct {
	Target  string // URL with scheme, without password
	Server  drivers.Server
	Product string // "Redis", "Valkey", "memcached", "ARCUS", "built-in", or "" if it would not say
	Version string
	Cluster bool // Redis Cluster
	Silent  bool // it did not answer the probe
}

func (d *Deployment) About() About { panic("contract") }

// DriverOptions has Server, RESP3, SASL and Database filled in.
func (d *Deployment) DriverOptions() drivers.Options { panic("contract") }

// Speaks returns an error with the cause if the servers lack the protocol (meta, binary).
func (d *Deployment) Speaks(ctx context.Context, p drivers.Protocol) error { panic("contract") }

// Dial returns a connection to a node with TLS, login, SELECT, HELLO and READONLY done and no byte
// left unread. Without TLS it is a *net.TCPConn or *net.UnixConn. Where none of these is
// needed it sends nothing. Names are looked up afresh. Errors name the address and give advice.
func (d *Deployment) Dial(ctx context.Context, node int, p drivers.Protocol) (net.Conn, error) {
	panic("contract")
}

// Layout is the current placement of keys: one atomic load. A change gives a new pointer.
func (d *Deployment) Layout() *Layout { panic("contract") }

// Refresh asks, without blocking, for the layout to be learnt again from any node that answers.
// Calls are coalesced and rate-limited. It does nothing where the layout is fixed.
func (d *Deployment) Refresh() { panic("contract") }

// Redirect returns the node that a "MOVED 3999 host:port" or "ASK …" (no leading '-') from node
// from names, giving it a number if it is new. MOVED also updates that slot and asks for a Refresh.
func (d *Deployment) Redirect(from int, text []byte) (node int, err error) { panic("contract") }

// Address names a node. Node numbers start at 0, are never reused, and are bounded.
func (d *Deployment) Address(node int) string { panic("contract") }

// RTT is the median round trip of a no-op (PING, version) over the nodes; false if there is no answer.
func (d *Deployment) RTT(ctx context.Context) (time.Duration, bool) { panic("contract") }

// Sample reads INFO or stats of every node on side connections; nil where forbidden.
func (d *Deployment) Sample(ctx context.Context) []Sample { panic("contract") }

// Sample is one node's own counters at one moment.
type Sample struct{}

// Usage is what the servers did between two calls of Sample; nil if unknown.
func Usage(before, after []Sample) *report.ServerUsage { panic("contract") }

func (d *Deployment) Close() { panic("contract") }

// Layout is an immutable placement of keys.
type Layout struct {
	Nodes   []int // the nodes that take load
	Sharded bool  // false: everything goes to Nodes[0]
	Slots   bool  // Redis Cluster; false with Sharded is ketama
}

// Route returns the node for a key, without allocating. It always returns a node, also for a slot
// that nobody owns. Read picks a replica if reads go to replicas; spread picks among several.
func (l *Layout) Route(key []byte, read bool, spread int) int { panic("contract") }

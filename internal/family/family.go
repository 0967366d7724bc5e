// Package family says what pipegauge must know of a kind of server. Each folder below it holds one kind.
// Other packages read a [Family] or call its [Client], and never ask which one they have.
package family

import (
	"context"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/report"
)

// Family is what is known of a kind of server without a connection to one.
type Family struct {
	Server  drivers.Server
	Name    string         // in messages
	Extends drivers.Server // the family whose scheme also reaches these servers

	Schemes, TLSSchemes []string // besides Server. A URL with TLS is written with TLSScheme, or else with +tls
	TLSScheme           string
	Directory           *Directory
	Databases           bool          // a URL may name one by number
	Seeds               bool          // several addresses are ways into one cluster, not the nodes of a ring
	Ring                route.Flavour // empty for twemproxy's

	Protocols     []Protocol       // the usual one first. With none, the server is taken to be what its URL says
	Wire          string           // names them all in messages
	LoginProtocol drivers.Protocol // in which a login is made, unless LogsIn finds another

	Commands         CommandSet       // what it adds to the text protocol
	LongestKey       int              // in a text command
	UnsignedCounters bool             // they stop at 0
	NoCreateOnIncr   drivers.Protocol // in which a counter must exist before it is changed
	UniformReplies   bool             // a reply has the same size whichever driver asked
	SlowListing      bool             // listing a key takes longer than looking it up
	LeavesTLSUnread  bool             // it can stall with the end of a TLS record unread

	// Admits returns an error if the answer to a greeting turns every client like us away.
	Admits func(line string, login bool) error
	// LogsIn reports whether a server that has answered in the usual protocol takes a login in that too.
	LogsIn func(*Conn) (bool, error)
	// Describe names the product by its stats.
	Describe func(Stats) Product
	// Note explains a run's figures by how the server works. It returns "" for another family's target.
	Note func(*report.Run, report.Target) string
	// New returns the client for one target.
	New func(*Base) Client
}

// CommandSet is a group of text commands that only some servers have.
type CommandSet string

// The command sets.
const (
	MetaCommands       CommandSet = "meta"
	CollectionCommands CommandSet = "collections" // with their attributes and pipes
)

// Speaks reports whether some servers of the family speak a protocol.
func (f *Family) Speaks(p drivers.Protocol) bool {
	return slices.ContainsFunc(f.Protocols, func(own Protocol) bool { return own.Name == p })
}

// Protocol says how to find out whether a server speaks it.
type Protocol struct {
	Name   drivers.Protocol
	Driver string // one that speaks it, to recommend
	// Greeting changes nothing, and counts as no read or write. Nudge follows if there is no answer,
	// in case a server of another protocol is waiting for the rest of a header or line.
	Greeting, Nudge string
	Magic           byte                   // starts every reply, if replies are not lines
	Answers         func(line string) bool // otherwise, recognises the start of a reply
}

// Directory is a service that lists a target's nodes, as in scheme+suffix://host/service.
type Directory struct {
	Suffixes []string // URLs are written with the first
	Port     string
	Service  string // if it lists only one, which a URL then leaves out
	Names    string // what a URL must give after the hosts, in messages
	Login    bool   // it may have a login and TLS of its own
	// Open probes and places the nodes of the service, and follows them.
	Open func(ctx context.Context, b *Base, addresses []string, service string) error
}

// Client talks to the servers of one target outside the load. [Base] has a CheckProtocol and a Discover.
type Client interface {
	// Login makes a new connection ready for our own questions, and Prepare for a codec.
	Login(c *Conn) error
	Prepare(c *Conn, p drivers.Protocol) error
	// CheckProtocol returns an error if what is known of the target rules a protocol out.
	CheckProtocol(p drivers.Protocol) error
	// Ping makes one round trip. A refusal travels as far as any other reply, so it is no error.
	Ping(c *Conn) error

	// Stats returns nothing, and no error, if the server refuses.
	Stats(c *Conn) (Stats, error)
	Counters(Stats) Counters
	// Stock is nil if the server does not tell, or does not hold the data itself.
	Stock(c *Conn) (*Stock, error)

	// Discover places the nodes of a target, given its addresses and one of them that is up.
	Discover(ctx context.Context, addresses []string, seed string) error

	// List passes the keys of one node that begin with prefix to visit, some at a time.
	List(ctx context.Context, c *Conn, prefix string, visit func(keys []string) error) error
	Peeker() Peeker
}

// Limiter is a [Client] whose servers tell the sizes that they are set to take.
type Limiter interface {
	Limits(c *Conn) (drivers.Limits, error)
}

// Tuner is a [Client] whose servers differ in ways that a codec must know.
type Tuner interface {
	Tune(*drivers.Options)
}

// Gatekeeper is a [Client] whose servers may give their stats to anybody, and their data only after a login.
type Gatekeeper interface {
	// CheckLogin returns [ErrLoginNeeded] if the server is such a one and no login was given.
	CheckLogin(c *Conn, stats Stats) error
}

// Redirector is a [Client] whose servers may answer that a key is elsewhere.
type Redirector interface {
	// Redirect reads such an answer from a node. Moved means that the slot's other keys are there too.
	Redirect(from string, text []byte) (address string, slot int, moved bool, err error)
}

// CommandTable is a [Client] whose servers describe their commands and databases.
type CommandTable interface {
	KeyFinder(c *Conn) (KeyFinder, error)
	SelectsDatabases(c *Conn) (bool, error)
}

// KeyFinder appends the positions of a command's keys, if it knows them to be other than just the first argument.
type KeyFinder func(dst []int, args [][]byte) (_ []int, found bool)

// Deployment is what an opened target does for its client. It is safe for concurrent use.
type Deployment interface {
	// URL names the target, without its password.
	URL() string
	// Connect opens a bare socket, if the address is allowed.
	Connect(ctx context.Context, network, address string) (net.Conn, error)
	// Open connects to a node, with TLS if the target has it, and runs a handshake.
	Open(ctx context.Context, address string, handshake func(*Conn) error) (*Conn, error)
	// OpenDirectory is Open for an address of the directory, whose choice of TLS may differ.
	OpenDirectory(ctx context.Context, address string, handshake func(*Conn) error) (*Conn, error)
	// Locate gives the address to dial for an announced one. Members, redirects and a directory's Probe need no such call.
	Locate(announced string) string
	// Probe checks that nodes are what the target says, sets [Base.Found], and returns one that is up.
	Probe(ctx context.Context, addresses []string) (seed string, err error)
	Speaks(ctx context.Context, p drivers.Protocol) error

	// PlaceOnRing and PlaceInSlots set the layout to at least one member.
	PlaceOnRing([]Member) error
	PlaceInSlots([]Member) error
	// ChangeRing replaces the ring's members with what change makes of a copy, in one step.
	ChangeRing(change func([]Member) ([]Member, error)) error
	// PlaceInGroup sets the layout to one member, which has all keys.
	PlaceInGroup(Member) error
	// FollowSlots has read ask some node for the slot map whenever the layout may be stale. No members means no change.
	FollowSlots(read func(ctx context.Context, address string, limit time.Duration) ([]Member, error))
	// Owner is the number of a key's primary, and Address names it.
	Owner(key string) int
	Address(node int) string
	Redirect(from int, text []byte) (node int, err error)
}

// Base is what every client is built on. It is fixed once the target is open.
type Base struct {
	Deployment Deployment
	Life       context.Context // ends when the target is closed
	Background *sync.WaitGroup // is waited for then

	User, Password   string
	Database         int
	RESP3            bool
	ReadFromReplicas bool
	Timeout          time.Duration

	DirectoryUser, DirectoryPassword string
	NoCluster                        bool   // use only the addresses given
	NodesOnly                        bool   // no key will be routed
	KeyPrefix                        string // of the keys that the user is sure to have access to

	Reread func() string // if set, it gives the password of the moment; Password is the first

	Found Finding
	// Vet, if set, returns an error unless the server at an announced address is the node that was meant.
	// It has a connection that is logged in, before that carries any load.
	Vet func(c *Conn, announced string) error
}

// Finding is what a probe learnt of a node.
type Finding struct {
	Product
	Protocol  drivers.Protocol // for our own questions
	RoundTrip time.Duration
	Silent    bool
	HasStats  bool
}

// Product is what a node's stats say that it is.
type Product struct {
	Name, Version         string
	Server                drivers.Server // its family, if they prove that
	Proxy                 bool
	Standalone, Clustered bool // neither, if they do not say
}

// Builtin is the name of pipegauge's own server, whichever family it stands in for.
const Builtin = "built-in"

// Patience is how long a server that takes roundTrip over something simple may take over a
// question that it need not answer.
func (b *Base) Patience(roundTrip time.Duration) time.Duration {
	return min(400*time.Millisecond+4*roundTrip, b.Timeout)
}

// CheckProtocol rules none out.
func (*Base) CheckProtocol(drivers.Protocol) error { return nil }

// Discover makes the addresses the nodes of a ring.
func (b *Base) Discover(_ context.Context, addresses []string, _ string) error {
	if b.ReadFromReplicas {
		return ErrNoReplicas
	}
	members := make([]Member, len(addresses))
	for i, address := range addresses {
		members[i] = Member{Name: address, Primary: address, Given: true}
	}
	return b.Deployment.PlaceOnRing(members)
}

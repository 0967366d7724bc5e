// Package drivers says how operations are put on the wire. A driver does no I/O: it appends batches
// to a buffer and parses replies from whatever bytes have arrived.
//
// To add a protocol, implement [Driver], pass it to [Register] and call cmd.Execute.
// For a server with a URL scheme of its own, call [RegisterServer] too.
package drivers

import "github.com/pipegauge/pipegauge/workload"

// Server is a family of cache servers. Its value is the scheme of a target's URL.
type Server string

// The families that come with pipegauge. [RegisterServer] adds others.
const (
	Redis     Server = "redis"
	Memcached Server = "memcached"
	Arcus     Server = "arcus"
)

// Protocol is what a connection must be ready to speak when a codec takes it over.
type Protocol string

// The protocols that pipegauge can shake hands in. A driver that names another gets a bare connection,
// or on a registered server one that has had its Handshake.
const (
	RESP   Protocol = "resp"
	Text   Protocol = "text"
	Meta   Protocol = "meta"
	Binary Protocol = "binary"
)

// Driver is one way of sending operations.
type Driver interface {
	// Info describes the driver.
	Info() Info
	// Protocol is what the driver speaks to one of its servers.
	Protocol(options Options) Protocol
	// Support says whether and how it carries an operation. Prefill needs set, and cleanup needs delete.
	Support(kind workload.Kind, options Options) Support
	// NewCodec returns the state of one new connection.
	NewCodec(options Options) Codec
}

// Info describes a driver.
//
// Unless Verifies is set, --verify is refused. A codec that sets it passes each value of an operation flagged
// [workload.Verify] through a [workload.Check], and puts the value of one flagged [workload.Numeric] in Reply.Number.
type Info struct {
	Name     string
	Summary  string   // what goes on the wire, in a few words
	Servers  []Server // the servers that understand it
	MaxDepth int      // 0 is any
	Verifies bool     // its codec honours [workload.Verify] and [workload.Numeric]
}

// Support says how a driver carries an operation.
type Support struct {
	Wire      string // the command on the wire, such as "getq"; empty if it cannot be carried
	Pipelined bool   // false if it can only go back to back, outside the driver's own mechanism
	Reason    string // why it cannot be carried or pipelined
}

// Options say what a codec is talking to and how.
type Options struct {
	Server   Server
	RESP3    bool
	NoReply  bool // text-pipeline: ask for no reply to writes
	SASL     bool // the server wants a SASL login, and takes it only in the binary protocol
	Database int  // the Redis database that the connection starts in

	// These are what the probe found of a server of the memcached protocols.
	Product    string   // its name and version, for messages
	Lacks      []string // the commands that it does not know, such as "mgets" or "binary touch"
	BinaryOnly bool
	// ErrorPerKey is set if an error in the reply to a get of several keys stands for one of them, and END still follows.
	ErrorPerKey bool

	// OnError, if set, is called by Decode with the server's words for each command that it ends
	// with Failed, Moved, Ask or TryAgain, after setting the status. The text is only valid during the call.
	OnError func(cmd *Command, text []byte)
	// OnSkip, if set, is likewise called with the cause of each command that ends as Skipped.
	OnSkip func(text []byte)
	// Lend, if set, lets Encode send bytes that never change without copying them. Encode leaves a gap
	// of their length at dst[at:], and names its gaps in order.
	Lend func(at int, bytes []byte)
}

// Codec encodes and decodes for one connection. Neither method allocates once its buffers have grown.
type Codec interface {
	// Encode appends a batch to dst, closed so that the fate of every command will become known.
	// It may be called again before earlier batches are answered. A batch of one is sent in the
	// protocol's plain form. The caller has cleared each Reply, except for Asking.
	Encode(dst []byte, batch []Command) []byte

	// Decode parses replies. Pending holds the commands that were encoded and are not yet done,
	// oldest first; it may be empty while framing is still due, and its commands may have been moved
	// in memory since the last call. Decode fills in the Reply of the first done of them, and has
	// consumed the first used bytes of in. The rest of in, at most MaxUnparsed bytes, is offered again
	// with what follows it. Values are skipped as they stream by and are never kept.
	// An error means that the connection is beyond use; done is valid even then.
	Decode(in []byte, pending []Command) (done, used int, err error)
}

// MaxUnparsed is the longest line or header that a codec may leave unconsumed.
const MaxUnparsed = 32 << 10

// Command is an operation on its way, with room for its reply.
type Command struct {
	workload.Op
	Reply
}

// Reply is what a codec knows of a command.
type Reply struct {
	Status Status
	Asking bool   // set by the caller on a command that follows an ASK redirect
	Piped  bool   // set by Encode: it travels in the driver's pipelining mechanism, with others
	Mark   uint8  // the codec's own note from Encode to Decode
	Hits   uint16 // keys found by a read
	Misses uint16 // keys not found by a read
	Number uint64 // the token of a gets, or the value that a numeric read or counter was told
}

// Package workload says what to send: operations, their keys and values, and when they are due.
// It knows nothing of protocols or sockets.
//
// A driver needs only [Op], [Kind] and [Check]. The rest draws the operations: [New] turns a [Spec]
// into a [Generator], and a [Schedule] times them.
package workload

// Kind is what an operation does, in terms that are the same for every driver.
type Kind uint8

// The operations. On Redis the four collections are list, set, hash and sorted set.
const (
	Get Kind = iota
	Gets
	MGet
	MGets
	Set
	Add
	Replace
	Append
	Prepend
	CAS
	Delete
	Incr
	Decr
	Touch
	ListInsert
	ListDelete
	ListGet
	SetInsert
	SetDelete
	SetExist
	SetGet
	MapInsert
	MapUpdate
	MapDelete
	MapGet
	BTreeInsert
	BTreeUpsert
	BTreeUpdate
	BTreeDelete
	BTreeIncr
	BTreeDecr
	BTreeGet
	// Command is a RESP command in the user's own words, from a template or a recording.
	Command
)

var kindNames = [...]string{
	"get", "gets", "mget", "mgets", "set", "add", "replace", "append", "prepend", "cas",
	"delete", "incr", "decr", "touch",
	"list-insert", "list-delete", "list-get",
	"set-insert", "set-delete", "set-exist", "set-get",
	"map-insert", "map-update", "map-delete", "map-get",
	"btree-insert", "btree-upsert", "btree-update", "btree-delete", "btree-incr", "btree-decr", "btree-get",
	"command",
}

// String returns the name that the operation has in a mix and in results.
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		return "unknown"
	}
	return kindNames[k]
}

// Kinds lists the operations that a mix can name, which is all but [Command].
func Kinds() []Kind {
	kinds := make([]Kind, Command)
	for i := range kinds {
		kinds[i] = Kind(i)
	}
	return kinds
}

// Reads reports whether the operation looks data up, and so counts hits and misses.
func (k Kind) Reads() bool {
	const reads uint64 = 1<<Get | 1<<Gets | 1<<MGet | 1<<MGets |
		1<<ListGet | 1<<SetExist | 1<<SetGet | 1<<MapGet | 1<<BTreeGet
	return reads>>k&1 != 0
}

// OnCollection reports whether the operation works on a list, set, map or b+tree.
func (k Kind) OnCollection() bool { return k >= ListInsert && k <= BTreeGet }

// Flags are details of an operation that most operations do without.
type Flags uint8

const (
	// Notify asks for [Source.Done] to be called when the operation ends.
	Notify Flags = 1 << iota
	// Verify asks the driver to pass every value and element that it reads through a [Check].
	Verify
	// Numeric asks the driver to parse the value read as a decimal number.
	Numeric
	// Trim asks a list insert to cut the list back to its bound, on servers that do not do so unasked.
	Trim
	// SetEx asks for a set with a TTL to go as SETEX, on servers that have both that and SET with EX.
	SetEx
)

// Op describes one operation. It holds no bytes: key and value are derived from it on demand,
// the same each time, so it is cheap to draw and can be sent again after a redirect.
type Op struct {
	Space *Space // names the keys and makes the values; may be nil where Data is set
	Data  *Data  // literal keys, value or arguments, which take the place of derived ones
	Key   uint64 // number of the key within its space
	// Arg is the element's number for sets, maps and b+trees (on a b+tree it is the bkey or score),
	// the token for cas, and the seed of the other keys or the placeholders for mget and templates.
	Arg   uint64
	Size  uint32 // bytes in the value or element
	TTL   uint32 // seconds from now, for stores and touch; 0 is for ever
	Count uint16 // keys of an mget, or elements to read
	Row   uint8  // the row of results that it is counted in
	Kind  Kind
	Flags Flags

	// The 24 bits of a version set this write's value apart from the others to its key. They fit in what would be padding.
	versionHigh uint8
	versionLow  uint16
}

func (op *Op) version() uint64 { return uint64(op.versionHigh)<<16 | uint64(op.versionLow) }

// setVersion takes the version from the top of a random word.
func (op *Op) setVersion(word uint64) {
	op.versionHigh, op.versionLow = uint8(word>>56), uint16(word>>40)
}

// Data is the content of an operation that was recorded rather than generated.
// It must stay unchanged until the operation ends.
type Data struct {
	Keys  [][]byte // for a Command, the arguments that are keys
	Value []byte   // nil leaves the value to be generated with the operation's Size
	// Commands holds the arguments of a Command. Several stand for a group that is counted as one
	// operation, with MULTI and EXEC spelled out.
	Commands [][][]byte
	Database int  // the Redis database that it was recorded in, if Select is set
	Select   bool // false keeps the target's own database
}

package workload

// Signatures agreed between packages. The owner replaces this file with the real code.

type Space struct{}

// Bound is the most elements that a collection of this operation's space can reach: the maxcount
// to create it with, and the length to trim a list to.
func (op *Op) Bound() int { panic("contract") }

// KeyLen and AppendKey give the (first) key. A Command without keys has length 0.
func (op *Op) KeyLen() int                 { panic("contract") }
func (op *Op) AppendKey(dst []byte) []byte { panic("contract") }

// NumKeys and AppendKeyAt give all keys of an mget or a Command. Key 0 is AppendKey's.
func (op *Op) NumKeys() int                         { panic("contract") }
func (op *Op) AppendKeyAt(dst []byte, i int) []byte { panic("contract") }

// AppendValue appends exactly op.Size bytes: the value or the collection element. For set and
// b+tree elements, Size and bytes depend only on key and op.Arg, and differ between elements, so
// that they can serve as Redis members. For btree-incr and -decr it is the member's name.
func (op *Op) AppendValue(dst []byte) []byte { panic("contract") }

// AppendField appends the name of map field op.Arg+i (wrapping within the map). No spaces.
func (op *Op) AppendField(dst []byte, i int) []byte { panic("contract") }

// NumCommands and Args expand a Command. The result of Args is valid until scratch is used again.
func (op *Op) NumCommands() int                      { panic("contract") }
func (op *Op) Args(i int, scratch *Scratch) [][]byte { panic("contract") }

type Scratch struct{}

// Check tests, piece by piece, that a value or element belongs to a key. The zero value is ready.
type Check struct{}

func (c *Check) Begin(key []byte)   { panic("contract") }
func (c *Check) Write(piece []byte) { panic("contract") }
func (c *Check) OK() bool           { panic("contract") }

// Generator is the Load of a Spec.
type Generator struct{}

// New checks the spec.
func New(spec Spec) (*Generator, error)                  { panic("contract") }
func (g *Generator) Source(i, n int, warmup bool) Source { panic("contract") }
func (g *Generator) RowName(row uint8) string            { panic("contract") }

// Needs says what a driver and a server must be able to do for this load.
func (g *Generator) Needs() Needs { panic("contract") }

type Needs struct {
	Kinds          []Kind // every kind that the load can send, follow-ups included
	Reads          bool   // prefill is on by default
	LongestKey     int
	LargestValue   int
	LargestElement int
	MostElements   int
	LargestOp      int    // bytes of keys and values in the largest operation
	KeysHaveSpaces bool   // white space or control bytes, which text protocols cannot carry
	Transactions   bool   // has MULTI…EXEC groups
	SpansSlots     string // name of a row whose keys may lie in different cluster slots, or ""
}

// Prefill and Cleanup are finite loads; their sources 0..n-1 together cover the data once.
func (g *Generator) Prefill() Task { panic("contract") }
func (g *Generator) Cleanup() Task { panic("contract") }

// Task is a finite load with its size.
type Task struct {
	Load
	Operations int64
	Keys       int64
	Bytes      int64
}

// With Verify: ResetCounters sets the counters to a known base before a measurement, ReadCounters
// reads them back after it, and Audit compares them with the increments acknowledged in between
// and reports on the values read.
func (g *Generator) ResetCounters() Task { panic("contract") }
func (g *Generator) ReadCounters() Task  { panic("contract") }
func (g *Generator) Audit() Audit        { panic("contract") }

type Audit struct {
	Checked, Corrupt               int64 // reads
	Vanished                       int64 // misses on keys that prefill wrote and nothing deletes or expires
	Examples                       []string
	Counters                       int64
	Acknowledged, Sum, InDoubt     int64 // net increments
	CountersWrong, CountersEvicted int64
}

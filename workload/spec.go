package workload

import "time"

// Spec describes generated traffic.
type Spec struct {
	Seed       uint64
	Spaces     []SpaceSpec
	FillOnMiss bool // follow each get that misses with a set, as cache-aside applications do
	Verify     bool // make values that can be traced to their keys, and check those read
	// Duration is the longest that the load runs after a prefill, or 0 if that is not known.
	// A hit ratio goes together only with TTLs that are longer, or else longer than a minute.
	Duration time.Duration
	// OwnExact lets Prefill cover key spaces that are Exact. Without it they are taken to hold someone's data.
	OwnExact bool

	// Order, if set, takes the place of the weights: each source goes through it over and over.
	Order []Turn
	// SameSeed makes all sources draw the same operations and keys.
	SameSeed bool
	// BenchmarkData says that the keys are shared with other benchmarks: see [KeySet.Claimed].
	// The keys of an Exact space may then be used as any type.
	BenchmarkData bool
}

// SpaceSpec describes one set of keys and the traffic on it.
type SpaceSpec struct {
	Name     string // shown before each row's name where there are several spaces
	Weight   float64
	Mix      []Share
	Commands []Template
	Setup    []Template // sent once before the load, or once for each key; their names and weights mean nothing

	Keys      uint64
	KeyDist   KeyDist
	KeyPrefix string
	KeyLength int // bytes in each key, padded; 0 is as short as can be
	HashTags  int // number of {tags} that the keys are dealt into; 0 is none
	// Exact names each key by the prefix and a number from FirstKey up, with no letter for its type,
	// and no padding but that of KeyLength.
	Exact    bool
	FirstKey uint64
	// Unnumbered names the one key of an Exact space by the prefix alone.
	Unnumbered bool

	RowKeyDists []RowKeyDist
	CursorPages int // the most pages that a command with a {cursor} asks for; 0 is all

	ValueSize    Amount
	SizeByKey    bool // sizes rise evenly from the least, at the first key, to the most
	Compressible bool
	Constant     bool   // every byte of a value is the same
	TTL          Amount // seconds
	SetEx        bool   // see the flag [SetEx]

	KeysPerGet      int     // keys in an mget
	Elements        int     // the size at which collections are held
	ElementsPerRead int     // elements asked for by a collection read
	HitRatio        float64 // share of reads that find their key; negative leaves it to the traffic
}

// Share is an operation's weight in a mix.
type Share struct {
	Kind   Kind
	Weight float64
}

// Template is a command with placeholders, or a MULTI…EXEC group of them, or a sequence of commands and groups.
type Template struct {
	Name     string
	Weight   float64
	Commands [][]string // the arguments of each command, unquoted
}

// KeyShape names a distribution of key popularity.
type KeyShape string

// The distributions of keys.
const (
	Uniform    KeyShape = "uniform"
	Sequential KeyShape = "sequential"
	Gaussian   KeyShape = "gaussian"
	Hotspot    KeyShape = "hotspot"
	Latest     KeyShape = "latest"
	Zipf       KeyShape = "zipf"

	InOrder     KeyShape = "in-order"
	Partitioned KeyShape = "partitioned"
	Ranked      KeyShape = "ranked"
)

// KeyDist is a distribution of keys with its parameters.
type KeyDist struct {
	Shape      KeyShape
	Exponent   float64 // Zipf, Ranked and Latest
	Deviation  float64 // Gaussian: the standard deviation, as a share of the key space
	Shift      float64 // Gaussian: how far the peak lies above the middle, likewise
	HotKeys    float64 // Hotspot: the share of keys that is hot
	HotTraffic float64 // Hotspot: the share of operations that goes to them
}

// Amount is a distribution of sizes or lifetimes: a weighted choice among uniform ranges,
// or log-normal where Sigma is above zero.
type Amount struct {
	Ranges []Range // with Sigma, one range that the draws are clamped to
	Median float64
	Sigma  float64
}

// Range is the whole numbers from Min to Max, both included.
type Range struct {
	Min, Max uint32
	Weight   float64
}

// Fixed returns the amount that is always n.
func Fixed(n uint32) Amount { return Amount{Ranges: []Range{{Min: n, Max: n, Weight: 1}}} }

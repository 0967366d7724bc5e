package family

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"time"
)

// Profiler is a [Client] whose servers can say what their clients do. Only AllStats and SampleKeys use a connection.
type Profiler interface {
	// AllStats is [Client.Stats] with the counts of each command, or as much as the user may ask.
	AllStats(c *Conn) (Stats, error)
	// SampleKeys describes up to n keys of a node, and changes none. It calls pace with the number of commands before it
	// sends them. It leaves out what the server refuses to say. After an error it returns what it has.
	SampleKeys(ctx context.Context, c *Conn, n int, pace func(commands int)) ([]KeyGroup, error)

	// Recognises reports whether stats of unknown origin are this family's.
	Recognises(Stats) bool
	// Activity fails with a [FigureError].
	Activity(Stats) (Activity, error)
	// Command describes one that [Activity.Calls] names.
	Command(name string) Command
	// Bytes estimates what a modelled command sends and receives.
	Bytes(Command, Shape) (in, out float64)
	// Footprint estimates what a key adds to [Activity.Memory].
	Footprint(DataType, Shape) float64
}

// Activity is what one node's stats say of its clients and its data. A figure that it did not give is 0.
type Activity struct {
	Process       string  // changes when the server restarts
	Uptime, Clock float64 // seconds
	Traffic               // since the server started
	RateNow       float64 // commands a second
	Connections   float64 // of clients

	Keys, Expiring float64
	CountsExpiring bool
	MeanTTL        float64    // seconds left to the keys that expire
	Memory         float64    // bytes that the keys take
	Groups         []KeyGroup // all keys, by powers of two of their sizes

	Replicas           float64
	Replica, Clustered bool
	Caveat             string // what the counters cannot tell apart
}

// Traffic is counts, or rates.
type Traffic struct {
	Calls  map[string]float64 // by command; nil if the server did not say
	Totals map[Total]float64  // those that it gave
}

// Total names a counter.
type Total uint8

// The counters. Bytes leave out replication and, roughly, the replies to requests for stats.
const (
	Commands Total = iota
	SocketReads
	Hits
	Misses
	BytesIn
	BytesOut
	Evictions
)

// DataType is what a key holds.
type DataType string

// The types, named as a scenario's key spaces are. A sample calls a counter a string, and leaves "" for other types.
const (
	Strings      DataType = "strings"
	CounterKeys  DataType = "counters"
	Lists        DataType = "lists"
	Sets         DataType = "sets"
	Maps         DataType = "hashes"
	SortedSets   DataType = "sorted-sets"
	Streams      DataType = "streams"
	UnknownTypes DataType = "unknown" // the server would not say
)

// Collection reports whether a key of the type holds elements.
func (t DataType) Collection() bool { return t != Strings && t != CounterKeys }

// KeyGroup is a key, or some that are alike, without their names. A figure that is not known is negative.
type KeyGroup struct {
	Type      DataType
	Count     float64
	KeyLength float64
	Size      float64 // of the value, or of an element
	Elements  float64
	TTL       float64 // seconds left; 0 is for ever
}

// NewKeyGroup describes a key of which only the name is known.
func NewKeyGroup(key string) KeyGroup {
	return KeyGroup{Type: UnknownTypes, Count: 1, KeyLength: float64(len(key)), Size: -1, Elements: -1, TTL: -1}
}

// Command says how a workload stands in for one of a server's commands: by an operation of a mix, by a
// template, or not at all.
type Command struct {
	Overhead  bool // it is for monitoring, replication or setting up a connection
	Script    bool // the commands that it calls are counted too
	Type      DataType
	Operation string
	// Template is a command of the user's own, in which {member} and {field} stand for an element's name, {last} for the
	// index of the last element, {some} and {some-1} for the count of those read, and {pairs} for keys with values.
	Template string

	Lookup  bool // each of its keys counts as a hit or a miss
	Returns Returns
	Grows   int    // elements that it adds without bound, or takes away if negative
	Bound   string // the command that undoes such growth
}

// Returns is how much data a reply has.
type Returns uint8

// The amounts.
const (
	NoData Returns = iota
	OneValue
	ValuePerKey
	SomeElements
	AllElements
)

// Values is the number of values or elements in a reply that hits.
func (r Returns) Values(s Shape) float64 {
	return [...]float64{0, 1, s.KeysPerRead, min(s.ElementsPerRead, s.Elements), s.Elements}[r]
}

// Shape is the means of a key space.
type Shape struct {
	KeyLength, Size, Elements                  float64
	KeysPerRead, KeysPerWrite, ElementsPerRead float64
	HitRatio, Expiring                         float64 // shares of reads, and of keys
}

// FigureError names a statistic that is not a number.
type FigureError struct{ Name string }

func (e FigureError) Error() string { return fmt.Sprintf("%s is not a plain number", e.Name) }

// Figures reads numbers from stats that a person may have edited, and remembers the first that is malformed.
type Figures struct {
	Stats Stats
	Err   error
}

// Parse reads the text of the named statistic. Some servers give -1 for what they do not count.
func (f *Figures) Parse(name, text string) (n float64, given bool) {
	n, err := strconv.ParseFloat(text, 64)
	if text != "" && (err != nil || math.IsNaN(n) || n > math.MaxUint64) && f.Err == nil {
		f.Err = FigureError{name}
	}
	if err != nil || !(n >= 0 && n <= math.MaxUint64) {
		return 0, false
	}
	return n, true
}

// Sum adds up the named statistics.
func (f *Figures) Sum(names ...string) (sum float64) {
	for _, name := range names {
		n, _ := f.Parse(name, f.Stats[name])
		sum += n
	}
	return sum
}

// Totals reads those of the counters that the stats have.
func (f *Figures) Totals(names map[Total]string) map[Total]float64 {
	totals := map[Total]float64{}
	for total, name := range names {
		if n, given := f.Parse(name, f.Stats[name]); given {
			totals[total] = n
		}
	}
	return totals
}

// Paced is [Conn.Within] for an exchange of so many commands, after the pause that they call for.
func (c *Conn) Paced(ctx context.Context, limit time.Duration, pace func(int), commands int, exchange func() error) error {
	pace(commands)
	return c.Within(ctx, limit, exchange)
}

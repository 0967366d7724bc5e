package family

import (
	"cmp"
	"strconv"
)

// Stats is a server's account of itself, such as the reply to INFO, by name.
type Stats map[string]string

// Number is the sum of the named figures that the server gave, or nil if it gave none.
func (s Stats) Number(names ...string) *float64 {
	const most = 1 << 50 // beyond any real figure, and safe to add up over all nodes
	var total *float64
	for _, name := range names {
		if n, err := strconv.ParseFloat(s[name], 64); err == nil && n >= 0 && n < most {
			total = Plus(total, &n)
		}
	}
	return total
}

// Count is [Stats.Number] with 0 for nil.
func (s Stats) Count(names ...string) int64 { return int64(*cmp.Or(s.Number(names...), new(0.0))) }

// Plus adds figures, of which nil is unknown.
func Plus(a, b *float64) *float64 {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return new(*a + *b)
}

// Counters are one node's own figures at one moment. One that it did not give is nil.
type Counters struct {
	Process string   // changes when the server restarts
	CPU     *float64 // seconds since it started
	// ServingCPU is that of the threads that serve commands, which is all that can show it to be saturated.
	ServingCPU *float64
	Threads    int64 // how many those are; 0 if unknown

	Uptime, Evictions, Hits, Misses, Memory, ReplyBuffers *float64
}

// Stock is what one primary says that it holds and has room for.
type Stock struct {
	Keys      int64 // in the target's database
	OtherKeys int64 // in the other databases, which share the memory
	Used      int64 // bytes
	Limit     int64 // bytes; where the server has none, those of its machine; 0 is unknown
	// Refuses is set if a full server turns writes away. Any other loses data: it evicts, or is killed.
	Refuses       bool
	Evictions     int64
	RefusedWrites int64 // for want of memory, or as too large; not every server counts them
}

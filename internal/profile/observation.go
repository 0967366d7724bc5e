// Package profile turns a server's account of itself into a scenario: its clients' traffic, and the shape of its data.
// [Watch] and [FromDumps] make an [Observation], and [Observation.Scenario] models it.
package profile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pipegauge/pipegauge/internal/family"
)

// fewestCommands is how many a stretch of time must hold to say anything of a mix.
const fewestCommands = 20

// Observation is what is known of a server, or of all nodes of a cluster together. It holds no key, value or address.
type Observation struct {
	server  family.Profiler
	product family.Product
	source  string // in words
	shards  int

	// The traffic is in rates, unless seconds is 0. The connections are those of the busiest node.
	family.Activity
	seconds  float64
	lifetime bool    // the rates are means since the server started
	peak     float64 // the rate of the busiest stretch of a long watch
	sample   []family.KeyGroup
	notes    []string
}

func (o *Observation) note(format string, args ...any) {
	o.notes = append(o.notes, fmt.Sprintf(format, args...))
}

// add adds some multiple of more to the sum.
func add(sum *family.Traffic, more family.Traffic, times float64) {
	addTo(&sum.Calls, more.Calls, times)
	addTo(&sum.Totals, more.Totals, times)
}

func addTo[K comparable](sum *map[K]float64, more map[K]float64, times float64) {
	if *sum == nil && more != nil {
		*sum = map[K]float64{}
	}
	for key, n := range more {
		(*sum)[key] += n * times
	}
}

// since is the traffic between two moments, by the counters that both have. It reports false if they began again.
func since(earlier, later family.Activity) (traffic family.Traffic, ok bool) {
	add(&traffic, later.Traffic, 1)
	add(&traffic, earlier.Traffic, -1)
	if earlier.Calls == nil || later.Calls == nil {
		traffic.Calls = nil
	}
	maps.DeleteFunc(traffic.Totals, func(total family.Total, _ float64) bool {
		_, then := earlier.Totals[total]
		_, now := later.Totals[total]
		return !then || !now
	})
	// The bytes are corrected by an estimate, so they may step back.
	fell := slices.ContainsFunc(slices.Collect(maps.Values(traffic.Calls)), func(n float64) bool { return n < 0 }) ||
		traffic.Totals[family.Commands] < 0 || traffic.Totals[family.Hits] < 0 || traffic.Totals[family.Misses] < 0
	return traffic, !fell && !differ(earlier.Process, later.Process) && (later.Uptime == 0 || later.Uptime >= earlier.Uptime)
}

func differ(a, b string) bool { return a != "" && b != "" && a != b }

// clientCommands is the commands of some traffic that are not known to be for monitoring or replication.
func clientCommands(server family.Profiler, t family.Traffic) (n float64) {
	if t.Calls == nil {
		if total, ok := t.Totals[family.Commands]; ok {
			return total
		}
		return t.Totals[family.Hits] + t.Totals[family.Misses]
	}
	for _, name := range slices.Sorted(maps.Keys(t.Calls)) {
		if !server.Command(name).Overhead {
			n += t.Calls[name]
		}
	}
	return n
}

// addData adds what a primary holds.
func (o *Observation) addData(a family.Activity) {
	if expiring := o.Expiring + a.Expiring; expiring > 0 {
		o.MeanTTL = (o.MeanTTL*o.Expiring + a.MeanTTL*a.Expiring) / expiring
	}
	o.Keys, o.Expiring, o.Memory, o.RateNow = o.Keys+a.Keys, o.Expiring+a.Expiring, o.Memory+a.Memory, o.RateNow+a.RateNow
	o.Groups, o.Replicas, o.Caveat = append(o.Groups, a.Groups...), o.Replicas+a.Replicas, a.Caveat
	o.Replica, o.Clustered, o.Connections = o.Replica || a.Replica, o.Clustered || a.Clustered, max(o.Connections, a.Connections)
	o.CountsExpiring = a.CountsExpiring
	o.shards++
}

// addTraffic adds a node's counts over some seconds, which may be unknown.
func (o *Observation) addTraffic(counts family.Traffic, seconds float64) {
	if o.seconds = max(o.seconds, seconds); seconds == 0 {
		seconds = 1
	}
	add(&o.Traffic, counts, 1/seconds)
}

package target

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

// Sample is one node's own counters at one moment. A figure that it did not give is nil.
type Sample struct {
	node    int
	at      time.Time
	process string // changes when the server restarts
	cpu     cpuTimes

	uptime, evictions, hits, misses, memory, replyBuffers *float64
}

// Sample reads INFO or stats of every node on side connections; nil where forbidden. A node that
// does not answer promptly is left out.
func (d *Deployment) Sample(ctx context.Context) []Sample {
	if !d.found.hasStats {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, d.patience(d.found.roundTrip))
	defer cancel()
	var samples []Sample
	for _, sample := range inParallel(d.Layout().Nodes, func(node int) *Sample { return d.sample(ctx, node) }) {
		if sample != nil {
			samples = append(samples, *sample)
		}
	}
	return samples
}

func (d *Deployment) sample(ctx context.Context, node int) *Sample {
	var figures stats
	err := d.onSide(ctx, node, func(s *session) (err error) {
		figures, err = readStats(ctx, s, d.found.protocol, d.options.Timeout)
		return err
	})
	if err != nil || len(figures) == 0 {
		return nil
	}
	return figures.sample(node, time.Now())
}

func (figures stats) sample(node int, at time.Time) *Sample {
	sample := &Sample{
		node: node, at: at, cpu: figures.cpuTimes(),
		process: strings.Clone(cmp.Or(figures["run_id"], figures["pid"], figures["process_id"])),
		uptime:  figures.number("uptime_in_seconds", "uptime"),
	}
	if figures.proxyName() == "" { // a proxy's own are zeros, whatever its back ends do
		sample.evictions, sample.memory = figures.number("evicted_keys", "evictions"), figures.number("used_memory", "bytes")
		sample.hits = figures.number("keyspace_hits", "get_hits", "lop_get_elem_hits", "sop_get_elem_hits", "mop_get_elem_hits", "bop_get_elem_hits")
		sample.misses = figures.number("keyspace_misses", "get_misses", "lop_get_misses", "sop_get_misses", "mop_get_misses", "bop_get_misses")
		sample.replyBuffers = figures.number("mem_clients_normal", "response_obj_bytes")
	}
	return sample
}

// onSide runs an exchange on the node's side connection, and once more on a new one if that had
// gone stale. The connection is kept only where samples will need it.
func (d *Deployment) onSide(ctx context.Context, number int, exchange func(*session) error) error {
	d.mu.Lock()
	n := d.nodes[number]
	s := n.idle
	n.idle = nil
	d.mu.Unlock()

	if s != nil && exchange(s) != nil {
		s.close()
		s = nil
	}
	if s == nil {
		var err error
		if s, err = d.side(ctx, n.address); err != nil {
			return err
		}
		if err := exchange(s); err != nil {
			s.close()
			return err
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.found.hasStats && n.idle == nil && d.life.Err() == nil {
		n.idle = s
	} else {
		s.close()
	}
	return nil
}

// Usage is what the servers did between two calls of Sample; nil if unknown. A node that restarted
// counts with what it has done since.
func Usage(before, after []Sample) *report.ServerUsage {
	earlier := make(map[int]Sample, len(before))
	for _, sample := range before {
		earlier[sample.node] = sample
	}
	var usage report.ServerUsage
	var evictions, hits, misses, memory, replyBuffers *float64
	paired := false
	for _, now := range after {
		memory, replyBuffers = plus(memory, now.memory), plus(replyBuffers, now.replyBuffers)
		then, ok := earlier[now.node]
		if !ok {
			continue
		}
		paired = true
		// In a container, a new process may well have the old one's number.
		restarted := then.process != now.process || then.uptime != nil && now.uptime != nil && *now.uptime < *then.uptime-1
		cpu := cpuSpent(then.cpu.total, now.cpu.total, restarted)
		usage.BusiestCPU = higher(usage.BusiestCPU, cpu)
		usage.ServingCPU = higher(usage.ServingCPU, cpuSpent(then.cpu.serving, now.cpu.serving, restarted))
		usage.CPUSeconds = plus(usage.CPUSeconds, cpu)
		usage.Seconds = max(usage.Seconds, now.at.Sub(then.at).Seconds())
		usage.Threads = max(usage.Threads, now.cpu.threads)
		evictions = plus(evictions, growth(then.evictions, now.evictions, restarted))
		hits, misses = plus(hits, growth(then.hits, now.hits, restarted)), plus(misses, growth(then.misses, now.misses, restarted))
	}
	if !paired {
		return nil
	}
	usage.Hits, usage.Misses = whole(hits), whole(misses)
	usage.Evictions, usage.MemoryBytes, usage.ReplyBufferBytes = whole(evictions), whole(memory), whole(replyBuffers)
	return &usage
}

// growth is how far a counter has gone, from zero if it was reset on the way.
func growth(then, now *float64, restarted bool) *float64 {
	switch {
	case then == nil || now == nil:
		return nil
	case restarted || *now < *then:
		return new(*now)
	}
	return new(*now - *then)
}

func plus(a, b *float64) *float64 {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return new(*a + *b)
}

func higher(a, b *float64) *float64 {
	if a == nil || b != nil && *b > *a {
		return b
	}
	return a
}

func whole(n *float64) *int64 {
	if n == nil {
		return nil
	}
	return new(int64(*n))
}

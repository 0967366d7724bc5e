package target

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/report"
)

// Sample is one node's own counters at one moment.
type Sample struct {
	family.Counters
	node int
	at   time.Time
}

// Sample reads the stats of every node on side connections; nil where forbidden. A node that
// does not answer promptly is left out.
func (d *Deployment) Sample(ctx context.Context) []Sample {
	if !d.base.Found.HasStats {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, d.patience())
	defer cancel()
	samples := inParallel(d.Layout().Nodes, func(node int) Sample {
		stats := ask(ctx, d, node, d.options.Timeout, d.client.Stats)
		if len(stats) == 0 {
			return Sample{}
		}
		counters := d.client.Counters(stats)
		counters.Process = strings.Clone(counters.Process) // or it would keep the whole reply
		return Sample{counters, node, time.Now()}
	})
	return append([]Sample(nil), slices.DeleteFunc(samples, func(s Sample) bool { return s.at.IsZero() })...) // nil if none
}

// ask puts a question to a node on its side connection, and once more on a new one if that had gone
// stale. A failure gives the zero value. The connection is kept only where samples will need it.
func ask[T any](ctx context.Context, d *Deployment, number int, limit time.Duration, question func(*family.Conn) (T, error)) (none T) {
	if reader := d.via(d.Address(number)); reader != d {
		return ask(ctx, reader, 0, limit, question)
	}
	d.mu.Lock()
	n := d.nodes[number]
	c, reused := n.idle, n.idle != nil
	n.idle = nil
	d.mu.Unlock()

	if !reused {
		var err error
		if c, err = d.Open(ctx, n.address, d.client.Login); err != nil {
			return none
		}
	}
	answer, err := family.Ask(ctx, c, limit, question)
	d.mu.Lock()
	if err == nil && d.base.Found.HasStats && n.idle == nil && d.base.Life.Err() == nil {
		n.idle, c = c, nil
	}
	d.mu.Unlock()
	if c != nil {
		_ = c.Close()
	}
	if err != nil && reused {
		return ask(ctx, d, number, limit, question)
	}
	return answer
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
		memory, replyBuffers = family.Plus(memory, now.Memory), family.Plus(replyBuffers, now.ReplyBuffers)
		then, ok := earlier[now.node]
		if !ok {
			continue
		}
		paired = true
		// In a container, a new process may well have the old one's number.
		restarted := then.Process != now.Process || then.Uptime != nil && now.Uptime != nil && *now.Uptime < *then.Uptime-1
		cpu := cpuSpent(then.CPU, now.CPU, restarted)
		usage.BusiestCPU = higher(usage.BusiestCPU, cpu)
		usage.ServingCPU = higher(usage.ServingCPU, cpuSpent(then.ServingCPU, now.ServingCPU, restarted))
		usage.CPUSeconds = family.Plus(usage.CPUSeconds, cpu)
		usage.Seconds = max(usage.Seconds, now.at.Sub(then.at).Seconds())
		usage.Threads = max(usage.Threads, int(min(now.Threads, math.MaxInt16)))
		evictions = family.Plus(evictions, growth(then.Evictions, now.Evictions, restarted))
		hits, misses = family.Plus(hits, growth(then.Hits, now.Hits, restarted)), family.Plus(misses, growth(then.Misses, now.Misses, restarted))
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

// cpuSpent is the growth of a CPU time. Only a restart resets one, so a step back is a misreading.
func cpuSpent(then, now *float64, restarted bool) *float64 {
	if then != nil && now != nil && !restarted {
		return new(max(0, *now-*then))
	}
	return growth(then, now, restarted)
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

package target

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/report"
)

// stats is the reply to INFO or stats, by name.
type stats map[string]string

// readStats returns nothing, and no error, if the server refuses.
func readStats(ctx context.Context, s *session, p drivers.Protocol, limit time.Duration) (stats, error) {
	read := stats.readText
	switch p {
	case drivers.RESP:
		read = stats.readInfo
	case drivers.Binary:
		read = stats.readBinary
	}
	figures := stats{}
	if err := s.within(ctx, limit, func() error { return read(figures, s) }); err != nil {
		return nil, err
	}
	return figures, nil
}

func (figures stats) readInfo(s *session) error {
	reply, err := s.command("INFO")
	if err != nil || reply.failed() {
		return err
	}
	for line := range strings.Lines(reply.text) {
		if name, figure, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			figures[name] = figure
		}
	}
	return nil
}

func (figures stats) readText(s *session) error {
	s.send("stats\r\n")
	for {
		line, err := s.line()
		rest, more := strings.CutPrefix(line, "STAT ")
		if !more {
			return err
		}
		name, figure, _ := strings.Cut(rest, " ")
		figures[name] = figure
	}
}

func (figures stats) readBinary(s *session) error {
	s.send(binaryRequest(opStat, "", ""))
	for {
		reply, err := s.packet()
		if reply.status == statusAuthError {
			return errLoginNeeded
		}
		if err != nil || reply.status != 0 || reply.key == "" {
			return err
		}
		figures[reply.key] = reply.value
	}
}

// number is the sum of the named figures that the server gave, or nil if it gave none.
func (figures stats) number(names ...string) *float64 {
	const most = 1 << 50 // beyond any real figure, and safe to add up over all nodes
	var total *float64
	for _, name := range names {
		if n, err := strconv.ParseFloat(figures[name], 64); err == nil && n >= 0 && n < most {
			total = plus(total, &n)
		}
	}
	return total
}

// Sample is one node's own counters at one moment. A figure that it did not give is nil.
type Sample struct {
	node    int
	at      time.Time
	process string // changes when the server restarts
	threads int

	cpu, evictions, memory, replyBuffers *float64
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
	sample := &Sample{
		node:         node,
		at:           time.Now(),
		process:      strings.Clone(cmp.Or(figures["run_id"], figures["pid"])),
		threads:      1,
		cpu:          figures.number("used_cpu_user", "used_cpu_sys", "rusage_user", "rusage_system"),
		evictions:    figures.number("evicted_keys", "evictions"),
		memory:       figures.number("used_memory", "bytes"),
		replyBuffers: figures.number("mem_clients_normal", "response_obj_bytes"),
	}
	if threads := figures.number("threads", "thread_count", "server_threads"); threads != nil {
		sample.threads = int(min(*threads, math.MaxInt16))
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
	var evictions, memory, replyBuffers *float64
	paired := false
	for _, now := range after {
		memory, replyBuffers = plus(memory, now.memory), plus(replyBuffers, now.replyBuffers)
		then, ok := earlier[now.node]
		if !ok {
			continue
		}
		paired = true
		restarted := then.process != now.process
		cpu := growth(then.cpu, now.cpu, restarted)
		if usage.BusiestCPU == nil || cpu != nil && *cpu > *usage.BusiestCPU {
			usage.BusiestCPU = cpu
		}
		usage.CPUSeconds = plus(usage.CPUSeconds, cpu)
		usage.Seconds = max(usage.Seconds, now.at.Sub(then.at).Seconds())
		usage.Threads = max(usage.Threads, now.threads)
		evictions = plus(evictions, growth(then.evictions, now.evictions, restarted))
	}
	if !paired {
		return nil
	}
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

func whole(n *float64) *int64 {
	if n == nil {
		return nil
	}
	return new(int64(*n))
}

// RTT is the median round trip of a no-op (PING, version) over the nodes; false if there is no answer.
func (d *Deployment) RTT(ctx context.Context) (time.Duration, bool) {
	const (
		mostNodes = 8
		tripsEach = 7
		enough    = 100 * time.Millisecond // on one node, after which no more trips begin
	)
	if d.found.silent {
		return 0, false
	}
	ctx, cancel := context.WithTimeout(ctx, 2*d.patience(d.found.roundTrip))
	defer cancel()
	nodes := d.Layout().Nodes
	var trips []time.Duration
	// One node at a time: trips side by side would wait for each other's turn on the CPU.
	for _, node := range nodes[:min(len(nodes), mostNodes)] {
		_ = d.onSide(ctx, node, func(s *session) error {
			return s.within(ctx, d.patience(d.found.roundTrip), func() error {
				for i, begun := 0, time.Now(); i < tripsEach && time.Since(begun) < enough; i++ {
					start := time.Now()
					if err := s.ping(d.found.protocol); err != nil {
						return err
					}
					trips = append(trips, time.Since(start))
				}
				return nil
			})
		})
	}
	if len(trips) == 0 {
		return 0, false
	}
	slices.Sort(trips)
	return trips[(len(trips)-1)/2], true
}

// ping makes one round trip. A refusal travels as far as any other reply.
func (s *session) ping(p drivers.Protocol) (err error) {
	s.send(greetings[p].request)
	switch p {
	case drivers.RESP:
		_, err = s.value(0)
	case drivers.Binary:
		_, err = s.packet()
	default:
		_, err = s.line()
	}
	return err
}

package engine

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/workload"
)

// Config describes one measurement. It ends at the first of Duration, Requests, the end of the
// schedule and the end of the load.
type Config struct {
	Deployment *target.Deployment
	Driver     drivers.Driver
	NoReply    bool
	Load       workload.Load

	Connections int
	Threads     int // at most one for each connection is used
	Depth       int
	Window      bool // refill as replies come, rather than wait for the whole batch

	Duration time.Duration // 0 is no limit
	Requests int64         // 0 is no limit; in all shards together
	Warmup   time.Duration
	Timeout  time.Duration
	RTT      time.Duration // emulated, by holding each write

	Schedule *workload.Schedule // nil sends as fast as replies allow; in all shards together
	Pacer    workload.Pacer     // recorded timing for Load.Source(0, 1, false); forces one thread
	Linger   time.Duration
	Seed     uint64
	// WholeBatches makes each arrival of the Schedule a batch of Depth commands. It goes with neither Window nor Linger.
	WholeBatches bool

	Shard, Shards int       // this process's share, counted from 0; no Shards is the whole
	StartAt       time.Time // when the warm-up begins, after connecting; zero is at once

	ReconnectEvery  int // commands after which a socket is replaced; 0 is never
	IdleConnections int // to each node, beside those that carry load

	IgnoreRedirects bool // count MOVED, ASK and TRYAGAIN as errors
	RetryLost       bool // send again what was in flight on a connection that broke
	Portable        bool // use net.Conn even where epoll would do
	BusyPoll        bool // never sleep in epoll

	Interval time.Duration // between snapshots; 0 is a second
}

func (c *Config) normalize() error {
	if c.Connections < 1 || c.Depth < 1 || c.Timeout <= 0 {
		return errors.New("connections, depth and timeout must be above zero")
	}
	if most := c.Driver.Info().MaxDepth; most > 0 && c.Depth > most {
		return fmt.Errorf("%s cannot go deeper than %d", c.Driver.Info().Name, most)
	}
	if c.ReconnectEvery > 0 {
		c.Depth = min(c.Depth, c.churnDepth())
	}
	c.Threads = min(max(c.Threads, 1), c.Connections)
	c.Shards = max(c.Shards, 1)
	c.Portable = c.Portable || !hasEpoll
	c.BusyPoll = c.BusyPoll && !c.Portable
	if c.Pacer != nil {
		c.Threads, c.Warmup = 1, 0
	}
	c.WholeBatches = c.WholeBatches && c.Schedule != nil && c.Pacer == nil && !c.Window
	if c.Interval <= 0 {
		c.Interval = time.Second
	}
	return nil
}

// churnDepth is what a client's sockets can carry before they are replaced. Commands beyond that would count as
// issued while they wait for one dial after another, and as lost if the run ended meanwhile.
func (c *Config) churnDepth() int {
	carried := min(c.ReconnectEvery, c.Depth) * len(c.Deployment.Layout().Nodes)
	if c.sequenceRows() != nil {
		return max(carried, longSequence) // a socket carries a whole one
	}
	return carried
}

const longSequence = 64

// part places a worker or client among those of all shards: it is number i of n.
func (c *Config) part(index, count int) (i, n int) {
	return c.Shard + c.Shards*index, c.Shards * count
}

// quota is the share of Requests that falls to number i of n.
func (c *Config) quota(i, n int, warmup bool) int64 {
	if c.Requests == 0 || warmup {
		return math.MaxInt64
	}
	return batchShare(c.Requests, c.requestUnit(), i, n)
}

// batchShare is the commands that fall to number i of n when a total is dealt out in batches, of which the last may be short.
func batchShare(total int64, size, i, n int) int64 {
	batch, round := int64(size), int64(size)*int64(n)
	return total/round*batch + min(max(total%round-int64(i)*batch, 0), batch)
}

func (c *Config) paced() bool { return c.Schedule != nil || c.Pacer != nil }

// schedule is the offered load of a phase, or nil.
func (c *Config) schedule(warmup bool) *workload.Schedule {
	switch {
	case c.Schedule == nil || c.Pacer != nil:
		return nil
	case warmup:
		return new(workload.Steady(c.Schedule.Stages[0].From, c.Warmup, c.Schedule.Poisson))
	case c.Requests > 0:
		return new(c.Schedule.First(c.Requests))
	}
	return c.Schedule
}

// sequenceRows lists the rows of the load's whole sequences.
func (c *Config) sequenceRows() []uint8 {
	if load, ok := c.Load.(workload.Sequenced); ok {
		return load.SequenceRows()
	}
	return nil
}

// requestUnit is the number of commands that requests are dealt out in, so that no share ends within a sequence.
func (c *Config) requestUnit() int {
	if load, ok := c.Load.(workload.Sequenced); ok {
		return load.CommandsPerDraw()
	}
	return 1
}

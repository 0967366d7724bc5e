// Package engine decides when commands are sent, and times them. It owns the sockets.
//
// A run is shared among workers. A worker is one thread with its own clients, buffers and histograms.
// A client is what the user calls a connection: one stream of operations, with a conn to each node.
package engine

import (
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

	IgnoreRedirects bool // count MOVED, ASK and TRYAGAIN as errors
	RetryLost       bool // send again what was in flight on a connection that broke
	Portable        bool // use net.Conn even where epoll would do

	Interval time.Duration // between snapshots; 0 is a second
}

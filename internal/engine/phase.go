package engine

import (
	"math"
	"runtime"
	"time"

	"github.com/pipegauge/pipegauge/workload"
)

// phase is the timetable of a warm-up or a measurement. Each starts with nothing in flight and
// ends with every command accounted for, so no command belongs to both.
type phase struct {
	warmup bool
	pacing *pacing // nil in a closed loop
	gaveUp error   // why it stopped early, if it did

	start       instant
	scheduleEnd instant // the measured time lasts at least this long
	end         instant // no command due later is issued
	lastCall    instant // commands due before the end and not issued by now are unsent
	deadline    instant // commands still in flight are unanswered

	nextChore, nextTick, nextExpiry instant
	lastReply                       instant
	tallyStart                      instant
	tallyCPU                        time.Duration
}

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

// load gives the clients their streams. In a closed loop each has its own and a fixed share of the
// requests, so the same operations are sent whatever the timing. Under a schedule any client may
// get the next command, so they share the worker's.
func (w *worker) load(index int, warmup bool) {
	config := w.config
	var shared workload.Source
	if config.Pacer != nil {
		shared = config.Load.Source(0, 1, warmup)
	} else if config.Schedule != nil {
		i, n := config.part(index, config.Threads)
		shared = config.Load.Source(i, n, warmup)
	}
	if config.sequenceRows() != nil {
		w.sequences = &sequences{}
	}
	for _, cl := range w.clients {
		cl.source, cl.listed, cl.held = shared, false, fifo[heldPart]{}
		if shared == nil {
			i, n := config.part(cl.index, config.Connections)
			cl.source, cl.quota = config.Load.Source(i, n, warmup), config.quota(i, n, warmup)
		}
	}
	w.tally.reset()
	w.tally.byNode = w.layout.Sharded
}

// plan sets the timetable of worker number index.
func (w *worker) plan(index int, warmup bool, start instant) {
	config := w.config
	w.phase = phase{
		warmup: warmup, start: start, end: never, lastCall: never, deadline: never,
		nextTick: start + config.Interval,
	}
	length := config.Duration
	if warmup {
		length, w.nextTick = config.Warmup, never
	}
	i, n := config.part(index, config.Threads)
	if schedule := config.schedule(warmup); schedule != nil {
		size, total := 1, schedule.Total()
		if config.WholeBatches {
			size = config.Depth
		}
		if config.Requests > 0 && !warmup {
			total = min(total, config.Requests)
		}
		w.pacing = newPacing(schedule.BatchPacer(size, i, n, config.Seed), start, size, batchShare(total, size, i, n))
		w.scheduleEnd = start + schedule.Duration()
		// A count of requests is exact, even if it takes longer than it should.
		if config.Requests == 0 && (length == 0 || schedule.Duration() < length) {
			length = schedule.Duration()
		}
	} else if config.Pacer != nil {
		w.pacing = newPacing(config.Pacer, start, 1, config.quota(i, n, warmup))
		w.pacing.recorded = true
	}
	if length > 0 {
		w.end = start + length
		// A hiccup in the last moment should not turn commands that were due into unsent ones.
		w.lastCall = w.end + min(25*time.Millisecond, length/20, config.Timeout/2)
		w.deadline = w.end + config.Timeout
		if warmup {
			w.deadline = w.end + w.warmupPatience()
		}
	}
}

// warmupPatience is how long a silence ends the wait for the warm-up's last replies.
func (w *worker) warmupPatience() time.Duration {
	return min(w.config.Timeout, w.config.RTT+max(w.config.Warmup, 250*time.Millisecond))
}

// begin waits for the start and fills the clients.
func (w *worker) begin() {
	for w.now = clock(); w.now < w.start; w.now = clock() {
		runtime.Gosched() // the start is a moment away, and sleeping would overshoot it
	}
	if !w.config.StartAt.IsZero() {
		w.findClosed()
	}
	w.tallyStart, w.stalls = w.start, stalls{}
	w.poller.syncClock()
	if w.ownCPU {
		w.tallyCPU = threadCPU()
	}
	for _, cl := range w.clients {
		w.refill(cl)
	}
}

// stop brings the end forward to now, and gives the commands in flight some time.
func (w *worker) stop(grace time.Duration) {
	w.end = min(w.end, w.now)
	w.lastCall = min(w.lastCall, w.now)
	w.deadline = min(w.deadline, w.now+grace)
	w.nextChore = 0
}

// exhausted reports whether a worker with nothing in flight has nothing more to do.
func (w *worker) exhausted() bool {
	if w.pacing == nil {
		return true // or a client would have been refilled
	}
	return !w.pacing.backlog(w.end) && w.now >= min(w.scheduleEnd, w.end)
}

// conclude hands over the last tally.
//
// The measured time runs to the last reply, since the commands in flight at the end are counted.
// Under a schedule the quickest service time is taken off: replies trail the schedule by that much
// even from a server that keeps up. Waiting for replies that never come adds nothing.
func (w *worker) conclude() {
	if w.warmup {
		return
	}
	w.giveUpOnDead()
	until := max(min(w.end, w.now), w.lastReply)
	if w.pacing != nil && w.scheduleEnd != 0 {
		until = max(min(w.scheduleEnd, w.end), w.lastReply-w.pacing.quickest)
	}
	if p := w.pacing; p != nil && p.uncounted != 0 {
		w.tally.unsent += min(p.quota, p.pacer.Left(p.uncounted-p.start))
	}
	w.handOver(until)
}

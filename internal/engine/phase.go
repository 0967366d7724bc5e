package engine

import (
	"math"
	"runtime"
	"time"

	"github.com/pipegauge/pipegauge/workload"
)

// state is how far a phase has come. It only moves forward.
//
//	issuing ──► catchingUp ──► draining
//	   └──────────────────────► gaveUp
type state uint8

const (
	// issuing sends commands as the schedule or the replies allow, until the phase's end.
	issuing state = iota
	// catchingUp sends, for a moment more, what was due before the end. What is left then is unsent.
	catchingUp
	// draining awaits replies until the deadline. What is in flight then is unanswered.
	draining
	// gaveUp is draining that began early, because a node had stopped serving.
	gaveUp
)

// phase is a warm-up or a measurement. Each starts with nothing in flight and
// ends with every command accounted for, so no command belongs to both.
type phase struct {
	state   state
	warmup  bool
	pacing  *pacing // nil in a closed loop
	failure error   // why it gave up

	start, end instant // the commands due between these are issued
	deadline   instant // for their replies; like end, it is never in a phase without a time limit
	lastReply  instant
}

// load gives the clients their streams. In a closed loop each has its own and a fixed share of the
// requests, so the same operations are sent whatever the timing. Under a schedule any client may
// get the next command, so they share the worker's, unless the load says what each connection sends.
func (w *worker) load(index int, warmup bool) {
	config := w.config
	var shared workload.Source
	if config.Pacer != nil {
		shared = config.Load.Source(0, 1, warmup)
	} else if config.Schedule != nil && !config.needsOwnSources() {
		i, n := config.part(index, config.Threads)
		shared = config.Load.Source(i, n, warmup)
	}
	if config.sequenceRows() != nil {
		w.sequences = &sequences{left: math.MaxInt64}
	}
	for _, cl := range w.clients {
		cl.source, cl.listed, cl.held = shared, false, fifo[heldPart]{}
		if shared == nil {
			i, n := config.part(cl.index, config.Connections)
			cl.source, cl.quota = config.Load.Source(i, n, warmup), config.quota(i, n, warmup)
		}
	}
	w.outage = nil
	w.stats.reset()
	// The connections that a run begins with count in it, and those that its warm-up made do not.
	if times := w.dialer.takeTimes(); w.firstDials == nil {
		w.firstDials = times
	}
	w.stats.connected(w.firstDials)
	w.stats.byNode = w.layout.Sharded
}

// plan sets the timetable of worker number index.
func (w *worker) plan(index int, warmup bool, start instant) {
	config := w.config
	w.phase = phase{warmup: warmup, start: start, end: never, deadline: never}
	w.timers = timers{tick: start + config.Interval}
	length := config.Duration
	if warmup {
		length, w.timers.tick = config.Warmup, never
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
		w.pacing.end += schedule.Duration()
		if w.sequences != nil && config.Requests > 0 && !warmup {
			w.sequences.left = sequenceShare(total, size, config.requestUnit(), i, n)
		}
		// A count of requests is exact, even if it takes longer than it should.
		if config.Requests == 0 && (length == 0 || schedule.Duration() < length) {
			length = schedule.Duration()
		}
	} else if config.Pacer != nil {
		w.pacing = newPacing(config.Pacer, start, 1, config.quota(i, n, warmup))
		w.pacing.recorded = true
	}
	if w.pacing != nil {
		w.dealArrivals()
	}
	if length > 0 {
		w.end = start + length
		w.deadline = w.end + config.Timeout
		if warmup {
			w.deadline = w.end + w.warmupTimeout()
		}
	}
}

// warmupTimeout is how long a silence ends the wait for the warm-up's last replies.
func (w *worker) warmupTimeout() time.Duration {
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
	w.lag = lagMeter{stampGiven: w.lag.stampGiven}
	w.poller.syncClock()
	w.lap(w.start)
	if w.pacing == nil {
		w.now = w.start // a stall that outlasts a short run must not leave it empty
	}
	for _, cl := range w.clients {
		w.refill(cl)
	}
	w.now = clock()
}

// advance moves to the state that the clock calls for, and returns when that one ends.
func (w *worker) advance() instant {
	if w.state == issuing {
		if w.now < w.end {
			return w.end
		}
		w.state = catchingUp
	}
	if w.state == catchingUp {
		// A hiccup in the last moment should not turn commands that were due into unsent ones.
		if until := w.end + min(25*time.Millisecond, (w.end-w.start)/20, w.config.Timeout/2); w.now < until {
			return until
		}
		w.drain(draining)
	}
	if w.warmup && w.now >= w.deadline {
		w.deadline = max(w.deadline, w.lastReply+w.warmupTimeout())
	}
	return w.deadline
}

// drain enters draining or gaveUp, and counts what the schedule still had due as unsent.
func (w *worker) drain(next state) {
	w.state = max(w.state, next)
	if w.pacing == nil {
		return
	}
	if unsent := w.pacing.drop(w.end); unsent > 0 {
		w.stats.unsent += unsent
		w.pacing.quickest = 0 // it ran flat out, and is timed like a closed loop
	}
}

// stop drains early: it brings the end forward to now, and gives the commands in flight some time.
func (w *worker) stop(next state, grace time.Duration) {
	w.end, w.deadline = min(w.end, w.now), min(w.deadline, w.now+grace)
	w.drain(next)
	w.timers.next = w.now
}

// exhausted reports whether a worker with nothing in flight has nothing more to do.
func (w *worker) exhausted() bool {
	if w.pacing == nil {
		return true // or a client would have been refilled
	}
	return !w.pacing.backlog(w.end) && w.now >= min(w.pacing.end, w.end)
}

// conclude hands over the last stats.
//
// The measured time runs to the last reply, since the commands in flight at the end are counted.
// Under a schedule the quickest service time is taken off: replies trail the schedule by that much
// even from a server that keeps up. Waiting for replies that never come adds nothing.
func (w *worker) conclude() {
	if w.warmup {
		return
	}
	w.giveUpOnDead()
	if w.outage != nil {
		w.endOutage()
	}
	w.stats.last, w.stats.until = true, max(min(w.end, w.now), w.lastReply)
	switch p := w.pacing; {
	case p == nil:
	case !p.recorded:
		w.stats.until = max(min(p.end, w.end), w.lastReply-p.quickest)
	case p.uncounted:
		w.stats.unsent += min(p.quota, p.pacer.Left(w.end-p.start))
	}
	w.endInterval()
}

package engine

import "time"

const (
	// shortestStall is well above the time that an idle core takes to wake.
	shortestStall = 200 * time.Microsecond
	// cpuCheckEvery keeps the system call that reads the thread's CPU time below a thousandth of it.
	cpuCheckEvery = 500 * time.Microsecond
	// heartbeatEvery wakes a worker whose replies carry no time of arrival: only a late timer can show it a stall.
	heartbeatEvery = 10 * time.Millisecond
)

// span is a stretch of time.
type span struct{ from, until instant }

func (s span) length() time.Duration { return s.until - s.from }

func (s span) overlap(other span) time.Duration {
	return max(0, min(s.until, other.until)-max(s.from, other.from))
}

// stalls finds the time in which a worker had work and did not run, as under a CPU quota or beside a busy neighbour.
// A stall in a wait shows as a timer or a reply that is seen late, and one in the work as time without CPU time.
type stalls struct {
	asleep  span    // the latest wait
	workDue instant // when that wait should have ended at the latest
	last    span    // the latest stall

	// carried is the delay from stalls that is still in the queues. The commands that fell due in a stall leave in
	// a burst and hold up those after them, but by no more than the stall lasted.
	carried time.Duration

	checked   instant       // when the thread's CPU time was last read,
	cpu, idle time.Duration // what it was, and how long the worker has waited since
}

// stalled counts a stall. One that ends with the last is that one, found to have begun earlier.
func (w *worker) stalled(stall span) {
	s := &w.stalls
	more := stall.length()
	if stall.until == s.last.until {
		more -= s.last.length()
	}
	if more <= 0 || stall.length() < shortestStall {
		return
	}
	s.last = stall
	s.carried += more
	w.tally.stalled += more
}

// overslept counts the part of the latest wait in which there was work.
func (w *worker) overslept(workSince instant) {
	w.stalled(span{max(workSince, w.stalls.asleep.from), w.stalls.asleep.until})
}

// checkCPU counts the time since the last check that the thread spent neither waiting nor running.
func (w *worker) checkCPU(now instant) {
	s := &w.stalls
	if w.portable { // it has no thread of its own, so only a long gap tells
		if gap := (span{s.asleep.until, now}); gap.length() > heartbeatEvery && gap.from >= w.start {
			w.stalled(gap)
		}
		return
	}
	cpu := threadCPU()
	if s.checked != 0 {
		w.stalled(span{s.checked + s.idle + cpu - s.cpu, now})
	}
	s.checked, s.cpu, s.idle = now, cpu, 0
}

// times divides the latency of a command by whose time it was.
type times struct {
	client, connection, remote time.Duration // the load machine, waiting for room, network and server
	withoutClient              time.Duration // the least that the latency would have been on a load machine without delays
}

// divide says whose time a paced command took. It must see commands in the order in which they end.
func (w *worker) divide(f *flight, at instant) times {
	s := &w.stalls
	latency, sendLag := at-f.due, f.sent-f.due
	s.carried = min(s.carried, max(0, latency-w.pacing.quickest))

	late := min(sendLag, max(f.sent-f.ready, s.carried))
	unread := w.readLag(f, at)
	if w.stamps.arrived == 0 || w.config.RTT > 0 { // no stamp shows a stall here, or one that kept a held write back
		unread = max(unread, s.last.overlap(span{f.sent, at}))
	}
	return times{
		client: late + unread, connection: sendLag - late, remote: at - f.sent - unread,
		withoutClient: latency - max(late+unread, s.carried),
	}
}

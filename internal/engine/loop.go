package engine

import (
	"runtime"
	"time"
)

// timers holds when a worker's rare jobs are next due.
type timers struct {
	tick   instant // the interval ends
	expiry instant // the oldest command times out
	next   instant // the first of these, of the end of the state and of any back-off

	postponed bool // the expiry was, after a stall
}

// interruptGrace is how long replies are awaited after an interrupt.
const interruptGrace = 500 * time.Millisecond

// run is the event loop of one phase.
func (w *worker) run() {
	if !w.config.Portable {
		// Left free, the loop moves to another thread whenever it is preempted, which shows in the tail.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if w.pacing != nil {
			defer wakePromptly()()
		}
	}
	w.begin()
	for {
		wake := w.runDue()
		if w.outstanding == 0 && w.exhausted() {
			break
		}
		idleFrom := clock()
		if idleFrom-w.lag.checked > cpuCheckEvery {
			w.lag.checkCPU(idleFrom, w.config.Portable)
		}
		var events []event
		if w.config.BusyPoll {
			events = w.spin(min(wake, idleFrom+longestSpin))
		} else {
			events = w.poller.wait(idleFrom, wake)
		}
		w.now = clock()
		w.stats.idle += w.now - idleFrom
		w.lag.woke(span{idleFrom, w.now}, w.config.BusyPoll)
		for _, e := range events {
			if e.writable {
				w.write(e.conn)
			}
			// One read each, so that no conn can starve the others.
			if c := e.conn; e.readable && c.link != nil {
				kept := copy(w.in, c.unparsed)
				n, arrived, at, err := c.link.read(w.in[kept:], w.lag.wantStamp(w.pacing != nil))
				w.received(c, kept, n, arrived, at, err)
			}
			// This is flushDirty, spelled out. A system call leaves the processor unable to predict the
			// returns that follow it, so each frame above one costs about 1% at depth 1.
			for _, c := range w.dirty {
				w.encode(c)
				if len(c.loans) > 0 {
					w.writeLent(c)
				} else if data := c.unwritten(); len(data) > 0 {
					w.wrote(c, c.link.write(data))
				}
			}
			w.dirty = w.dirty[:0]
			if w.holds.len() > 0 {
				w.release(w.now)
			}
			// Reading every reply first would leave the server idle meanwhile.
			if w.config.WholeBatches && w.pacing.next <= w.now {
				w.dispatch()
			}
		}
	}
	w.conclude()
}

// longestSpin is short of a stall, so that a longer wait shows that the thread did not run.
const longestSpin = shortestStall / 2

// spin is a wait that keeps the core. A busy host takes an idle core away from a virtual machine, for milliseconds.
func (w *worker) spin(until instant) []event {
	for {
		if events := w.poller.wait(until, until); len(events) > 0 || clock() >= until {
			return events
		}
	}
}

// runDue does what is due by the clock, and returns when something next will be.
func (w *worker) runDue() instant {
	if w.alerted.Load() {
		w.alerted.Store(false)
		w.adoptDialed()
		if w.interrupted.Load() {
			w.stop(draining, min(w.config.Timeout, w.config.RTT+interruptGrace))
		}
	}
	if w.layout != w.config.Deployment.Layout() {
		w.adoptLayout()
	}
	if w.now >= w.timers.next {
		w.runTimers()
	}
	wake := never
	if w.pacing != nil {
		wake = w.dispatch()
	}
	if w.release(w.now); w.holds.len() > 0 {
		wake = min(wake, w.holds.front().until)
	}
	w.lag.workDue = wake
	if !w.lag.stampGiven && w.outstanding > 0 {
		// Only a whole beat that is missed counts: short delays would add up while a slow server left nothing to do.
		beat := w.now - w.now%heartbeatEvery + heartbeatEvery
		wake, w.lag.workDue = min(wake, beat), min(wake, beat+heartbeatEvery)
	}
	return min(wake, w.timers.next)
}

// runTimers is the part of runDue that is rarely due.
func (w *worker) runTimers() {
	t := &w.timers
	for t.tick <= w.now && t.tick < w.end {
		w.endInterval()
		t.tick += w.config.Interval
	}
	if late := w.now - t.expiry; late > shortestStall && t.expiry != 0 && !t.postponed {
		// This thread did not run, so the replies may lie unread, or their commands have only just left.
		t.expiry, t.postponed = w.now+min(late, w.config.Timeout), true
		w.deadline = max(w.deadline, t.expiry)
	} else if late >= 0 {
		t.expiry, t.postponed = w.expire(), false
	}
	stateEnd := w.advance()
	if w.now >= w.deadline {
		w.abandon()
	}
	t.next = min(w.unpark(), t.expiry)
	wakeAt := func(moment instant) {
		if moment > w.now {
			t.next = min(t.next, moment)
		}
	}
	wakeAt(t.tick)
	wakeAt(stateEnd)
	if w.pacing != nil {
		wakeAt(w.pacing.end)
	}
}

// endInterval completes the stats of an interval and passes them to the collector.
func (w *worker) endInterval() {
	w.poller.syncClock()
	w.stats.stalled = w.lag.endInterval()
	for c := range w.conns {
		if c.problem != "" {
			w.stats.down++
		}
	}
	w.stats.connected(w.dialer.takeTimes())
	w.stats.traffic.IdleClosed = w.dialer.idleClosed.Swap(0)
	if w.outage != nil {
		w.reportOutage("")
	}
	w.handOver(w.now)
}

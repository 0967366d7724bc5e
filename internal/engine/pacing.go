package engine

import (
	"math"

	"github.com/pipegauge/pipegauge/workload"
)

// pacing is a worker's share of a schedule. A backlog takes no memory: the pacer is simply not
// asked for more arrivals than one batch can carry.
type pacing struct {
	pacer workload.Pacer
	start instant
	end   instant // of the schedule: the measured time lasts at least this long. A recording has its start here.
	size  int64   // commands in an arrival: one, or the depth for whole batches
	quota int64   // commands that it may still take from the pacer

	next     instant // the arrival after those in due; never once the schedule is over
	nextSize int64
	due      fifo[instant] // single arrivals that wait for a batch
	ready    fifo[*client] // clients with room, longest idle first
	leaving  flight        // what the commands being drawn have in common

	blockedSince instant // since when commands have been due with no client ready
	quickest     instant // the least service time

	// A recording has to be read to count its backlog, so that waits until no reply is being timed.
	recorded  bool
	uncounted bool // its backlog is still to be counted as unsent
}

func newPacing(pacer workload.Pacer, start instant, size int, quota int64) *pacing {
	p := &pacing{pacer: pacer, start: start, end: start, size: int64(size), quota: quota, quickest: never}
	p.advance()
	return p
}

func (p *pacing) advance() {
	p.next = never
	if p.quota == 0 {
		return
	}
	if offset, ok := p.pacer.Next(); ok {
		p.next, p.nextSize = p.start+offset, min(p.size, p.quota)
		p.quota -= p.nextSize
	}
}

func (c *Config) needsOwnSources() bool {
	load, ok := c.Load.(workload.PerConnection)
	return ok && load.NeedsOwnSources()
}

// dealArrivals lets any client take any arrival. Where each has a stream of its own and the requests are counted,
// each takes an equal share, so that what is sent does not depend on the timing.
func (w *worker) dealArrivals() {
	p, config := w.pacing, w.config
	counted := config.Requests > 0 && !w.warmup && config.needsOwnSources() && !config.WholeBatches && w.sequences == nil
	for i, cl := range w.clients {
		if cl.quota = math.MaxInt64; counted {
			cl.quota = batchShare(p.quota+p.nextSize, 1, i, len(w.clients))
		}
	}
}

func (p *pacing) offer(cl *client, now instant) {
	if !cl.listed && cl.held.len() == 0 && cl.quota > 0 {
		cl.listed, cl.roomSince = true, now
		p.ready.push(cl)
	}
}

// flight returns the record of the next command that is drawn.
func (p *pacing) flight() flight {
	f := p.leaving
	if f.due == 0 {
		f.due = p.due.pop()
	}
	return f
}

// backlog reports whether commands due before the given time are still to be issued.
func (p *pacing) backlog(before instant) bool {
	return p.due.len() > 0 && *p.due.front() < before || p.next < before
}

// drop ends the schedule, and returns how many commands due before the given time were never issued.
func (p *pacing) drop(before instant) int64 {
	var unsent int64
	for p.due.len() > 0 && p.due.pop() < before {
		unsent++
	}
	if p.next < before && p.recorded {
		unsent, p.uncounted = unsent+p.nextSize, true
	} else if p.next < before {
		unsent += p.nextSize + min(p.quota, p.size*p.pacer.Left(before-p.start))
	}
	p.due, p.next = fifo[instant]{}, never
	return unsent
}

// dispatch issues what is due, and returns when it should be called again if no reply comes first.
func (w *worker) dispatch() instant {
	p := w.pacing
	if p.blockedSince != 0 {
		w.stats.blocked += max(0, w.now-p.blockedSince)
		p.blockedSince = 0
	}
	if w.config.WholeBatches {
		return w.dispatchBatches()
	}
	return w.dispatchCommands()
}

// dispatchBatches gives each arrival, a whole batch, to a client that has nothing in flight.
func (w *worker) dispatchBatches() instant {
	p := w.pacing
	for p.next < w.end {
		if p.ready.len() == 0 {
			p.blockedSince = max(w.now, p.next)
			return never
		}
		if p.next > w.now {
			return p.next
		}
		due, size := p.next, int(p.nextSize)
		p.advance()
		w.send(size, flight{due: due, ready: due})
	}
	return never
}

// dispatchCommands gathers single arrivals into batches.
func (w *worker) dispatchCommands() instant {
	p := w.pacing
	for {
		// Looking ahead by the linger tells when a batch will be full, without waking for each arrival.
		for p.due.len() < w.config.Depth && p.next < w.end && (p.due.len() == 0 || p.next <= max(w.now, *p.due.front()+w.config.Linger)) {
			p.due.push(p.next)
			p.advance()
		}
		if !p.backlog(w.end) {
			return never
		}
		if p.ready.len() == 0 {
			p.blockedSince = max(w.now, *p.due.front())
			return never
		}
		next := *p.ready.front()
		room := int(min(int64(w.room(next)), next.quota))
		if room == 0 { // keys moved while it was listed; it is offered again once it has drained
			p.ready.pop().listed = false
			continue
		}
		n := min(room, p.due.len())
		leaves := min(*p.due.front()+w.config.Linger, w.end)
		if n == room || p.next >= w.end {
			leaves = min(leaves, p.due.at(n-1))
		}
		if leaves > w.now {
			return leaves
		}
		for p.due.at(n-1) > min(w.now, w.end) {
			n--
		}
		w.send(n, flight{ready: leaves})
	}
}

// send issues n commands on the client that has had room the longest.
func (w *worker) send(n int, common flight) {
	p := w.pacing
	cl := p.ready.pop()
	cl.listed = false
	common.ready = max(common.ready, cl.roomSince)
	p.leaving, cl.quota = common, cl.quota-int64(n)
	if w.issue(cl, n) < n {
		p.due, p.next = fifo[instant]{}, never // the load is used up, so nothing more was wanted
	}
	w.flushDirty()
	if w.room(cl) > 0 {
		p.offer(cl, cl.roomSince)
	}
}

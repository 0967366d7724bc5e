package engine

import "github.com/pipegauge/pipegauge/workload"

// pacing is a worker's share of a schedule. A backlog takes no memory: the pacer is simply not
// asked for more arrivals than one batch can carry.
type pacing struct {
	pacer workload.Pacer
	start instant
	quota int64         // arrivals that it may still take from the pacer
	next  instant       // the arrival after those in due; never once the schedule is over
	due   fifo[instant] // arrivals whose time has come
	ready fifo[*client] // clients with room, longest idle first

	blockedSince instant // since when commands have been due with no client ready
	quickest     instant // the least service time
}

func newPacing(pacer workload.Pacer, start instant, quota int64) *pacing {
	p := &pacing{pacer: pacer, start: start, quota: quota, quickest: never}
	p.advance()
	return p
}

func (p *pacing) advance() {
	p.next = never
	if p.quota == 0 {
		return
	}
	if offset, ok := p.pacer.Next(); ok {
		p.next = p.start + offset
		p.quota--
	}
}

func (p *pacing) offer(cl *client) {
	if !cl.listed {
		cl.listed = true
		p.ready.push(cl)
	}
}

// backlog reports whether commands due before the given time are still to be issued.
func (p *pacing) backlog(before instant) bool { return p.due.len() > 0 || p.next < before }

// drop ends the schedule, and returns how many commands due before the given time were never issued.
func (p *pacing) drop(before instant) int64 {
	unsent := int64(p.due.len())
	if p.next < before {
		unsent += 1 + min(p.quota, p.pacer.Left(before-p.start))
	}
	p.due, p.next = fifo[instant]{}, never
	return unsent
}

// dispatch issues what is due, and returns when it should be called again if no reply comes first.
func (w *worker) dispatch() instant {
	p := w.pacing
	if p.blockedSince != 0 {
		w.tally.blocked += w.now - p.blockedSince
		p.blockedSince = 0
	}
	for {
		for p.due.len() < w.config.Depth && p.next <= w.now && p.next < w.end {
			p.due.push(p.next)
			p.advance()
		}
		if p.due.len() == 0 {
			if p.next >= w.end {
				return never
			}
			return p.next
		}
		if p.ready.len() == 0 {
			p.blockedSince = w.now
			return never
		}
		room := w.room(*p.ready.front())
		n := min(room, p.due.len())
		if limit := *p.due.front() + w.config.Linger; n < room && w.now < limit && p.next < w.end {
			return min(limit, p.next)
		}
		cl := p.ready.pop()
		cl.listed = false
		if w.issue(cl, n) < n {
			p.drop(never) // the load is used up, so nothing more was wanted
		}
		w.flushDirty()
		if w.room(cl) > 0 {
			p.offer(cl)
		}
	}
}

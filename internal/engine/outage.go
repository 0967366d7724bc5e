package engine

import (
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// outage follows a worker from the first command that a node cannot serve until latency is back to normal.
// A worker has none at other times, so the measured path pays one comparison for each read.
type outage struct {
	start   instant
	gaps    []*gap  // those that are open
	closed  instant // when the last one closed; no later one starts before this
	failed  int64   // commands, since the last interval
	ended   []*gap  // likewise
	latency recovery

	nextTry map[int]instant // by node: when the one quick retry is due
	wake    chan struct{}   // closed to cut the other dials' back-off short
}

// gap is a stretch in which one node served no writes, or no reads.
type gap struct {
	node  int // or anyNode
	reads bool
	whole bool // the latest failure was of all service, so that any sign of life counts
	asked bool // the load has such commands for the node; a broken connection alone does not show that

	start, end instant // until it closes, end is the latest failure
	back       instant // since when the node has shown signs of life, or zero
}

// anyNode stands for the node of a gap whose keys may have moved.
const anyNode = -1

// unaskedFor is how long a gap stays open after its node is back, if no command of its kind comes.
const unaskedFor = time.Second

// unavailable notes that a node has served no writes, or no reads either, since the given time.
// The command is the one that showed it, if any.
func (w *worker) unavailable(node int, op *workload.Op, since instant, readsToo bool) {
	if w.outage == nil {
		w.outage = &outage{start: w.now, latency: recovery{limit: w.slowLimit()}, nextTry: map[int]instant{}, wake: make(chan struct{})}
	}
	o := w.outage
	since = min(max(since, o.closed, w.start), w.now)
	o.start = min(o.start, since)
	if !slices.Contains(w.layout.Nodes, node) || op != nil && !readsToo && w.route(w.clients[0], op) != node {
		node = anyNode
	}
	for _, reads := range []bool{false, true} {
		if reads && !readsToo {
			break
		}
		i := slices.IndexFunc(o.gaps, func(g *gap) bool { return g.node == node && g.reads == reads })
		if i < 0 {
			i, o.gaps = len(o.gaps), append(o.gaps, &gap{node: node, reads: reads, start: since})
		}
		g := o.gaps[i]
		g.start, g.end, g.back, g.whole = min(g.start, since), w.now, 0, readsToo
		g.asked = g.asked || op != nil && (!readsToo || op.ReadOnly() == reads)
	}
}

// unreachable is unavailable for a conn that broke or timed out. The node was there as long as it answered on any conn.
func (w *worker) unreachable(c *conn, op *workload.Op, since instant) {
	known := w.outage != nil && slices.ContainsFunc(w.outage.gaps, func(g *gap) bool { return g.node == c.node })
	if known {
		since = w.now
	} else {
		for other := range w.conns {
			if other.node == c.node {
				since = max(since, other.lastReply)
			}
		}
	}
	w.unavailable(c.node, op, since, true)
}

// dialFailed is unreachable for a conn that could not be opened.
func (w *worker) dialFailed(c *conn) {
	if q := &c.queue; q.len() > 0 {
		w.unreachable(c, &q.commands[q.head].Op, q.flights[q.head].sent)
	} else if !w.retired(c) {
		w.unreachable(c, nil, w.now)
	}
}

// refused notes an error reply, and reports whether it is one of an outage.
func (w *worker) refused(c *conn, cmd *drivers.Command, text []byte) bool {
	writes, reads := proto.Unavailable(text)
	if writes {
		w.unavailable(c.node, &cmd.Op, c.queue.flights[c.queue.head].sent, reads)
	}
	return writes
}

// served closes the gaps that the replies of one read show to be over, and watches their latency.
func (w *worker) served(c *conn, commands []drivers.Command, flights []flight, at instant) {
	o := w.outage
	for i := range commands {
		if cmd, f := &commands[i], &flights[i]; cmd.Status.Succeeded() {
			if len(o.gaps) > 0 && o.closeGaps(c.node, cmd.ReadOnly(), f.sent, at) {
				w.retryNow()
				o.latency.restart(at)
			}
			o.latency.add(at-f.start(), at)
		}
	}
	if slices.ContainsFunc(o.gaps, func(g *gap) bool { return g.asked || g.back == 0 }) {
		o.latency.restart(at)
	} else if o.latency.settled(at) && !slices.ContainsFunc(o.gaps, func(g *gap) bool { return at-g.back < unaskedFor }) {
		w.reportOutage("")
		w.retryNow()
		w.outage = nil
	}
}

func (o *outage) closeGaps(node int, reads bool, sent, at instant) (closed bool) {
	o.gaps = slices.DeleteFunc(o.gaps, func(g *gap) bool {
		switch {
		case g.node != node && g.node != anyNode || at <= g.end:
			return false
		case g.reads != reads:
			if g.back == 0 && g.whole {
				g.back = at
			}
			return false
		}
		// The time in which nobody asked a node that was back is not its fault.
		if g.end = at; g.back != 0 && sent > g.back {
			g.end -= sent - g.back
		}
		o.ended, o.closed, closed = append(o.ended, g), max(o.closed, g.end), true
		return true
	})
	return closed
}

// connected notes that a node accepts connections again. If it refused the last, the other conns need wait no longer.
func (w *worker) connected(node int, wasRefused bool) {
	if wasRefused {
		w.retryNow()
	}
	for _, g := range w.outage.gaps {
		if g.node == node && g.whole && g.back == 0 {
			g.back = w.now
		}
	}
}

// keysMoved lets any node close the open gaps. One that still fails opens its own again.
func (w *worker) keysMoved() {
	for _, g := range w.outage.gaps {
		g.node = anyNode
	}
	w.retryNow()
}

// backoff is the wait before a node is tried again. In an outage one try at a time comes sooner,
// within a small share of the outage's length, and its success ends the wait of the others.
func (w *worker) backoff(node, tries int) time.Duration {
	wait := proto.Backoff(tries)
	if o := w.outage; o != nil && o.nextTry[node] <= w.now {
		wait = min(wait, max(2*time.Millisecond, (w.now-o.start)/50))
		o.nextTry[node] = w.now + wait
	}
	return wait
}

// retryNow ends the back-off of every dial and command.
func (w *worker) retryNow() {
	o := w.outage
	close(o.wake)
	o.wake = make(chan struct{})
	clear(o.nextTry)
	for i := range w.parked {
		w.parked[i].at, w.timers.next = w.now, w.now
	}
}

// reportOutage enters what has happened since the last interval. The pieces add up as [report.Outage] describes.
func (w *worker) reportOutage(unfinished string) {
	o := w.outage
	piece := report.Outage{Failed: o.failed, Delayed: o.latency.delayed, Unfinished: unfinished}
	end := max(o.start, o.closed, o.latency.slowUntil)
	for _, g := range slices.Concat(o.ended, slices.DeleteFunc(slices.Clone(o.gaps), func(g *gap) bool { return !g.asked })) {
		span := report.Span{Offset: (g.start - o.start).Seconds(), Seconds: (g.end - g.start).Seconds()}
		if end = max(end, g.end); g.reads {
			piece.Reads = append(piece.Reads, span)
		} else {
			piece.Writes = append(piece.Writes, span)
		}
	}
	piece.Seconds = (end - o.start).Seconds()
	if o.latency.limit > 0 {
		piece.RecoverySeconds = new(0.0)
	}
	if len(piece.Writes)+len(piece.Reads) > 0 || o.closed != 0 {
		w.stats.outages = append(w.stats.outages, outagePiece{o.start, piece})
	}
	o.failed, o.latency.delayed, o.ended = 0, 0, nil
}

// outagePiece awaits the collector, which knows the wall clock.
type outagePiece struct {
	start instant
	report.Outage
}

// endOutage reports an outage that the end of the run has cut short.
func (w *worker) endOutage() {
	o, unfinished := w.outage, ""
	if o.latency.stillSlow() {
		unfinished = report.StillSlow
	}
	for _, g := range o.gaps {
		if g.back != 0 {
			g.end = g.back
		} else if g.asked {
			unfinished = report.StillUnavailable
		}
	}
	w.reportOutage(unfinished)
	w.outage = nil
}

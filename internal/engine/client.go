package engine

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/workload"
)

// client is one stream of operations, with at most Depth of them unanswered over all its conns.
type client struct {
	index       int
	source      workload.Source
	conns       []*conn // by node; nil until the node is first used
	quota       int64   // commands that it may still issue in a closed loop
	outstanding int
	batchStart  instant
	batchEnd    instant // when the latest of its commands ended
	rerouting   bool    // keys have moved since its outstanding commands were routed
	listed      bool    // in the pacing's list of clients with room,
	roomSince   instant // and since when

	held fifo[heldPart] // see sequences
}

// issuer is the part of a worker that draws commands and gives each to a conn.
type issuer struct {
	clients     []*client
	layout      *target.Layout
	outstanding int // over all clients
	splits      pool[split]
	sequences   *sequences        // nil if the load has none
	drawn       drivers.Command   // scratch
	ops         []workload.Op     // scratch
	unrouted    []drivers.Command // scratch
	key         []byte            // scratch
}

func (cl *client) connTo(node int) *conn {
	if node >= len(cl.conns) || cl.conns[node] == nil {
		cl.conns = withIndex(cl.conns, node)
		cl.conns[node] = &conn{client: cl, node: node}
	}
	return cl.conns[node]
}

// room is how many commands the client may issue now.
func (w *worker) room(cl *client) int {
	if cl.outstanding > 0 && (!w.config.Window || cl.rerouting) {
		return 0
	}
	return max(0, w.config.Depth-cl.outstanding)
}

// refill puts a client whose commands may have ended back to work.
func (w *worker) refill(cl *client) {
	w.fill(cl)
	w.flushDirty()
}

// fill is refill without the writes.
func (w *worker) fill(cl *client) {
	if cl.outstanding == 0 && cl.batchStart != 0 {
		if !w.config.Window {
			record(w.stats.batch, cl.batchEnd-cl.batchStart, 1)
		}
		cl.batchStart, cl.rerouting = 0, false
	}
	room := w.room(cl)
	if room > 0 && cl.held.len() > 0 {
		room = w.resume(cl)
	}
	switch {
	case room == 0:
	case w.pacing != nil:
		w.pacing.offer(cl, w.now)
	case w.now < w.end:
		cl.quota -= int64(w.issue(cl, int(min(int64(room), cl.quota))))
	}
}

// issue draws up to n commands into the client's conns, and returns how many the source had.
// The caller flushes them, to every node before any reply is awaited.
func (w *worker) issue(cl *client, n int) int {
	switch {
	case w.sequences != nil:
		return w.issueSequences(cl, n)
	case w.layout.Sharded:
		n = w.drawSharded(cl, n)
	default:
		c := cl.connTo(w.layout.Nodes[0])
		n = w.draw(c, n)
		w.markDirty(c)
	}
	w.issued(cl, n)
	return n
}

func (w *worker) issued(cl *client, n int) {
	cl.outstanding += n
	w.outstanding += n
	w.stats.issued += int64(n)
}

func (w *worker) draw(c *conn, n int) int {
	q := &c.queue
	alone := q.len() == 0
	commands, flights := q.extend(n)
	if drawn := w.drawInto(commands, c.client.source); drawn < n {
		q.cut(len(q.commands) - (n - drawn))
		n = drawn
	}
	if q.shared = alone && n > 1 && (w.pacing == nil || w.pacing.leaving.due != 0); q.shared {
		flights[0] = w.newFlight()
		return n
	}
	for i := range n {
		flights[i] = w.newFlight()
	}
	return n
}

func (w *worker) drawSharded(cl *client, n int) int {
	w.unrouted = slices.Grow(w.unrouted[:0], n)[:n]
	n = w.drawInto(w.unrouted, cl.source)
	for i := range n {
		w.place(cl, &w.unrouted[i], w.newFlight())
	}
	return n
}

// place queues a command for its node, or its parts for theirs.
func (w *worker) place(cl *client, cmd *drivers.Command, f flight) {
	if multiGet := cmd.Kind == workload.MGet || cmd.Kind == workload.MGets; multiGet && w.layout.Ring {
		w.enqueueSplit(cl, cmd, f)
	} else {
		w.enqueue(cl.connTo(w.route(cl, &cmd.Op)), cmd, f)
	}
}

func (w *worker) newFlight() flight {
	if w.pacing == nil {
		return flight{}
	}
	return w.pacing.flight()
}

func (s *issuer) route(cl *client, op *workload.Op) int {
	if !s.layout.Sharded {
		return s.layout.Nodes[0]
	}
	s.key = op.AppendKey(s.key[:0])
	return s.layout.Route(s.key, op.ReadOnly(), cl.index)
}

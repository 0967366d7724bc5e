package engine

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
)

// health is what a conn remembers of its failures.
type health struct {
	dialing      bool
	failures     int     // dials since the last good reply
	problem      string  // why it is down; empty if it is up or was never dialled
	resumed      instant // when it last took commands whose clocks had started earlier
	failingSince instant // the oldest command to go unserved since the last good reply
	lastUsed     instant // when it was dialled, or last had a reply
	lastReply    instant
	dialFailed   bool // the last dial did
	closedIdle   bool // the server closed it for being idle, and the next dial has not ended
}

func (h *health) recovered() { h.failures, h.failingSince = 0, 0 }

// describe names the cause of a broken conn, in words that are the same each time it happens.
func (w *worker) describe(c *conn, err error) string {
	turnedAway := target.HungUp(err) && w.turnedAway(c)
	if errors.Is(err, io.EOF) {
		err = errors.New("the server closed the connection")
	} else if failed, ok := errors.AsType[*net.OpError](err); ok {
		err = failed.Err // without the local port
	}
	cause := fmt.Sprintf("%s: %v", w.config.Deployment.Address(c.node), err)
	if turnedAway {
		cause += "; " + target.MaybeFull
	}
	return cause
}

// turnedAway reports whether a conn's sockets keep closing unserved while its node serves others.
// That is all that ARCUS shows of its connection limit.
func (w *worker) turnedAway(c *conn) bool {
	if c.failures < 2 {
		return false
	}
	for other := range w.conns {
		if other.node == c.node && other.link != nil && other.failures == 0 {
			return true
		}
	}
	return false
}

// disconnect gives up a socket. What was in flight on it may have run, and is only repeated on request.
func (w *worker) disconnect(c *conn, cause string) {
	spent := c.spent
	w.closeLink(c)
	c.problem = cause
	if w.retired(c) {
		c.problem = "" // a node that has left the cluster is free to stop
		return
	}
	w.stats.traffic.Disconnects++

	// Those that waited for the next socket were never written, and keep waiting.
	written := c.queue.len()
	if spent {
		written = c.queue.encoded - c.queue.head
		defer func() {
			w.readyNow(c)
			w.encode(c)
		}()
	}
	commands, flights := c.queue.take(written)
	if len(commands) == 0 {
		w.unreachable(c, nil, w.now)
		w.stats.addCause([]byte(cause))
	}
	for i := range commands {
		cmd, f := &commands[i], flights[i]
		if w.config.RetryLost && f.tries < maxRetries && w.now < min(f.sent+w.config.Timeout, w.deadline) {
			f.tries++
			w.unreachable(c, &cmd.Op, f.sent)
			w.stats.traffic.Retried++
			w.resends = append(w.resends, resend{from: c, command: *cmd, flight: f, node: byKey})
		} else {
			w.lose(c, cmd, f, cause)
		}
	}
	w.config.Deployment.ExpectFailover()
	w.redial(c)
}

func (w *worker) closeLink(c *conn) {
	c.link.close()
	c.link, c.codec, c.unparsed = nil, nil, c.unparsed[:0]
	c.churn, c.demotion.pending = churn{}, false
	w.releaseBuffer(c)
}

// retired reports whether a conn has no commands and will get none.
func (w *worker) retired(c *conn) bool {
	return c.queue.len() == 0 && !slices.Contains(w.config.Deployment.Layout().Nodes, c.node)
}

func (w *worker) lose(c *conn, cmd *drivers.Command, f flight, cause string) {
	cmd.Reply = drivers.Reply{Status: drivers.Unanswered}
	w.stats.addCause([]byte(cause))
	w.unreachable(c, &cmd.Op, f.sent)
	w.outage.failed++
	w.unserved(c, f.sent, cause)
	w.finish(c, cmd, f, max(w.now, f.sent))
}

// expire ends the commands that have waited too long, and returns when the next one will have.
func (w *worker) expire() instant {
	timeout := w.config.Timeout
	next := w.now + timeout
	for c := range w.conns {
		q := &c.queue
		if q.len() == 0 || c.replacement { // a dial has its own timeout
			continue
		}
		if c.link == nil {
			w.loseWaiting(c, w.now-timeout)
		} else if max(q.flights[q.head].sent, c.resumed)+timeout <= w.now {
			// A late reply could not be told from the next command's, so the socket goes too.
			w.disconnect(c, w.describe(c, fmt.Errorf("no reply within %v", timeout)))
			w.resendAll()
		}
		w.refill(c.client)
		if q.len() > 0 && !c.replacement {
			next = min(next, max(q.flights[q.head].sent, c.resumed)+timeout)
		}
	}
	return max(next, w.now+time.Millisecond)
}

// loseWaiting ends the commands of a conn that is down, as far as they were issued by the given time.
func (w *worker) loseWaiting(c *conn, by instant) {
	cause := c.problem
	if cause == "" {
		cause = w.describe(c, errors.New("not connected in time"))
	}
	c.resumed = 0
	for q := &c.queue; q.len() > 0 && q.flights[q.head].sent <= by; {
		commands, flights := q.take(1)
		w.lose(c, &commands[0], flights[0], cause)
	}
}

// abandon ends everything that is still in flight.
func (w *worker) abandon() {
	for c := range w.conns {
		if c.link != nil && c.queue.len() > 0 {
			w.disconnect(c, w.describe(c, errors.New("no reply by the end of the run")))
		}
		if c.replacement && c.queue.len() > 0 {
			w.replaced(c)
			w.encode(c)
		}
		if c.link == nil {
			w.loseWaiting(c, never)
		}
	}
	for i := range w.parked {
		r := &w.parked[i]
		w.stats.addCause([]byte("still redirected or deferred at the end of the run"))
		w.finish(r.from, &r.command, r.flight, w.now)
	}
	w.parked = w.parked[:0]
	for _, cl := range w.clients {
		w.refill(cl)
	}
}

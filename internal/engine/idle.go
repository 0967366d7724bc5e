package engine

import (
	"time"

	"github.com/pipegauge/pipegauge/internal/target"
)

// leastIdle is under the shortest idle timeout that a server can be given, which is a second.
// A socket that closes sooner was turned away, or broke.
const leastIdle = 500 * time.Millisecond

// broke takes the error that ended a socket. One that the server closed for being idle is no outage,
// unless a new one cannot be had.
func (w *worker) broke(c *conn, err error) {
	if c.queue.len() > 0 || w.now-c.lastUsed < leastIdle || !target.HungUp(err) {
		w.disconnect(c, w.describe(c, err))
		return
	}
	w.closeLink(c)
	c.failures, c.closedIdle = 0, true
	w.redial(c)
}

// findClosed replaces the sockets that were closed during a long wait for the start, before anything is written to them.
func (w *worker) findClosed() {
	for found := true; found; {
		found = false
		for _, e := range w.poller.wait(w.now, w.now) {
			if c := e.conn; e.readable && c.link != nil {
				n, _, _, err := c.link.read(w.in, false)
				if n > 0 {
					err = errUnasked
				}
				if err != nil {
					found = true
					w.broke(c, err)
				}
			}
		}
	}
}

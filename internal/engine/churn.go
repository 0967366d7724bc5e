package engine

import (
	"net"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
)

// churn is a conn's part in [Config.ReconnectEvery]. A socket carries its commands and is closed at the last reply.
// Those that follow wait in the queue for the next socket. They are not written, so only a schedule's clock runs.
type churn struct {
	carried     int  // commands written to this socket
	spent       bool // it takes no more
	replacement bool // it was closed on purpose, and the next dial has not ended
}

// admit returns how many of the commands the socket may still take. A sequence stays on one socket.
func (w *worker) admit(c *conn, commands []drivers.Command) int {
	if c.link == nil && !c.replacement {
		return len(commands) // in an outage they all wait with their clocks running
	}
	if c.link == nil {
		w.redial(c)
		return 0
	}
	n := 0
	for ; n < len(commands) && !c.spent; n++ {
		c.carried++
		step := commands[n].Step()
		c.spent = c.carried >= w.config.ReconnectEvery && step.Index+1 >= step.Of
	}
	return n
}

// replace closes a spent socket once it has nothing in flight.
func (w *worker) replace(c *conn) {
	if c.link == nil || c.queue.encoded > c.queue.head {
		return
	}
	demoted := c.demotion.pending
	if w.closeLink(c); demoted {
		w.leaveReplica(c)
		return
	}
	w.stats.traffic.Churned++
	c.replacement, c.failures = true, 0
	// A closed loop dials with its next command, if it has one.
	if c.queue.len() > 0 || w.pacing != nil {
		w.redial(c)
	}
}

// replaced ends the wait for a new socket, however the dial went.
func (w *worker) replaced(c *conn) {
	c.replacement = false
	w.readyNow(c)
}

// readyNow keeps the wait of the queued commands out of the load machine's own delay.
func (w *worker) readyNow(c *conn) {
	if w.pacing != nil {
		c.queue.unshare()
		for i := range c.queue.flights[c.queue.head:] {
			f := &c.queue.flights[c.queue.head+i]
			f.ready = max(f.ready, w.now)
		}
	}
}

// resetOnClose keeps a socket out of TIME_WAIT. That would use up this machine's ports at about
// 470 connections a second, and the limit would look like an outage of the server.
func resetOnClose(socket net.Conn) {
	if tcp, ok := target.Socket(socket).(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // at worst it lingers
	}
}

package engine

import "time"

// demotion is what a conn remembers of READONLY. A service address soon leads to the new primary, but only for
// a new socket. The target may also simply be a replica, so the sockets are replaced less and less often:
// a twentieth of the time since the first refusal apart, which bounds what they add to the outage.
type demotion struct {
	first, last instant // of the refusals
	redialed    instant
	pending     bool // the socket goes once it has nothing in flight
}

const (
	leastRedialGap = 10 * time.Millisecond
	mostRedialGap  = 2 * time.Second
)

// demoted takes a refusal by a server that is a replica.
func (w *worker) demoted(c *conn) {
	d := &c.demotion
	if d.first == 0 || w.now-d.last > 2*mostRedialGap {
		d.first = w.now
	}
	if d.last = w.now; w.now-d.redialed >= min(max((w.now-d.first)/20, leastRedialGap), mostRedialGap) {
		d.pending, c.spent, c.client.rerouting = true, true, true
	}
}

// leaveReplica dials again for a conn whose socket was closed after a refusal.
func (w *worker) leaveReplica(c *conn) {
	c.demotion.redialed, c.failures = w.now, 0
	c.problem = w.config.Deployment.Address(c.node) + ": the server is a replica"
	w.stats.traffic.Disconnects++
	w.config.Deployment.ExpectFailover()
	w.redial(c)
	w.encode(c)
}

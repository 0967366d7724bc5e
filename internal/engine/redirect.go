package engine

import (
	"bytes"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	maxRetries = 16 // times that --retry-lost sends one command again
	byKey      = -1 // in place of a node: route it afresh
)

// resender is the part of a worker that hears the server's errors, and keeps the commands to be sent again.
type resender struct {
	resends  []resend // at once
	parked   []resend // after a back-off
	reading  *conn    // whose replies are being decoded
	busyText []byte   // the last TRYAGAIN or the like
	unquoter workload.Unquoter
}

// resend is a command on its way back to a queue.
type resend struct {
	from    *conn
	command drivers.Command
	flight  flight
	node    int
	at      instant // for one that is parked
}

// onError hears the server's words for a command that the codec is ending.
func (w *worker) onError(cmd *drivers.Command, text []byte) {
	if w.refused(w.reading, cmd, text) && (cmd.Status == drivers.Failed || w.config.IgnoreRedirects) {
		w.outage.failed++
	}
	switch {
	case cmd.Status == drivers.Failed:
		w.stats.addCause(w.unquoter.Unquote(text, &cmd.Op))
		if proto.Demoted(text) {
			w.demoted(w.reading)
		}
	case w.config.IgnoreRedirects:
		word, _, _ := bytes.Cut(text, []byte(" ")) // the rest differs from slot to slot
		w.busyText = append(append(w.busyText[:0], word...), ", not followed because of --follow-redirects=false"...)
		w.stats.addCause(w.busyText)
		cmd.Status = drivers.Failed
	case cmd.Status == drivers.TryAgain:
		w.busyText = append(w.busyText[:0], text...)
	default:
		node, err := w.config.Deployment.Redirect(w.reading.node, text)
		if err != nil {
			w.stats.addCause([]byte(err.Error()))
			cmd.Status = drivers.Failed
		}
		cmd.Number = uint64(node)
	}
}

// onSkip hears why the server dropped a command.
func (w *worker) onSkip(text []byte) { w.stats.addCause(text) }

// followUp arranges for a redirected or deferred command to be sent again, if it has tries left.
// Its clock keeps running.
func (w *worker) followUp(c *conn, cmd *drivers.Command, f flight) bool {
	r := resend{from: c, command: *cmd, flight: f, node: byKey}
	switch cmd.Status {
	case drivers.Moved, drivers.Ask:
		if f.hops == proto.MaxHops {
			w.stats.addCause([]byte("redirected too often: the nodes disagree on who owns the slot"))
			return false
		}
		if cmd.Status == drivers.Moved {
			w.stats.traffic.Moved++
		} else {
			w.stats.traffic.Asked++
		}
		r.flight.hops++
		r.node = int(cmd.Number)
		delay := proto.HopDelay(int(f.hops))
		if delay == 0 {
			w.resends = append(w.resends, r)
			return true
		}
		r.at = w.now + delay
	case drivers.TryAgain:
		w.config.Deployment.Refresh()
		if r.at = w.now + w.backoff(c.node, int(f.tries)); r.at >= f.sent+w.config.Timeout {
			if w.outage != nil {
				w.outage.failed++
			}
			w.stats.addCause(w.busyText)
			w.unserved(c, f.sent, string(w.busyText))
			return false
		}
		w.stats.traffic.BackedOff++
		r.flight.hops, r.flight.tries = 0, min(f.tries+1, maxRetries)
	default:
		return false
	}
	w.parked = append(w.parked, r)
	w.timers.next = min(w.timers.next, r.at)
	return true
}

// unpark sends the commands whose back-off is over, and returns when the next one's is.
func (w *worker) unpark() instant {
	next, kept := never, w.parked[:0]
	for _, r := range w.parked {
		if r.at <= w.now {
			w.resends = append(w.resends, r)
		} else {
			kept = append(kept, r)
			next = min(next, r.at)
		}
	}
	w.parked = kept
	w.resendAll()
	return next
}

// resendAll queues the collected commands in the order in which they came back.
func (w *worker) resendAll() {
	for i := range w.resends {
		r := &w.resends[i]
		r.command.Reply = drivers.Reply{Asking: r.command.Status == drivers.Ask}
		if r.node == byKey {
			r.node = w.route(r.from.client, &r.command.Op)
		}
		c := r.from.client.connTo(r.node)
		c.resumed = w.now
		w.enqueue(c, &r.command, r.flight)
	}
	w.resends = w.resends[:0]
	w.flushDirty()
}

// adoptLayout follows a change in the placement of keys. Commands that wait for a node that
// is down get another chance: it may have been replaced.
func (w *worker) adoptLayout() {
	w.layout = w.config.Deployment.Layout()
	if w.outage != nil {
		w.keysMoved()
	}
	w.stats.byNode = w.stats.byNode || w.layout.Sharded
	for _, cl := range w.clients {
		// A new command would reach a key's new node ahead of older ones that are yet to be redirected.
		cl.rerouting = cl.outstanding > 0 && w.layout.Slots
	}
	for c := range w.conns {
		if c.link != nil {
			continue
		}
		commands, flights := c.queue.take(c.queue.len())
		for i := range commands {
			w.resends = append(w.resends, resend{from: c, command: commands[i], flight: flights[i], node: byKey})
		}
	}
	w.resendAll()
}

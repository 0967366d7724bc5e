package engine

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// settle accounts for the n oldest commands of a conn, whose replies were completed by one read.
func (w *worker) settle(c *conn, n int, at instant) {
	if c.lastReply = at; c.queue.shared && w.outage == nil {
		if n -= w.settleShared(c, n, at); n == 0 {
			return
		}
	}
	commands, flights := c.queue.take(n)
	if w.outage != nil {
		w.served(c, commands, flights, at)
	}
	for i := 0; i < len(commands); {
		first, f := &commands[i], &flights[i]
		if first.Status.Succeeded() {
			c.recovered()
		}
		if !first.Status.Succeeded() || first.Flags&workload.Notify != 0 || f.split != 0 {
			if !w.followUp(c, first, *f) {
				w.finish(c, first, *f, at)
			}
			i++
			continue
		}
		// Neighbours that left in one write and came back in one read took the very same time,
		// so they enter the histogram in one step.
		alike := leading(commands[i:], flights[i:])
		i += int(alike.commands)
		w.stats.nodeEnded(c.node, first.Status, alike, f, at)
		w.count(c.client, first, alike, f, at)
	}
}

// leading sums the first command and the neighbours that differ from it in nothing that is counted.
func leading(commands []drivers.Command, flights []flight) (alike outcomes) {
	row, status, flags := commands[0].Row, commands[0].Status, commands[0].Flags
	due, sent := flights[0].due, flights[0].sent
	flights = flights[:len(commands)]
	for i := range commands {
		cmd, f := &commands[i], &flights[i]
		if cmd.Row != row || cmd.Status != status || cmd.Flags != flags || f.sent != sent || f.due != due || f.split != 0 {
			break
		}
		alike.add(cmd)
	}
	return alike
}

// finish accounts for one command, however it ended.
func (w *worker) finish(c *conn, cmd *drivers.Command, f flight, at instant) {
	var one outcomes
	one.add(cmd)
	w.stats.nodeEnded(c.node, cmd.Status, one, &f, at)
	if f.split != 0 && cmd.Kind == workload.Command {
		w.endPart(cmd, &f, at)
	} else if f.split != 0 {
		if cmd = w.joinPart(cmd, &f); cmd == nil {
			return
		}
		one = outcomes{}
		one.add(cmd)
	}
	if cmd.Status == drivers.Corrupt {
		w.stats.addCause([]byte("a value did not belong to its key"))
	}
	w.count(c.client, cmd, one, &f, at)
	if cmd.Flags&workload.Notify != 0 {
		c.client.source.Done(&cmd.Op, outcomeOf(cmd.Status), cmd.Number)
	}
}

func (w *worker) count(cl *client, cmd *drivers.Command, ended outcomes, f *flight, at instant) {
	cl.outstanding -= int(ended.commands)
	cl.batchEnd = max(cl.batchEnd, at)
	w.outstanding -= int(ended.commands)
	w.stats.ended(cmd.Row, cmd.Status, ended, f, at)
	if w.lag.arrived != 0 {
		unread, n := w.lag.readLag(f, at), ended.commands*w.lag.weight
		w.stats.readLag.record(unread, n)
		if w.pacing == nil {
			w.stats.remote.record(at-f.sent-unread, n)
		}
	}
	if w.pacing == nil {
		return
	}
	if cmd.Status != drivers.Unanswered {
		w.pacing.quickest = min(w.pacing.quickest, at-f.sent)
	}
	w.stats.paced(f, at, w.lag.divide(f, at, w.pacing.quickest, w.config.RTT), ended.commands)
}

func outcomeOf(status drivers.Status) workload.Outcome {
	switch {
	case status == drivers.OK || status == drivers.Hit:
		return workload.Applied
	case status == drivers.Unconfirmed || status == drivers.Unanswered:
		return workload.InDoubt
	case status == drivers.Corrupt:
		return workload.Corrupt
	case status.Succeeded():
		return workload.Missed
	}
	return workload.Refused
}

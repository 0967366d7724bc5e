package engine

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
)

// flight is the engine's record of one command, kept beside it.
type flight struct {
	due   instant // when the schedule wanted it sent; zero in a closed loop
	ready instant // from when only the load machine kept it back; zero in a closed loop
	sent  instant // its first write
	split int32   // for a part of an mget or a sequence, the number of the whole in the worker's splits or sequences
	hops  uint8   // redirects followed
	tries uint8   // back-offs and retries
}

// queue holds the commands of one connection, oldest first, in one piece as codecs need them:
// from head to encoded they await replies, and the rest await a connection.
type queue struct {
	commands []drivers.Command
	flights  []flight
	head     int
	encoded  int
	// shared says that the commands are one batch, and the flight at head stands for them all.
	// The other flights are left unwritten, which keeps a third of the queue out of the processor's cache.
	shared bool
}

// unshare gives each command a flight of its own.
func (q *queue) unshare() {
	if !q.shared {
		return
	}
	q.shared = false
	flights := q.flights[q.head:]
	for i := range flights {
		flights[i] = flights[0]
	}
}

func (q *queue) len() int { return len(q.commands) - q.head }

// extend adds n commands, whose content is left over from earlier ones.
func (q *queue) extend(n int) ([]drivers.Command, []flight) {
	q.unshare()
	if q.head > 0 && len(q.commands)+n > cap(q.commands) && q.head >= q.len() {
		copy(q.flights, q.flights[q.head:])
		q.cut(copy(q.commands, q.commands[q.head:]))
		q.encoded -= q.head
		q.head = 0
	}
	from := len(q.commands)
	q.commands = slices.Grow(q.commands, n)[:from+n]
	q.flights = slices.Grow(q.flights, n)[:from+n]
	return q.commands[from:], q.flights[from:]
}

func (q *queue) push(cmd *drivers.Command, f flight) {
	commands, flights := q.extend(1)
	commands[0], flights[0] = *cmd, f
}

// cut drops the commands from index n on.
func (q *queue) cut(n int) { q.commands, q.flights = q.commands[:n], q.flights[:n] }

// take removes the n oldest commands. They stay valid until the queue is extended.
func (q *queue) take(n int) ([]drivers.Command, []flight) {
	q.unshare()
	commands, flights := q.commands[q.head:q.head+n], q.flights[q.head:q.head+n]
	q.drop(n)
	return commands, flights
}

// drop removes the n oldest commands.
func (q *queue) drop(n int) {
	if q.shared && n < q.len() {
		q.flights[q.head+n] = q.flights[q.head]
	}
	q.head += n
	q.encoded = max(q.encoded, q.head)
	if q.head == len(q.commands) {
		q.cut(0)
		q.head, q.encoded, q.shared = 0, 0, false
	}
}

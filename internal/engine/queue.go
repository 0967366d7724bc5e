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
}

func (q *queue) len() int { return len(q.commands) - q.head }

// extend adds n commands, whose content is left over from earlier ones.
func (q *queue) extend(n int) ([]drivers.Command, []flight) {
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
	commands, flights := q.commands[q.head:q.head+n], q.flights[q.head:q.head+n]
	q.head += n
	q.encoded = max(q.encoded, q.head)
	if q.head == len(q.commands) {
		q.cut(0)
		q.head, q.encoded = 0, 0
	}
	return commands, flights
}

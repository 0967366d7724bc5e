package engine

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// batchSource is a source that is quicker when it is asked for many operations at once.
type batchSource interface {
	// NextBatch overwrites ops as a call of Next for each would, and returns how many there were.
	NextBatch(ops []workload.Op) int
}

// drawInto overwrites commands with new ones, and returns how many the source had.
func (s *issuer) drawInto(commands []drivers.Command, source workload.Source) int {
	if len(commands) > 1 {
		if batches, ok := source.(batchSource); ok {
			s.ops = slices.Grow(s.ops[:0], len(commands))
			ops := s.ops[:batches.NextBatch(s.ops[:len(commands)])]
			for i := range ops {
				commands[i].Op, commands[i].Reply = ops[i], drivers.Reply{}
			}
			return len(ops)
		}
	}
	for i := range commands {
		if !source.Next(&commands[i].Op) {
			return i
		}
		commands[i].Reply = drivers.Reply{}
	}
	return len(commands)
}

// group is commands that are counted alike, and the first of them.
type group struct {
	first *drivers.Command
	outcomes
}

// mostGroups bounds the search for a command's group.
const mostGroups = 8

// settleShared is settle for commands that share a flight. They all took the same time, so those of one row and
// status are counted in one step, wherever they stand. It stops at a command that needs more, and returns how many it took.
func (w *worker) settleShared(c *conn, n int, at instant) (taken int) {
	q := &c.queue
	commands, f := q.commands[q.head:q.head+n], q.flights[q.head]
	groups := make([]group, 0, mostGroups)
	for taken < n {
		first := &commands[taken]
		i := 0
		for i < len(groups) && !countedAlike(groups[i].first, first) {
			i++
		}
		if i == len(groups) {
			if i == mostGroups || !first.Status.Succeeded() || first.Flags&workload.Notify != 0 {
				break
			}
			groups = append(groups, group{first: first})
		}
		sum := groups[i].outcomes
		for ; taken < n && countedAlike(&commands[taken], first); taken++ {
			sum.add(&commands[taken])
		}
		groups[i].outcomes = sum
	}
	q.drop(taken)
	for _, g := range groups {
		c.recovered()
		w.stats.nodeEnded(c.node, g.first.Status, g.outcomes, &f, at)
		w.count(c.client, g.first, g.outcomes, &f, at)
	}
	return taken
}

func countedAlike(a, b *drivers.Command) bool {
	return a.Row == b.Row && a.Status == b.Status && a.Flags == b.Flags
}

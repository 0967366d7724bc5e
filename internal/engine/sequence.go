package engine

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// sequences times the user's sequences from their first part to their last. Each part is a command
// like any other. A client draws all parts at once, so that no other client gets one of them, and
// holds back those that it has no room for.
type sequences struct {
	pool[sequence]
	// ahead is how many commands have been drawn before their arrival. A whole sequence is due with
	// its first part, and the arrivals of the others pass unused.
	ahead int
	left  int64  // commands that may still be drawn under a schedule
	sums  uint64 // bit n is set if the lengths drawn so far can add up to n
}

// learn adds a length to the sums.
func (s *sequences) learn(parts int) {
	if s.sums |= 1; s.sums>>parts&1 == 0 {
		for n := parts; n < 64; n++ {
			s.sums |= s.sums >> (n - parts) & 1 << n
		}
	}
}

// fits reports whether so many parts can be drawn without missing an exact end, which is so many commands away.
func (s *sequences) fits(parts int, left int64) bool {
	rest := left - int64(parts)
	return rest >= 0 && (s.sums>>left&1 == 0 || s.sums>>rest&1 == 1)
}

// sequenceShare is [batchShare] with each border between shares moved back to a multiple of unit.
func sequenceShare(total int64, size, unit, i, n int) int64 {
	before := func(i int) int64 {
		round, batches := int64(size)*int64(n), int64(size)*int64(i)
		sum := total/round*batches + min(total%round, batches)
		if sum == total {
			return total
		}
		return sum - sum%int64(unit)
	}
	return before(i+1) - before(i)
}

type sequence struct {
	start  instant
	left   int
	status drivers.Status // of the first part that failed
}

// maxRedraws bounds the search for another length, when a sequence would miss the end of a share of the requests.
const maxRedraws = 200

// heldPart is a command that was drawn and is not issued yet.
type heldPart struct {
	op     workload.Op
	flight flight
}

// issueSequences is issue for a load that has sequences. In a closed loop it may return more than n.
func (w *worker) issueSequences(cl *client, n int) (drawn int) {
	s, redraws := w.sequences, 0
	for drawn < n {
		left := s.left
		if w.pacing == nil {
			left = cl.quota - int64(drawn)
		} else if s.ahead > 0 || left <= 0 {
			w.pacing.flight()
			s.ahead, drawn = max(0, s.ahead-1), drawn+1
			continue
		}
		op := &w.drawn.Op
		if !cl.source.Next(op) {
			break
		}
		parts := max(1, op.Step().Of)
		if s.learn(parts); !s.fits(parts, left) && redraws < maxRedraws {
			redraws++
			for i := 1; i < parts; i++ {
				cl.source.Next(op)
			}
			continue
		}
		f := w.newFlight()
		if parts > 1 {
			f.split = s.take()
			*s.at(f.split) = sequence{start: never, left: parts}
		}
		cl.held.push(heldPart{*op, f})
		for i := 1; i < parts && cl.source.Next(op); i++ {
			cl.held.push(heldPart{*op, f})
		}
		if w.pacing == nil {
			drawn += parts
		} else {
			s.ahead, s.left, drawn = parts-1, left-int64(parts), drawn+1
		}
	}
	w.issueHeld(cl, false)
	return drawn
}

// issueHeld issues the commands that the client has room for. A sequence that fits in the depth is never
// divided: it waits for room or, where arrivals are whole batches and cannot wait, makes its batch longer.
func (w *worker) issueHeld(cl *client, waited bool) {
	depth := w.config.Depth
	for cl.held.len() > 0 {
		step, needs := cl.held.front().op.Step(), 1
		if step.Index == 0 && step.Of > 1 && step.Of <= depth {
			needs = step.Of
		}
		room := depth - cl.outstanding
		if room <= 0 || room < needs && (w.pacing == nil || !w.config.WholeBatches) {
			return
		}
		for range needs {
			part := cl.held.pop()
			if waited && w.pacing != nil {
				if part.flight.ready = w.now; step.Index > 0 {
					part.flight.due = w.now // it had to follow the reply to an earlier part
				}
			}
			w.drawn = drivers.Command{Op: part.op}
			w.place(cl, &w.drawn, part.flight)
		}
		w.issued(cl, needs)
	}
}

// resume goes on with what a client has held back, and returns the room that is left for new commands.
// A sequence that has begun is finished also after the end, as long as the run waits for replies.
func (w *worker) resume(cl *client) int {
	unbegun := w.pacing == nil && w.now >= w.end && cl.held.front().op.Step().Index == 0
	if unbegun || w.now >= w.deadline {
		for cl.held.len() > 0 {
			cl.held.pop()
		}
		return 0
	}
	switch w.issueHeld(cl, true); {
	case cl.held.len() > 0:
		return 0
	case w.pacing != nil:
		return w.room(cl)
	}
	return w.config.Depth - cl.outstanding
}

// endPart enters the whole sequence in its row once all its parts have ended.
func (w *worker) endPart(cmd *drivers.Command, f *flight, at instant) {
	s := w.sequences.at(f.split)
	s.start = min(s.start, f.start())
	if s.status.Succeeded() && !cmd.Status.Succeeded() {
		s.status = cmd.Status
	}
	if s.left--; s.left == 0 {
		rowAt(&w.stats.rows, int(cmd.Step().Row)).enter(s.status, outcomes{commands: 1}, at-s.start)
		w.sequences.put(f.split)
	}
}

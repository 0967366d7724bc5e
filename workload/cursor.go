package workload

import (
	"errors"
	"slices"
)

// NextPageSuffix ends the name of the row that counts the later pages of a command with a {cursor}.
const NextPageSuffix = " next"

// A command with a {cursor} holds the cursor in its Op's Arg, and the number of pages before it in TTL.

func (t *template) has(is func(part) bool) bool {
	return slices.ContainsFunc(slices.Concat(t.commands...), func(p pattern) bool { return slices.ContainsFunc(p, is) })
}

// checkCursor refuses a {cursor} that could not be followed. All pages must be asked for in the same words.
func (c *compiler) checkCursor(t *template) error {
	if t.pages = t.has(func(p part) bool { return p.variant == cursor }); !t.pages {
		return nil
	}
	drawn := t.has(func(p part) bool { return p.kind == valuePart || p.kind == numberPart && p.variant != cursor })
	if c.setup || c.sequence || len(t.commands) > 1 || t.text != nil || t.distinct > 1 || drawn {
		return errors.New("{cursor} is for a lone command of the load, such as SCAN or HSCAN, with no other placeholder than one {key}")
	}
	return nil
}

// turnPage asks for the page that a reply has named.
func (s *stream) turnPage(op *Op, outcome Outcome, cursor uint64) {
	limit := op.Space.traffic.CursorPages
	if outcome > Missed || cursor == 0 || limit > 0 && int(op.TTL)+1 >= limit {
		return
	}
	next := *op
	next.Arg, next.TTL, next.Row = cursor, op.TTL+1, op.Space.template.nextPageRow
	s.queue(next)
}

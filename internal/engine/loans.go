package engine

import "slices"

// loan is bytes that are sent from where they lie, in place of a gap in a conn's output.
type loan struct {
	at    int // below zero once the output has moved up past its start
	bytes []byte
}

func (l *loan) end() int { return l.at + len(l.bytes) }

// gatherer is a link that can write up to mostParts pieces of memory as one, as writev does.
type gatherer interface{ writeParts(parts [][]byte) int }

const mostParts = 64

func (o *outbox) lend(at int, bytes []byte) {
	o.encoding.loans = append(o.encoding.loans, loan{at, bytes})
}

// writeLent is write for a conn with loans.
func (w *worker) writeLent(c *conn) {
	for c.written < c.released {
		var size int
		w.parts, size = c.appendParts(w.parts[:0])
		n := c.link.(gatherer).writeParts(w.parts)
		repaid := 0
		for repaid < len(c.loans) && c.loans[repaid].end() <= c.written+n {
			repaid++
		}
		c.loans = slices.Delete(c.loans, 0, repaid)
		if w.wrote(c, n); n < size {
			return
		}
	}
}

// appendParts is unwritten with its gaps filled, or as much of it as mostParts hold. Batches are released whole, so no gap is cut.
func (c *conn) appendParts(parts [][]byte) (_ [][]byte, size int) {
	from, loans := c.written, c.loans
	for from < c.released && len(parts) < mostParts {
		var part []byte
		switch {
		case len(loans) == 0:
			part = c.out[from:c.released]
		case from < loans[0].at:
			part = c.out[from:min(loans[0].at, c.released)]
		default:
			part, loans = loans[0].bytes[from-loans[0].at:], loans[1:]
		}
		parts, from = append(parts, part), from+len(part)
	}
	return parts, from - c.written
}

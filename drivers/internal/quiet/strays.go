// Package quiet keeps account of commands that may get no reply.
package quiet

import (
	"bytes"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/workload"
)

// Strays holds error lines that do not say which quiet command they answer,
// until a later reply shows which commands they can belong to.
type Strays struct {
	lines []byte // each ends in a line feed
	count int
}

// Len is the number of errors held.
func (s *Strays) Len() int { return s.count }

// Add keeps an error.
func (s *Strays) Add(line []byte) {
	s.lines = append(append(s.lines, line[:min(len(line), proto.LongestError)]...), '\n')
	s.count++
}

// Blame fails one command of the span for each error, in order, and lets go of the errors.
// The count is exact; which command is blamed is a guess from the error's words.
func (s *Strays) Blame(span []drivers.Command, onError func(*drivers.Command, []byte)) {
	var largest uint32
	for i := range span {
		largest = max(largest, span[i].Size)
	}
	for lines := s.lines; s.count > 0 && len(span) > 0; s.count-- {
		var line []byte
		line, lines, _ = bytes.Cut(lines, []byte{'\n'})
		// The errors after this one need a command each.
		at := suspect(span[:max(1, len(span)-s.count+1)], line, largest)
		span[at].Status = drivers.Failed
		if onError != nil {
			onError(&span[at], line)
		}
		span = span[at+1:]
	}
	s.lines, s.count = s.lines[:0], 0
}

// suspect picks the first command that the error fits, or else the first of all.
func suspect(span []drivers.Command, line []byte, largest uint32) int {
	aboutCounter := bytes.Contains(line, []byte("non-numeric"))
	aboutSize := bytes.Contains(line, []byte("too large"))
	for i := range span {
		switch op := &span[i].Op; {
		case aboutCounter && !common.Counts(op.Kind):
		case aboutSize && op.Size <= largest/2:
		case op.Kind.Reads() || op.Kind == workload.Delete || op.Kind == workload.Touch:
		default:
			return i
		}
	}
	return 0
}

package quiet

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
)

// LateKey stands for the key of a reply whose command has been ended.
const LateKey = -1

// Sequence matches replies to commands by the number that a request carries as its opaque.
// Requests are numbered in order, and a multi-key read makes one for each key.
type Sequence struct {
	common.Outcome
	First    uint32 // the number of the oldest pending command's first request
	answered int    // how many of that command's requests are past
}

// Late reports whether a reply comes after one to a later request. The command that it answers
// has been ended by then, so the disorder is charged to the next command to end.
func (s *Sequence) Late(number uint32) bool {
	const furthestBack = 1 << 20 // beyond any depth
	late := s.First+uint32(s.answered)-1-number < furthestBack
	s.Corrupt = s.Corrupt || late
	return late
}

// Find gives the place in pending of the command that made a request, and which of its keys that was for.
// It looks no further than the first command that has one of the marks in stop.
func (s *Sequence) Find(number uint32, pending []drivers.Command, stop uint8) (at, key int, ok bool) {
	key = int(number - s.First)
	for i := range pending {
		keys := common.Keys(&pending[i].Op)
		if key < keys {
			return i, key, true
		}
		if key -= keys; pending[i].Mark&stop != 0 {
			break
		}
	}
	return 0, 0, false
}

// End ends the oldest pending command: a read by the keys found, a write with the status.
func (s *Sequence) End(cmd *drivers.Command, status drivers.Status) {
	keys := common.Keys(&cmd.Op)
	s.First, s.answered = s.First+uint32(keys), 0
	switch {
	case cmd.Status == drivers.Failed: // blamed for a stray error
		s.Found, s.Number = 0, 0
	case cmd.Kind.Reads():
		s.FinishRead(cmd, keys)
	default:
		s.Finish(cmd, status)
	}
}

// EndRequest notes that the request for a key has been answered, and reports whether that ends the command.
func (s *Sequence) EndRequest(cmd *drivers.Command, key int, status drivers.Status) bool {
	if s.answered = key + 1; s.answered < common.Keys(&cmd.Op) {
		return false
	}
	s.End(cmd, status)
	return true
}

package workload

import "sync/atomic"

// tally is what one counter should have come to.
type tally struct {
	net                atomic.Int64
	doubtUp, doubtDown atomic.Uint32
	missed             atomic.Bool

	// What the replies of a counter that started at 0 have shown.
	starts   atomic.Uint32 // replies of 1
	peak     atomic.Uint32
	fellFrom atomic.Uint32 // the peak, when a reply last came in far below it
}

// saw takes in the result of an increment. Streams may race here, which can only leave the peak too low.
func (t *tally) saw(number uint32) {
	if number == 1 {
		t.starts.Add(1)
	}
	if peak := t.peak.Load(); number > peak {
		t.peak.Store(number)
	} else if number == 1 || number <= peak/2 {
		t.fellFrom.Store(peak)
	}
}

// beganAgain reports whether an eviction explains a shortfall: the counter was seen to fall, and all
// that it held before is gone. Replies that overtake each other look like a fall too, but show 1 only once.
func (t *tally) beganAgain(shortfall int64, quiet bool) bool {
	fell := int64(t.fellFrom.Load())
	return (quiet || t.starts.Load() > 1) && fell > 0 && shortfall >= fell
}

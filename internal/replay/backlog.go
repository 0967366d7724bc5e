package replay

import (
	"math"
	"time"
)

// maxCountingTime bounds the time spent on reading commands only to count them.
const maxCountingTime = 2 * time.Second

// lap is one pass of a trace that loops.
type lap struct {
	commands int64
	length   float64 // in nanoseconds of the replay
}

// Left counts the commands of a trace that were never drawn, and ends it. A loop has no such number.
func (r *Replay) Left() int64 {
	if r.trace.Loop {
		return 0
	}
	var left int64
	for start := time.Now(); r.mayCount(left, start) && r.queue().discard(); {
		left++
	}
	return left
}

// Left has to read the backlog to count it, but for whole passes of a loop.
func (p pacer) Left(before time.Duration) (left int64) {
	r := p.replay
	for start, read := time.Now(), int64(0); r.mayCount(read, start); read++ {
		at, ok := p.Next()
		if known := r.lap.Load(); ok && known != nil && float64(before-at) > known.length {
			laps := math.Floor(float64(before-at) / known.length)
			left += int64(min(laps*float64(known.commands), 1<<62))
			before -= time.Duration(laps * known.length)
		}
		if !ok || at >= before {
			break
		}
		r.queue().discard()
		left++
	}
	return left
}

func (r *Replay) mayCount(read int64, since time.Time) bool {
	if read%segmentRecords != 0 || time.Since(since) < maxCountingTime {
		return true
	}
	r.undercounted.Store(true)
	return false
}

// discard reports whether there was a command to pass over.
func (q *queue) discard() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	op := q.draw()
	if op != nil {
		q.release(q.segments[op.Arg], 1)
	}
	return op != nil
}

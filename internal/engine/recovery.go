package engine

import "time"

// Latency is back to normal once nine commands in ten are under the limit, over a window of this length and size.
const (
	calmFor      = 100 * time.Millisecond
	calmCommands = 20
)

// recovery finds out when latency is back to normal after an outage.
type recovery struct {
	limit     time.Duration // above which a command is slow; 0 if nothing was timed before the outage
	delayed   int64         // slow commands
	slowUntil instant

	// The current window.
	since, lastSlow instant
	commands, slow  int
}

// slowLimit is twice the p95 from before an outage, and at least a millisecond more than that p95.
func (w *worker) slowLimit() time.Duration {
	usual := time.Duration(w.usualLatency.Load())
	if usual == 0 { // in the first interval
		for _, r := range w.stats.rows {
			if r != nil && r.latency.TotalCount() > 0 {
				usual = max(usual, time.Duration(r.latency.ValueAtPercentile(95)))
			}
		}
	}
	if usual == 0 {
		return 0
	}
	return usual + max(usual, time.Millisecond)
}

func (r *recovery) add(latency time.Duration, at instant) {
	r.commands++
	if r.limit > 0 && latency > r.limit {
		r.slow, r.delayed, r.lastSlow = r.slow+1, r.delayed+1, at
		if 2*r.slow > r.commands { // the end of a backlog, not a straggler
			r.slowUntil = at
		}
	}
}

func (r *recovery) restart(at instant) { r.since, r.commands, r.slow = at, 0, 0 }

// settled judges the window if it is full, and begins the next.
func (r *recovery) settled(at instant) bool {
	if at-r.since < calmFor || r.commands < calmCommands {
		return false
	}
	calm := 10*r.slow <= r.commands
	if !calm {
		r.slowUntil = r.lastSlow
	}
	r.restart(at)
	return calm
}

// stillSlow judges a window that will not be filled.
func (r *recovery) stillSlow() bool { return r.slow > 0 && r.slow == r.commands }

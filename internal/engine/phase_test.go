package engine

import (
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/workload"
)

// pacedWorker has a second of 100 arrivals from the instant 1s on, and no client to send them.
func pacedWorker() *worker {
	config := &Config{Threads: 1, Shards: 1, Depth: 1, Timeout: time.Second, Schedule: new(workload.Steady(100, time.Second, false))}
	w := &worker{config: config, recorder: newRecorder(false, true)}
	w.plan(0, false, time.Second)
	return w
}

func TestStatesFollowTheClock(t *testing.T) {
	const ms = time.Millisecond
	w := pacedWorker()
	for _, want := range []struct {
		now, until instant
		state      state
		unsent     int64
	}{
		{1999 * ms, 2000 * ms, issuing, 0},
		{2000 * ms, 2025 * ms, catchingUp, 0},
		{2025 * ms, 3000 * ms, draining, 100},
		{2500 * ms, 3000 * ms, draining, 100},
	} {
		w.now = want.now
		if until := w.advance(); until != want.until || w.state != want.state || w.stats.unsent != want.unsent {
			t.Errorf("state %d until %v with %d unsent, want %+v", w.state, until, w.stats.unsent, want)
		}
	}
}

func TestAnInterruptDoesNotHideThatAWorkerGaveUp(t *testing.T) {
	w := pacedWorker()
	w.now = 1500 * time.Millisecond
	w.stop(gaveUp, time.Second)
	w.stop(draining, 100*time.Millisecond)
	if until := w.advance(); w.state != gaveUp || until != 1600*time.Millisecond || w.stats.unsent != 50 {
		t.Errorf("state %d until %v with %d unsent", w.state, until, w.stats.unsent)
	}
}

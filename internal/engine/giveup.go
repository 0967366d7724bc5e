package engine

import (
	"errors"
	"fmt"
	"time"
)

// ErrGaveUp is in the error of a run that ended early because a node had stopped serving.
// What was measured until then has been emitted.
var ErrGaveUp = errors.New("gave up on the server")

// finite is a load that ends by itself, as a recording does.
type finite interface {
	// Left counts the commands that were never drawn, and ends the load.
	Left() int64
}

// openEnded reports whether the run lasts until its commands are done, however long they take.
func (w *worker) openEnded() bool {
	_, endsItself := w.config.Load.(finite)
	return w.end == never || endsItself && w.config.Duration == 0 && !w.warmup
}

// unserved notes a command that the node did not serve. A run without a time limit stops once that
// has gone on for long, or a dead server would keep it going for ever.
func (w *worker) unserved(c *conn, sent instant, cause string) {
	if c.failingSince == 0 {
		c.failingSince = sent
	}
	limit := w.config.Timeout
	if w.lastReply != 0 {
		limit = max(4*limit, 5*time.Second)
	}
	if w.now-c.failingSince >= limit && w.now < w.end && w.openEnded() {
		w.giveUp(c, cause)
	}
}

func (w *worker) giveUp(c *conn, cause string) {
	w.failure = fmt.Errorf("%w after %v without service: %s", ErrGaveUp, (w.now - c.failingSince).Round(100*time.Millisecond), cause)
	var rest int64
	if p := w.pacing; p != nil {
		if rest = int64(p.due.len()); p.next != never {
			rest += p.nextSize + p.quota
		}
		p.due, p.next, p.quickest = fifo[instant]{}, never, 0
	} else {
		for _, cl := range w.clients {
			rest += max(0, cl.quota)
		}
	}
	if w.config.Requests > 0 { // otherwise only the load knows
		w.stats.unsent += rest
	}
	w.stop(gaveUp, w.config.Timeout)
}

// giveUpOnDead is for a run whose last commands were used up on a node that was gone.
func (w *worker) giveUpOnDead() {
	if w.state == gaveUp || w.interrupted.Load() || !w.openEnded() {
		return
	}
	for c := range w.conns {
		if c.link == nil && c.failingSince != 0 && c.failures > 1 && c.problem != "" && !w.retired(c) {
			w.giveUp(c, c.problem)
			return
		}
	}
}

// whyGaveUp is nil if no worker did. All must have handed over their last stats.
func whyGaveUp(workers []*worker) error {
	for _, w := range workers {
		if w.state == gaveUp {
			return w.failure
		}
	}
	return nil
}

// leftOfLoad counts what remains of a load that ends by itself, if the workers gave up on it.
func leftOfLoad(config *Config, workers []*worker) int64 {
	if load, ok := config.Load.(finite); ok && config.Requests == 0 && whyGaveUp(workers) != nil {
		return load.Left()
	}
	return 0
}

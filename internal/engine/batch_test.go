package engine

import (
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// randomSource draws operations of so many rows, and notes those that it is told of.
type randomSource struct {
	random *rand.Rand
	rows   int
	told   []uint64
}

func (s *randomSource) Next(op *workload.Op) bool {
	*op = workload.Op{Key: s.random.Uint64(), Row: uint8(s.random.IntN(s.rows))}
	if s.random.IntN(60) == 0 {
		op.Flags = workload.Notify
	}
	return true
}

func (s *randomSource) Done(op *workload.Op, _ workload.Outcome, _ uint64) {
	s.told = append(s.told, op.Key)
}

// settleAtRandom answers batches in pieces of any size, and returns all that this changed.
func settleAtRandom(t *testing.T, seed uint64, shared bool) []any {
	random, paced := rand.New(rand.NewPCG(seed, 1)), seed%2 == 0
	w := &worker{config: &Config{}, recorder: recorder{stats: newStats(paced)}}
	source := &randomSource{random: random, rows: 1 + random.IntN(5)}
	cl := &client{source: source}
	c, now := cl.connTo(0), time.Second
	if paced {
		w.pacing = &pacing{quickest: never}
	}
	for range 30 {
		if paced {
			w.pacing.leaving = flight{due: now - 900, ready: now - 500}
		}
		alone := c.queue.len() == 0
		n := w.draw(c, 2+random.IntN(100))
		if c.queue.shared != alone {
			t.Fatalf("a batch that is alone (%t) shares its flight: %t", alone, c.queue.shared)
		}
		w.issued(cl, n)
		if !shared {
			c.queue.unshare()
		}
		for i := len(c.queue.flights) - n; i < len(c.queue.flights); i++ {
			if c.queue.flights[i].sent = now; c.queue.shared {
				break
			}
		}
		for c.queue.len() > 0 && random.IntN(20) > 0 {
			answered := c.queue.commands[c.queue.head:][:1+random.IntN(c.queue.len())]
			for i := range answered {
				answered[i].Reply = drivers.Reply{Status: drivers.Hit, Hits: uint16(random.IntN(3))}
				if chance := random.IntN(100); chance == 0 {
					answered[i].Status = drivers.Corrupt
				} else if chance < 20 {
					answered[i].Reply = drivers.Reply{Status: drivers.Miss, Misses: 1}
				}
			}
			now += time.Duration(1 + random.IntN(1e5))
			w.lag.arrived, w.lag.weight = now-300, 1
			w.settle(c, len(answered), now)
		}
	}
	return []any{w.stats, w.outstanding, cl.outstanding, cl.batchEnd, c.health, source.told}
}

func TestASharedFlightCountsAsOneForEachCommand(t *testing.T) {
	for seed := range uint64(12) {
		got, want := settleAtRandom(t, seed, true), settleAtRandom(t, seed, false)
		for i := range got {
			if !reflect.DeepEqual(got[i], want[i]) {
				t.Fatalf("seed %d: got %+v, want %+v", seed, got[i], want[i])
			}
		}
	}
}

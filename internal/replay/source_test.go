package replay

import (
	"fmt"
	"testing"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/workload"
)

func TestBatchesKeepTheOrderAndGiveBackTheirSegments(t *testing.T) {
	const length = 20_000
	r := open(t, numbered(length), plan.Trace{Loop: true})
	sources := []*source{r.Source(0, 2, false).(*source), r.Source(1, 2, false).(*source)}
	ops := make([]workload.Op, 2*segmentRecords)
	for round, drawn := 0, 0; drawn < 2*segmentsAhead*segmentRecords; round++ {
		s, batch := sources[round%2], ops[:1+round*97%len(ops)]
		if n := s.NextBatch(batch); n != len(batch) {
			t.Fatalf("drew %d of %d", n, len(batch))
		}
		r.main.mu.Lock() // Done must do without it
		for i := range batch {
			if got, want := describe(&batch[i]), fmt.Sprintf("get k%d 0 0", drawn%length); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
			s.Done(&batch[i], workload.Applied, 0)
			drawn++
		}
		if r.main.mu.Unlock(); t.Failed() {
			return
		}
	}
	if n := len(r.main.segments); n > segmentsAhead+10 {
		t.Errorf("%d segments were made", n)
	}
}

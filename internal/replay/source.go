package replay

import "github.com/pipegauge/pipegauge/workload"

// source is one goroutine's way to a queue. The recorded order needs a lock that all workers share,
// so a source takes it only to draw, once for a whole batch, and tells the queue then what has ended.
type source struct {
	queue *queue
	ended []ended
}

// ended counts operations of one segment.
type ended struct {
	segment uint64
	count   int
}

func (s *source) Next(op *workload.Op) bool {
	var one [1]workload.Op
	if s.NextBatch(one[:]) == 0 {
		return false
	}
	*op = one[0]
	return true
}

func (s *source) NextBatch(ops []workload.Op) int {
	q := s.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, e := range s.ended {
		q.release(q.segments[e.segment], e.count)
	}
	s.ended = s.ended[:0]
	for i := range ops {
		next := q.draw()
		if next == nil {
			return i
		}
		ops[i] = *next
	}
	return len(ops)
}

func (s *source) Done(op *workload.Op, _ workload.Outcome, _ uint64) {
	if last := len(s.ended) - 1; last >= 0 && s.ended[last].segment == op.Arg {
		s.ended[last].count++
	} else {
		s.ended = append(s.ended, ended{segment: op.Arg, count: 1})
	}
}

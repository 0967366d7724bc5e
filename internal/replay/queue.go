package replay

import (
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/workload"
)

const (
	segmentRecords = 512
	segmentBytes   = 128 << 10
	segmentsAhead  = 64
)

// segment holds operations with all their bytes. It is used again once every one of them has ended.
type segment struct {
	number int // its index in queue.segments, and the Arg of its operations
	ops    []workload.Op
	times  []time.Duration
	data   [segmentRecords]workload.Data
	bytes  []byte
	words  [][]byte
	lists  [][][]byte

	next *segment
	uses int // operations that have not ended, and one for the cursor that draws them
}

// cursor is a place in the chain of segments.
type cursor struct {
	segment *segment
	index   int
}

// queue holds operations for any number of sources, and is filled by a goroutine of its own.
type queue struct {
	ready chan *segment
	stop  chan struct{}
	ended chan struct{}
	err   error // valid once ready is closed

	freeMu sync.Mutex // apart from mu, which is held while waiting for the filler
	free   []*segment

	mu       sync.Mutex
	segments []*segment
	drawn    cursor
	paced    cursor // never behind drawn
	drained  bool
}

// newQueue returns once it has read ahead as far as it will, so that this burst of work is over before
// the clock starts.
func newQueue(feed func(emit func(*record, uint8) bool) error) *queue {
	q := &queue{ready: make(chan *segment, segmentsAhead), stop: make(chan struct{}), ended: make(chan struct{})}
	primed := make(chan struct{})
	go q.fill(feed, sync.OnceFunc(func() { close(primed) }))
	<-primed
	q.drawn.segment = &segment{uses: 2} // an empty start that is never recycled
	q.paced = q.drawn
	q.reach(&q.paced)
	return q
}

func (q *queue) fill(feed func(emit func(*record, uint8) bool) error, primed func()) {
	defer close(q.ended)
	defer primed()
	defer close(q.ready)
	var p *segment
	made, serial := 0, uint64(0)
	hand := func() bool {
		if p.uses = len(p.ops) + 1; len(q.ready) == cap(q.ready) {
			primed()
		}
		select {
		case q.ready <- p:
			p = nil
			return true
		case <-q.stop:
			return false
		}
	}
	q.err = feed(func(rec *record, row uint8) bool {
		if p == nil {
			if p = q.recycled(); p == nil {
				p, made = &segment{number: made}, made+1
			}
		}
		serial++
		p.add(rec, row, serial)
		return len(p.ops) < segmentRecords && len(p.bytes) < segmentBytes || hand()
	})
	if p != nil {
		hand()
	}
}

func (q *queue) recycled() *segment {
	q.freeMu.Lock()
	defer q.freeMu.Unlock()
	if len(q.free) == 0 {
		return nil
	}
	p := q.free[len(q.free)-1]
	q.free = q.free[:len(q.free)-1]
	p.ops, p.times, p.bytes, p.words, p.lists, p.next = p.ops[:0], p.times[:0], p.bytes[:0], p.words[:0], p.lists[:0], nil
	return p
}

// counterDigits makes short values numbers, since a trace may go on to increment them.
var counterDigits = []byte("100000000000000000")

// add takes the record's serial number for a Key, from which a value of its own follows.
func (p *segment) add(rec *record, row uint8, serial uint64) {
	data := &p.data[len(p.ops)]
	*data = workload.Data{Keys: p.keep(rec.keys), Database: max(rec.database, 0), Select: rec.database != unselected}
	op := workload.Op{Data: data, Arg: uint64(p.number), Key: serial, Row: row, Kind: rec.kind, Flags: workload.Notify}
	switch rec.kind {
	case workload.Command:
		from := len(p.lists)
		for _, args := range rec.commands {
			p.lists = append(p.lists, p.keep(args))
		}
		data.Commands = p.lists[from:]
	case workload.Set, workload.Add, workload.Replace, workload.Append, workload.Prepend:
		if op.Size, op.TTL = rec.size, rec.ttl; int(rec.size) <= len(counterDigits) {
			data.Value = counterDigits[:rec.size]
		}
	default:
	}
	p.ops, p.times = append(p.ops, op), append(p.times, rec.at)
}

// keep copies words into the segment. Those kept before stay valid when its slices grow.
func (p *segment) keep(words [][]byte) [][]byte {
	for _, word := range words {
		p.bytes = append(p.bytes, word...)
		p.words = append(p.words, p.bytes[len(p.bytes)-len(word):])
	}
	return p.words[len(p.words)-len(words):]
}

// reach moves a cursor that is at the end of its segment to the next, and reports whether there is one.
func (q *queue) reach(c *cursor) bool {
	if c.index < len(c.segment.ops) {
		return true
	}
	if c.segment.next == nil {
		p, ok := <-q.ready
		if !ok {
			q.drained = true
			return false
		}
		if c.segment.next = p; p.number == len(q.segments) {
			q.segments = append(q.segments, p)
		}
	}
	*c = cursor{segment: c.segment.next}
	return true
}

// draw returns nil at the end.
func (q *queue) draw() *workload.Op {
	before := q.drawn
	if !q.reach(&q.drawn) {
		return nil
	}
	caughtUp := q.paced == before || q.paced == q.drawn
	if q.drawn.index++; caughtUp {
		q.paced = q.drawn
	}
	if before.segment != q.drawn.segment {
		q.release(before.segment, 1)
	}
	return &q.drawn.segment.ops[q.drawn.index-1]
}

func (q *queue) release(p *segment, uses int) {
	if p.uses -= uses; p.uses == 0 {
		q.freeMu.Lock()
		q.free = append(q.free, p)
		q.freeMu.Unlock()
	}
}

// failure and close may be called on a queue that was never made.
func (q *queue) failure() error {
	if q == nil {
		return nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.drained {
		return nil
	}
	return q.err
}

func (q *queue) close() {
	if q == nil {
		return
	}
	select {
	case <-q.ended:
	case q.stop <- struct{}{}:
		close(q.stop)
		<-q.ended
	}
}

// pacer gives the recorded time of each operation that the source is about to yield.
type pacer struct{ replay *Replay }

func (p pacer) Next() (time.Duration, bool) {
	q := p.replay.queue()
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.reach(&q.paced) {
		return 0, false
	}
	q.paced.index++
	return q.paced.segment.times[q.paced.index-1], true
}

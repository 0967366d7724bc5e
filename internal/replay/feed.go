package replay

import (
	"errors"
	"io"
	"time"
)

// maxKept bounds the bytes of a trace that is looped from memory. Beginning a pass of the file takes
// so long that a short trace would measure that, rather than the server.
const maxKept = 4 << 20

// feed reads the trace, once or in a loop, until emit returns false.
func (r *Replay) feed(emit func(*record, uint8) bool) error {
	var (
		clock, counts = timeline{speed: r.trace.Speed}, &r.changes
		kept          []record
		size, sent    int
	)
	send := func(rec *record) bool {
		if r.fit.cluster { // also from the commands of other shards
			r.fit.scripts.learn(rec)
		}
		if rec.at = clock.place(rec.at); !r.isMine(rec) {
			return true
		}
		sent++
		r.fit.adapt(rec, counts)
		return emit(rec, r.rows.of(rec))
	}
	whole, err := r.pass(counts, r.trace.Speed > 0, func(rec *record) bool {
		if r.trace.Loop && size <= maxKept {
			const overhead = 256
			kept, size = append(kept, rec.clone()), size+rec.bytes()+overhead
		}
		return send(rec)
	})
	if size > maxKept {
		kept = nil
	}
	counts = nil
	for rec := new(record); whole && r.trace.Loop && sent > 0; {
		if length := clock.wrap(); r.trace.Speed > 0 && r.lap.Load() == nil {
			r.lap.Store(&lap{commands: int64(sent), length: length / r.trace.Speed})
		}
		if sent = 0; kept == nil {
			whole, err = r.pass(nil, r.trace.Speed > 0, send)
		}
		for i := 0; i < len(kept) && whole; i++ {
			*rec = kept[i]
			whole = send(rec)
		}
	}
	return err
}

// pass visits the records, and reports whether it reached the end of the file.
func (r *Replay) pass(counts *changes, timed bool, visit func(*record) bool) (bool, error) {
	p, err := r.file.parser(counts, timed)
	if err != nil {
		return false, err
	}
	defer p.close()
	for rec := new(record); ; {
		err := p.next(rec)
		if errors.Is(err, io.EOF) {
			return true, nil
		}
		if err == nil {
			err = atLine(p.in, r.fit.admit(rec))
		}
		if err != nil || !visit(rec) {
			return false, err
		}
	}
}

// timeline turns the recording's clock into the time from the start of the replay.
type timeline struct {
	speed       float64
	first, last time.Duration // in this pass
	records     int
	passed      float64 // recorded nanoseconds in earlier passes
}

func (t *timeline) place(at time.Duration) time.Duration {
	if t.speed <= 0 {
		return 0
	}
	if t.records == 0 {
		t.first, t.last = at, at
	}
	t.last = max(t.last, at) // a server's clock may step back
	t.records++
	const century = 100 * 365 * 24 * time.Hour
	return time.Duration(min((t.passed+float64(t.last-t.first))/t.speed, float64(century)))
}

// wrap starts the next pass one mean gap after the last record, or a second if there is no gap to go by.
// It returns the recorded length of the pass.
func (t *timeline) wrap() float64 {
	length := float64(time.Second)
	if t.last > t.first {
		length = float64(t.last-t.first) * float64(t.records) / float64(t.records-1)
	}
	t.passed, t.records = t.passed+length, 0
	return length
}

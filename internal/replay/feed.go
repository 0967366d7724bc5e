package replay

import (
	"errors"
	"io"
	"time"

	"github.com/pipegauge/pipegauge/workload"
)

// standInNotes is by the kind that a driver lacks.
var standInNotes = map[workload.Kind]string{
	workload.Gets:    "gets were sent as get, since the server has no cas tokens",
	workload.Prepend: "prepend were sent as append, since the server cannot prepend",
}

// feed reads the trace, once or in a loop, until emit returns false.
func (r *Replay) feed(emit func(*record, uint8) bool) error {
	clock, counts := timeline{speed: r.trace.Speed}, &r.tally
	for {
		sent := 0
		whole, err := r.pass(counts, r.trace.Speed > 0, func(rec *record) bool {
			if rec.at = clock.place(rec.at); !r.isMine(rec) {
				return true
			}
			sent++
			r.adapt(rec, counts)
			return emit(rec, r.rows.of(rec))
		})
		if !whole || !r.trace.Loop || sent == 0 {
			return err
		}
		clock.wrap()
		counts = nil
	}
}

// pass visits the records, and reports whether it reached the end of the file.
func (r *Replay) pass(counts *tally, timed bool, visit func(*record) bool) (bool, error) {
	p, err := r.file.parser(counts, timed)
	if err != nil {
		return false, err
	}
	defer p.close()
	for rec := new(record); ; {
		if err := p.next(rec); errors.Is(err, io.EOF) {
			return true, nil
		} else if err != nil || !visit(rec) {
			return false, err
		}
	}
}

func (r *Replay) adapt(rec *record, counts *tally) {
	switch {
	case rec.kind != workload.Command:
		if standIn, ok := r.fit.standIns[rec.kind]; ok {
			counts.change(standInNotes[rec.kind])
			rec.kind = standIn
		}
	case r.fit.cluster && rec.database > 0:
		counts.change("commands of other databases went to database 0, a cluster's only one")
		rec.database = unselected
	case r.fit.database != 0 && rec.database != unselected && rec.database != r.fit.database:
		counts.change("commands went to the database that they were recorded in, not to the target's")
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
func (t *timeline) wrap() {
	length := float64(time.Second)
	if t.last > t.first {
		length = float64(t.last-t.first) * float64(t.records) / float64(t.records-1)
	}
	t.passed, t.records = t.passed+length, 0
}

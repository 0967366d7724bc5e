package study

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// mostBlindDeletes is how many keys are deleted by name without asking which of them exist.
const mostBlindDeletes = 1 << 20

// Drift says how a load leaves its data other than it found it.
type Drift struct {
	Changes bool `json:",omitzero"` // with the commands sent
	Grows   bool `json:",omitzero"` // and values get longer
	Expires bool `json:",omitzero"` // with the time that passes
}

func (d *dataset) drift() Drift {
	drift := Drift{Changes: d.generator == nil}
	for _, k := range d.keySets {
		drift.Changes, drift.Grows = drift.Changes || k.Drifts(d.mayFill), drift.Grows || k.Grows()
		drift.Expires = drift.Expires || d.mayFill && k.Lifetime() > 0
	}
	return drift
}

// expiresBy reports whether keys of the last prefill may be gone by the end of a point.
func (d *dataset) expiresBy(p Point) bool {
	age := time.Since(d.filledAt) + max(p.Warmup+p.Duration, d.lastPoint)
	return d.mayFill && slices.ContainsFunc(d.keySets, func(k *workload.KeySet) bool { return k.Lifetime() > 0 && k.Lifetime() <= age+time.Second })
}

// restore puts back what earlier points have changed: as the prefill made it, or else as it was found.
// It leaves the prefill itself to the caller, by marking the data as not filled.
func (l *local) restore(ctx context.Context, s *site, load *openLoad, p Point, progress func(done, total int64)) error {
	data := load.data
	if data.lastPoint == 0 {
		return nil
	}
	refill := data.expiresBy(p)
	restored := false
	switch {
	case load.trace != nil && data.mayFill && load.trace.Resettable():
		restored = true
		if err := l.putBack(ctx, s, data, load.trace.Reset(), progress); err != nil {
			return err
		}
	case load.trace != nil:
		data.notRestored("a recording does not say what it found, unless it is a Twitter trace with --prefill")
	case data.shared:
		data.notRestored("some of it is not pipegauge's")
		return nil
	}
	for i, k := range data.keySets {
		switch {
		case !k.Drifts(data.mayFill):
		case data.mayFill && k.Prefilled:
			refill = true
		case data.survey == nil || data.survey.unchecked != nil || data.survey.sets[i].sizes == nil:
			data.notRestored("what the server held at first is not known; give --prefill")
		default:
			restored = true
			if err := l.restoreAsFound(ctx, s, data, data.survey.sets[i], progress); err != nil {
				return err
			}
		}
	}
	if data.lastPoint = 0; refill || restored {
		data.record.Restores++
		data.filled = data.filled && !refill
	}
	return nil
}

// clearFills deletes what an earlier run has left of keys that the load only fills, before the first point of a study.
// It would find nothing to do there.
func (l *local) clearFills(ctx context.Context, s *site, driver drivers.Driver, data *dataset, progress func(done, total int64)) error {
	v := data.survey
	if v == nil || v.unchecked != nil || data.writer != nil || l.plan.Prefill != nil || l.plan.Kind == report.KindRun {
		return nil
	}
	for _, h := range v.sets {
		if len(h.sizes) > 0 && h.OnlyFills() && h.foreign.count == 0 {
			clear(h.sizes)
			data.writer = driver
			if err := l.restoreAsFound(ctx, s, data, h, progress); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *dataset) notRestored(why string) {
	d.notes = appendNew(d.notes, "Each point ran on the data that those before it left. It cannot be put back: "+why+".")
}

// restoreAsFound deletes the keys that were not there at first, and writes those again that were.
func (l *local) restoreAsFound(ctx context.Context, s *site, data *dataset, h *heldKeys, progress func(done, total int64)) error {
	// Each shard finds other keys, while the rest delete theirs, so they share out the numbers and not the tasks.
	shards, whole := uint64(max(1, l.plan.Shards)), *l.plan
	whole.Shard, whole.Shards = 0, 0
	alone := &local{plan: &whole}
	mine := func(number uint64) bool { return number%shards == uint64(l.plan.Shard) }

	var added []uint64
	note := func(number uint64) {
		if _, was := h.sizes[number]; !was && mine(number) {
			added = append(added, number)
		}
	}
	if h.Keys <= mostBlindDeletes {
		for number := range h.Keys {
			note(number)
		}
	} else {
		peeker := s.deployment.Peeker()
		defer peeker.Close()
		err := s.eachCandidate(ctx, peeker, []*workload.KeySet{h.KeySet}, nil, func(_ int, keys []string) error {
			for _, key := range keys {
				number, _ := h.Number(key)
				note(number)
			}
			return nil
		})
		if err != nil {
			data.notRestored(err.Error())
			return ctx.Err()
		}
	}
	if err := alone.putBack(ctx, s, data, h.Delete(uint64(len(added)), func(i uint64) uint64 { return added[i] }), progress); err != nil {
		return err
	}

	sizes := maps.Clone(h.sizes)
	maps.DeleteFunc(sizes, func(number uint64, _ uint32) bool { return !mine(number) })
	refill, possible := h.Refill(sizes)
	if !possible {
		data.notRestored("an earlier run's commands made it; remove it with --cleanup")
	}
	return alone.putBack(ctx, s, data, refill, progress)
}

// putBack performs a task that restores data. It may fail in part only because the server is full.
func (l *local) putBack(ctx context.Context, s *site, data *dataset, task workload.Task, progress func(done, total int64)) error {
	outcome, err := l.perform(ctx, s, data, task, progress)
	if err == nil && !outcome.outOfMemory() {
		err = outcome.err()
	}
	if err != nil {
		return fmt.Errorf("put back the data on %s: %w", s.found.URL, err)
	}
	return nil
}

package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/workload"
)

const prefillIncomplete = "prefill-incomplete"

// prefills reports whether the data is written before the driver's load. Once it is for one driver, it is for all.
func (l *local) prefills(s *site, driver drivers.Driver, data *dataset) bool {
	return !s.silent() && !data.skipFill && (data.mayFill || WantsPrefill(l.plan, data.needs) || l.needsCounters(s, driver, data.needs))
}

// fill writes a load's data, and records what came of that.
func (l *local) fill(ctx context.Context, s *site, load *openLoad, progress func(done, total int64)) error {
	data, task := load.data, load.prefill()
	if task.Operations == 0 {
		return nil
	}
	before := s.deployment.Stocks(ctx)
	filling, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	watch := l.watchEvictions(filling, stop, s, data, before)
	data.filledAt = time.Now()
	outcome, err := l.perform(filling, s, data, task, func(done, total int64) {
		if watch(); progress != nil {
			progress(done, total)
		}
	})
	if err == nil && load.trace != nil && load.trace.Err() != nil {
		return UsageError{load.trace.Err()}
	}
	if ctx.Err() == nil && filling.Err() != nil {
		err = context.Cause(filling)
	}
	if err != nil {
		return fmt.Errorf("prefill of %s: %w", s.found.URL, err)
	}

	turnedAway := outcome.count(drivers.Overflowed) + outcome.count(drivers.NotStored)
	share := float64(outcome.OK-turnedAway) / float64(task.Operations)
	record := &data.record
	record.Keys, record.Bytes = int64(math.Round(share*float64(task.Keys))), int64(math.Round(share*float64(task.Bytes)))
	record.Seconds = time.Since(data.filledAt).Seconds()
	if after := s.deployment.Stocks(ctx); before != nil && after != nil {
		record.Evicted = max(record.Evicted, sumOf(after).Evictions-sumOf(before).Evictions)
	}

	var what string
	switch {
	case outcome.Failed() > 0 && outcome.outOfMemory():
		what = "the server ran out of memory: " + outcome.String() +
			". Reads will miss and writes may be refused: use fewer --keys or a smaller --value-size"
	case outcome.tooManyFailed():
		return fmt.Errorf("prefill of %s: %s; --prefill=false measures without it", s.found.URL, outcome)
	case outcome.Failed() > 0:
		what = outcome.String() + ". Reads of those keys will miss"
	case turnedAway > 0:
		what = fmt.Sprintf("the server did not store %d of %d values, as when a collection is at its limit. "+
			"Reads of those will miss: use fewer --elements", turnedAway, outcome.OK)
	case record.Evicted > 0:
		what = fmt.Sprintf("the server evicted %d items, so the data may not all be there. Reads of evicted keys miss, "+
			"which is cheaper than a hit: use fewer --keys or a smaller --value-size", record.Evicted)
	case slices.ContainsFunc(data.keySets, func(k *workload.KeySet) bool { return k.Lifetime() > 0 && k.Lifetime().Seconds() < record.Seconds }):
		what = "keys expired: it took " + human.Time(seconds(record.Seconds)) + ". Use a longer --ttl or fewer --keys"
	default:
		return nil
	}
	addWarning(&data.warnings, prefillIncomplete, "In the prefill, "+what+".")
	return nil
}

// watchEvictions returns a check that stops a prefill once it evicts from a server with the data of others.
// The estimate that let it begin cannot know how the server's memory is divided.
func (l *local) watchEvictions(ctx context.Context, stop context.CancelCauseFunc, s *site, data *dataset, before []family.Stock) func() {
	var ours int64
	if data.survey != nil {
		ours, _, _ = data.survey.total(nil)
	}
	held := sumOf(before)
	watching := l.guardsRoom(true) && held.Keys+held.OtherKeys > ours && data.record.Keys == 0
	return func() {
		if !watching || sumOf(s.deployment.Stocks(ctx)).Evictions <= held.Evictions {
			return
		}
		watching = false
		if others := s.othersData(ctx, data, held); others != "" {
			stop(errors.New("stopped, since the server began to evict and holds data that pipegauge did not write (" + others +
				"). Use fewer --keys, or give --overwrite to let it go"))
		}
	}
}

// count is how many of the task's commands ended with a status.
func (o taskOutcome) count(status drivers.Status) (n int64) {
	for _, part := range o.Operations {
		n += part.Statuses[status.String()]
	}
	return n
}

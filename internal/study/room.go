package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/workload"
)

// What the servers take beyond the bytes of keys and values, roughly and rather too much.
const (
	bytesPerKey     = 64
	bytesPerElement = 48
	classWaste      = 1.15 // to an allocator's classes of size

	// assumedRate stands for the commands a second of a load that runs flat out.
	assumedRate = 1e6
)

func memoryFor(v workload.Volume) float64 {
	return (v.Bytes + bytesPerKey*v.Keys + bytesPerElement*v.Elements) * classWaste
}

func sumOf(stocks []family.Stock) family.Stock {
	var total family.Stock
	for _, s := range stocks {
		total.Keys, total.OtherKeys = total.Keys+s.Keys, total.OtherKeys+s.OtherKeys
		total.Used, total.Limit = total.Used+s.Used, total.Limit+s.Limit
		total.Evictions, total.RefusedWrites = total.Evictions+s.Evictions, total.RefusedWrites+s.RefusedWrites
	}
	return total
}

// checkRoom refuses data that would push out that of others. Data that merely does not fit gets a warning.
func (l *local) checkRoom(ctx context.Context, s *site, load *openLoad, prefills bool) (warning string, err error) {
	what, volume := l.volumeOf(load, prefills)
	if volume.Keys == 0 || s.silent() {
		return "", nil
	}
	stocks, needed := s.deployment.Stocks(ctx), memoryFor(volume)
	var found, replaced float64
	if v := load.data.survey; v != nil {
		keys, bytes, _ := v.total(nil)
		// Without a prefill, it is chance which of them are written again.
		if found = float64(keys); prefills || volume.Keys >= keysIn(load.data.keySets) {
			replaced = memoryFor(workload.Volume{Keys: found, Elements: volume.Elements * min(1, found/volume.Keys), Bytes: float64(bytes)})
		}
	}
	room, evicts := math.Inf(1), false
	for _, stock := range stocks {
		if free := float64(max(0, stock.Limit-stock.Used)) * float64(len(stocks)); stock.Limit > 0 && free < room {
			room, evicts = free, !stock.Refuses
		}
	}
	total := sumOf(stocks)
	// What takes the place of as much needs no room, even in a full server.
	if needed <= room+replaced*1.01 {
		return "", nil
	}
	problem := fmt.Sprintf("%s about %s of memory, and %s has room for %s", what,
		human.Bytes(int64(min(needed, math.MaxInt64/2))), s.found.URL, human.Bytes(int64(room+min(replaced, float64(total.Used)))))
	if evicts && l.guardsRoom(prefills) && float64(total.Keys+total.OtherKeys) > found {
		if others := s.othersData(ctx, load.data, total); others != "" {
			return "", UsageError{fmt.Errorf("%s: that would push out data that pipegauge did not write (%s). Use fewer --keys "+
				"or a smaller --value-size, --prefill=false with a --mix that only reads, or --overwrite to let it go", problem, others)}
		}
	}
	if !prefills || needed <= classWaste*(room+replaced) { // the run will show it
		return "", ctx.Err()
	}
	return "warning: " + problem + ", so not all keys will be there", ctx.Err()
}

// guardsRoom reports whether the user has yet to say that the server may be filled.
func (l *local) guardsRoom(prefills bool) bool {
	asked := prefills && l.plan.Prefill != nil && l.plan.Trace == nil
	return l.builtin == nil && !l.plan.Overwrite && !asked
}

func keysIn(sets []*workload.KeySet) (keys float64) {
	for _, k := range sets {
		keys += float64(k.Keys)
	}
	return keys
}

// volumeOf estimates the most that a study's prefill and load will hold, with the start of a sentence about that.
func (l *local) volumeOf(load *openLoad, prefills bool) (what string, volume workload.Volume) {
	var filled, written workload.Volume
	if prefills {
		task := load.prefill()
		filled = workload.Volume{Keys: float64(task.Keys), Elements: float64(task.Operations - task.Keys), Bytes: float64(task.Bytes)}
	}
	for _, k := range load.data.keySets {
		written = written.Plus(k.Volume(l.mostCommands(), prefills))
	}
	if memoryFor(written) > classWaste*memoryFor(filled) {
		return "the workload's writes can take", written
	}
	return "the prefill takes", filled
}

// mostCommands estimates those of one point. Later points draw the same keys again.
func (l *local) mostCommands() float64 {
	p := l.plan
	commands := assumedRate * (p.Duration + p.Warmup).Seconds()
	switch {
	case p.Requests > 0:
		commands = float64(p.Requests) + assumedRate*p.Warmup.Seconds()
	case p.Schedule != nil:
		commands = p.Schedule.Expected(p.Schedule.Duration())
		commands += commands * p.Warmup.Seconds() / p.Schedule.Duration().Seconds()
	case p.Duration == 0:
		commands = assumedRate * 3600
	}
	return commands
}

var errFoundOthers = errors.New("found")

// othersData describes the data on a site that no run of pipegauge wrote, or returns "" if there is none.
func (s *site) othersData(ctx context.Context, data *dataset, total family.Stock) string {
	if total.OtherKeys > 0 {
		return human.Plural(int(total.OtherKeys), "key") + " in other databases"
	}
	peeker := s.deployment.Peeker()
	defer peeker.Close()
	var example string
	err := s.deployment.List(ctx, "", func(keys []string) error {
		items, err := peeker.Peek(ctx, keys)
		for _, item := range items {
			if !data.recognises(item) {
				example = item.Key
				return errFoundOthers
			}
		}
		return err
	})
	switch {
	case err == nil:
		return ""
	case errors.Is(err, errFoundOthers):
		return fmt.Sprintf("such as %q", example[:min(len(example), 100)])
	}
	var ours int64
	for _, other := range s.datasets {
		if other.record.Found != nil {
			ours += max(*other.record.Found, other.record.Keys) * int64(max(1, other.survey.shards))
		}
	}
	if total.Keys <= ours {
		return ""
	}
	return human.Plural(int(total.Keys-ours), "key") + " of other names"
}

// recognises reports whether this or any other workload may have written an item.
func (d *dataset) recognises(item family.Item) bool {
	near := ownPrefix(item.Key) || slices.ContainsFunc(d.keySets, func(k *workload.KeySet) bool {
		_, in := k.Number(item.Key)
		return in
	})
	if len(d.keySets) > 0 && d.keySets[0].BenchmarkData() && (near || workload.IsBenchmarkKey(item.Key) ||
		len(item.Samples) > 0 && workload.IsBenchmarkValue([]byte(item.Samples[0]))) {
		return true
	}
	origin := originOf(item, workload.OriginOf)
	return origin == workload.Own || origin == workload.Unclear && near
}

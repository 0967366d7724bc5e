package study

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/report"
)

// WeighStep is a call of its own, so that on a fleet every agent has finished one before any begins the next.
type WeighStep string

// The steps, in order. The data is written between the last two.
const (
	WeighClear  WeighStep = "clear" // delete our own keys that the prefill is about to replace
	WeighBefore WeighStep = "before"
	WeighAfter  WeighStep = "after"
)

// Weight is what a key takes. It survives a trip through JSON.
type Weight struct {
	BytesPerKey float64
	From        string // as [report.Sizing] has it
}

const (
	mostNoise   = 0.05 // of the bytes that a weight rests on
	mostOthers  = 0.05 // of the keys that it rests on
	keysAsked   = 2000 // of each set, one by one
	settlePause = 120 * time.Millisecond
	settleTries = 25
)

// weigh writes a point's data between two readings of the servers' memory.
func (s *Session) weigh(ctx context.Context, point Point) (*Weight, error) {
	point, _, err := s.place(ctx, point)
	if err == nil {
		err = s.inspect(ctx, point)
	}
	for _, step := range []WeighStep{WeighClear, WeighBefore} {
		if err == nil {
			_, err = s.weighStep(ctx, point, step)
		}
	}
	if err == nil {
		err = s.prepare(ctx, point)
	}
	if err != nil {
		return nil, err
	}
	return s.weighStep(ctx, point, WeighAfter)
}

func (s *Session) weighStep(ctx context.Context, point Point, step WeighStep) (*Weight, error) {
	return s.rig.Weigh(ctx, point, step, s.countProgress("prefill", "clearing %s of %s keys of an earlier run"))
}

func (l *local) Weigh(ctx context.Context, p Point, step WeighStep, progress func(done, total int64)) (*Weight, error) {
	load, err := l.open(p)
	if err != nil {
		return nil, err
	}
	defer load.close()
	switch s := load.site; {
	case s.silent():
	case step == WeighClear:
		return nil, l.clearPrefilled(ctx, load, p, progress)
	case l.plan.Shard > 0: // the first reads the servers for all
	case step == WeighBefore:
		load.data.unfilled = s.settledMemory(ctx)
	default:
		return load.weight(ctx), ctx.Err()
	}
	return nil, ctx.Err()
}

// clearPrefilled deletes this shard's share of the keys that the prefill writes, if they are known to be ours or the
// user has let them go. Writing over them would add nothing to the servers' memory.
func (l *local) clearPrefilled(ctx context.Context, load *openLoad, p Point, progress func(done, total int64)) error {
	s, data := load.site, load.data
	if setup, _ := l.plan.Setup(p.Workload); !data.mayFill || len(setup) > 0 {
		return nil
	}
	if v := data.survey; !l.plan.Overwrite {
		if v == nil || v.unchecked != nil {
			return nil
		}
		if found, _, foreign := v.total(nil); foreign.count > 0 || found == 0 && data.writer == nil {
			return nil
		}
	}
	if memory := s.deployment.Memory(ctx); memory == nil || memory.Keys == 0 && !data.filled {
		return nil
	}
	carrier := &dataset{needs: data.needs, writer: load.driver}
	for _, k := range data.keySets {
		if !k.Prefilled {
			continue
		}
		data.filled = false
		// A server that refuses deletes keeps its keys, which are then weighed another way.
		if _, err := l.perform(ctx, s, carrier, k.Delete(k.Keys, func(i uint64) uint64 { return i }), progress); err != nil {
			return err
		}
	}
	return nil
}

// settledMemory waits for what servers do in the background: freeing what was deleted, and moving to a larger table.
func (s *site) settledMemory(ctx context.Context) *family.Memory {
	now := s.deployment.Memory(ctx)
	for try := 0; now != nil && try < settleTries; try++ {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(settlePause):
		}
		last := *now
		if now = s.deployment.Memory(ctx); now != nil &&
			math.Abs(now.Items-last.Items)+math.Abs(now.Shared-last.Shared) <= max(now.Noise, now.Items/1000) {
			break
		}
	}
	return now
}

// weight takes the best evidence that there is: how the servers grew, what they say of single keys, or their mean.
func (o *openLoad) weight(ctx context.Context) *Weight {
	now := o.site.settledMemory(ctx)
	if about := o.site.deployment.About(); now == nil && about.Product == "" && !about.Proxy {
		return o.weightInPlace(ctx, nil) // a user who may not see the counters may still ask about keys
	}
	if now == nil || now.Keys == 0 {
		return nil
	}
	if before := o.data.unfilled; before != nil && now.Keys > before.Keys {
		added, perKey := now.Keys-before.Keys, now.PerKeySince(*before)
		// Keys that others wrote meanwhile, or that were evicted or written over, would be mixed in.
		alone := before.Keys <= mostOthers*added || o.data.mayFill && math.Abs(float64(o.prefill().Keys)-added) <= mostOthers*added
		if alone && perKey > 0 && now.Noise <= mostNoise*perKey*added {
			return &Weight{perKey, report.FromGrowth}
		}
	}
	return o.weightInPlace(ctx, now)
}

// weightInPlace is for keys that were not seen to be added. The servers' memory may be unknown.
func (o *openLoad) weightInPlace(ctx context.Context, now *family.Memory) *Weight {
	if o.data.generator == nil {
		return nil
	}
	peeker := o.site.deployment.Peeker()
	defer peeker.Close()
	if sizer, able := peeker.(family.KeySizer); able {
		if keys, bytes := o.sampleKeys(func(names []string) ([]float64, error) { return sizer.Sizes(ctx, names) }); keys > 0 {
			return &Weight{bytes / keys, report.FromKeys}
		}
	}
	if now == nil {
		return nil
	}
	ours, _ := o.sampleKeys(func(names []string) ([]float64, error) {
		items, err := peeker.Peek(ctx, names)
		return make([]float64, len(items)), err
	})
	const fixedCosts = 10 // times the noise: all that a server has come to hold besides its keys
	if now.Keys <= (1+mostOthers)*ours && fixedCosts*now.Noise <= mostNoise*now.Items {
		return &Weight{now.PerKeySince(family.Memory{}), report.FromMean}
	}
	return nil
}

// sampleKeys asks for the sizes of some keys from all over each set, and scales those that exist up to the whole.
// A failure gives zeros.
func (o *openLoad) sampleKeys(ask func(names []string) ([]float64, error)) (keys, bytes float64) {
	for _, use := range o.data.generator.KeyUses() {
		names := make([]string, min(use.Keys, keysAsked))
		for i := range names {
			names[i] = use.Name(uint64(i) * use.Keys / uint64(len(names)))
		}
		standsFor := float64(use.Keys) / float64(len(names))
		for some := range slices.Chunk(names, lookupBatch) {
			sizes, err := ask(some)
			if err != nil {
				return 0, 0
			}
			for _, size := range sizes {
				keys, bytes = keys+standsFor, bytes+standsFor*size
			}
		}
	}
	return keys, bytes
}

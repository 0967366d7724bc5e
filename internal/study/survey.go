package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	lookupBatch = 1000
	mostLookups = 1 << 24 // by name, on a server that does not list its keys
	// A listing passes over about so many keys in the time of one lookup by name.
	listedPerLookup  = 4
	smallServer      = 100_000 // keys that take no time to list
	storeTestTimeout = time.Second
)

// survey is what a site held, before any write, under the keys that a workload can write.
type survey struct {
	sets []*heldKeys
	// Of the keys that only tasks write, a shard looks at those of its own share. The rest may be under way.
	shard, shards uint64
	unchecked     error // why it could not be found out
}

// total sums the sets for which counts holds. Found and bytes are estimated for all shards together.
func (v *survey) total(counts func(*heldKeys) bool) (found, bytes int64, foreign suspects) {
	for _, h := range v.sets {
		if counts == nil || counts(h) {
			scale := int64(1)
			if !h.whole {
				scale = int64(max(1, v.shards))
			}
			found, bytes = found+scale*h.found, bytes+scale*h.bytes
			foreign.add(h.foreign)
		}
	}
	return found, bytes, foreign
}

// ownPrefix reports whether keys have pipegauge's own prefix, which no application is likely to share.
func ownPrefix(prefix string) bool { return strings.HasPrefix(prefix, plan.DefaultPrefix) }

// take looks at every one of the keys that exists: a sample would miss a few foreign keys among many of ours.
func (v *survey) take(ctx context.Context, s *site, progress func(done, total int64)) error {
	var sets []*workload.KeySet
	for _, h := range v.sets {
		sets, h.ownSize, h.whole = append(sets, h.KeySet), true, h.Changed || v.shards <= 1
	}
	peeker := s.deployment.Peeker()
	defer peeker.Close()
	err := s.eachCandidate(ctx, peeker, sets, progress, func(set int, keys []string) error {
		h := v.sets[set]
		if !h.whole {
			keys = slices.DeleteFunc(keys, func(key string) bool { return !v.owns(h, key) })
		}
		items, err := peeker.Peek(ctx, keys)
		if err != nil {
			return err
		}
		for _, item := range items {
			if v.owns(h, item.Key) {
				h.ownShare++
			}
		}
		return h.judge(ctx, peeker, items)
	})
	for _, h := range v.sets {
		h.conclude()
	}
	return err
}

// owns reports whether tasks give a key to this shard.
func (v *survey) owns(h *heldKeys, key string) bool {
	if v.shards <= 1 {
		return true
	}
	number, _ := h.Number(key)
	return number%v.shards == v.shard
}

// eachCandidate passes visit all keys of the sets that may exist. It has the server list them where that is
// quicker than asking for each by name.
func (s *site) eachCandidate(ctx context.Context, peeker family.Peeker, sets []*workload.KeySet,
	progress func(done, total int64), visit func(set int, keys []string) error) error {
	names, done := keysIn(sets), 0.0
	stocks := s.deployment.Stocks(ctx)
	held := float64(sumOf(stocks).Keys)
	if stocks != nil && held == 0 || len(sets) == 0 {
		return nil
	}
	if stocks == nil {
		if ownPrefix(sets[0].Prefix) && s.deployment.Stub(ctx) {
			return family.ErrNoStore
		}
		if err := tryStore(ctx, peeker, sets[0].Name(0)); err != nil {
			return err
		}
	}
	tell := func(keys int, total float64) {
		if done += float64(keys); progress != nil {
			progress(int64(min(done, total)), int64(total))
		}
	}
	if names > mostLookups || stocks != nil && s.listsSooner(names, held) {
		err := s.list(ctx, sets, func(set int, keys []string) error {
			tell(len(keys), max(held, done))
			return visit(set, keys)
		})
		if !errors.Is(err, family.ErrCannotList) || done > 0 {
			return err
		}
		if names > mostLookups {
			return fmt.Errorf("%w, and %.0f are too many to ask for by name", family.ErrCannotList, names)
		}
	}
	for set, k := range sets {
		for first := uint64(0); first < k.Keys; first += lookupBatch {
			keys := make([]string, min(lookupBatch, k.Keys-first))
			for i := range keys {
				keys[i] = k.Name(first + uint64(i))
			}
			if err := visit(set, keys); err != nil {
				return err
			}
			tell(len(keys), names)
		}
	}
	return nil
}

func (s *site) listsSooner(names, held float64) bool {
	if s.family().SlowListing {
		return names > listedPerLookup*held
	}
	return held <= max(listedPerLookup*names, smallServer)
}

// list passes visit the keys of the sets that exist.
func (s *site) list(ctx context.Context, sets []*workload.KeySet, visit func(set int, keys []string) error) error {
	common := sets[0].Prefix
	for _, k := range sets {
		for !strings.HasPrefix(k.Prefix, common) {
			common = common[:len(common)-1]
		}
	}
	return s.deployment.List(ctx, common, func(keys []string) error {
		for set, k := range sets {
			own := slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
				_, in := k.Number(key)
				return !in
			})
			if len(own) == 0 {
				continue
			}
			if err := visit(set, own); err != nil {
				return err
			}
		}
		return nil
	})
}

// tryStore asks for a key that is like the given one, and that nobody wrote. A stub that finds it has no data to lose.
func tryStore(ctx context.Context, peeker family.Peeker, like string) error {
	ctx, cancel := context.WithTimeout(ctx, storeTestTimeout)
	defer cancel()
	items, err := peeker.Peek(ctx, []string{like[:len(like)-1] + "~"})
	if len(items) > 0 {
		return family.ErrNoStore
	}
	return err
}

// takeTrace looks at the keys that a trace's prefill writes, or at all of the trace's.
func (v *survey) takeTrace(ctx context.Context, s *site, load *openLoad, all bool) (err error) {
	h := &heldKeys{whole: true}
	v.sets = []*heldKeys{h}
	stocks := s.deployment.Stocks(ctx)
	if stocks != nil && sumOf(stocks).Keys == 0 {
		return nil
	}
	peeker, tried := s.deployment.Peeker(), stocks != nil
	defer peeker.Close()
	var keys []string
	look := func() {
		var items []family.Item
		if !tried {
			tried, err = true, tryStore(ctx, peeker, keys[0])
		}
		if err == nil {
			items, err = peeker.Peek(ctx, keys)
		}
		for _, item := range items {
			h.found, h.ownShare, h.bytes = h.found+1, h.ownShare+1, h.bytes+int64(len(item.Key))+item.Bytes
			if item.Collection || originOf(item, load.trace.Origin) == workload.Foreign {
				h.foreign.add(suspects{1, item.Key})
			}
		}
		keys = keys[:0]
	}
	load.trace.EachKey(func(key []byte, prefilled bool) bool {
		if prefilled || all {
			if keys = append(keys, string(key)); len(keys) == lookupBatch {
				look()
			}
		}
		return err == nil
	})
	if len(keys) > 0 {
		look()
	}
	return err
}

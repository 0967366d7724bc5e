package study

import (
	"context"
	"math"
	"strings"
	"unicode"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	mostKept       = 1 << 22 // keys whose sizes are kept, to put them back
	enoughVariants = 5
)

// heldKeys is what a site held of one set of keys.
type heldKeys struct {
	*workload.KeySet       // nil for a trace
	found, bytes     int64 // of those that were looked at
	ownShare         int64 // of found
	whole            bool  // every key was looked at, and not just this shard's
	foreign          suspects
	sizes            map[uint64]uint32 // by number; nil unless they are all here, to be put back

	// Values of a few bytes say nothing one by one. Ours are random, so they vary, and some have punctuation.
	short      suspects
	punctuated int64
	empty      int64
	variants   []string // up to enoughVariants of those
	ownSize    bool     // all short values have a size that the load writes

	// Some of memtier_benchmark's random values look like text by chance, but never most of them.
	noise    int64
	notNoise suspects
}

// suspects counts keys, and remembers the first in order.
type suspects struct {
	count   int64
	example string
}

func (s *suspects) add(o suspects) {
	if s.count += o.count; o.count > 0 && (s.example == "" || o.example < s.example) {
		s.example = o.example
	}
}

// judge counts items, and tells those that pipegauge wrote from the rest.
func (h *heldKeys) judge(ctx context.Context, peeker family.Peeker, items []family.Item) error {
	var numbers []string
	for _, item := range items {
		h.found, h.bytes = h.found+1, h.bytes+int64(len(item.Key))+item.Bytes
		if len(h.sizes) == mostKept {
			h.sizes = nil
		}
		if h.sizes != nil && !item.Empty {
			number, _ := h.Number(item.Key)
			h.sizes[number] = uint32(min(item.Bytes, math.MaxUint32))
		}
		if h.WrittenByCommands() {
			item.Flagged = false // they may set flags
		}
		switch origin := originOf(item, h.Origin); {
		case h.Named() || h.Claimed() || origin == workload.Own:
		case h.BenchmarkData() && isNoise(item):
			h.noise++
		case h.BenchmarkData() && origin == workload.Foreign && mayBeNoise(item):
			h.notNoise.add(suspects{1, item.Key})
		case origin == workload.Foreign:
			h.foreign.add(suspects{1, item.Key})
		case h.Counts():
			numbers = append(numbers, item.Key)
		default:
			h.addShort(item)
		}
	}
	// One number looks like another. An application's gives itself away only by a TTL that the load would not set.
	if len(numbers) == 0 || ownPrefix(h.Prefix) || h.Expires() {
		return nil
	}
	expiring, err := peeker.Expiring(ctx, numbers)
	for _, key := range expiring {
		h.foreign.add(suspects{1, key})
	}
	return err
}

func (h *heldKeys) addShort(item family.Item) {
	h.short.add(suspects{1, item.Key})
	if item.Bytes == 0 {
		h.empty++
	}
	h.ownSize = h.ownSize && h.Writes(len(item.Samples[0]))
	plain := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '_' }
	if text := strings.Join(item.Samples, ""); strings.TrimFunc(text, plain) != "" {
		if h.punctuated++; len(h.variants) < enoughVariants {
			h.variants = appendNew(h.variants, text)
		}
	}
}

func isNoise(item family.Item) bool {
	return !item.Flagged && len(item.Samples) > 0 && workload.IsNoise([]byte(strings.Join(item.Samples, "")))
}

// mayBeNoise reports whether a value is short enough for random bytes to fail [isNoise].
func mayBeNoise(item family.Item) bool { return !item.Collection && item.Bytes < workload.OriginBytes }

// conclude adds the keys that are only foreign when seen together.
func (h *heldKeys) conclude() {
	if h.noise > h.notNoise.count+h.short.count {
		return
	}
	h.foreign.add(h.notNoise)
	if !h.shortAreOurs() {
		h.foreign.add(h.short)
	}
}

func (h *heldKeys) shortAreOurs() bool {
	const few = 30 // too few to vary
	random := len(h.variants) == enoughVariants && h.punctuated*10 >= h.short.count
	allEmpty := h.found > few && h.empty == h.found && ownPrefix(h.Prefix)
	return random || allEmpty || h.ownSize && (h.short.count <= few || ownPrefix(h.Prefix))
}

// originOf judges an item by its samples. One that is foreign makes all of it so.
func originOf(item family.Item, of func(key, value []byte) workload.Origin) workload.Origin {
	switch {
	case item.Flagged || len(item.Samples) == 0 && !item.Empty:
		return workload.Foreign
	case item.Empty:
		return workload.Own
	}
	origin := workload.Unclear
	for _, sample := range item.Samples {
		switch of([]byte(item.Key), []byte(sample)) {
		case workload.Foreign:
			return workload.Foreign
		case workload.Own:
			origin = workload.Own
		case workload.Unclear:
		}
	}
	return origin
}

package workload

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"
)

const (
	maxKeyLength    = math.MaxUint16
	assumedDuration = time.Minute // of a load that ends after a number of requests
)

// traffic is a [SpaceSpec] that was checked and made ready.
type traffic struct {
	SpaceSpec
	index     int    // among those with a weight
	specIndex int    // among all
	prefix    string // KeyPrefix, and what sets the keys apart from those of other spaces
	verify    bool
	// existing is set where the keys hold someone's data, which only the load itself may touch.
	existing bool
	dist     *keyDist
	rowDists *[maxRows + 1]*keyDist // where a row has its own; nil if none has
	size     amount
	ttl      amount

	mix     [Command]float64
	spaces  []*Space // in order of first use, without absent
	strings *Space
	absent  *Space

	missChance uint64 // the share of reads that is sent to absent keys
	fillRow    uint8
	casRow     uint8
}

func newTraffic(spec SpaceSpec, index int, prefix string, verify bool) (*traffic, error) {
	t := &traffic{SpaceSpec: spec, index: index, prefix: prefix, verify: verify}
	err := t.checkKeys()
	if err != nil {
		return nil, err
	}
	if t.dist, err = newKeyDist(t.KeyDist, t.FirstKey, t.Keys, min(uint64(t.HashTags), t.Keys)); err != nil {
		return nil, causedBy(err, "key-dist")
	}
	if t.size, err = newAmount(t.ValueSize, maxValueSize); err != nil {
		return nil, causedBy(fmt.Errorf("value size: %w", err), "value-size")
	}
	if t.SizeByKey && (verify || t.size.Sigma > 0 || len(t.size.Ranges) > 1) {
		return nil, causedBy(errors.New("sizes can follow the key only within one range, such as 16..4KiB, and without verification"), "value-size-by-key")
	}
	if t.ttl, err = newAmount(t.TTL, math.MaxInt32); err != nil {
		return nil, causedBy(fmt.Errorf("TTL: %w", err), "ttl")
	}
	for _, share := range t.Mix {
		if share.Kind >= Command {
			return nil, fmt.Errorf("a mix cannot hold the operation %q", share.Kind)
		}
		if err := checkWeight(share.Weight); err != nil {
			return nil, fmt.Errorf("%s: %w", share.Kind, err)
		}
		t.mix[share.Kind] += share.Weight
	}
	return t, nil
}

func (t *traffic) checkKeys() error {
	switch {
	case t.Keys < 1 || t.Keys > maxKeys:
		return fmt.Errorf("the number of keys is %d; it must be from 1 to 2^40", t.Keys)
	case t.KeyLength < 0 || t.KeyLength > maxKeyLength:
		return fmt.Errorf("the key length is %d; it must be from 0 to %d", t.KeyLength, maxKeyLength)
	case len(t.KeyPrefix) > maxKeyLength:
		return causedBy(fmt.Errorf("the key prefix has %d bytes; the limit is %d", len(t.KeyPrefix), maxKeyLength), "key-prefix")
	case t.HashTags < 0:
		return fmt.Errorf("the number of hash tags is %d; it must be 0 or more", t.HashTags)
	case t.HashTags > 0 && slices.Contains([]byte(t.KeyPrefix), '{'):
		return causedBy(fmt.Errorf("the brace in the key prefix %q would hide the hash tags, since only a key's first one counts; drop one or the other", t.KeyPrefix),
			"hash-tags")
	case t.FirstKey > 0 && !t.Exact, t.FirstKey > math.MaxInt64:
		return fmt.Errorf("the first key is %d; it must be below 2^63, and 0 unless the keys are named exactly", t.FirstKey)
	case t.Exact && t.HashTags > 0:
		return causedBy(errors.New("a key range names its keys exactly, which leaves no place for hash tags; put a {tag} in the prefix"), "hash-tags")
	case math.IsNaN(t.HitRatio) || t.HitRatio > 1:
		return fmt.Errorf("the hit ratio is %v; it must be from 0 to 1", t.HitRatio)
	}
	return nil
}

// sizeAt is the size of a key's values under SizeByKey.
func (t *traffic) sizeAt(key uint64) uint32 {
	high, low := bits.Mul64(min(key, t.Keys-1), uint64(t.size.most-t.size.least))
	above, _ := bits.Div64(high, low, max(t.Keys-1, 1))
	return t.size.least + uint32(above)
}

// weightOn sums the weights of those kinds that work on s.
func (t *traffic) weightOn(s *Space, kinds ...Kind) float64 {
	var sum float64
	for _, k := range kinds {
		if familyOf(k) == s.family {
			sum += t.mix[k]
		}
	}
	return sum
}

// space returns the keys of a family, and lays them out at first use.
func (t *traffic) space(f family) (*Space, error) {
	if i := slices.IndexFunc(t.spaces, func(s *Space) bool { return s.family == f && s.pattern == nil }); i >= 0 {
		return t.spaces[i], nil
	}
	s := &Space{family: f, typeName: mixTypes[f], traffic: t, size: t.size}
	if f != stringKeys || t.verify || t.size.least < leastFresh || t.size.most >= leastWithTail { // other values do without the pool's megabyte
		s.pool = poolFor(t.Compressible)
	}
	t.spaces = append(t.spaces, s)
	switch {
	case f == counterKeys:
		s.content = decimal
	case f == btreeCounterKeys:
		s.content, s.size = decimal, *fixedAmount(btreeCounterSize)
	case t.verify:
		if s.content = record; !s.size.atLeast(headerSize) {
			return nil, causedBy(fmt.Errorf("a value size of %d is too small to verify; it must be at least %d", s.size.least, headerSize), "value-size")
		}
	case f == setKeys || f == btreeKeys:
		s.content = numbered
	}
	if f == stringKeys {
		t.strings = s
	}
	s.lasting = t.weightOn(s, deletions...) == 0 && (f != stringKeys || t.ttl.most == 0)
	if _, ok := inserts[f]; ok {
		if err := s.planElements(); err != nil {
			return nil, err
		}
	}
	return s, s.layOut()
}

var (
	deletions = []Kind{Delete, ListDelete, SetDelete, MapDelete, BTreeDelete}
	inserts   = map[family]Kind{
		listKeys: ListInsert, setKeys: SetInsert, mapKeys: MapInsert, btreeKeys: BTreeInsert, btreeCounterKeys: BTreeInsert,
	}
)

func (t *traffic) needAbsentKeys() error {
	if t.absent != nil {
		return nil
	}
	t.absent = &Space{family: absentKeys, traffic: t, pool: poolFor(t.Compressible)} // set-exist sends an element
	return t.absent.layOut()
}

// holdHitRatio arranges for the hit ratio on reads of s: a share of them goes to keys that are never
// written. That only works while all the others hit.
func (t *traffic) holdHitRatio(s *Space, duration time.Duration) error {
	ttl := time.Duration(t.ttl.shortest()) * time.Second
	switch {
	case t.HitRatio == 0:
	case t.weightOn(s, deletions...) > 0:
		return causedBy(errors.New("a hit ratio cannot be held while the mix deletes what it reads; drop the deletes or the hit ratio"), "hit-ratio")
	case s.family == stringKeys && ttl > 0 && ttl <= cmp.Or(duration, assumedDuration):
		return causedBy(fmt.Errorf("a hit ratio cannot be held when keys may expire during the run, as they do with a TTL of %v; "+
			"give a TTL longer than the run's duration, or drop the TTL or the hit ratio", ttl), "hit-ratio")
	}
	if t.missChance = chance(1 - t.HitRatio); t.missChance == 0 {
		return nil
	}
	return t.needAbsentKeys()
}

// misses reports whether the read at a point of a stream's cycle is one that should miss.
func (t *traffic) misses(phase uint64) bool { return phase < t.missChance }

// finishExact checks a key space whose keys have no letter for their type. Unless they are ours to
// fill, it keeps Prefill away from them, and Cleanup too where the load only reads.
func (t *traffic) finishExact(own, writes, anyType bool) error {
	var first string
	for _, s := range t.spaces {
		if held := storedAs(s.typeName); s.pattern == nil && canPrefill(held) && (own || !anyType) {
			if first = cmp.Or(first, held); held != first {
				return causedBy(fmt.Errorf("the keys of a range hold one type, and the load works on both a %s and a %s; give each a key space", first, held),
					"key-range")
			}
		}
		s.prefilled, s.written = s.prefilled && own, s.written && (own || writes)
	}
	if t.existing = !own; t.existing && t.verify {
		return causedBy(errors.New("values that pipegauge did not write cannot be verified; ask for a prefill, or drop the key range or the verification"),
			"key-range")
	}
	return nil
}

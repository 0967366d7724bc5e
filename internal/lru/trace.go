package lru

import (
	"math"
	"math/bits"
)

const (
	depth      = 1 << 16 // keys that a stack remembers
	levels     = 7
	levelShift = 4  // each level samples one key in 16 of the level before
	perOctave  = 16 // buckets of distances
)

// Meter measures the curve of a trace in one pass, in under 50 MB however long the trace is. The zero value is ready.
//
// A read hits in any cache with room for the keys used since its own key last was: its reuse distance. Distances up to
// 65,536 are measured exactly. Longer ones are measured on one key in 16, 256 and so on, chosen by hash, and scaled up
// (spatial sampling, as in Waldspurger's SHARDS). A sample only says how the misses of the level before are spread
// over longer distances, so the few very popular keys cannot sway it by being in it or not.
type Meter struct {
	stacks [levels]*stack
}

// Read notes a read, which leaves the key in the cache. Bytes counts key and value; 0 keeps what is known of the key.
func (m *Meter) Read(key []byte, bytes int) {
	m.each(key, func(s *stack, id uint64) { s.use(id, bytes, true) })
}

// Write notes a write, with bytes as for Read.
func (m *Meter) Write(key []byte, bytes int) {
	m.each(key, func(s *stack, id uint64) { s.use(id, bytes, false) })
}

// Delete notes that a key was removed.
func (m *Meter) Delete(key []byte) { m.each(key, (*stack).remove) }

// each visits the stacks whose samples have the key.
func (m *Meter) each(key []byte, visit func(s *stack, id uint64)) {
	id := hash(key)
	for level := range min(bits.LeadingZeros64(id)/levelShift+1, levels) {
		if m.stacks[level] == nil {
			m.stacks[level] = &stack{slots: map[uint64]int32{}}
		}
		visit(m.stacks[level], id)
	}
}

// hash is FNV-1a, mixed so that its top bits are even. It has no seed, so a trace always gives the same curve.
func hash(key []byte) uint64 {
	h := uint64(14695981039346656037)
	for _, b := range key {
		h = (h ^ uint64(b)) * 1099511628211
	}
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

// Curve is that of the trace so far, for a cache that was empty at its start: the first read of a key misses unless
// the trace wrote it. So a short trace understates the hit ratio of a large cache.
func (m *Meter) Curve() Curve {
	if m.stacks[0] == nil || m.stacks[0].reads == 0 {
		return nil
	}
	curve := Curve{{}}
	for level, s := range m.stacks {
		if s == nil {
			break
		}
		scale, covered := float64(uint64(1)<<(level*levelShift)), curve.Full().Keys
		missRatio, misses, bytesPerKey := 1-curve.Full().HitRatio, s.reads, 0.0
		perMiss := missRatio / max(misses, 1)
		for i, b := range s.buckets {
			if misses -= b.reads; b.keys > 0 {
				bytesPerKey = b.bytes / b.keys
			}
			keys := min(upperEdge(i), float64(s.most.keys)) * scale
			if keys <= covered { // the level before knows better, and sets what a miss of this one stands for
				perMiss = missRatio / max(misses, 1)
			} else if keys > curve.Full().Keys {
				curve = curve.extend(Point{keys, keys * bytesPerKey, 1 - misses*perMiss})
			}
		}
		if !s.overflowed {
			curve = curve.extend(Point{float64(s.most.keys) * scale, float64(s.most.bytes) * scale, 1 - misses*perMiss})
			break
		}
	}
	return curve.thinned()
}

// bucketOf is the bucket of the distances above the edge of the bucket before, up to its own.
func bucketOf(distance int64) int {
	n := uint64(distance - 1)
	shift := max(bits.Len64(n/perOctave)-1, 0)
	return shift*perOctave + int(n>>shift)
}

func upperEdge(bucket int) float64 {
	shift := max(bucket/perOctave-1, 0)
	return math.Ldexp(float64(bucket-shift*perOctave+1), shift)
}

// stack is the most recently used keys of a sample. Each use takes the next slot, and frees the key's last one,
// so a reuse distance is the count of the slots in use from the key's own on.
type stack struct {
	slots   map[uint64]int32
	entries []entry  // by slot
	sums    []volume // a Fenwick tree over entries
	oldest  int      // no slot before it is in use

	held, most volume
	overflowed bool // it has forgotten keys
	reads      float64
	buckets    [13 * perOctave]struct{ reads, keys, bytes float64 } // of reads by distance, with the sums of the distances
}

type entry struct {
	id    uint64
	bytes int64 // negative in a free slot
}

type volume struct{ keys, bytes int64 }

func (s *stack) use(id uint64, size int, read bool) {
	bytes := int64(max(size, 0))
	if read {
		s.reads++
	}
	if slot, known := s.slots[id]; known {
		if read {
			since := s.held
			for i := slot; i > 0; i &= i - 1 {
				since.keys, since.bytes = since.keys-s.sums[i-1].keys, since.bytes-s.sums[i-1].bytes
			}
			b := &s.buckets[bucketOf(since.keys)]
			b.reads, b.keys, b.bytes = b.reads+1, b.keys+float64(since.keys), b.bytes+float64(since.bytes)
		}
		if bytes == 0 {
			bytes = s.entries[slot].bytes
		}
		s.free(int(slot))
	} else if s.held.keys == depth {
		for s.entries[s.oldest].bytes < 0 {
			s.oldest++
		}
		s.remove(s.entries[s.oldest].id)
		s.overflowed = true
	}
	if len(s.entries) == len(s.sums) {
		s.compact()
	}
	s.slots[id] = int32(len(s.entries))
	s.add(len(s.entries), 1, bytes)
	s.entries = append(s.entries, entry{id, bytes})
	s.most = volume{max(s.most.keys, s.held.keys), max(s.most.bytes, s.held.bytes)}
}

func (s *stack) remove(id uint64) {
	if slot, known := s.slots[id]; known {
		s.free(int(slot))
		delete(s.slots, id)
	}
}

func (s *stack) free(slot int) {
	s.add(slot, -1, -s.entries[slot].bytes)
	s.entries[slot].bytes = -1
}

func (s *stack) add(slot int, keys, bytes int64) {
	s.held = volume{s.held.keys + keys, s.held.bytes + bytes}
	for i := slot; i < len(s.sums); i |= i + 1 {
		s.sums[i].keys += keys
		s.sums[i].bytes += bytes
	}
}

// compact moves the keys to the first slots, and leaves at least as many free.
func (s *stack) compact() {
	old := s.entries
	if room := 2 << bits.Len64(uint64(max(s.held.keys, 512)-1)); room > len(s.sums) {
		s.entries, s.sums = make([]entry, 0, room), make([]volume, room)
	}
	s.entries, s.oldest = s.entries[:0], 0
	clear(s.sums)
	for _, e := range old {
		if e.bytes >= 0 {
			s.slots[e.id], s.sums[len(s.entries)] = int32(len(s.entries)), volume{1, e.bytes}
			s.entries = append(s.entries, e)
		}
	}
	for i, v := range s.sums {
		if above := i | (i + 1); above < len(s.sums) {
			s.sums[above] = volume{s.sums[above].keys + v.keys, s.sums[above].bytes + v.bytes}
		}
	}
}

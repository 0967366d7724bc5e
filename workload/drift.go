package workload

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// overwrites are the commands whose work does not depend on what their key held.
var overwrites = []string{"multi", "exec", "set", "setex", "psetex", "mset", "incr", "decr", "incrby", "decrby"}

// effects is what a load does to a set of keys.
type effects struct {
	creates bool // missing keys or elements
	alters  bool // removes data or lengthens it
	depends bool // some of its work differs with what the keys hold
}

func (k *KeySet) effects() effects {
	var all effects
	for _, e := range k.entries {
		switch kind := e.op.Kind; {
		case kind == Command:
			blind := !slices.ContainsFunc(e.op.Space.template.commands, func(args []pattern) bool {
				name := strings.ToLower(string(args[0][0].text))
				return !slices.Contains(overwrites, name) || name == "set" && len(args) > 3 // NX, or a TTL
			})
			all.creates, all.alters, all.depends = all.creates || e.writes, all.alters || e.writes && !blind, all.depends || !blind
		case kind == Set || kind == Incr || kind == Decr:
			all.creates = true
		case kind == Append || kind == Prepend || slices.Contains(deletions, kind):
			all.alters, all.depends = true, true
		default:
			creates := kind == Add || kind.OnCollection() && e.writes || e.fills()
			all.creates, all.depends = all.creates || creates, true
		}
	}
	return all
}

// Drifts reports whether the load leaves the keys so that it would do other work on them the next time.
func (k *KeySet) Drifts(prefilled bool) bool {
	e := k.effects()
	return e.alters || e.creates && e.depends && (!prefilled || !k.Prefilled)
}

// OnlyFills reports whether the load does nothing but add what is missing, and so has work only where there is no data.
func (k *KeySet) OnlyFills() bool {
	return len(k.entries) > 0 && !slices.ContainsFunc(k.entries, func(e *entry) bool {
		return !slices.Contains([]Kind{Add, SetInsert, MapInsert, BTreeInsert}, e.op.Kind)
	})
}

// Grows reports whether the load lengthens the values.
func (k *KeySet) Grows() bool {
	return slices.ContainsFunc(k.entries, func(e *entry) bool { return e.op.Kind == Append || e.op.Kind == Prepend })
}

// Lifetime is the least time after a prefill at which one of the keys may expire; 0 is never.
func (k *KeySet) Lifetime() time.Duration {
	if !k.Prefilled || k.space.family != stringKeys {
		return 0
	}
	return time.Duration(k.space.traffic.ttl.shortest()) * time.Second
}

// Delete deletes n keys. The number of the ith is number(i).
func (k *KeySet) Delete(n uint64, number func(i uint64) uint64) Task {
	c := taskLoad{name: "delete", passes: []pass{{keys: n, perKey: 1, op: func(i, _ uint64) Op {
		return Op{Space: k.space, Kind: Delete, Key: number(i)}
	}}}}
	return c.task()
}

// Refill writes keys again, given by number with the sizes of their values. A collection gets its usual elements.
// It reports false if the keys are of a kind that it cannot make.
func (k *KeySet) Refill(sizes map[uint64]uint32) (Task, bool) {
	if len(sizes) == 0 || !k.effects().alters {
		return Task{}, true
	}
	if k.Commands && k.space.family != stringKeys {
		return Task{}, false
	}
	numbers, p := slices.Sorted(maps.Keys(sizes)), k.space.fillValues(0)
	if k.space.elements.held > 0 {
		p = k.space.fillCollections(0)
	}
	fill := p.op
	p.keys, p.op = uint64(len(numbers)), func(i, nth uint64) Op {
		op := fill(numbers[i], nth)
		if op.Kind == Set && k.space.content == fresh {
			op.Size = sizes[numbers[i]]
		}
		return op
	}
	return (&taskLoad{name: "refill", passes: []pass{p}}).task(), true
}

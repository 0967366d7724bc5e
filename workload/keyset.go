package workload

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// KeySet is keys of one form that a load, its setup, its prefill or its cleanup can write or delete.
// They are numbered from 0.
type KeySet struct {
	Keys      uint64
	Prefix    string // that all begin with
	Changed   bool   // by the load or its setup
	Prefilled bool   // by [Generator.Prefill]
	Cleaned   bool   // by [Generator.Cleanup]
	Commands  bool   // only the user's own commands use them

	space   *Space
	entries []*entry // of the load, that use them; one for each part of a sequence
	weights float64  // of all the load's entries
	words   ownWords

	benchmarkData bool
}

// KeySets lists all keys that the generator's load and tasks can write or delete, as far as they can be named:
// a key of the user's own that has nothing of the key space in it is in none.
func (g *Generator) KeySets() []*KeySet {
	var sets []*KeySet
	for _, t := range g.traffic {
		for _, s := range t.spaces {
			if k := g.keySetOf(s); k.Changed || k.Prefilled || k.Cleaned {
				sets = append(sets, k)
			}
		}
		if slices.ContainsFunc(t.spaces, func(s *Space) bool { return s.elements.paired }) {
			k := g.keySetOf(t.absent) // a list-delete that runs ahead of the inserts goes there
			k.Changed, k.Commands = true, false
			sets = append(sets, k)
		}
	}
	return sets
}

func (g *Generator) keySetOf(s *Space) *KeySet {
	k := &KeySet{Keys: s.count, Prefix: s.traffic.prefix, Prefilled: s.prefilled, Cleaned: s.written, Commands: true, space: s}
	k.benchmarkData = g.spec.BenchmarkData
	if s.pattern != nil && s.pattern[0].kind != keyPart {
		k.Prefix = string(s.pattern[0].text)
	}
	var templates []*template
	uses := func(op *Op) bool {
		if op.Kind != Command || !slices.ContainsFunc(op.Space.template.keys, s.isNamedBy) {
			return false
		}
		templates, k.Changed = append(templates, op.Space.template), k.Changed || op.Space.template.writes
		return true
	}
	for i := range g.entries {
		e := &g.entries[i]
		if k.weights += e.weight; e.op.Space == s {
			k.entries, k.Commands, k.Changed = append(k.entries, e), false, k.Changed || e.writes || e.fills()
		}
		for _, op := range append([]Op{e.op}, e.rest...) {
			if uses(&op) {
				k.entries = append(k.entries, &entry{op: op, dist: e.dist, weight: e.weight, writes: op.Space.template.writes})
			}
		}
	}
	for _, step := range g.setup {
		var op Op
		if step.Source(0, 1, false).Next(&op) {
			uses(&op)
		}
	}
	k.words = k.wordsOf(templates)
	return k
}

// isNamedBy reports whether an argument of a command expands to the keys of s.
func (s *Space) isNamedBy(key pattern) bool {
	if key.isBareKey() {
		return key[0].space == s
	}
	if s.pattern == nil || slices.ContainsFunc(key, func(p part) bool { return p.kind == valuePart }) {
		return false
	}
	all, _ := key.counting()
	return all.sketch() == s.pattern.sketch()
}

// fills reports whether a read that misses is followed by a set.
func (e *entry) fills() bool { return e.op.Kind.Reads() && e.op.Arg == thenFill }

// Name returns the key of a number.
func (k *KeySet) Name(number uint64) string { return string(k.space.appendKey(nil, number)) }

// Number is the inverse of Name. It reports false for a key that is not in the set.
func (k *KeySet) Number(key string) (uint64, bool) { return k.space.number(key) }

func (s *Space) number(key string) (uint64, bool) {
	if s.pattern != nil {
		return s.pattern.parse(key)
	}
	if s.traffic.Unnumbered {
		return 0, key == string(s.blank)
	}
	rest := strings.TrimPrefix(key, s.traffic.prefix) // which may end in digits
	n, err := strconv.ParseUint(rest[len(strings.TrimRight(rest, "0123456789")):], 10, 64)
	var buffer [64]byte
	n -= s.first
	return n, err == nil && n < s.count && string(s.appendKey(buffer[:0], n)) == key
}

// parse finds the number for which a counting pattern expands to text.
func (p pattern) parse(text string) (uint64, bool) {
	if len(p) == 0 {
		return 0, text == ""
	}
	if p[0].kind == textPart {
		if rest, ok := strings.CutPrefix(text, string(p[0].text)); ok {
			return p[1:].parse(rest)
		}
		return 0, false
	}
	for end := min(len(text), p[:1].longest(0)); end > 0; end-- {
		if n, ok := p[0].place(text[:end]); ok {
			if rest, ok := p[1:].parse(text[end:]); ok {
				return rest + n*p[0].every, true
			}
		}
	}
	return 0, false
}

// place finds where in the span of a key or number the one lies that expands to text.
func (p *part) place(text string) (uint64, bool) {
	if p.kind == keyPart {
		return p.space.number(text)
	}
	n, err := strconv.ParseUint(text, 10, 64)
	return n - p.least, err == nil && n-p.least < p.span && string(p.appendNumber(nil, n)) == text
}

// Volume is an amount of data.
type Volume struct {
	Keys, Elements float64
	Bytes          float64 // of keys and values
}

// Plus returns the sum of two volumes.
func (v Volume) Plus(o Volume) Volume {
	return Volume{v.Keys + o.Keys, v.Elements + o.Elements, v.Bytes + o.Bytes}
}

// Volume estimates the most that the keys hold after so many commands of the load, with or without a prefill.
func (k *KeySet) Volume(commands float64, prefilled bool) Volume {
	var stores, appends, undoes float64 // commands
	for _, e := range k.entries {
		share := commands * e.weight / k.weights
		switch kind := e.op.Kind; {
		case kind == Append || kind == Prepend:
			appends += share
		case slices.Contains(deletions, kind) || kind == Replace:
			undoes += share
		case kind == Set:
			stores, undoes = stores+share, undoes+share
		case kind != Touch && kind != Gets && e.writes || e.fills():
			stores += share
		}
	}
	if prefilled && k.Prefilled {
		stores = math.Inf(1)
	}
	s := k.space
	size, held := s.size.mean(), float64(s.elements.held)
	if s.family == counterKeys {
		size = float64(digits(counterBase))
	}
	v := Volume{Keys: min(float64(k.Keys), stores+appends)}
	v.Elements = min(v.Keys*held, stores)
	values := max(v.Keys, v.Elements) + appends
	if undoes > 0 {
		values = min(values, max(v.Keys, v.Elements)*(1+appends/undoes))
	}
	v.Bytes = v.Keys*float64(s.keyLen) + values*size
	return v.Plus(k.growth(commands))
}

// Elements is the largest size at which a load holds collections of each type.
type Elements struct{ List, Set, Map, BTree int }

// Elements gives the sizes of the collections that the load and its prefill make.
func (g *Generator) Elements() Elements {
	var e Elements
	of := map[string]*int{"list": &e.List, "set": &e.Set, "hash": &e.Map, "zset": &e.BTree}
	for _, t := range g.traffic {
		for _, s := range t.spaces {
			if most := of[s.typeName]; most != nil && (s.elements.held > 0 || s.prefilled && !s.data.fromSetup) {
				*most = max(*most, t.Elements)
			}
		}
	}
	return e
}

package workload

import (
	"math"
	"strconv"
	"testing"
)

// testSpec is a spec of one space, with edits applied.
func testSpec(mix []Share, edits ...func(*SpaceSpec)) Spec {
	space := SpaceSpec{
		Mix: mix, Keys: 1000, KeyPrefix: "pipegauge:", ValueSize: Fixed(32),
		KeysPerGet: 10, Elements: 100, ElementsPerRead: 10, HitRatio: -1,
	}
	for _, edit := range edits {
		edit(&space)
	}
	return Spec{Seed: 1, Spaces: []SpaceSpec{space}}
}

func evenMix(kinds ...Kind) []Share {
	var mix []Share
	for _, kind := range kinds {
		mix = append(mix, Share{kind, 1})
	}
	return mix
}

func withKeys(n uint64) func(*SpaceSpec) { return func(s *SpaceSpec) { s.Keys = n } }

func withDist(d KeyDist) func(*SpaceSpec) { return func(s *SpaceSpec) { s.KeyDist = d } }

var allDists = []KeyDist{
	{Shape: Uniform}, {Shape: Sequential}, {Shape: Gaussian, Deviation: 0.1},
	{Shape: Hotspot, HotKeys: 0.1, HotTraffic: 0.9}, {Shape: Latest, Exponent: 0.99}, {Shape: Zipf, Exponent: 1.3},
}

func generate(tb testing.TB, spec Spec) *Generator {
	tb.Helper()
	g, err := New(spec)
	if err != nil {
		tb.Fatal(err)
	}
	return g
}

// take returns up to n operations of a source.
func take(s Source, n int) []Op {
	var ops []Op
	for op := (Op{}); len(ops) < n && s.Next(&op); {
		ops = append(ops, op)
	}
	return ops
}

func keyOf(op *Op) string { return string(op.AppendKey(nil)) }

func keysOf(op *Op) []string {
	var keys []string
	for i := range op.NumKeys() {
		keys = append(keys, string(op.AppendKeyAt(nil, i)))
	}
	return keys
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g ± %.2g", what, got, want, tolerance)
	}
}

// model is a cache that behaves as Redis does where servers differ.
type model struct {
	strings      map[string][]byte
	members      map[string]map[string]bool
	lists        map[string]int
	hits, misses int
	applied      [Command]int
	sent         [Command]int
}

func newModel() *model {
	return &model{strings: map[string][]byte{}, members: map[string]map[string]bool{}, lists: map[string]int{}}
}

// run sends a load's operations from several sources in turn, and returns how many there were.
func (m *model) run(load Load, sources, limit int) int {
	var all []Source
	for i := range sources {
		all = append(all, load.Source(i, sources, false))
	}
	var op Op
	count := 0
	for before := -1; count > before && count < limit; {
		before = count
		for _, s := range all {
			if !s.Next(&op) {
				continue
			}
			count++
			outcome, number := m.apply(&op)
			if m.sent[op.Kind]++; outcome == Applied {
				m.applied[op.Kind]++
			}
			if op.Flags&Notify != 0 {
				s.Done(&op, outcome, number)
			}
		}
	}
	return count
}

func (m *model) finish(task Task) int { return m.run(task, 3, math.MaxInt) }

func appliedIf(ok bool) Outcome {
	if ok {
		return Applied
	}
	return Missed
}

func (m *model) apply(op *Op) (Outcome, uint64) {
	key := keyOf(op)
	old, found := m.strings[key]
	switch op.Kind {
	case Get, Gets, MGet, MGets:
		return m.read(op)
	case Set, CAS, Add, Replace:
		if found = op.Kind == Set || found != (op.Kind == Add); found {
			m.strings[key] = op.AppendValue(nil)
		}
	case Append:
		m.strings[key], found = op.AppendValue(old), true
	case Prepend:
		m.strings[key], found = append(op.AppendValue(nil), old...), true
	case Delete:
		delete(m.strings, key)
		delete(m.members, key)
		delete(m.lists, key)
	case Incr, Decr:
		n, _ := strconv.ParseInt(string(old), 10, 64)
		if n++; op.Kind == Decr {
			n -= 2
		}
		m.strings[key] = strconv.AppendInt(nil, n, 10)
		return Applied, uint64(n)
	case Touch:
	default:
		found = m.applyToCollection(op, key)
	}
	return appliedIf(found), 0
}

func (m *model) read(op *Op) (outcome Outcome, number uint64) {
	outcome = Missed
	for _, key := range keysOf(op) {
		value, found := m.strings[key]
		if !found {
			m.misses++
			continue
		}
		m.hits++
		if op.Flags&Verify != 0 && !checks(key, value, len(value)) {
			return Corrupt, 0
		}
		n, _ := strconv.ParseInt(string(value), 10, 64)
		outcome, number = Applied, uint64(n)
	}
	return outcome, number
}

func (m *model) applyToCollection(op *Op, key string) bool {
	name := string(op.AppendValue(nil))
	if familyOf(op.Kind) == mapKeys {
		name = string(op.AppendField(nil, 0))
	}
	found := m.members[key][name]
	switch op.Kind {
	case ListInsert:
		if m.lists[key]++; op.Flags&Trim != 0 {
			m.lists[key] = min(m.lists[key], op.Bound())
		}
		return true
	case ListDelete:
		if found = m.lists[key] > 0; found {
			m.lists[key]--
		}
	case SetInsert, MapInsert, MapUpdate, BTreeInsert, BTreeUpsert, BTreeIncr, BTreeDecr:
		if m.members[key] == nil {
			m.members[key] = map[string]bool{}
		}
		m.members[key][name] = true
		return found == (op.Kind == MapUpdate)
	case SetDelete, MapDelete, BTreeDelete:
		delete(m.members[key], name)
	default:
	}
	return found
}

func (m *model) sizes() map[string]int {
	sizes := map[string]int{}
	for key, n := range m.lists {
		sizes[key] = n
	}
	for key, members := range m.members {
		sizes[key] = len(members)
	}
	return sizes
}

// checks passes a value through a Check in pieces.
func checks(key string, value []byte, piece int) bool {
	var c Check
	c.Begin([]byte(key))
	for ; len(value) > piece; value = value[piece:] {
		c.Write(value[:piece])
	}
	c.Write(value)
	return c.OK()
}

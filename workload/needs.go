package workload

import (
	"slices"
	"strings"
)

// Needs says what a driver and a server must be able to do for a load.
type Needs struct {
	Kinds          []Kind // every kind that the load can send, follow-ups included
	Reads          bool   // the load looks up data that prefill writes
	Verify         bool   // what is read must be checked
	LongestKey     int
	LargestElement int
	MostElements   int    // the largest [Op.Bound]
	LargestSetRead int    // the most elements that a set-get asks for
	LargestOp      int    // bytes of keys and values in the largest request
	KeysHaveSpaces bool   // white space or control bytes, which text protocols cannot carry
	SpansSlots     string // name of a row whose keys may lie in different cluster slots, or ""
	// SpansNodes names a row of the user's own that reads several keys or is a sequence over them.
	// It cannot be divided among the nodes of a ring.
	SpansNodes   string
	Objections   Objections
	TextCommands []string // the names of the user's own, in the text protocol
}

// Needs says what a driver and a server must be able to do for this load.
func (g *Generator) Needs() Needs {
	needs := g.needs
	needs.Kinds, needs.Verify = slices.Compact(slices.Sorted(slices.Values(needs.Kinds))), g.spec.Verify
	for _, e := range slices.Backward(g.entries) {
		name := g.rows[e.op.Row]
		if step := e.op.Step(); step.Of > 0 {
			name = g.rows[step.Row]
		}
		if e.spansSlots() {
			needs.SpansSlots = name
		}
		if t := e.op.Space.template; t != nil && (t.needsData || t.step.Of > 0) && t.spans(strings.Clone) {
			needs.SpansNodes = name
		}
	}
	return needs
}

func (n *Needs) add(e *entry) {
	t, s, kind := e.traffic, e.op.Space, e.op.Kind
	n.Kinds = append(n.Kinds, kind)
	switch {
	case kind.Reads() && e.op.Arg == thenCAS:
		n.Kinds = append(n.Kinds, CAS)
	case kind.Reads() && e.op.Arg == thenFill:
		n.Kinds = append(n.Kinds, Set)
	}
	reads := kind.Reads() || s.family == btreeCounterKeys // ARCUS counts only in a tree that exists
	n.Reads = n.Reads || reads && !t.existing
	n.KeysHaveSpaces = n.KeysHaveSpaces || strings.ContainsFunc(t.prefix, func(r rune) bool { return r <= ' ' || r == 0x7f })
	if kind == Command {
		n.addCommands(e)
		return
	}

	key, value := s.keyLen, int(s.size.most)
	if t.absent != nil {
		key = max(key, t.absent.keyLen)
	}
	switch {
	case kind.OnCollection():
		n.LargestElement = max(n.LargestElement, value)
		n.MostElements = max(n.MostElements, s.elements.bound)
	case s.family == counterKeys:
		value = digits(counterBase)
	}
	size := key*int(e.keys) + value // even a mix that only reads stores values during prefill
	if kind == MapGet {
		size += int(e.op.Count) * (1 + digits(s.elements.universe))
	}
	if kind == SetGet {
		n.LargestSetRead = max(n.LargestSetRead, int(e.op.Count))
	}
	n.LongestKey, n.LargestOp = max(n.LongestKey, key), max(n.LargestOp, size)
}

func (n *Needs) addCommands(e *entry) {
	t := e.traffic
	for _, op := range append([]Op{e.op}, e.rest...) {
		op.Space.template.addNeeds(n, t.size.most)
		if name := op.TextForm().Name; name != "" && !slices.Contains(n.TextCommands, name) {
			n.TextCommands = append(n.TextCommands, name)
		}
		n.Reads = n.Reads || op.Space.template.needsData && !t.existing
	}
	for _, s := range t.spaces {
		if s.prefilled && s.data.arcus && !s.data.fromSetup {
			n.LargestElement, n.MostElements = max(n.LargestElement, int(t.size.most)), max(n.MostElements, t.Elements)
		}
	}
}

func (e *entry) spansSlots() bool {
	if e.op.Kind == Command {
		return e.op.Space.template.spans(slotPart)
	}
	_, tagged := hashTag(string(e.op.Space.blank))
	return e.keys > 1 && !tagged
}

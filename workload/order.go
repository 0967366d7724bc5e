package workload

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Turn is a part of a fixed order: a row that is sent some times before the next one is.
type Turn struct {
	Row   string
	Times int
	Once  bool // it is left out after the first round, as all before it must be
}

// RowKeyDist gives one row of a key space a distribution of its own, and with that its own place in a sequence of keys.
type RowKeyDist struct {
	Row string
	KeyDist
}

// PerConnection is a [Load] that may need one source for each connection, also where connections could share one.
type PerConnection interface {
	NeedsOwnSources() bool
}

// NeedsOwnSources reports whether the spec says what each connection sends, and not only what all do together.
func (g *Generator) NeedsOwnSources() bool {
	return g.order != nil || g.spec.SameSeed || slices.ContainsFunc(g.entries, func(e entry) bool {
		return e.dist.shape >= inOrder || e.op.Kind == Command && e.op.Space.template.pages
	})
}

type turn struct {
	entry *entry
	times int
	next  int // the turn that follows
}

// entryNamed finds an entry by its row of results. A cas goes by that name, though it begins with a gets.
func (g *Generator) entryNamed(name string) (*entry, error) {
	var names []string
	for i := range g.entries {
		e := &g.entries[i]
		row := e.op.Row
		if step := e.op.Step(); step.Of > 0 {
			row = step.Row
		} else if e.op.Kind == Gets && e.op.Arg == thenCAS {
			row = e.traffic.casRow
		}
		if names = append(names, g.RowName(row)); names[i] == name {
			return e, nil
		}
	}
	return nil, fmt.Errorf("the workload has no operation or command named %q; it has %s", name, strings.Join(names, ", "))
}

// planOrder puts the order in the place of the weights.
func (g *Generator) planOrder() error {
	if g.spec.Order == nil {
		return nil
	}
	for i := range g.entries {
		g.entries[i].weight = 0
	}
	again := slices.IndexFunc(g.spec.Order, func(t Turn) bool { return !t.Once })
	if again < 0 || slices.ContainsFunc(g.spec.Order[again:], func(t Turn) bool { return t.Once }) {
		return errors.New("the order must begin with what is sent once, and go on with something that is repeated")
	}
	for i, t := range g.spec.Order {
		e, err := g.entryNamed(t.Row)
		if err != nil {
			return fmt.Errorf("the order: %w", err)
		}
		if t.Times < 1 {
			return fmt.Errorf("the order has %s %d times; it must be 1 or more", t.Row, t.Times)
		}
		e.weight, g.order = e.weight+float64(t.Times), append(g.order, turn{e, t.Times, i + 1})
	}
	g.order[len(g.order)-1].next = again
	if i := slices.IndexFunc(g.entries, func(e entry) bool { return e.weight == 0 }); i >= 0 {
		return fmt.Errorf("the order leaves out %s", g.RowName(g.entries[i].op.Row))
	}
	return g.planTransactions()
}

// framing returns the name of a lone command that makes a transaction, or "". Such a one can only stand in a fixed order.
func framing(commands [][]string) string {
	if len(commands) != 1 || len(commands[0]) == 0 {
		return ""
	}
	if name := strings.ToUpper(commands[0][0]); slices.Contains([]string{"MULTI", "EXEC", "DISCARD", "WATCH", "UNWATCH"}, name) {
		return name
	}
	return ""
}

// planTransactions checks that each MULTI in the order is closed. What lies between gets the reply QUEUED, which is no hit.
func (g *Generator) planTransactions() error {
	unpaired := errors.New("the order must have one EXEC or DISCARD after each MULTI")
	open := false
	for _, t := range g.order {
		own := t.entry.op.Space.template
		switch {
		case own == nil && open:
			return fmt.Errorf("only your own commands can stand between MULTI and EXEC, and the order has %s there", t.entry.op.Kind)
		case own == nil:
		case own.framing == "MULTI" || own.framing == "EXEC" || own.framing == "DISCARD":
			if open == (own.framing == "MULTI") || t.times > 1 {
				return unpaired
			}
			open, g.needs.SpansSlots = !open, "a transaction in --order"
		case open || own.framing != "":
			clear(own.answers)
			own.readOnly = false
		}
	}
	if open {
		return unpaired
	}
	return nil
}

// planKeyDists gives each entry its place in the streams: that of its key space, or one of its own.
func (g *Generator) planKeyDists() error {
	for _, t := range g.traffic {
		g.places = append(g.places, t.dist)
	}
	for i := range g.entries {
		e := &g.entries[i]
		if e.place = e.traffic.index; e.traffic.SizeByKey && e.draws&drawSize != 0 {
			e.draws ^= drawSize | drawSizeByKey
		}
	}
	for _, t := range g.traffic {
		for i, own := range t.RowKeyDists {
			if err := g.setKeyDist(t, own); err != nil {
				return &SpecError{Settings: []string{"key-dist-of"}, Space: t.specIndex, Item: i, Err: err}
			}
		}
	}
	return nil
}

func (g *Generator) setKeyDist(t *traffic, own RowKeyDist) error {
	if len(g.spec.Spaces) > 1 {
		own.Row = t.Name + "/" + own.Row
	}
	e, err := g.entryNamed(own.Row)
	if err != nil {
		return err
	}
	if own.Shape == Latest {
		return errors.New("latest ties reads to writes, so it is for a whole key space")
	}
	if e.dist, err = newKeyDist(own.KeyDist, t.FirstKey, t.Keys, t.dist.tags); err != nil {
		return err
	}
	e.place, g.places = len(g.places), append(g.places, e.dist)
	if t.rowDists == nil {
		t.rowDists = new([maxRows + 1]*keyDist)
	}
	for _, op := range append([]Op{e.op}, e.rest...) {
		t.rowDists[op.Row] = e.dist
	}
	return nil
}

// otherKey returns key i of an operation with several keys.
func (t *traffic) otherKey(op *Op, i int) uint64 {
	if i == 0 {
		return op.Key
	}
	if t.rowDists != nil && t.rowDists[op.Row] != nil && !op.IsSetup() {
		return t.rowDists[op.Row].other(op, i)
	}
	return t.dist.other(op, i)
}

// nextTurn returns the entry that the order has next.
func (s *stream) nextTurn() *entry {
	t := &s.order[s.turn]
	if s.sent++; s.sent == t.times {
		s.sent, s.turn = 0, t.next
	}
	return t.entry
}

package workload

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
)

const maxRows = 255

// Generator is the [Load] of a [Spec]. It is safe for concurrent use.
type Generator struct {
	spec      Spec
	traffic   []*traffic
	entries   []entry
	choice    choice
	order     []turn     // nil draws by choice
	places    []*keyDist // of each place in a stream
	rows      []string
	setup     []SetupStep
	needs     Needs
	auditor   *auditor // nil without Verify
	prefilled atomic.Bool
	round     atomic.Uint64 // see Renew
}

// entry is one operation or template of the mix.
type entry struct {
	op      Op   // all that is the same every time
	rest    []Op // the other parts of a sequence
	traffic *traffic
	dist    *keyDist
	place   int // in a stream
	weight  float64
	keys    uint64 // how many it takes from a sequence
	writes  bool
	draws   draws
}

// New checks a spec and prepares its load.
func New(spec Spec) (*Generator, error) {
	if len(spec.Spaces) == 0 {
		return nil, errors.New("the workload has no key space")
	}
	if len(spec.Spaces) > maxRows {
		return nil, fmt.Errorf("the workload has %d key spaces; the limit is %d", len(spec.Spaces), maxRows)
	}
	g := &Generator{spec: spec}
	for i := range spec.Spaces {
		if err := g.addSpace(i); err != nil {
			if len(spec.Spaces) > 1 {
				err = fmt.Errorf("key space %q: %w", g.spaceName(i), err)
			}
			return nil, causedBy(err, "mix").inSpace(i)
		}
	}
	switch {
	case len(g.entries) == 0:
		return nil, errors.New("all key spaces have a weight of 0")
	case len(g.rows) > maxRows:
		return nil, fmt.Errorf("the workload has %d operations and commands, each with a row of results; the limit is %d", len(g.rows), maxRows)
	}
	if err := cmp.Or(g.planKeyDists(), g.planOrder()); err != nil {
		return nil, err
	}
	weights := make([]float64, len(g.entries))
	for i := range g.entries {
		weights[i] = g.entries[i].weight
		g.needs.add(&g.entries[i])
	}
	g.choice = newChoice(weights)
	if !spec.Verify {
		return g, nil
	}
	var err error
	if g.auditor, err = newAuditor(g); err != nil {
		return nil, err
	}
	return g, nil
}

func (g *Generator) spaceName(i int) string { return cmp.Or(g.spec.Spaces[i].Name, fmt.Sprint(i+1)) }

// prefix is what the keys of space i start with. Where the user's prefixes do not keep two spaces
// apart, each gets its number and a colon, which is the last colon in the key.
func (g *Generator) prefix(i int) string {
	own := g.spec.Spaces[i].KeyPrefix
	if g.spec.Spaces[i].Exact {
		return own
	}
	for j := range g.spec.Spaces {
		other := g.spec.Spaces[j].KeyPrefix
		if j != i && (strings.HasPrefix(own, other) || strings.HasPrefix(other, own)) {
			return fmt.Sprintf("%s%0*d:", own, digits(uint64(len(g.spec.Spaces))), i+1)
		}
	}
	return own
}

func (g *Generator) addSpace(i int) error {
	spec := g.spec.Spaces[i]
	for j := range i {
		if g.spaceName(j) == g.spaceName(i) {
			return errors.New("another key space has the same name")
		}
	}
	if err := checkWeight(spec.Weight); err != nil {
		return err
	}
	if len(g.spec.Spaces) == 1 {
		spec.Weight = 1
	}
	if spec.Weight == 0 {
		return nil
	}
	t, err := newTraffic(spec, len(g.traffic), g.prefix(i), g.spec.Verify)
	if err != nil {
		return err
	}
	t.Name, t.specIndex = g.spaceName(i), i
	g.traffic = append(g.traffic, t)

	first := len(g.entries)
	var seen [Command]bool
	for _, share := range t.Mix {
		if share.Weight > 0 && !seen[share.Kind] {
			seen[share.Kind] = true
			if err := g.addKind(t, share.Kind); err != nil {
				return err
			}
		}
	}
	if err := g.addTemplates(t); err != nil {
		return err
	}
	if t.Exact {
		writes := g.spec.FillOnMiss || len(t.Setup) > 0 || slices.ContainsFunc(g.entries[first:], func(e entry) bool { return e.writes })
		if err := t.finishExact(g.spec.OwnExact, writes, g.spec.BenchmarkData); err != nil {
			return err
		}
	}
	var sum float64
	for j := first; j < len(g.entries); j++ {
		sum += g.entries[j].weight
	}
	if sum == 0 {
		return errors.New("the mix has no operation or command with a weight above 0")
	}
	for j := first; j < len(g.entries); j++ {
		g.entries[j].weight = g.entries[j].weight / sum * spec.Weight
	}
	return nil
}

func (g *Generator) addKind(t *traffic, kind Kind) error {
	s, err := t.space(familyOf(kind))
	if err != nil {
		return err
	}
	s.prefilled, s.written = true, true
	e := entry{op: Op{Space: s, Kind: kind}, traffic: t, dist: t.dist, weight: t.mix[kind], keys: 1}
	if kind == CAS {
		e.op.Kind, e.op.Flags, e.op.Arg = Gets, Notify, thenCAS
	}
	if kind == Set && t.SetEx {
		e.op.Flags = SetEx
	}
	e.op.Row = g.row(t, e.op.Kind.String())
	switch {
	case kind == CAS:
		t.casRow, e.writes, e.draws = g.row(t, CAS.String()), true, drawSeed
	case g.spec.FillOnMiss && (kind == Get || kind == Gets):
		e.op.Flags, e.op.Arg = Notify, thenFill
		t.fillRow, e.draws = g.row(t, Set.String()), drawSeed
	default:
		e.writes = !kind.Reads()
	}
	if err := e.setCount(); err != nil {
		return err
	}
	e.planDraws()
	if e.op.Kind.Reads() && t.HitRatio >= 0 {
		e.draws |= drawMiss
		if err := t.holdHitRatio(s, g.spec.Duration); err != nil {
			return err
		}
	}
	if e.draws&drawHole != 0 {
		if err := t.needAbsentKeys(); err != nil {
			return err
		}
	}
	switch {
	case t.verify && e.op.Kind.Reads():
		e.op.Flags |= Notify | Verify
	case t.verify && s.family == counterKeys:
		e.op.Flags |= Notify | Numeric
	}
	g.entries = append(g.entries, e)
	return nil
}

func (e *entry) setCount() error {
	var n int
	var what string
	switch t := e.traffic; e.op.Kind {
	case MGet, MGets:
		n, what = t.KeysPerGet, "keys in an mget"
		e.keys = uint64(max(n, 1))
	case ListGet, SetGet, MapGet, BTreeGet:
		n, what = min(t.ElementsPerRead, t.Elements), "elements in a read"
	default:
		return nil
	}
	if n < 1 || n > math.MaxUint16 {
		return fmt.Errorf("the number of %s is %d; it must be from 1 to %d", what, n, math.MaxUint16)
	}
	e.op.Count = uint16(n)
	return nil
}

// row returns the number of a row of results, and adds it if it is new.
func (g *Generator) row(t *traffic, name string) uint8 {
	if len(g.spec.Spaces) > 1 {
		name = t.Name + "/" + name
	}
	i := slices.Index(g.rows, name)
	if i < 0 {
		i, g.rows = len(g.rows), append(g.rows, name)
	}
	return uint8(min(i, maxRows))
}

// RowName names a row of results: the operation or template, after its key space if there are several.
func (g *Generator) RowName(row uint8) string {
	if int(row) >= len(g.rows) {
		return "unknown"
	}
	return g.rows[row]
}

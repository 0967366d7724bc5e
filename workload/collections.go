package workload

import (
	"fmt"
	"math"
	"math/bits"
	"strconv"
)

const (
	maxElements = 1 << 24
	maxUniverse = 1 << 29 // what the label of a record holds
	arcusBound  = 50_000  // the largest maxcount that ARCUS takes

	// btreeCounterBase is added to an element's number to give both its first count on ARCUS and
	// its name on Redis. All such numbers have ten digits.
	btreeCounterBase = 1_000_000_000
	btreeCounterSize = 10

	// scoreStep is the distance between the first scores of members that move. It leaves so many
	// scores to move to that a new one is hardly ever the old one.
	scoreStep = 1_000_000
)

// elements says which elements the collections of a Space can hold.
//
// Inserts and deletes pick from the same universe of numbers. A number is present if it was last
// picked by an insert, so a collection settles at universe × inserts/(inserts+deletes) elements,
// without anybody keeping track of it.
type elements struct {
	held     uint64 // the size aimed at
	universe uint64
	// fixed is how many of the first numbers are never deleted. Updates of a map go there,
	// because on Redis the update of a missing field would insert it.
	fixed uint64
	bound int
	width int // digits that tell elements apart

	trimChance uint64 // lists
	paired     bool   // lists that are both added to and taken from: see holes
	moves      bool   // b+trees that are upserted or updated: see Op.Score
}

func (s *Space) planElements() error {
	t, e := s.traffic, &s.elements
	if t.Elements < 1 || t.Elements > maxElements {
		return causedBy(fmt.Errorf("the number of elements is %d; it must be from 1 to %d", t.Elements, maxElements), "elements")
	}
	inserts := t.weightOn(s, ListInsert, SetInsert, MapInsert, BTreeInsert, BTreeUpsert)
	deletes := t.weightOn(s, ListDelete, SetDelete, MapDelete, BTreeDelete)
	e.held = uint64(t.Elements)
	e.universe, e.bound = e.held, t.Elements
	e.moves = t.weightOn(s, BTreeUpsert, BTreeUpdate) > 0
	switch {
	case s.family == listKeys:
		// A Redis list overshoots by about one over this chance.
		e.trimChance = chance(min(max(10/float64(e.held), 0.01), 0.25))
		e.paired = inserts > 0 && deletes > 0
	case inserts > 0 && deletes > 0:
		if t.weightOn(s, MapUpdate) > 0 {
			e.fixed = max(1, e.held/2)
		}
		moving := float64(max(1, e.held-e.fixed))
		e.universe = uint64(min(float64(e.fixed)+math.Round(moving*(inserts+deletes)/inserts), maxUniverse))
		e.bound = int(min(e.universe, e.held+uint64(8*math.Sqrt(moving))+8)) // eight deviations
	}
	if s.family != listKeys {
		e.bound++ // ARCUS refuses an insert into a full set or map before it looks whether the element is there
	}
	if e.held <= arcusBound {
		e.bound = min(e.bound, arcusBound)
	}
	e.width = max(1, (bits.Len64(e.universe-1)+5)/6)
	if s.content == numbered && !s.size.atLeast(uint32(e.width)) {
		return causedBy(fmt.Errorf("a value size of %d is too small to tell %d elements apart; it must be at least %d", s.size.least, e.universe, e.width),
			"elements", "value-size")
	}
	return nil
}

// pick maps a random word to the element that op works on or starts reading at.
func (e *elements) pick(op *Op, word uint64) uint64 {
	switch op.Kind {
	case ListInsert:
		return below(word, maxUniverse)
	case ListGet, ListDelete, SetGet:
		return 0
	case MapGet:
		return below(word, e.universe)
	case BTreeGet: // leaves room for Count elements above
		return below(word, e.universe-min(uint64(op.Count), e.held)*e.universe/e.held+1)
	case MapUpdate:
		if e.fixed > 0 {
			return below(word, e.fixed)
		}
	default:
	}
	return e.fixed + below(word, e.universe-e.fixed)
}

// prefilled is the number of the ith element that prefill writes. They are spread over the universe.
func (e *elements) prefilled(i uint64) uint64 {
	if i < e.fixed {
		return i
	}
	return e.fixed + (i-e.fixed)*(e.universe-e.fixed)/(e.held-e.fixed)
}

// elementSize is the size of an element whose size must be the same every time.
func (s *Space) elementSize(op *Op) uint32 { return s.size.draw(hash(op.Arg, op.Key)) }

// holes are the lists that a stream has taken an element from and not yet given one back.
// Left to chance, lists that are taken from as often as they are added to would wander down to nothing.
type holes []uint64

// newHoles sizes the holes so that those of n streams take at most a quarter of the busiest list.
func newHoles(s *Space, n int) holes {
	const most = 32
	fit := float64(s.elements.held) / 4 / float64(n) / s.traffic.dist.top
	return make(holes, 0, int(min(max(fit, 1), most)))
}

// pair steers an insert to a hole. A delete that would leave a hole too many goes to a missing list.
func (h *holes) pair(op *Op) {
	switch n := len(*h); {
	case op.Kind == ListInsert && n > 0:
		op.Key, *h = (*h)[n-1], (*h)[:n-1]
	case op.Kind == ListDelete && n < cap(*h):
		*h = append(*h, op.Key)
	case op.Kind == ListDelete:
		op.Space = op.Space.traffic.absent
	}
}

// Bound is the most elements that the operation's collection can reach: the maxcount to create it
// with, and the length to trim a list to.
func (op *Op) Bound() int {
	if op.Space == nil {
		return arcusBound
	}
	return op.Space.elements.bound
}

// ScoresMove reports whether the members of the operation's b+tree change their [Op.Score].
// Such a member can only be found by its name.
func (op *Op) ScoresMove() bool { return op.Space != nil && op.Space.elements.moves }

// Score stands in for the bkey on a server that keeps a b+tree as members with scores. A member has
// nothing else to change, so an upsert or update draws a new score. That is never below the member's
// first, and so a read finds as many members from its score upwards as it would have before.
func (op *Op) Score() uint64 {
	if !op.ScoresMove() {
		return op.Arg
	}
	score := op.Arg * scoreStep
	if op.Kind == BTreeUpsert || op.Kind == BTreeUpdate {
		score += 1 + below(op.word(), op.Space.elements.universe*scoreStep-score)
	}
	return score
}

// AppendField appends the name of map field Arg+i, wrapping around within the map. It has no spaces.
func (op *Op) AppendField(dst []byte, i int) []byte {
	field := op.Arg + uint64(i)
	if s := op.Space; s != nil && s.elements.universe > 0 && field >= s.elements.universe {
		field %= s.elements.universe
	}
	return strconv.AppendUint(append(dst, 'f'), field, 10)
}

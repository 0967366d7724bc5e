package workload

// draws are the parts of an operation, besides its key, that differ from one time to the next.
type draws uint8

const (
	drawSize draws = 1 << iota
	drawTTL
	drawElement
	drawElementSize
	drawSeed // the upper bits of Arg
	drawMiss
	drawHole
	drawSizeByKey
)

// The lower bits of a single read's Arg say what follows it. The upper ones seed that follow-up, so
// that the rest of the stream does not depend on what the server answers.
const (
	thenCAS = 1 + iota
	thenFill
)

// maxFollowUps bounds a stream's queue. It holds at most one for each read that was in flight.
const maxFollowUps = 1 << 20

// planDraws fills in what is the same for all of the entry's operations, and notes what is not.
func (e *entry) planDraws() {
	s, ttl := e.op.Space, &e.traffic.ttl
	switch e.op.Kind {
	case Set, Add, Replace:
		e.draws |= fixOrDraw(&e.op.Size, &s.size, drawSize) | fixOrDraw(&e.op.TTL, ttl, drawTTL)
	case Append, Prepend, ListInsert, MapInsert, MapUpdate:
		e.draws |= fixOrDraw(&e.op.Size, &s.size, drawSize)
	case Touch:
		e.draws |= fixOrDraw(&e.op.TTL, ttl, drawTTL)
	case SetInsert, SetDelete, SetExist, BTreeInsert, BTreeUpsert, BTreeUpdate, BTreeDelete, BTreeIncr, BTreeDecr:
		e.draws |= fixOrDraw(&e.op.Size, &s.size, drawElementSize)
	case MGet, MGets:
		e.draws |= drawSeed
	default:
	}
	if e.op.Kind.OnCollection() {
		e.draws |= drawElement
	}
	if s.elements.paired && !e.op.Kind.Reads() {
		e.draws |= drawHole
	}
}

func fixOrDraw(field *uint32, a *amount, draw draws) draws {
	if a.varies() {
		return draw
	}
	*field = a.least
	return 0
}

// stream is one [Source] of a Generator.
type stream struct {
	random  random
	version uint64 // advances by the golden ratio, so that no two near each other are alike
	choice  choice
	entries []entry

	order      []turn // nil draws by choice
	turn, sent int    // how far it has come there

	followUps []Op
	taken     int // of followUps

	stride  uint64
	places  []place // by traffic, then those of single entries
	auditor *auditor
	counts  *readCounts
}

// place is how far a stream has come in one key space.
type place struct {
	cursor     uint64 // the next key in sequence,
	first, end uint64 // and the share of the keys that it stays in
	// phase advances by the golden ratio for each key read. That meets a hit ratio much sooner
	// than tossing a coin would.
	phase uint64
	holes holes
}

// Source returns stream i of n, which never ends.
func (g *Generator) Source(i, n int, warmup bool) Source {
	number := uint64(i) << 1
	if warmup {
		number |= 1
	}
	s := &stream{
		random: random(hash(hash(g.spec.Seed, 0), number)), choice: g.choice, entries: g.entries,
		stride: uint64(n), places: make([]place, len(g.places)), auditor: g.auditor, order: g.order,
	}
	s.version = hash(uint64(s.random), g.round.Load())
	if g.spec.SameSeed {
		s.random = random(hash(hash(g.spec.Seed, 0), number&1))
	}
	for j, d := range g.places {
		s.places[j] = d.start(uint64(i), uint64(n), warmup)
		s.places[j].phase = s.random.next()
	}
	for j, t := range g.traffic {
		for _, space := range t.spaces {
			if space.elements.paired {
				s.places[j].holes = newHoles(space, n)
			}
		}
	}
	if g.auditor != nil {
		s.counts = &g.auditor.reads[i%len(g.auditor.reads)]
	}
	return s
}

// start is where stream i of n begins. A warm-up starts halfway round, so as not to warm up just the keys that are measured first.
func (d *keyDist) start(i, n uint64, warmup bool) place {
	first, end := d.share(i, n)
	if d.shape >= inOrder {
		i = 0
	}
	if warmup {
		i += (end - first) / 2
	}
	return place{cursor: first + i%(end-first), first: first, end: end}
}

// Renew makes the sources that follow write other values, with the same operations and keys. Without it,
// a measurement that is repeated would store what is already there.
func (g *Generator) Renew() { g.round.Add(1) }

func (s *stream) Next(op *Op) bool {
	if len(s.followUps) > 0 {
		*op = s.followUps[s.taken]
		if s.taken++; s.taken == len(s.followUps) {
			s.followUps, s.taken = s.followUps[:0], 0
		}
		return true
	}
	e := &s.entries[0]
	switch {
	case len(s.entries) == 1:
	case s.order == nil:
		e = &s.entries[s.choice.pick(s.random.next())]
	default:
		e = s.nextTurn()
	}
	*op = e.op
	s.version += golden
	op.setVersion(s.version)
	switch d := e.dist; {
	case d.shape == uniform:
		op.Key = below(s.random.next(), d.keys)
	case d.shape < sequential:
		op.Key = d.draw(s.random.next())
	default:
		op.Key = s.advance(e)
	}
	if e.draws != 0 {
		s.drawRest(e, op)
	}
	return true
}

// advance draws a key of the shapes that move.
func (s *stream) advance(e *entry) uint64 {
	d, p := e.dist, &s.places[e.place]
	if d.shape >= inOrder {
		key := p.cursor
		if p.cursor += e.keys; p.cursor >= p.end {
			p.cursor = p.first + (p.cursor-p.first)%(p.end-p.first)
		}
		return key
	}
	if d.shape == latest && !e.writes {
		return d.back(p.cursor, (d.zipf.draw(s.random.next())+1)*s.stride)
	}
	key, steps := p.cursor, e.keys
	if d.shape == latest || d.tags > 0 { // the other keys are not the next in sequence
		steps = 1
	}
	p.cursor = d.forward(key, steps*s.stride)
	return key
}

func (s *stream) drawRest(e *entry, op *Op) {
	space, t := op.Space, e.traffic
	if e.draws&drawSize != 0 {
		op.Size = space.size.draw(s.random.next())
	} else if e.draws&drawSizeByKey != 0 {
		op.Size = t.sizeAt(op.Key)
	}
	if e.draws&drawTTL != 0 {
		op.TTL = t.ttl.draw(s.random.next())
	}
	if e.draws&drawElement != 0 {
		op.Arg = space.elements.pick(op, s.random.next())
		if op.Kind == ListInsert && s.random.next() < space.elements.trimChance {
			op.Flags |= Trim
		}
	}
	if e.draws&drawElementSize != 0 {
		op.Size = space.elementSize(op)
	}
	if e.draws&drawHole != 0 {
		s.places[t.index].holes.pair(op)
	}
	if e.draws&(drawSeed|drawMiss) == 0 {
		return
	}

	seed := s.random.next()
	if e.draws&drawMiss != 0 {
		p := &s.places[t.index]
		seed = p.phase
		p.phase += e.keys * golden
		if t.misses(seed) {
			op.Space = t.absent
		}
	}
	if e.draws&drawSeed != 0 {
		if op.Arg == 0 {
			op.Arg = s.stride & strideMask
		}
		op.Arg |= seed &^ strideMask
		if len(e.rest) > 0 {
			s.follow(op, e.rest)
		}
	}
}

func (s *stream) Done(op *Op, outcome Outcome, number uint64) {
	if s.auditor != nil {
		s.auditor.note(s.counts, op, outcome, number)
	}
	if op.Kind == Command {
		s.turnPage(op, outcome, number)
	}
	if op.Kind != Get && op.Kind != Gets {
		return
	}
	t := op.Space.traffic
	// A miss that the hit ratio asked for fills the real key of that number, and leaves the absent one absent.
	next := Op{Space: t.strings, Key: op.Key, versionHigh: op.versionHigh, versionLow: op.versionLow}
	switch then := op.Arg & strideMask; {
	case then == thenCAS && outcome == Applied && op.Space != t.absent:
		next.Kind, next.Row, next.Arg = CAS, t.casRow, number
	case then == thenFill && outcome == Missed:
		next.Kind, next.Row = Set, t.fillRow
	default:
		return
	}
	next.Size, next.TTL = t.strings.size.draw(hash(op.Arg, 0)), t.ttl.draw(hash(op.Arg, 1))
	if t.SizeByKey {
		next.Size = t.sizeAt(next.Key)
	}
	s.queue(next)
}

// queue adds an operation that follows from a reply.
func (s *stream) queue(next Op) {
	if s.taken > len(s.followUps)/2 {
		s.followUps, s.taken = append(s.followUps[:0], s.followUps[s.taken:]...), 0
	}
	if len(s.followUps) < maxFollowUps {
		s.followUps = append(s.followUps, next)
	}
}

package workload

import "math"

// Task is a finite load with its size. Its sources 0 to n-1 together cover its keys once.
// Sizes beyond what an int64 holds are given as [math.MaxInt64].
type Task struct {
	Load
	Operations int64
	Keys       int64
	Bytes      int64 // of keys and values; an estimate where sizes vary
}

// pass visits each of a number of keys with a few operations.
type pass struct {
	keys   uint64
	perKey uint64  // operations on each key
	bytes  float64 // for each key
	op     func(key, nth uint64) Op
}

// taskLoad is the Load of a Task.
type taskLoad struct {
	name   string
	passes []pass
	begin  func()                                      // called for each source, if set
	done   func(op *Op, outcome Outcome, value uint64) // for operations flagged Notify
}

func (c *taskLoad) task() Task {
	task := Task{Load: c}
	for _, p := range c.passes {
		task.Keys = addTimes(task.Keys, p.keys, 1)
		task.Operations = addTimes(task.Operations, p.keys, p.perKey)
		task.Bytes = addTimes(task.Bytes, uint64(min(math.Round(float64(p.keys)*p.bytes), 1<<63)), 1)
	}
	return task
}

// addTimes returns sum + a×b, or the largest int64 if that is less.
func addTimes(sum int64, a, b uint64) int64 {
	if b > 0 && a > uint64(math.MaxInt64-sum)/b {
		return math.MaxInt64
	}
	return sum + int64(a*b)
}

func (c *taskLoad) RowName(uint8) string { return c.name }

// Source gives all operations on one key to one source, which keeps them in order.
func (c *taskLoad) Source(i, n int, _ bool) Source {
	if c.begin != nil {
		c.begin()
	}
	return &taskSource{load: c, left: c.passes, first: uint64(i), stride: uint64(n), key: uint64(i)}
}

type taskSource struct {
	load          *taskLoad
	left          []pass
	first, stride uint64
	key, nth      uint64
}

func (s *taskSource) Next(op *Op) bool {
	for len(s.left) > 0 && s.key >= s.left[0].keys {
		s.left, s.key = s.left[1:], s.first
	}
	if len(s.left) == 0 {
		return false
	}
	*op = s.left[0].op(s.key, s.nth)
	if s.nth++; s.nth == s.left[0].perKey {
		s.key, s.nth = s.key+s.stride, 0
	}
	return true
}

func (s *taskSource) Done(op *Op, outcome Outcome, number uint64) {
	if s.load.done != nil {
		s.load.done(op, outcome, number)
	}
}

// eachKey is the pass that sends op to every key of s.
func (s *Space) eachKey(op Op) pass {
	op.Space = s
	return pass{keys: s.count, perKey: 1, bytes: float64(s.keyLen) + float64(op.Size), op: func(key, _ uint64) Op {
		op := op
		op.Key = key
		return op
	}}
}

// Prefill writes every key that the mix works on, and those that the user's commands need.
// A collection is deleted first, so that it has
// the same size whatever an earlier run left.
func (g *Generator) Prefill() Task {
	c := taskLoad{name: "prefill", begin: func() { g.prefilled.Store(true) }}
	for _, t := range g.traffic {
		for _, s := range t.spaces {
			switch {
			case !s.prefilled:
			case s.elements.held > 0:
				c.passes = append(c.passes, s.fillCollections(hash(g.spec.Seed, uint64(t.index))))
			case s.family == stringKeys || s.family == counterKeys:
				c.passes = append(c.passes, s.fillValues(hash(g.spec.Seed, uint64(t.index))))
			default:
				c.passes = append(c.passes, s.fillOwn(hash(g.spec.Seed, uint64(t.index))))
			}
		}
	}
	return c.task()
}

func (s *Space) fillValues(seed uint64) pass {
	t, size := s.traffic, &s.size
	if s.family == counterKeys { // without a TTL, as they are when an increment creates them
		return s.eachKey(Op{Kind: Set, Arg: s.firstCount(), Size: uint32(digits(s.firstCount()))})
	}
	return pass{keys: s.count, perKey: 1, bytes: float64(s.keyLen) + size.mean(), op: func(key, _ uint64) Op {
		r := random(hash(seed, key))
		op := Op{Space: s, Kind: Set, Key: key, Size: size.draw(r.next()), TTL: t.ttl.draw(r.next())}
		if t.SizeByKey {
			op.Size = t.sizeAt(key)
		}
		op.setVersion(r.next())
		return op
	}}
}

func (s *Space) fillCollections(seed uint64) pass {
	e, insert := &s.elements, inserts[s.family]
	bytes := float64(s.keyLen) + float64(e.held)*s.size.mean()
	return pass{keys: s.traffic.Keys, perKey: 1 + e.held, bytes: bytes, op: func(key, nth uint64) Op {
		if nth == 0 {
			return Op{Space: s, Kind: Delete, Key: key}
		}
		op := Op{Space: s, Kind: insert, Key: key, Arg: e.prefilled(nth - 1)}
		op.Size = s.elementSize(&op)
		op.setVersion(seed)
		return op
	}}
}

// Cleanup deletes every key that the load or its prefill can have written, and no other.
// It names them one by one: look at Operations before running it on a huge key space.
func (g *Generator) Cleanup() Task {
	c := taskLoad{name: "cleanup"}
	for _, t := range g.traffic {
		for _, s := range t.spaces {
			if s.written {
				c.passes = append(c.passes, s.eachKey(Op{Kind: Delete}))
			}
		}
	}
	return c.task()
}

package workload

import (
	"fmt"
	"math"
	"sync"
	"sync/atomic"
)

const (
	// counterBase is where verified counters start if the mix counts down, since memcached stops at 0.
	counterBase = 1_000_000_000_000
	maxCounters = 1 << 22
	maxExamples = 5
)

// Audit is what verification found.
type Audit struct {
	Checked, Corrupt int64 // reads
	Vanished         int64 // misses on keys that prefill wrote and nothing deletes or expires
	Examples         []string
	Counters         int64 // read back
	// Acknowledged and Sum are the net increments that the server confirmed and that it holds, on the
	// counters that were not evicted. InDoubt counts increments and decrements that got no answer.
	Acknowledged, Sum, InDoubt     int64
	CountersWrong, CountersEvicted int64
}

// counterHistory is what one counter should have come to.
type counterHistory struct {
	net                    atomic.Int64
	unknownUp, unknownDown atomic.Uint32
	missed                 atomic.Bool

	// What the replies of a counter that started at 0 have shown.
	starts   atomic.Uint32 // replies of 1
	peak     atomic.Uint32
	fellFrom atomic.Uint32 // the peak, when a reply last came in far below it
}

// saw takes in the result of an increment. Streams may race here, which can only leave the peak too low.
func (h *counterHistory) saw(number uint32) {
	if number == 1 {
		h.starts.Add(1)
	}
	if peak := h.peak.Load(); number > peak {
		h.peak.Store(number)
	} else if number == 1 || number <= peak/2 {
		h.fellFrom.Store(peak)
	}
}

// beganAgain reports whether an eviction explains a shortfall: the counter was seen to fall, and all
// that it held before is gone. Replies that overtake each other look like a fall too, but show 1 only once.
func (h *counterHistory) beganAgain(shortfall int64, quiet bool) bool {
	fell := int64(h.fellFrom.Load())
	return (quiet || h.starts.Load() > 1) && fell > 0 && shortfall >= fell
}

// readCounts counts the reads of some of the streams, on a cache line of its own.
type readCounts struct {
	checked, corrupt, vanished atomic.Int64
	_                          [40]byte
}

// auditor gathers the evidence for an Audit.
type auditor struct {
	reads     [1024]readCounts
	counters  []*Space
	prefilled *atomic.Bool
	quiet     atomic.Bool // some increments were confirmed without their result

	mu    sync.Mutex
	found Audit
	// short is the counters that hold too little, with nothing to show that they began again.
	short Audit
}

func newAuditor(g *Generator) (*auditor, error) {
	a := &auditor{prefilled: &g.prefilled}
	var total uint64
	for _, t := range g.traffic {
		for _, s := range t.spaces {
			if s.family != counterKeys {
				continue
			}
			if total += t.Keys; total > maxCounters {
				return nil, causedBy(fmt.Errorf("verifying keeps a record for each counter, and %d are over the limit of %d; use fewer keys", total, maxCounters), "keys", "key-range").inSpace(t.specIndex)
			}
			s.histories, a.counters = make([]counterHistory, t.Keys), append(a.counters, s)
		}
	}
	return a, nil
}

func (s *Space) counterBase() uint64 {
	if s.traffic.mix[Decr] > 0 {
		return counterBase
	}
	return 0
}

// note takes in how an operation of the load ended.
func (a *auditor) note(counts *readCounts, op *Op, outcome Outcome, number uint64) {
	switch {
	case op.Kind == Incr || op.Kind == Decr:
		a.noteCount(op, outcome, number)
	case outcome == Applied:
		counts.checked.Add(1)
	case outcome == Corrupt:
		counts.checked.Add(1)
		if counts.corrupt.Add(1) <= maxExamples {
			a.mu.Lock()
			defer a.mu.Unlock()
			a.found.example("%s %q returned a value that was not written to that key", op.Kind, op.AppendKey(nil))
		}
	case outcome == Missed && op.Space.lasting && a.prefilled.Load():
		counts.vanished.Add(1)
	}
}

func (a *auditor) noteCount(op *Op, outcome Outcome, number uint64) {
	h := &op.Space.histories[op.Key]
	delta, unknown := int64(1), &h.unknownUp
	if op.Kind == Decr {
		delta, unknown = -1, &h.unknownDown
	}
	switch outcome {
	case Applied:
		h.net.Add(delta)
		if number > 0 && number <= math.MaxUint32 {
			h.saw(uint32(number))
		} else if number == 0 && !a.quiet.Load() {
			a.quiet.Store(true)
		}
	case Missed:
		h.missed.Store(true)
	case InDoubt, Corrupt:
		unknown.Add(1)
	case Refused:
	}
}

// judge compares a counter that was read back with its history.
func (a *auditor) judge(op *Op, outcome Outcome, number uint64) {
	if outcome == Refused || outcome == InDoubt {
		return
	}
	h, base := &op.Space.histories[op.Key], int64(op.Space.counterBase())
	sum, net := int64(number)-base, h.net.Load()
	up, down := int64(h.unknownUp.Load()), int64(h.unknownDown.Load())
	low := sum < net-down
	restarted := h.missed.Load() || sum < -counterBase/2 || h.beganAgain(net+up-sum, a.quiet.Load())

	a.mu.Lock()
	defer a.mu.Unlock()
	a.found.Counters++
	a.found.InDoubt += up + down
	into := &a.found
	switch {
	case outcome == Missed || outcome == Applied && low && restarted:
		into.CountersEvicted++
		return
	case outcome == Corrupt:
		sum = 0
		into.CountersWrong++
		into.example("counter %q does not hold a number", op.AppendKey(nil))
	case low || sum > net+up:
		if low && base == 0 {
			into = &a.short
		}
		into.CountersWrong++
		into.example("counter %q moved by %d, but %d was acknowledged", op.AppendKey(nil), sum, net)
	}
	into.Acknowledged += net
	into.Sum += sum
}

func (a *Audit) example(format string, args ...any) {
	if len(a.Examples) < maxExamples {
		a.Examples = append(a.Examples, fmt.Sprintf(format, args...))
	}
}

// ResetCounters sets the counters to a known base. Under Verify it must run before each
// measurement and its warm-up; otherwise it is empty.
func (g *Generator) ResetCounters() Task {
	c := taskLoad{name: "reset-counters"}
	if g.auditor != nil {
		for _, s := range g.auditor.counters {
			p := s.eachKey(Op{Kind: Set, Arg: s.counterBase(), Size: uint32(digits(s.counterBase()))})
			set := p.op
			p.op = func(key, nth uint64) Op {
				s.histories[key] = counterHistory{}
				return set(key, nth)
			}
			c.passes = append(c.passes, p)
		}
	}
	return c.task()
}

// ReadCounters reads the counters back after a measurement, for [Generator.Audit].
// Without Verify it is empty.
func (g *Generator) ReadCounters() Task {
	c := taskLoad{name: "read-counters"}
	if g.auditor != nil {
		c.done = g.auditor.judge
		for _, s := range g.auditor.counters {
			c.passes = append(c.passes, s.eachKey(Op{Kind: Get, Flags: Notify | Numeric}))
		}
	}
	return c.task()
}

// Audit reports on the values and counters that were read since the last call.
func (g *Generator) Audit() Audit {
	a := g.auditor
	if a == nil {
		return Audit{}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	found, short := a.found, a.short
	a.found, a.short = Audit{}, Audit{}
	for i := range a.reads {
		found.Checked += a.reads[i].checked.Swap(0)
		found.Corrupt += a.reads[i].corrupt.Swap(0)
		found.Vanished += a.reads[i].vanished.Swap(0)
	}
	// A quiet increment does not show that it began a counter again. Where the server is known to
	// have evicted keys, that is the likelier cause of a short count.
	if a.quiet.Swap(false) && found.CountersEvicted+found.Vanished > 0 {
		found.CountersEvicted += short.CountersWrong
		return found
	}
	found.CountersWrong += short.CountersWrong
	found.Acknowledged += short.Acknowledged
	found.Sum += short.Sum
	for _, text := range short.Examples {
		found.example("%s", text)
	}
	return found
}

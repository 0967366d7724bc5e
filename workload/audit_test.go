package workload

import (
	"strings"
	"testing"
)

func verified(t *testing.T, kinds ...Kind) (*Generator, *model) {
	t.Helper()
	spec := testSpec(evenMix(kinds...), withKeys(10), withSize(Amount{Ranges: []Range{{16, 40, 1}}}))
	spec.Verify = true
	g, m := generate(t, spec), newModel()
	m.finish(g.Prefill())
	m.finish(g.ResetCounters())
	return g, m
}

func TestAuditOfValues(t *testing.T) {
	g, m := verified(t, Get, MGet, Set, Append, Prepend, CAS)
	m.run(g, 3, 3000)
	if a := g.Audit(); a.Checked != int64(m.sent[Get]+m.sent[MGet]+m.sent[Gets]) || a.Corrupt+a.Vanished > 0 {
		t.Errorf("a sound server: %+v", a)
	}

	g, m = verified(t, Get)
	m.strings["pipegauge:1"] = m.strings["pipegauge:2"]
	delete(m.strings, "pipegauge:3")
	m.run(g, 3, 3000)
	a := g.Audit()
	if a.Corrupt < 200 || a.Vanished != int64(m.misses) || len(a.Examples) != maxExamples || !strings.Contains(a.Examples[0], "pipegauge:1") {
		t.Errorf("a swap and %d misses: %+v", m.misses, a)
	}
	if a := g.Audit(); a.Checked+a.Corrupt+a.Vanished > 0 || a.Examples != nil {
		t.Errorf("the next audit: %+v", a)
	}
}

func TestAuditOfCounters(t *testing.T) {
	const key = "pipegauge:c3"
	// increment tells the source of an increment on that key, and applies it if so told.
	// Its made-up result of 1 must not pass for a counter that began again.
	increment := func(outcome Outcome, apply bool) func(*Generator, *model) {
		return func(g *Generator, m *model) {
			op := Op{Space: g.auditor.counters[0], Kind: Incr, Key: 3}
			if apply {
				m.apply(&op)
			}
			g.Source(0, 1, true).Done(&op, outcome, 1)
		}
	}
	for name, c := range map[string]struct {
		fault                 func(*Generator, *model)
		wrong, evicted, ahead int64
	}{
		"sound":             {fault: increment(Applied, true)},
		"refused":           {fault: increment(Refused, false)},
		"in doubt, lost":    {fault: increment(InDoubt, false)},
		"in doubt, applied": {fault: increment(InDoubt, true), ahead: 1},
		"lost":              {fault: increment(Applied, false), wrong: 1, ahead: -1},
		"doubled":           {fault: increment(Refused, true), wrong: 1, ahead: 1},
		"missing":           {fault: func(_ *Generator, m *model) { delete(m.strings, key) }, evicted: 1},
		"restarted":         {fault: func(g *Generator, m *model) { delete(m.strings, key); m.run(g, 2, 500) }, evicted: 1},
	} {
		for _, kinds := range [][]Kind{{Incr}, {Incr, Decr}} {
			g, m := verified(t, kinds...)
			for range 2 {
				m.run(g, 3, 1000)
				c.fault(g, m)
				m.finish(g.ReadCounters())
				a := g.Audit()
				if a.Counters != 10 || a.CountersWrong != c.wrong || a.CountersEvicted != c.evicted || a.Sum-a.Acknowledged != c.ahead {
					t.Errorf("%s, %v: %+v", name, kinds, a)
				}
				m.finish(g.ResetCounters())
			}
		}
	}
}

func TestNothingIsTrackedWithoutVerify(t *testing.T) {
	g := generate(t, testSpec(evenMix(Get, Incr, Set)))
	for _, op := range take(g.Source(0, 1, false), 100) {
		if op.Flags != 0 {
			t.Fatalf("%s has flags %b", op.Kind, op.Flags)
		}
	}
	if g.ResetCounters().Operations+g.ReadCounters().Operations+g.Audit().Checked > 0 {
		t.Error("there is something to audit")
	}
}

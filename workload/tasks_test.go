package workload

import (
	"maps"
	"math"
	"strconv"
	"testing"
)

func TestPrefillAndCleanup(t *testing.T) {
	t.Parallel()
	g, m := generate(t, testSpec(evenMix(Kinds()...), withKeys(20))), newModel()
	prefill := g.Prefill()
	if n := m.finish(prefill); int64(n) != prefill.Operations || prefill.Keys != 7*20 || len(m.strings) != 2*20 {
		t.Errorf("%d operations wrote %d values; the task is %+v", n, len(m.strings), prefill)
	}
	if got := string(m.strings["pipegauge:c07"]); got != "200000000000" {
		t.Errorf("a counter starts as %q", got)
	}
	for element := range m.members["pipegauge:n07"] {
		if _, err := strconv.ParseUint(element, 10, 64); err != nil {
			t.Error(err)
		}
	}
	filled := m.sizes()
	for key, size := range filled {
		if size != 100 || len(filled) != 5*20 {
			t.Fatalf("%s, one of %d collections, has %d elements", key, len(filled), size)
		}
	}

	m.run(g, 3, 20_000)
	if m.finish(g.Prefill()); !maps.Equal(m.sizes(), filled) {
		t.Errorf("a second prefill left %v", m.sizes())
	}

	m.strings["pipegauge:mine"] = nil
	cleanup := g.Cleanup()
	if n := m.finish(cleanup); int64(n) != cleanup.Operations || n != 7*20 || len(m.strings) != 1 || len(m.sizes()) != 0 {
		t.Errorf("%d deletes left %d values and %d collections", n, len(m.strings), len(m.sizes()))
	}
}

func TestHugeTasksStateTheirSize(t *testing.T) {
	g := generate(t, testSpec(evenMix(SetGet), withKeys(maxKeys), func(s *SpaceSpec) { s.Elements = maxElements }))
	if p := g.Prefill(); p.Operations != math.MaxInt64 || p.Bytes != math.MaxInt64 || g.Cleanup().Operations != maxKeys {
		t.Errorf("prefill %+v, cleanup %+v", p, g.Cleanup())
	}
}

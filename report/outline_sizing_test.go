package report

import (
	"strings"
	"testing"
)

func TestEveryLayoutShowsTheSizing(t *testing.T) {
	r := &Result{Kind: KindCapacity, Complete: true, Runs: []Run{{}}, Capacity: &Capacity{Nodes: new(12), Sizing: &Sizing{
		BytesPerKey: new(1024.0), BytesPerKeyFrom: FromGrowth, HeldKeys: 90 << 20, HitRatio: new(0.9), MemoryBytes: new(int64(90 << 30)),
		Requirements: Requirements{NodeMemory: 10 << 30, Reserve: 0.25, Replicas: 1, WantHitRatio: 0.9},
		HitCurve:     []HitPoint{{}, {Keys: 100 << 20, MemoryBytes: 100 << 30, HitRatio: 1}},
		ByMemory:     new(12), BoundBy: BoundByMemory, TotalNodes: new(24), Caveats: []string{"Left out: growth."},
	}}}
	for _, format := range []string{"text", "markdown", "html"} {
		var out strings.Builder
		if err := Write(&out, format, r); err != nil {
			t.Fatal(err)
		}
		want := []string{"12 shards and 12 replicas", "90.0 GiB", "7.5 GiB", "50.0 GiB", "no need given", "Left out: growth."}
		if format == "html" {
			want = append(want, `aria-label="Hit ratio by memory"`)
		}
		for _, text := range want {
			if !strings.Contains(out.String(), text) {
				t.Errorf("%s lacks %q", format, text)
			}
		}
	}
}

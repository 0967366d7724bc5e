package study

import (
	"testing"

	"github.com/pipegauge/pipegauge/workload"
)

func TestVerificationTellsEvictionFromCorruption(t *testing.T) {
	vanished := workload.Audit{Checked: 90, Vanished: 10}
	wrong := workload.Audit{Counters: 5, CountersWrong: 1, Acknowledged: 10, Sum: 9}
	for _, c := range []struct {
		found     workload.Audit
		unchecked string
		evictions *int64
		passed    bool
		says      string
	}{
		{workload.Audit{Checked: 90, Corrupt: 2}, "", nil, false, "2 of 90 values"},
		{vanished, "", new(int64(7)), true, "eviction, not corruption"},
		{vanished, "", new(int64(0)), true, "reports no eviction"},
		{vanished, "", nil, true, "does not say"},
		{wrong, "", nil, false, "sum to 9, but 10"},
		{wrong, "the run was interrupted", nil, true, "not checked: the run was interrupted"},
		{workload.Audit{}, "", nil, true, "Nothing was checked"},
	} {
		v := verification(c.found, c.unchecked, c.evictions)
		wantText(t, v.Summary, c.says)
		if v.Passed != c.passed {
			t.Errorf("%q: passed is %t", v.Summary, v.Passed)
		}
	}
}

package workload

import "testing"

func TestCountsOfSetOperationsOnlyRead(t *testing.T) {
	for _, name := range []string{"SINTERCARD", "SUNIONCARD", "SDIFFCARD"} {
		if !CommandReads(name) {
			t.Errorf("%s is not known as a read", name)
		}
	}
}

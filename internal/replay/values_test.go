package replay

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/workload"
)

func TestEachRecordedWriteHasANewValue(t *testing.T) {
	const writes = 3 * segmentRecords
	source := open(t, strings.Repeat("0,key,3,100,1,set,0\n", writes), plan.Trace{}).Source(0, 1, false)
	values := map[string]bool{}
	for op := (workload.Op{}); source.Next(&op); {
		values[string(op.AppendValue(nil))] = true
	}
	if len(values) != writes {
		t.Errorf("%d writes stored %d values", writes, len(values))
	}
}

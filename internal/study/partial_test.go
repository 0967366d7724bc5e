package study

import (
	"io"
	"testing"

	"github.com/pipegauge/pipegauge/report"
)

func TestPartialDocumentsHoldEverySnapshotSoFar(t *testing.T) {
	t.Parallel()
	for _, scenario := range []string{"kind: run; repeat: 2", "kind: sweep; depths: 2,4", "kind: compare; repeat: 1", "kind: capacity; slo: p99<5ms"} {
		var issued int64
		documents := 0
		_, err := Execute(t.Context(), planOf(t, scenario), sweepRig(), Observer{
			Interval: func(_ report.Run, interval report.Interval) { issued += interval.Issued },
			Partial: func(sofar func() *report.Result) {
				r := sofar()
				var held int64
				for _, run := range r.Runs {
					held += run.Issued
				}
				if r.Complete || held != issued {
					t.Errorf("%s: complete %v, with %d of %d commands", scenario, r.Complete, held, issued)
				}
				if documents++; documents > 1 {
					return
				}
				for _, format := range report.Formats() {
					if err := report.Write(io.Discard, format, r); err != nil {
						t.Errorf("%s as %s: %v", scenario, format, err)
					}
				}
			},
		})
		if err != nil || documents == 0 {
			t.Errorf("%s: %d documents, %v", scenario, documents, err)
		}
	}
}

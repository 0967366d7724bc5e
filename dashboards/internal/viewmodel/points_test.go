package viewmodel

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/report"
)

func TestMemoryIsBounded(t *testing.T) {
	const samples, more = 50, 7
	var run report.Run
	for range samples {
		addToSeries(&run, 0.5, report.Counts{Issued: 3, OK: 3}, 0, report.Histogram{})
	}
	var s State
	for range maxPoints + more {
		points, dropped := withPoint(s.Points, run, false)
		s.Points, s.Dropped = points, s.Dropped+dropped
		for range samples {
			s.addTick(Tick{})
		}
	}

	kept := 0
	for _, point := range s.Points {
		var ok int64
		for _, sample := range point.Series {
			ok += sample.OK
		}
		if kept += len(point.Series); ok != point.OK {
			t.Fatalf("a series holds %d of its point's %d commands", ok, point.OK)
		}
	}
	if len(s.Points) != maxPoints || len(s.History) != maxTicks || kept > finePoints*samples+maxPoints*coarseSamples {
		t.Errorf("%d points with %d samples, and %d ticks", len(s.Points), kept, len(s.History))
	}
	if notes := strings.Join(resultOf(&report.Result{}, &s).Notes, " "); !strings.Contains(notes, "the 7 before") {
		t.Errorf("the result does not say what was dropped: %s", notes)
	}
}

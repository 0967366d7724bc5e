package study

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

// sweepRig saturates at depth 32 on four connections, and reaches about half of that at 16.
func sweepRig() *sim { return &sim{capacity: 100_000, rtt: 950 * time.Microsecond} }

func chosen(r *report.Result) report.SweepPoint { return r.Sweep.Points[*r.Sweep.Recommended] }

func TestSweepRecommendsTheSmallestDepthThatIsEnough(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, "kind: sweep; connections: 4; depths: 1,16,30,64,128")
	wantDepths(t, r, 1, 16, 30, 64, 128)
	if chosen(r).Depth != 30 {
		t.Errorf("recommended depth %d", chosen(r).Depth)
	}
	wantNear(t, "speed-up", *chosen(r).SpeedUp, 96_000/(4/960e-6), 0.01)
	wantNear(t, "RTT-bound throughput", *r.Runs[0].RTTBound, 4/950e-6, 1e-9)
	wantText(t, r.Answer, "Use depth 30", "23× unpipelined", "p99 from")
}

func TestSweepMeasuresABaselineThatWasNotAskedFor(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, "kind: sweep; connections: 4; depths: 2,4")
	wantDepths(t, r, 2, 4, 1)
	if len(r.Sweep.Points) != 2 || r.Runs[r.Sweep.Points[1].Runs[0]].Depth != 4 {
		t.Fatalf("%+v", r.Sweep.Points)
	}
	wantNear(t, "speed-up", *r.Sweep.Points[1].SpeedUp, 4*0.96/0.99, 0.01)
	wantText(t, r.Answer, "still rising at depth 4")
}

func TestSweepGridHasABaselineForEachConnectionCount(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, "kind: sweep; connections: 1,200; depths: 1,8; repeat: 2")
	wantDepths(t, r, 1, 8, 1, 8, 1, 8, 1, 8)
	points := r.Sweep.Points
	if len(points) != 4 || !slices.Equal(points[1].Runs, []int{1, 5}) || points[1].Noise == nil || r.Runs[5].Repeat != 2 {
		t.Fatalf("%+v", points)
	}
	wantNear(t, "speed-up on one connection", *points[1].SpeedUp, 8*0.96/1.03, 0.01)
	wantNear(t, "speed-up when saturated", *points[3].SpeedUp, 1, 0.01)
	wantText(t, r.Answer, "Use depth 1 on 200 connections")
}

func TestSweepKeepsWithinTheSLO(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, "kind: sweep; connections: 4; depths: 1,8,16,64; slo: p99<1.2ms")
	if chosen(r).Depth != 16 || *r.Sweep.Points[3].MeetsSLO || Missed(r) {
		t.Errorf("%+v", r.Sweep)
	}
	r = sweepRig().study(t, "kind: sweep; depths: 1,8; slo: p99<100us")
	if r.Sweep.Recommended != nil || !Missed(r) {
		t.Errorf("%+v", r.Sweep)
	}
	wantText(t, r.Answer, "No depth meets")
}

func TestSweepPredictsAnotherNetwork(t *testing.T) {
	t.Parallel()
	const scenario = "kind: sweep; connections: 4; depths: 1,2,4,8,16,32,64,128,256"
	r := sweepRig().study(t, scenario+"; predict-rtt: 3800us")
	far := (&sim{capacity: 100_000, rtt: 3800 * time.Microsecond}).study(t, scenario)
	prediction := r.Sweep.Predictions[0]
	for i, point := range far.Sweep.Points {
		wantNear(t, "predicted throughput", prediction.Throughput[i], point.Throughput, 0.06)
	}
	if prediction.Recommended != *far.Sweep.Recommended || r.Sweep.Model.MaxError > 0.06 {
		t.Errorf("%+v\n%+v", prediction, r.Sweep.Model)
	}

	r = sweepRig().study(t, "kind: sweep; depths: 1,2; predict-rtt: 2ms")
	if r.Sweep.Model != nil {
		t.Error("a model was fitted to two points")
	}
	wantText(t, r.Notes[len(r.Notes)-1], "no prediction", "three")
}

func TestAFailureKeepsWhatWasMeasured(t *testing.T) {
	t.Parallel()
	broken := errors.New("connection refused")
	rig := sweepRig()
	rig.adjust = func(_ int, p Point, w *weather) {
		if p.Depth == 4 {
			w.err = broken
		}
	}
	var seen []*report.Result
	var done []float64
	r, err := Execute(t.Context(), planOf(t, "kind: sweep; depths: 1,2,4,8; targets: [redis://a:1]"), rig, Observer{
		Result:   func(r *report.Result) { seen = append(seen, r) },
		Progress: func(p Progress) { done = append(done, p.Done) },
	})
	if !errors.Is(err, broken) || r.Complete || r.Problem != broken.Error() {
		t.Fatalf("%v: %+v", err, r)
	}
	wantDepths(t, r, 1, 2)
	wantText(t, r.Answer, "measured so far")
	wantDepths(t, seen[0], 1)
	if !slices.IsSorted(done) || done[len(done)-1] != 0.5 {
		t.Errorf("progress went %v", done)
	}
}

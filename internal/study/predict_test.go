package study

import (
	"slices"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

const predicting = "kind: sweep; connections: 4; depths: 1,2,4,8,16,32,64,128,256; predict-rtt: "

func checkedDepths(r *report.Result) (depths []int) {
	for _, check := range r.Sweep.Predictions[0].Checks {
		depths = append(depths, check.Run.Depth)
	}
	return depths
}

func TestAPredictionIsMeasuredAtItsRTT(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, predicting+"3800us")
	prediction := r.Sweep.Predictions[0]
	if depths := checkedDepths(r); !slices.Equal(depths, []int{128, 256, 64}) || len(r.Runs) != 9 || *prediction.Confirmed != prediction.Recommended {
		t.Fatalf("checked %v beside %d runs, and confirmed point %d", depths, len(r.Runs), *prediction.Confirmed)
	}
	for _, check := range prediction.Checks {
		wantNear(t, "RTT", *check.Run.RTT, 3800, 1e-6)
		wantNear(t, "throughput", check.Run.Throughput, prediction.Throughput[check.Point], 0.06)
	}
	wantText(t, r.Answer, "At an RTT of 3.80 ms use depth 128, as the model expected")
}

func TestMeasuringOverrulesTheModel(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, predicting+"3800us; slo: p99<4ms")
	if check := r.Sweep.Predictions[0].ConfirmedCheck(); check == nil || check.Run.Depth >= 128 || !*check.MeetsSLO {
		t.Fatalf("checked %v: %s", checkedDepths(r), r.Answer)
	}
	wantText(t, r.Answer, "where the model expected depth 128")
	wantText(t, sweepRig().study(t, predicting+"3800us; slo: p99<2ms").Answer, "no depth that was tried meets p99<2ms")
}

func TestAShorterRTTGetsARangeAndNoCheck(t *testing.T) {
	t.Parallel()
	r := sweepRig().study(t, predicting+"200us")
	near := (&sim{capacity: 100_000, rtt: 200 * time.Microsecond}).study(t, predicting+"1us")
	prediction := r.Sweep.Predictions[0]
	for i, point := range near.Sweep.Points {
		if point.Throughput < prediction.Low[i] || point.Throughput > prediction.High[i] {
			t.Errorf("depth %d did %g, outside %g to %g", point.Depth, point.Throughput, prediction.Low[i], prediction.High[i])
		}
	}
	wantText(t, r.Answer, "that was not measured")
	wantText(t, r.Notes[len(r.Notes)-1], "the real RTT is longer")
}

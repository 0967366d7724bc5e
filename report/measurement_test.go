package report

import (
	"math/rand/v2"
	"reflect"
	"strconv"
	"testing"
	"time"
)

func TestThenAddsTimeAndBesideAddsThreads(t *testing.T) {
	a, b := &second(0, 1000, 1000, 1000).Measurement, &second(1, 2000).Measurement
	b.Misses = 1
	then, beside := a.Then(b), a.Beside(b)
	if then.Seconds != 2 || then.Throughput != 2 || then.Client.Threads != 1 {
		t.Errorf("Then: %v s, %v/s, %d threads", then.Seconds, then.Throughput, then.Client.Threads)
	}
	if beside.Seconds != 1 || beside.Throughput != 4 || beside.Client.Threads != 2 {
		t.Errorf("Beside: %v s, %v/s, %d threads", beside.Seconds, beside.Throughput, beside.Client.Threads)
	}
	if *then.HitRatio != 0.8 || *then.Latency.P50 != 1 || *then.Latency.Max != 2 || *then.Service.Max != 2 {
		t.Errorf("hit ratio %v, p50 %v, max %v", *then.HitRatio, *then.Latency.P50, *then.Latency.Max)
	}
	if got := then.Operations[0].Statuses["hit"]; got != 4 || a.Operations[0].Statuses["hit"] != 3 {
		t.Errorf("the sum has %d hits, and its first term now has %v", got, a.Operations[0].Statuses)
	}
}

// A counter that is added to these types must also be added to their sums.
func TestSumsLeaveOutNoCounter(t *testing.T) {
	var m Measurement
	var v Verification
	counters := func(structs ...any) map[string]reflect.Value {
		all := map[string]reflect.Value{}
		for _, s := range structs {
			for field, value := range reflect.ValueOf(s).Elem().Fields() {
				if value.CanInt() {
					all[field.Name] = value
				}
			}
		}
		return all
	}
	for _, counter := range counters(&m, &m.Counts, &m.Traffic, &v) {
		counter.SetInt(1)
	}
	total := m.Then(&m)
	for name, counter := range counters(&total, &total.Counts, &total.Traffic, v.plus(&v)) {
		if counter.Int() != 2 {
			t.Errorf("%s: 1 + 1 = %d", name, counter.Int())
		}
	}
}

func TestCausesAreBoundedAndKeepTheirTotal(t *testing.T) {
	var total Measurement
	for i := range 500 {
		total = total.Then(&Measurement{ErrorCauses: []Cause{{strconv.Itoa(i), 2}}})
	}
	var count int64
	for _, cause := range total.ErrorCauses {
		count += cause.Count
	}
	if count != 1000 || len(total.ErrorCauses) > maxCauses+1 {
		t.Errorf("%d failures in %d causes", count, len(total.ErrorCauses))
	}
}

func checkSeries(t *testing.T, run *Run) {
	t.Helper()
	var total Sample
	for _, sample := range run.Series {
		if sample.Offset != total.Seconds {
			t.Fatalf("a sample starts at %v s, after %v s of others", sample.Offset, total.Seconds)
		}
		total.extend(sample)
	}
	if total.Counts != run.Counts || total.Seconds != run.Seconds || !sameBuckets(total.Histogram, run.Histograms.Latency) {
		t.Errorf("the series adds up to %+v in %v s, the run to %+v in %v s", total.Counts, total.Seconds, run.Counts, run.Seconds)
	}
}

func TestAnHourIsThinnedAndStaysExact(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(7, 8))
	var run, early Run
	for i := range 3600 {
		run.Record(second(i, someTimes(random, 3, time.Microsecond)...))
		if len(run.Series) > maxSamples {
			t.Fatalf("%d samples after %d s", len(run.Series), i+1)
		}
		if i == maxSamples {
			early = run
		}
	}
	checkSeries(t, &run)
	checkSeries(t, &early)
	for _, sample := range run.Series {
		if sample.Seconds != 8 || sample.Throughput != 3 {
			t.Fatalf("a sample has %v/s over %v s, want 3/s over 8 s", sample.Throughput, sample.Seconds)
		}
	}
	if size := len(render(t, "html", resultOf(run))); size > 200_000 {
		t.Errorf("the report has %d bytes", size)
	}
}

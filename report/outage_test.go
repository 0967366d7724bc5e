package report

import (
	"math"
	"testing"
	"time"
)

func TestPiecesAddUpToOneOutage(t *testing.T) {
	started := time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
	at := func(ms time.Duration, o Outage) *Measurement {
		o.Start, o.RecoverySeconds = started.Add(ms*time.Millisecond), new(0.0)
		return &Measurement{Outages: []Outage{o}}
	}
	first := at(2000, Outage{Seconds: 1, Failed: 3, Writes: []Span{{0, 1}}, Reads: []Span{{0, 0.5}}})
	second := at(2000, Outage{Seconds: 2, Failed: 1, Delayed: 40, Writes: []Span{{0, 1.5}}})
	elsewhere := at(2100, Outage{Seconds: 1.5, Failed: 2, Writes: []Span{{0, 1.5}}})
	run := Run{Started: started, Measurement: first.Then(second)}
	run.Measurement = elsewhere.Beside(&run.Measurement)
	const one = "2.0 s, writes were unavailable for 1.60 s and reads for 500 ms; 6 commands failed and 40 succeeded late. Latency took 400 ms more to recover."
	if got := run.DescribeOutages(); got != "At "+one {
		t.Error(got)
	}
	run.Measurement = run.Then(at(9000, Outage{Seconds: 0.2, Failed: 1, Writes: []Span{{0, 0.2}}}))
	if got := run.DescribeOutages(); got != "Over 2 outages, writes were unavailable for 1.80 s and reads for 500 ms; "+
		"7 commands failed and 40 succeeded late. In the longest, at "+one {
		t.Error(got)
	}

	var flapping Measurement
	for i := range time.Duration(200) {
		flapping = flapping.Then(at(1000*i, Outage{Seconds: 0.01, Failed: 1, Writes: []Span{{0, 0.01}}}))
	}
	last := flapping.Outages[len(flapping.Outages)-1]
	if len(flapping.Outages) != maxOutages || len(last.Writes) != maxSpans || last.Failed != 151 || math.Abs(last.WritesSeconds-1.51) > 1e-6 {
		t.Errorf("%d outages, the last: %+v", len(flapping.Outages), last)
	}
}

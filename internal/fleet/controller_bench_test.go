package fleet

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// typicalInterval is a second of a paced run of 20,000 gets and sets, which has six histograms.
// Their times are log-normal, and spread over some 3,000 buckets each.
func typicalInterval(seed uint64) report.Interval {
	random := rand.New(rand.NewPCG(seed, 0))
	times := func(count int64, median time.Duration) report.Histogram {
		recording := report.NewRecording()
		for range count {
			_ = recording.RecordValue(int64(float64(median) * math.Exp(0.4*random.NormFloat64())))
		}
		return report.Freeze(recording)
	}
	m := report.Measurement{Seconds: 1, Paced: true, Histograms: report.Histograms{
		Service: times(20_000, 300*time.Microsecond), SendLag: times(20_000, 20*time.Microsecond), Batch: times(10_000, 320*time.Microsecond),
	}}
	for _, part := range []report.Part{
		{Name: "get", Counts: report.Counts{Issued: 18_000, OK: 18_000, Hits: 18_000}, Statuses: map[string]int64{"hit": 18_000}},
		{Name: "set", Counts: report.Counts{Issued: 2000, OK: 2000}, Statuses: map[string]int64{"ok": 2000}},
	} {
		part.Histogram = times(part.OK, 330*time.Microsecond)
		m.Operations, m.Histograms.Latency = append(m.Operations, part), m.Histograms.Latency.Plus(part.Histogram)
		m.Add(part.Counts)
	}
	m.Derive()
	return report.Interval{Measurement: m}
}

// BenchmarkController measures how many agents' intervals a controller reads from a real broker, merges and
// records in a second. That is how many agents it keeps up with, at the usual one interval a second each.
//
//	go test -run '^$' -bench Controller -benchtime 5x ./internal/fleet
//
// An operation is one second of load. The agents are real but for their rigs. They share this machine,
// so the controller is held back until they have published everything, and is timed alone with the broker.
func BenchmarkController(b *testing.B) {
	for _, agents := range []int{10, 100, 1000} {
		b.Run(fmt.Sprintf("agents=%d", agents), func(b *testing.B) { benchmarkController(b, agents) })
	}
}

func benchmarkController(b *testing.B, agents int) {
	// The first seconds are not timed: the controller may have read that far ahead while it was held back.
	untimed := 2 + (prefetch+decoders)/agents
	seconds := untimed + b.N
	var kinds []report.Interval
	for seed := range uint64(10) {
		kinds = append(kinds, typicalInterval(seed))
	}

	// The agents go in step, so that the stream is in the order of a real run.
	emitted := make([]sync.WaitGroup, seconds)
	for i := range emitted {
		emitted[i].Add(agents)
	}
	broker := testserver.NATS(b)
	startAgents(b, broker, agents, func(i int, a *Agent) {
		simulated{func(_ context.Context, p study.Point, emit func(report.Interval)) {
			for second := range seconds {
				interval := kinds[(i+second)%len(kinds)]
				interval.Index, interval.Start, interval.Last = second, p.StartAt, second == seconds-1
				emit(interval)
				drain(a)
				emitted[second].Done()
				emitted[second].Wait()
			}
		}}.install(i, a)
	})

	p := planOf(b, nowhere, fmt.Sprint("connections: ", agents))
	result, err := study.Execute(b.Context(), p, rigOf(b, p, broker, agents, MaxPatience), study.Observer{
		Interval: func(_ report.Run, interval report.Interval) {
			if interval.Index == 0 {
				emitted[seconds-1].Wait()
			}
			if interval.Index == untimed-1 {
				b.ResetTimer()
			}
			if interval.Last {
				b.StopTimer()
			}
		},
	})
	if err != nil {
		b.Fatal(err)
	}
	if got, want := result.Runs[0].Histograms.Latency.Count(), kinds[0].OK*int64(agents*seconds); got != want {
		b.Fatalf("merged %d samples of %d", got, want)
	}
	b.ReportMetric(float64(agents*b.N)/b.Elapsed().Seconds(), "agents-sustained")
}

// drain returns when the agent has published what it has posted: its outbox takes an empty event only after that.
func drain(a *Agent) {
	a.mu.Lock()
	outbox := a.job.outbox
	a.mu.Unlock()
	outbox.post(event{})
	for len(outbox.events) > 0 {
		time.Sleep(20 * time.Millisecond)
	}
}

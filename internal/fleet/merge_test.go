package fleet

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pipegauge/pipegauge/report"
)

func sameHistogram(a, b report.Histogram) bool {
	return maps.Equal(maps.Collect(a.Buckets()), maps.Collect(b.Buckets()))
}

// However the agents' events interleave, and whenever an agent is lost, each sum holds just the intervals of its index.
func TestMergedIntervalsAreExact(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		_ = seed.Set("1")
	}
	recording := report.NewRecording()
	var histograms []report.Histogram
	for i := range int64(8) {
		_ = recording.RecordValue(1000 << i)
		histograms = append(histograms, report.Freeze(recording))
	}

	rapid.Check(t, func(t *rapid.T) {
		var members []*member
		var queues [][]event
		var want []report.Measurement
		for shard := range rapid.SampledFrom([]int{1, 2, 3, 4, 2 * pileHeight}).Draw(t, "agents") {
			members = append(members, &member{hello: hello{Name: fmt.Sprint(shard)}, shard: shard})
			count, lost := rapid.IntRange(0, 4).Draw(t, "intervals"), rapid.Bool().Draw(t, "lost")
			var queue []event
			for index := range count {
				part := &report.Interval{Index: index, Last: index == count-1 && !lost}
				part.Histograms.Latency = rapid.SampledFrom(histograms).Draw(t, "latency")
				part.Seconds, part.OK = 1, part.Histograms.Latency.Count()
				part.Operations = []report.Part{{Name: "get", Counts: part.Counts, Histogram: part.Histograms.Latency}}
				if part.Issued = part.OK; lost {
					part.Issued += 2 // in flight
				}
				if index == len(want) {
					want = append(want, report.Measurement{})
				}
				want[index] = want[index].Beside(&part.Measurement)
				queue = append(queue, event{Interval: part})
			}
			queues = append(queues, append(queue, event{Outcome: &outcome{}}))
		}

		var got []report.Interval
		sum := newMerger(members, func(interval report.Interval) { got = append(got, interval) })
		for live := slices.Clone(members); len(live) > 0; {
			m := rapid.SampledFrom(live).Draw(t, "next")
			sum.take(m, queues[m.shard][0])
			queues[m.shard] = queues[m.shard][1:]
			live = slices.DeleteFunc(live, func(m *member) bool { return len(queues[m.shard]) == 0 })
		}

		if len(got) < len(want) {
			t.Fatalf("%d intervals, want %d", len(got), len(want))
		}
		var total report.Counts
		for i, interval := range got {
			var rows report.Counts
			for _, row := range interval.Agents {
				rows.Add(row.Counts)
			}
			total.Add(interval.Counts)
			switch {
			case interval.Index != i || interval.Last != (i == len(got)-1):
				t.Fatalf("interval %d of %d has index %d and last %t", i, len(got), interval.Index, interval.Last)
			case rows != interval.Counts || len(interval.Agents) != len(members):
				t.Fatalf("%d rows sum to %+v, not %+v", len(interval.Agents), rows, interval.Counts)
			case i >= len(want):
			case interval.OK != want[i].OK || interval.Operations[0].OK != want[i].OK,
				!sameHistogram(interval.Histograms.Latency, want[i].Histograms.Latency),
				!sameHistogram(interval.Operations[0].Histogram, want[i].Histograms.Latency):
				t.Fatalf("interval %d is not the sum of its parts", i)
			}
		}
		if total.Issued != total.OK+total.Unanswered {
			t.Fatalf("commands are unaccounted for: %+v", total)
		}
	})
}

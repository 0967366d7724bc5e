package engine

import (
	"runtime"
	"slices"
	"strings"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
)

// collect joins the workers' tallies into intervals until every worker has sent its last.
// All work on histograms other than recording happens here, off the workers' threads.
func collect(config *Config, workers []*worker, start instant, intervals chan<- report.Interval) {
	defer close(intervals)
	ownCPU := workers[0].ownCPU
	live := slices.Clone(workers)
	spent, until := processCPU(), start
	for index := 0; len(live) > 0; index++ {
		from := start + time.Duration(index)*config.Interval
		interval := report.Interval{Index: index, Start: time.Now().Add(from - clock())}
		live = slices.DeleteFunc(live, func(w *worker) bool {
			t := <-w.full
			last := t.until != 0
			until = max(until, t.until)
			interval.Down += t.down
			interval.Measurement = interval.Beside(t.measurement(config))
			t.reset()
			select {
			case w.empty <- t:
			default:
			}
			return last
		})
		interval.Last = len(live) == 0
		interval.Seconds = config.Interval.Seconds()
		if interval.Last {
			interval.Unsent += leftOfLoad(config, workers)
			interval.Seconds = max(0, until-from).Seconds()
		}
		usage := &interval.Client
		if !ownCPU {
			before := spent
			spent = processCPU()
			usage.CPUSeconds = (spent - before).Seconds()
		}
		// A wait that returns at once looks idle and is not; the CPU time shows it.
		threads := usage.Threads
		if workers[0].portable {
			threads = runtime.NumCPU() // the links' goroutines may use them all
		}
		usage.BusySeconds = min(interval.Seconds, max(usage.BusySeconds, usage.CPUSeconds/float64(threads)))
		usage.BlockedSeconds = min(interval.Seconds, usage.BlockedSeconds)
		interval.Derive()
		intervals <- interval
	}
}

func (t *tally) measurement(config *Config) *report.Measurement {
	m := &report.Measurement{
		Unsent: t.unsent, Paced: config.paced(), Traffic: t.traffic,
		Client: report.ClientUsage{
			Threads: 1, CPUSeconds: t.cpu.Seconds(),
			BusySeconds: max(0, t.elapsed-t.idle).Seconds(), BlockedSeconds: t.blocked.Seconds(), StalledSeconds: t.stalled.Seconds(),
		},
		Histograms: report.Histograms{
			Service: freeze(t.service), SendLag: freeze(t.sendLag), Batch: freeze(t.batch),
			ReadLag: freeze(t.readLag.Histogram), ClientLag: freeze(t.clientLag.Histogram), ConnectionWait: freeze(t.connectionWait.Histogram),
			NetworkServer: freeze(t.remote.Histogram), WithoutClient: freeze(t.withoutClient.Histogram),
		},
	}
	sequenceRows := config.sequenceRows()
	for row, l := range t.rows {
		if l == nil || l.entries == (entries{}) {
			continue
		}
		part := l.part(config.Load.RowName(uint8(row)))
		part.Statuses = map[string]int64{}
		for status, count := range l.statuses {
			if count > 0 {
				part.Statuses[drivers.Status(status).String()] = count
			}
		}
		if slices.Contains(sequenceRows, uint8(row)) {
			part.Role = report.Sequence
			m.Operations = append(m.Operations, part)
			continue // its commands are counted in the rows of its parts
		}
		m.Operations = append(m.Operations, part)
		m.Add(part.Counts)
		m.Traffic.Unconfirmed += l.statuses[drivers.Unconfirmed]
		m.Histograms.Latency = m.Histograms.Latency.Plus(part.Histogram)
	}
	m.Issued = t.issued // counted on its own, so that a lost command would show
	for node, l := range t.nodes {
		if l != nil && l.entries != (entries{}) {
			m.Nodes = append(m.Nodes, l.part(config.Deployment.Address(node)))
		}
	}
	for text, count := range t.causes {
		m.ErrorCauses = append(m.ErrorCauses, report.Cause{Text: target.Advise(text), Count: *count})
	}
	slices.SortFunc(m.ErrorCauses, func(a, b report.Cause) int { return strings.Compare(a.Text, b.Text) })
	return m
}

func (l *ledger) part(name string) report.Part {
	part := report.Part{Name: name, Batches: l.batches, Written: l.written, Histogram: freeze(l.latency)}
	part.Hits, part.Misses = l.hits, l.misses
	for i, count := range l.statuses {
		part.Issued += count
		switch status := drivers.Status(i); {
		case status.Succeeded():
			part.OK += count
		case status == drivers.Skipped:
			part.Skipped += count
		case status == drivers.Unanswered:
			part.Unanswered += count
		default:
			part.Errors += count
		}
	}
	return part
}

// freeze then offers the core to any thread that waits for it: a worker, or a server on this machine.
func freeze(recording *hdr.Histogram) report.Histogram {
	frozen := report.Freeze(recording)
	if !frozen.IsZero() {
		yieldCore()
	}
	return frozen
}

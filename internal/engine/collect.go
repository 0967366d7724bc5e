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

// collect joins the workers' stats into intervals until every worker has sent its last.
// All work on histograms other than recording happens here, off the workers' threads.
func collect(config *Config, workers []*worker, start instant, intervals chan<- report.Interval) {
	defer close(intervals)
	ownCPU := workers[0].ownCPU
	live := slices.Clone(workers)
	spent, until := processCPU(), start
	started := time.Now().Add(start - clock()).Round(0)
	for index := 0; len(live) > 0; index++ {
		from := start + time.Duration(index)*config.Interval
		interval := report.Interval{Index: index, Start: time.Now().Add(from - clock())}
		live = slices.DeleteFunc(live, func(w *worker) bool {
			s := <-w.full
			last := s.last
			until = max(until, s.until)
			interval.Down += s.down
			interval.Measurement = interval.Beside(s.measurement(config, started.Add(-start)))
			s.reset()
			select {
			case w.empty <- s:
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
		if config.Portable {
			threads = runtime.NumCPU() // the links' goroutines may use them all
		}
		if !config.BusyPoll {
			usage.BusySeconds = max(usage.BusySeconds, usage.CPUSeconds/float64(threads))
		}
		usage.BusySeconds = min(interval.Seconds, usage.BusySeconds)
		usage.BlockedSeconds = min(interval.Seconds, usage.BlockedSeconds)
		interval.Derive()
		if len(interval.Outages) == 0 && interval.OK > 0 {
			usual := interval.Histograms.Latency.Percentile(95)
			for _, w := range live {
				w.usualLatency.Store(int64(usual))
			}
		}
		intervals <- interval
	}
}

// measurement takes the time by the wall clock of instant zero.
func (s *stats) measurement(config *Config, origin time.Time) *report.Measurement {
	m := &report.Measurement{
		Unsent: s.unsent, Paced: config.paced(), Traffic: s.traffic,
		Client: report.ClientUsage{
			Threads: 1, CPUSeconds: s.cpu.Seconds(),
			BusySeconds: max(0, s.elapsed-s.idle).Seconds(), BlockedSeconds: s.blocked.Seconds(), StalledSeconds: s.stalled.Seconds(),
		},
		Histograms: report.Histograms{
			Service: freeze(s.service), SendLag: freeze(s.sendLag), Batch: freeze(s.batch), Connect: freeze(s.connect.Histogram),
			ReadLag: freeze(s.readLag.Histogram), ClientLag: freeze(s.clientLag.Histogram), ConnectionWait: freeze(s.connectionWait.Histogram),
			NetworkServer: freeze(s.remote.Histogram), WithoutClient: freeze(s.withoutClient.Histogram),
		},
	}
	for _, piece := range s.outages {
		piece.Start = origin.Add(piece.start)
		m.Outages = append(m.Outages, piece.Outage)
	}
	sequenceRows := config.sequenceRows()
	for row, r := range s.rows {
		if r == nil || r.rowCounts == (rowCounts{}) {
			continue
		}
		part := r.part(config.Load.RowName(uint8(row)))
		part.Statuses = map[string]int64{}
		for status, count := range r.statuses {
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
		m.Traffic.Unconfirmed += r.statuses[drivers.Unconfirmed]
		m.Histograms.Latency = m.Histograms.Latency.Plus(part.Histogram)
	}
	m.Issued = s.issued // counted on its own, so that a lost command would show
	for node, r := range s.nodes {
		if r != nil && r.rowCounts != (rowCounts{}) {
			m.Nodes = append(m.Nodes, r.part(config.Deployment.Address(node)))
		}
	}
	for text, count := range s.causes {
		m.ErrorCauses = append(m.ErrorCauses, report.Cause{Text: target.Advise(text), Count: *count})
	}
	slices.SortFunc(m.ErrorCauses, func(a, b report.Cause) int { return strings.Compare(a.Text, b.Text) })
	return m
}

func (r *rowStats) part(name string) report.Part {
	part := report.Part{Name: name, Batches: r.batches, Written: r.written, Histogram: freeze(r.latency)}
	part.Hits, part.Misses = r.hits, r.misses
	for i, count := range r.statuses {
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

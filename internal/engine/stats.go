package engine

import (
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sys/cpu"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/report"
)

// recorder is the part of a worker that counts, and trades full stats for empty ones with the collector.
type recorder struct {
	stats       *stats
	full, empty chan *stats
	// ownCPU has it count its thread's CPU time, to tell that from the time of a server in this process.
	ownCPU bool
	since  instant       // when the interval began,
	cpu    time.Duration // and the thread's CPU time then
}

func newRecorder(ownCPU, paced bool) recorder {
	r := recorder{stats: newStats(paced), full: make(chan *stats, 16), empty: make(chan *stats, 2), ownCPU: ownCPU}
	r.empty <- newStats(paced)
	return r
}

// lap begins an interval, and returns the time and the CPU time of the one before.
func (r *recorder) lap(now instant) (elapsed, cpu time.Duration) {
	elapsed, r.since = now-r.since, now
	if r.ownCPU {
		spent := threadCPU()
		cpu, r.cpu = spent-r.cpu, spent
	}
	return elapsed, cpu
}

func (r *recorder) handOver(now instant) {
	done := r.stats
	done.elapsed, done.cpu = r.lap(now)
	if !done.last {
		select {
		case r.stats = <-r.empty:
		default:
			r.stats = newStats(done.service != nil)
		}
		r.stats.byNode = done.byNode
	}
	r.full <- done
}

// stats is what one worker counts in one interval. It is used again once the collector has read it.
type stats struct {
	_ cpu.CacheLinePad // from another worker's

	rows    []*rowStats // by row
	nodes   []*rowStats // by node, if byNode
	byNode  bool
	causes  map[string]*int64
	outages []outagePiece

	batch, service, sendLag *hdr.Histogram // the last two only exist under a schedule
	// Whose time it was. The last three only exist under a schedule.
	readLag, remote, clientLag, connectionWait, withoutClient coarse

	connect coarse

	counters
}

type counters struct {
	issued, unsent     int64
	traffic            report.Traffic
	elapsed, idle, cpu time.Duration
	blocked, stalled   time.Duration
	down               int
	last               bool    // the worker has ended,
	until              instant // and its measured time with this
}

// rowStats is the commands of one row or node.
type rowStats struct {
	latency *hdr.Histogram
	rowCounts
}

type rowCounts struct {
	statuses         [drivers.Unanswered + 1]int64
	hits, misses     int64
	batches, written int64
}

// outcomes sums commands that ended alike.
type outcomes struct{ commands, hits, misses int64 }

func (o *outcomes) add(cmd *drivers.Command) {
	o.commands++
	o.hits += int64(cmd.Hits)
	o.misses += int64(cmd.Misses)
}

func newStats(paced bool) *stats {
	s := &stats{causes: map[string]*int64{}, batch: report.NewRecording(), readLag: newCoarse(), remote: newCoarse()}
	if paced {
		s.service, s.sendLag = report.NewRecording(), report.NewRecording()
		s.clientLag, s.connectionWait, s.withoutClient = newCoarse(), newCoarse(), newCoarse()
	}
	s.connect = newCoarse() // last, as it is seldom written and may lie beside another worker's
	return s
}

func rowAt(rows *[]*rowStats, i int) *rowStats {
	if i < len(*rows) && (*rows)[i] != nil {
		return (*rows)[i]
	}
	*rows = withIndex(*rows, i)
	(*rows)[i] = &rowStats{latency: report.NewRecording()}
	return (*rows)[i]
}

// start is the moment from which a command's latency runs.
func (f *flight) start() instant {
	if f.due != 0 {
		return f.due
	}
	return f.sent
}

func (s *stats) ended(row uint8, status drivers.Status, o outcomes, f *flight, at instant) {
	latency := at - f.start()
	if latency > report.MaxTime {
		s.traffic.Clamped += o.commands
	}
	rowAt(&s.rows, int(row)).enter(status, o, latency)
}

// paced enters the parts of the latency of n commands that were sent to a schedule.
func (s *stats) paced(f *flight, at instant, parts times, n int64) {
	record(s.service, at-f.sent, n)
	record(s.sendLag, f.sent-f.due, n)
	s.clientLag.record(parts.client, n)
	s.connectionWait.record(parts.connection, n)
	s.remote.record(parts.remote, n)
	s.withoutClient.record(parts.withoutClient, n)
}

func (s *stats) nodeEnded(node int, status drivers.Status, o outcomes, f *flight, at instant) {
	if s.byNode {
		rowAt(&s.nodes, node).enter(status, o, at-f.start())
	}
}

func (r *rowStats) enter(status drivers.Status, o outcomes, latency time.Duration) {
	r.statuses[status] += o.commands
	r.hits += o.hits
	r.misses += o.misses
	record(r.latency, latency, o.commands)
}

func record(h *hdr.Histogram, d time.Duration, n int64) {
	_ = h.RecordValues(int64(min(max(d, 0), report.MaxTime)), n) // only a value out of range fails
}

// coarse is a histogram to two digits. It is a seventh of the size, which keeps it in the processor's cache and
// the collector short: on a machine with no core to spare, the collector's time is a stall.
type coarse struct{ *hdr.Histogram }

func newCoarse() coarse { return coarse{hdr.New(1, int64(report.MaxTime), 2)} }

// record adds about half a bucket, since a bucket is read back as its lowest time.
func (c coarse) record(d time.Duration, n int64) { record(c.Histogram, d+d/384, n) }

func (s *stats) wrote(node int, commands, piped int64) {
	s.traffic.Batches++
	s.traffic.Written += commands
	s.traffic.Piped += piped
	if s.byNode {
		r := rowAt(&s.nodes, node)
		r.batches++
		r.written += commands
	}
}

func (s *stats) connected(times []time.Duration) {
	s.traffic.Connects += int64(len(times))
	for _, took := range times {
		s.connect.record(took, 1)
	}
}

// The causes that one stats keeps are bounded, against servers whose errors all differ.
const (
	maxCauses      = 16
	maxCauseLength = 300
)

// addCause counts one failure under its cause.
func (s *stats) addCause(cause []byte) {
	cause = cause[:min(len(cause), maxCauseLength)]
	count := s.causes[string(cause)]
	if count == nil && len(s.causes) >= maxCauses {
		cause = []byte("other errors")
		count = s.causes[string(cause)]
	}
	if count == nil {
		count = new(int64)
		s.causes[string(cause)] = count
	}
	*count++
}

func (s *stats) reset() {
	s.counters, s.outages = counters{}, nil
	clear(s.causes)
	used := []*hdr.Histogram{
		s.batch, s.service, s.sendLag, s.connect.Histogram,
		s.readLag.Histogram, s.remote.Histogram, s.clientLag.Histogram, s.connectionWait.Histogram, s.withoutClient.Histogram,
	}
	for _, rows := range [][]*rowStats{s.rows, s.nodes} {
		for _, r := range rows {
			if r != nil {
				r.rowCounts = rowCounts{}
				used = append(used, r.latency)
			}
		}
	}
	for _, h := range used {
		if h != nil && h.TotalCount() > 0 {
			h.Reset()
		}
	}
}

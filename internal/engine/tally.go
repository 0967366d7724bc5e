package engine

import (
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/report"
)

// tally is what one worker counts in one interval. It is used again once the collector has read it.
type tally struct {
	rows   []*ledger // by row
	nodes  []*ledger // by node, if byNode
	byNode bool
	causes map[string]*int64

	batch, service, sendLag *hdr.Histogram // the last two are only filled under a schedule
	// Whose time it was. The last three are only filled under a schedule.
	readLag, remote, clientLag, connectionWait, withoutClient coarse

	counters
}

type counters struct {
	issued, unsent, reads int64
	traffic               report.Traffic
	elapsed, idle, cpu    time.Duration
	blocked, stalled      time.Duration
	down                  int
	until                 instant // set in a worker's last tally
}

// ledger is the commands of one row or node.
type ledger struct {
	latency *hdr.Histogram
	entries
}

type entries struct {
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

func newTally() *tally {
	return &tally{
		causes: map[string]*int64{},
		batch:  report.NewRecording(), service: report.NewRecording(), sendLag: report.NewRecording(),
		readLag: newCoarse(), remote: newCoarse(), clientLag: newCoarse(), connectionWait: newCoarse(), withoutClient: newCoarse(),
	}
}

func ledgerAt(ledgers *[]*ledger, i int) *ledger {
	if i < len(*ledgers) && (*ledgers)[i] != nil {
		return (*ledgers)[i]
	}
	for i >= len(*ledgers) {
		*ledgers = append(*ledgers, nil)
	}
	(*ledgers)[i] = &ledger{latency: report.NewRecording()}
	return (*ledgers)[i]
}

// start is the moment from which a command's latency runs.
func (f *flight) start() instant {
	if f.due != 0 {
		return f.due
	}
	return f.sent
}

func (t *tally) ended(row uint8, status drivers.Status, o outcomes, f *flight, at instant) {
	latency := at - f.start()
	if latency > report.MaxTime {
		t.traffic.Clamped += o.commands
	}
	ledgerAt(&t.rows, int(row)).enter(status, o, latency)
}

// paced enters the parts of the latency of n commands that were sent to a schedule.
func (t *tally) paced(f *flight, at instant, parts times, n int64) {
	record(t.service, at-f.sent, n)
	record(t.sendLag, f.sent-f.due, n)
	t.clientLag.record(parts.client, n)
	t.connectionWait.record(parts.connection, n)
	t.remote.record(parts.remote, n)
	t.withoutClient.record(parts.withoutClient, n)
}

func (t *tally) nodeEnded(node int, status drivers.Status, o outcomes, f *flight, at instant) {
	if t.byNode {
		ledgerAt(&t.nodes, node).enter(status, o, at-f.start())
	}
}

func (l *ledger) enter(status drivers.Status, o outcomes, latency time.Duration) {
	l.statuses[status] += o.commands
	l.hits += o.hits
	l.misses += o.misses
	record(l.latency, latency, o.commands)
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

func (t *tally) wrote(node int, commands, piped int64) {
	t.traffic.Batches++
	t.traffic.Written += commands
	t.traffic.Piped += piped
	if t.byNode {
		l := ledgerAt(&t.nodes, node)
		l.batches++
		l.written += commands
	}
}

// The causes that one tally keeps are bounded, against servers whose errors all differ.
const (
	maxCauses      = 16
	maxCauseLength = 300
)

// blame counts one failure under its cause.
func (t *tally) blame(cause []byte) {
	cause = cause[:min(len(cause), maxCauseLength)]
	count := t.causes[string(cause)]
	if count == nil && len(t.causes) >= maxCauses {
		cause = []byte("other errors")
		count = t.causes[string(cause)]
	}
	if count == nil {
		count = new(int64)
		t.causes[string(cause)] = count
	}
	*count++
}

func (t *tally) reset() {
	t.counters = counters{}
	clear(t.causes)
	used := []*hdr.Histogram{
		t.batch, t.service, t.sendLag,
		t.readLag.Histogram, t.remote.Histogram, t.clientLag.Histogram, t.connectionWait.Histogram, t.withoutClient.Histogram,
	}
	for _, ledgers := range [][]*ledger{t.rows, t.nodes} {
		for _, l := range ledgers {
			if l != nil {
				l.entries = entries{}
				used = append(used, l.latency)
			}
		}
	}
	for _, h := range used {
		if h.TotalCount() > 0 {
			h.Reset()
		}
	}
}

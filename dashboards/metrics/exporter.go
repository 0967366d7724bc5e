// Package metrics serves a study's snapshots to Prometheus.
//
// An [Exporter] keeps sums of the intervals that it is given. A scrape reads those sums and nothing
// else: it never reaches a worker, and never stops the world, as Go's runtime metrics can.
package metrics

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

// Labels are bounded, however many studies one process runs and whatever users call their commands.
const (
	maxStreams     = 32 // pairs of driver and target; the one unused for longest makes room
	maxOperations  = 64 // in a stream; later ones are summed as otherOperation
	maxLabelBytes  = 120
	otherOperation = "other"
)

// Exporter is the handler of /metrics. It is safe for concurrent use.
type Exporter struct {
	handler http.Handler

	mu      sync.Mutex
	streams []*stream // the latest used is last
	now     setting
}

// setting is the point being measured. It is zero between studies.
type setting struct {
	running, depth, connections, down int
	offered, busy                     float64
}

// stream is all that one driver has sent to one target.
type stream struct {
	driver, target string
	operations     map[string]*operation
	times          [len(times)]histogram
	total          report.Measurement // only its counts and the client's usage

	outages           report.Measurement // only those of the current run, whose intervals' pieces overlap
	noWrites, noReads float64            // seconds
}

type operation struct {
	statuses map[string]int64
	latency  histogram
}

// New returns an exporter that also serves the extra collectors. It panics if their names clash.
func New(extra ...prometheus.Collector) *Exporter {
	e := &Exporter{}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{e})
	registry.MustRegister(extra...)
	e.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return e
}

// ServeHTTP implements [http.Handler].
func (e *Exporter) ServeHTTP(w http.ResponseWriter, r *http.Request) { e.handler.ServeHTTP(w, r) }

// Observe adds an interval of a run. Of the run it reads only the setting.
func (e *Exporter) Observe(run report.Run, interval report.Interval) {
	now := setting{running: 1, depth: run.Depth, connections: run.Connections, down: interval.Down}
	if interval.Offered != nil {
		now.offered = *interval.Offered
	}
	if interval.Seconds > 0 {
		now.busy = interval.Client.BusySeconds / interval.Seconds
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.now = now
	s := e.stream(label(run.Driver), label(run.Target))
	s.add(&interval.Measurement)
	s.addOutages(&interval)
}

// Idle marks the end of a study: the gauges fall to 0, and the counters stay.
func (e *Exporter) Idle() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.now = setting{}
}

func (e *Exporter) stream(driver, target string) *stream {
	s := &stream{driver: driver, target: target, operations: map[string]*operation{}}
	if i := slices.IndexFunc(e.streams, func(s *stream) bool { return s.driver == driver && s.target == target }); i >= 0 {
		s = e.streams[i]
		e.streams = slices.Delete(e.streams, i, i+1)
	} else if len(e.streams) == maxStreams {
		e.streams = slices.Delete(e.streams, 0, 1)
	}
	e.streams = append(e.streams, s)
	return s
}

func (s *stream) add(m *report.Measurement) {
	for _, part := range m.Operations {
		if part.Role == report.Sequence {
			continue // a sum over the operations would count its commands twice
		}
		op := s.operation(label(part.Name))
		op.latency.add(part.Histogram)
		for status, count := range part.Statuses {
			op.statuses[label(status)] += count
		}
	}
	for i, kind := range times {
		s.times[i].add(kind.of(m))
	}
	s.total = s.total.Then(&report.Measurement{Counts: m.Counts, Unsent: m.Unsent, Traffic: m.Traffic, Client: m.Client})
}

func (s *stream) addOutages(interval *report.Interval) {
	if interval.Index == 0 {
		s.outages = report.Measurement{}
	}
	writes, reads := s.outages.Unavailable()
	s.outages = s.outages.Then(&report.Measurement{Outages: interval.Outages})
	writesNow, readsNow := s.outages.Unavailable()
	s.noWrites += max(0, writesNow-writes)
	s.noReads += max(0, readsNow-reads)
}

func (s *stream) operation(name string) *operation {
	if s.operations[name] == nil && len(s.operations) >= maxOperations {
		name = otherOperation
	}
	if s.operations[name] == nil {
		// Failures start at 0, because rate() misses the first step of a series that appears with it.
		s.operations[name] = &operation{statuses: map[string]int64{
			drivers.Failed.String(): 0, drivers.Skipped.String(): 0, drivers.Unanswered.String(): 0,
		}}
	}
	return s.operations[name]
}

// label makes any text fit to be a label's value.
func label(text string) string {
	text = human.Printable(text)
	return strings.ToValidUTF8(text[:min(len(text), maxLabelBytes)], "")
}

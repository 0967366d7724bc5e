package fleet

import (
	"slices"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/pipegauge/pipegauge/report"
)

// merger adds up the agents' intervals by their index, and emits each sum once every agent has
// sent its part or has ended.
type merger struct {
	members []*member
	emit    func(report.Interval)
	feeds   []feed
	live    int // feeds that have not ended

	next    int    // the index of pending[0]
	pending []*sum // in order of index
	seconds float64
	scratch *hdr.Histogram

	earliest, latest time.Time // of the agents' starts, by the controller's clock
}

// feed is one agent's intervals.
type feed struct {
	next     int
	inFlight int64 // commands that it has issued and not accounted for
	ended    bool
}

// sum is an interval that is being added up. Its rows and histograms are kept beside it meanwhile,
// or each agent's part would cost a copy of them all and their percentiles.
type sum struct {
	report.Interval
	rows    []report.Part
	piles   map[slot][]report.Histogram
	missing int // agents that have neither sent their part nor ended
}

// pileHeight is how many histograms wait to be folded into one.
const pileHeight = 32

// slot names one of the histograms of a measurement.
type slot struct{ kind, name string }

func slots(m *report.Measurement) map[slot]*report.Histogram {
	h := &m.Histograms
	all := map[slot]*report.Histogram{
		{kind: "latency"}: &h.Latency, {kind: "service"}: &h.Service, {kind: "send lag"}: &h.SendLag, {kind: "batch"}: &h.Batch,
		{kind: "read lag"}: &h.ReadLag, {kind: "client lag"}: &h.ClientLag, {kind: "connection wait"}: &h.ConnectionWait,
		{kind: "network and server"}: &h.NetworkServer, {kind: "without client"}: &h.WithoutClient, {kind: "connect"}: &h.Connect,
	}
	for kind, parts := range map[string][]report.Part{"operation": m.Operations, "node": m.Nodes} {
		for i := range parts {
			all[slot{kind, parts[i].Name}] = &parts[i].Histogram
		}
	}
	return all
}

// fold returns the exact sum of histograms.
func (g *merger) fold(pile []report.Histogram) report.Histogram {
	g.scratch.Reset()
	for _, h := range pile {
		for value, count := range h.Buckets() {
			_ = g.scratch.RecordValues(int64(value), count) // all have the same buckets
		}
	}
	return report.Freeze(g.scratch)
}

func newMerger(members []*member, emit func(report.Interval)) *merger {
	return &merger{members: members, emit: emit, feeds: make([]feed, len(members)), live: len(members), scratch: report.NewRecording()}
}

func (g *merger) take(m *member, e event) {
	switch f := &g.feeds[m.shard]; {
	case f.ended:
		return
	case e.Interval != nil:
		restart(e.Interval, e.Interval.Start.Add(-m.offset))
		if f.next == 0 {
			g.noteStart(e.Interval.Start)
		}
		g.add(m, e.Interval)
	case e.Outcome != nil && f.next > 0:
		// It was lost in mid-run. Nobody will hear what became of its last commands.
		g.add(m, &report.Interval{Last: true, Measurement: report.Measurement{Counts: report.Counts{Unanswered: f.inFlight}}})
	case e.Outcome != nil:
		g.end(f)
	}
	g.flush()
}

// restart puts an interval on another clock, by which it began at the given time.
func restart(interval *report.Interval, start time.Time) {
	for i := range interval.Outages {
		o := &interval.Outages[i]
		o.Start = start.Add(o.Start.Sub(interval.Start))
	}
	interval.Start = start
}

func (g *merger) add(m *member, part *report.Interval) {
	f := &g.feeds[m.shard]
	if f.next-g.next == len(g.pending) {
		opened := &sum{rows: make([]report.Part, len(g.members)), piles: map[slot][]report.Histogram{}, missing: g.live}
		opened.Index = f.next
		for i, m := range g.members {
			opened.rows[i].Name = m.Name
		}
		g.pending = append(g.pending, opened)
	}
	s := g.pending[f.next-g.next]
	s.rows[m.shard].Counts, s.rows[m.shard].Histogram = part.Counts, part.Histograms.Latency
	for at, h := range slots(&part.Measurement) {
		if s.piles[at] = append(s.piles[at], *h); len(s.piles[at]) == pileHeight {
			s.piles[at] = []report.Histogram{g.fold(s.piles[at])}
		}
		*h = report.Histogram{}
	}
	s.Measurement = s.Beside(&part.Measurement)
	s.Down += part.Down
	if s.Start.IsZero() || !part.Start.IsZero() && part.Start.Before(s.Start) {
		s.Start = part.Start
	}
	s.missing--

	f.next++
	f.inFlight += part.Issued - part.OK - part.Failed()
	if part.Last {
		g.end(f)
	}
}

func (g *merger) end(f *feed) {
	f.ended = true
	g.live--
	for _, s := range g.pending[max(0, f.next-g.next):] {
		s.missing--
	}
}

func (g *merger) flush() {
	for len(g.pending) > 0 && g.pending[0].missing == 0 {
		s := g.pending[0]
		g.pending, g.next = slices.Delete(g.pending, 0, 1), g.next+1
		s.Last = g.live == 0 && len(g.pending) == 0
		s.Agents = s.rows
		for at, h := range slots(&s.Measurement) {
			*h = g.fold(s.piles[at])
		}
		s.Derive()
		g.seconds += s.Seconds
		g.emit(s.Interval)
	}
}

func (g *merger) noteStart(at time.Time) {
	if g.earliest.IsZero() || at.Before(g.earliest) {
		g.earliest = at
	}
	if at.After(g.latest) {
		g.latest = at
	}
}

// spread is how far apart the agents began to measure.
func (g *merger) spread() time.Duration { return g.latest.Sub(g.earliest) }

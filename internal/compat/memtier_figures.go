package compat

import (
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// figures is one line of memtier_benchmark's table.
type figures struct {
	group
	amounts
	perSecond amounts
	latency   report.Histogram
	series    []figures // by second
}

type amounts struct{ ops, hits, misses, sent, received, moved, asked, broken float64 }

func (a amounts) plus(b amounts, factor float64) amounts {
	return amounts{
		a.ops + factor*b.ops, a.hits + factor*b.hits, a.misses + factor*b.misses, a.sent + factor*b.sent,
		a.received + factor*b.received, a.moved + factor*b.moved, a.asked + factor*b.asked, a.broken + factor*b.broken,
	}
}

// table is the figures of one run, or of several together.
type table struct {
	title       string
	start       time.Time
	seconds     float64
	interrupted bool
	lines       []figures // the totals come last
}

func (t *table) totals() *figures { return &t.lines[len(t.lines)-1] }

// linesOf sums a measurement by group. Bytes and redirects are only counted in all, so a group gets an estimate:
// what was sent is divided by the size of the commands, and what came back, beyond the shortest reply, by the hits.
func linesOf(m *report.Measurement, groups []group, sizes map[string]float64) []figures {
	const shortestReply = 5
	total := amounts{
		float64(m.OK), float64(m.Hits), float64(m.Misses), float64(m.Traffic.BytesSent), float64(m.Traffic.BytesReceived),
		float64(m.Traffic.Moved), float64(m.Traffic.Asked), float64(m.Traffic.Disconnects),
	}
	share := func(part, whole float64) float64 { return part / max(whole, 1) }
	var commands, bytes float64
	for _, part := range m.Operations {
		n := float64(part.OK + part.Failed())
		commands, bytes = commands+n, bytes+n*max(1, sizes[part.Name])
	}
	bare := total.received
	if m.Hits > 0 {
		bare = min(bare, shortestReply*commands)
	}
	var lines []figures
	for _, g := range groups {
		line := figures{group: g}
		for _, part := range m.Operations {
			if !slices.Contains(g.rows, part.Name) {
				continue
			}
			n := float64(part.OK + part.Failed())
			line.amounts, line.latency = line.plus(amounts{
				ops: float64(part.OK), hits: float64(part.Hits), misses: float64(part.Misses),
				sent:     total.sent * share(n*max(1, sizes[part.Name]), bytes),
				received: bare*share(n, commands) + (total.received-bare)*share(float64(part.Hits), total.hits),
				moved:    total.moved * share(n, commands), asked: total.asked * share(n, commands),
			}, 1), line.latency.Plus(part.Histogram)
		}
		lines = append(lines, line)
	}
	lines = append(lines, figures{group: group{label: "Totals"}, amounts: total, latency: m.Histograms.Latency})
	for i := range lines {
		if m.Seconds > 0 {
			lines[i].perSecond = amounts{}.plus(lines[i].amounts, 1/m.Seconds)
		}
	}
	return lines
}

// commandSizes gives the mean bytes on the wire of each row's commands, from the first of them.
func commandSizes(p *plan.Plan, driverName string) map[string]float64 {
	const mostCommands, mostBytes = 4096, 16 << 20
	sizes, counts := map[string]float64{}, map[string]float64{}
	driver, err := drivers.Lookup(driverName)
	if err != nil {
		return sizes
	}
	load, err := workload.New(p.Workloads[0].Spec)
	if err != nil {
		return sizes
	}
	source, codec := load.Source(0, 1, false), driver.NewCodec(drivers.Options{Server: p.Targets[0].Server})
	var wire []byte
	batch := make([]drivers.Command, 1)
	for n, bytes := 0, 0; n < mostCommands && bytes < mostBytes && source.Next(&batch[0].Op); n, bytes = n+1, bytes+len(wire) {
		wire = codec.Encode(wire[:0], batch)
		row := load.RowName(batch[0].Row)
		counts[row]++
		sizes[row] += (float64(len(wire)) - sizes[row]) / counts[row]
		sizes[row+workload.NextPageSuffix] = sizes[row]
	}
	return sizes
}

// average has the mean of the runs' rates, and the latencies of all their commands.
func average(title string, runs []table) table {
	all := table{title: title, start: runs[0].start, lines: make([]figures, len(runs[0].lines))}
	for _, run := range runs {
		all.seconds, all.interrupted = all.seconds+run.seconds, all.interrupted || run.interrupted
		for i, line := range run.lines {
			sum := &all.lines[i]
			sum.group, sum.amounts, sum.latency = line.group, sum.plus(line.amounts, 1), sum.latency.Plus(line.latency)
			sum.perSecond = sum.perSecond.plus(line.perSecond, 1/float64(len(runs)))
		}
	}
	return all
}

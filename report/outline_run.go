package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

const (
	fewMark = "*"
	fewNote = "* Too few samples: fewer than 10 lie beyond this percentile."

	// shortestRun is the seconds below which a run's CPU time is mostly that of starting it.
	shortestRun = 0.05

	listedOutages = 5
)

func runSections(r *Run) []section {
	return filled(r.outcome(), r.latencySection(), r.whoseTime("Whose time it was"), r.operationSection(), r.costs(),
		r.nodeSection("Nodes"), r.agentSection("Agents"), r.trouble("Trouble"))
}

func (r *Run) outcome() section {
	var s section
	ceiling := ""
	if r.RTTBound != nil && *r.RTTBound > 0 && !r.Paced { // a schedule sets the throughput itself
		ceiling = fmt.Sprintf(", %s the RTT-bound ceiling of %s", factor(r.Throughput / *r.RTTBound), rate(*r.RTTBound))
	}
	s.state("Throughput", "%s%s", rate(r.Throughput), ceiling)
	s.state("Commands", "%s issued in %s%s", human.Exact(r.Issued), seconds(r.Seconds), r.cutShort())
	s.state("Outcomes", "%s ok, %s, %s skipped, %s unanswered", human.Exact(r.OK), human.Plural(r.Errors, "error"), human.Exact(r.Skipped), human.Exact(r.Unanswered))
	if r.Unsent > 0 {
		s.state("Unsent", "%s that the schedule wanted; they are not in the percentiles, which would be worse with them",
			human.Plural(r.Unsent, "command"))
	} else if r.Paced {
		s.state("Unsent", "0: all that the schedule wanted were issued")
	}
	if r.Traffic.Unconfirmed > 0 {
		s.state("No reply", "%s of the ok commands went with noreply: the server read them, but their outcome is unconfirmed",
			human.Exact(r.Traffic.Unconfirmed))
	}
	if r.HitRatio != nil {
		s.state("Hit ratio", "%s: %s hits, %s misses", human.Percent(*r.HitRatio), human.Exact(r.Hits), human.Exact(r.Misses))
	}
	return s
}

func (r *Run) cutShort() string {
	if r.Partial {
		return " (cut short)"
	}
	return ""
}

// marked spells a percentile, and marks it if it rests on too few samples.
func marked(us *float64, p float64, samples int64) string {
	if us != nil && samples > 0 && tooFew(samples, p) {
		return fewMark + human.Micros(*us)
	}
	return optional(us, human.Micros)
}

func (m *Measurement) p50() string { return marked(m.Latency.P50, 50, m.Histograms.Latency.Count()) }
func (m *Measurement) p99() string { return marked(m.Latency.P99, 99, m.Histograms.Latency.Count()) }

// withFewNote explains the mark, if the section's table has one.
func withFewNote(s section) section {
	if s.Table.hasFew() {
		s.Lines = slices.Insert(s.Lines, 0, fewNote)
	}
	return s
}

// statistic is one of the figures in [Percentiles].
type statistic struct {
	name       string
	percentile float64 // 0 where it is none
	of         func(*Percentiles) *float64
}

var statistics = []statistic{
	{"min", 0, func(p *Percentiles) *float64 { return p.Min }},
	{"mean", 0, func(p *Percentiles) *float64 { return p.Mean }},
	{"p50", 50, func(p *Percentiles) *float64 { return p.P50 }},
	{"p90", 90, func(p *Percentiles) *float64 { return p.P90 }},
	{"p95", 95, func(p *Percentiles) *float64 { return p.P95 }},
	{"p99", 99, func(p *Percentiles) *float64 { return p.P99 }},
	{"p99.9", 99.9, func(p *Percentiles) *float64 { return p.P999 }},
	{"max", 0, func(p *Percentiles) *float64 { return p.Max }},
}

func (r *Run) latencySection() section {
	if r.Latency.P50 == nil {
		return section{}
	}
	t := newTable(1, "", "latency", "95% interval", "service time", "send lag", "batch time")
	for _, stat := range statistics {
		cell := func(figures *Percentiles, h Histogram) string {
			if stat.percentile == 0 {
				return optional(stat.of(figures), human.Micros)
			}
			return marked(stat.of(figures), stat.percentile, h.Count())
		}
		interval, service, batch := "", "", ""
		if h := r.Histograms.Latency; stat.percentile > 0 && !h.IsZero() {
			interval = h.estimate(stat.percentile).interval()
		}
		if r.Paced {
			service = cell(&r.Service, r.Histograms.Service)
		}
		if r.Depth > 1 {
			batch = cell(&r.BatchTime, r.Histograms.Batch)
		}
		t.add(stat.name, cell(&r.Latency, r.Histograms.Latency), interval, service, cell(&r.SendLag, r.Histograms.SendLag), batch)
	}
	s := section{Title: "Latency", Table: t.dropIf(allBlank, "95% interval", "service time", "send lag", "batch time")}
	if r.Paced {
		what := "a command"
		if r.WholeBatches && r.Depth > 1 {
			what = "a command's batch"
		}
		s.say("Latency runs from the moment the schedule wanted %s sent.", what)
	}
	if r.Depth > 1 {
		s.say("The intervals are optimistic: commands sent together share their delays.")
	}
	if r.Traffic.Clamped > 0 {
		s.say("%s above an hour counted as an hour.", human.Plural(r.Traffic.Clamped, "time"))
	}
	return withFewNote(s)
}

func (e Estimate) interval() string {
	switch {
	case e.Low != nil && e.High != nil:
		return human.Micros(*e.Low) + " to " + human.Micros(*e.High)
	case e.Low != nil:
		return human.Micros(*e.Low) + " or more"
	case e.High != nil:
		return human.Micros(*e.High) + " or less"
	}
	return "unknown"
}

func (r *Run) whoseTime(title string) section {
	s := section{Title: title, Table: r.TimeTable()}
	if r.Paced && r.ReadLag == nil && len(s.Table.Rows) > 0 {
		s.say("The time that replies lay unread is unknown here, and counts as network and server.")
	}
	return s
}

func (p *Part) cells(more ...string) []string {
	samples := p.Histogram.Count()
	return append([]string{
		p.Name, rate(p.Throughput), marked(p.Latency.P50, 50, samples), marked(p.Latency.P99, 99, samples),
	}, more...)
}

func (m *Measurement) operationSection() section {
	t := newTable(1, "operation", "throughput", "p50", "p99")
	t.addText("statuses")
	for _, op := range m.Operations {
		var statuses []string
		for _, name := range slices.SortedFunc(maps.Keys(op.Statuses), func(a, b string) int {
			return cmp.Or(cmp.Compare(op.Statuses[b], op.Statuses[a]), cmp.Compare(a, b))
		}) {
			statuses = append(statuses, human.Exact(op.Statuses[name])+" "+name)
		}
		t.add(op.cells(strings.Join(statuses, ", "))...)
	}
	return withFewNote(section{Title: "Operations", Table: t})
}

func (r *Run) costs() section {
	s := section{Title: "Traffic and resources"}
	s.state("Wire", "%s", r.wire())
	if t := r.Traffic; t.Written > 0 && r.Depth > 1 {
		s.state("Pipelined", "%s of commands, in batches of %s on average",
			human.Percent(ratio(t.Piped, t.Written)), human.Count(r.BatchSize()))
	}
	if t := r.Traffic; t.BytesSent > 0 && r.Seconds > 0 {
		flow := func(n int64) string {
			return fmt.Sprintf("%s (%s/s)", human.Bytes(n), human.Bytes(int64(float64(n)/r.Seconds)))
		}
		s.state("Bytes", "%s sent, %s received", flow(t.BytesSent), flow(t.BytesReceived))
	}
	s.state("Connecting", "%s", r.connecting())
	if c := r.Client; c.CPUSeconds > 0 && r.Issued > 0 && r.Seconds >= shortestRun {
		cost := seconds(c.CPUSeconds/float64(r.Issued)) + " of CPU a command"
		if r.BusyPoll {
			cost = "polling, with work " + human.Percent(ratio(c.BusySeconds, r.Seconds)) + " of the time"
		}
		s.state("Client", "%s; %s of a core, on %s", cost, human.Percent(ratio(c.CPUSeconds, r.Seconds)), human.Plural(c.Threads, "thread"))
	}
	if r.StolenSeconds >= 0.01*r.Seconds && r.Seconds >= shortestRun {
		s.state("Steal time", "%s in which the host kept a core from this machine, which also runs the server", seconds(r.StolenSeconds))
	}
	if r.Client.StalledSeconds >= 0.001*r.Seconds && r.Seconds >= shortestRun {
		s.state("Stalled", "%s in which the client had work and did not run", seconds(r.Client.StalledSeconds))
	}
	s.state("Server", "%s", r.Server.describe())
	s.Facts = slices.DeleteFunc(s.Facts, func(f fact) bool { return f.Value == "" })
	return s
}

func (r *Run) connecting() string {
	if r.Connect.P50 == nil {
		return ""
	}
	text := human.Plural(r.Traffic.Connects, "connection") + " opened"
	if r.Traffic.Churned > 0 && r.Seconds > 0 {
		text += fmt.Sprintf(", %s closed on purpose (%s)", human.Exact(r.Traffic.Churned), rate(float64(r.Traffic.Churned)/r.Seconds))
	}
	text += "; p50 " + optional(r.Connect.P50, human.Micros)
	if !tooFew(r.Traffic.Connects, 99) {
		text += ", p99 " + optional(r.Connect.P99, human.Micros)
	}
	return text + ", max " + optional(r.Connect.Max, human.Micros)
}

func (r *Run) wire() string {
	return join(", ", distinct(r.Wire, func(w *Wire) string {
		if !w.Pipelined && r.Depth > 1 {
			return w.Command + " (not pipelined)"
		}
		return w.Command
	})...)
}

func (s *ServerUsage) describe() string {
	if s == nil {
		return ""
	}
	var parts []string
	if s.CPUSeconds != nil && s.Seconds > 0 {
		parts = append(parts, human.Percent(*s.CPUSeconds/s.Seconds)+" of a core")
		if s.BusiestCPU != nil && *s.BusiestCPU < *s.CPUSeconds {
			parts[0] += " (" + human.Percent(*s.BusiestCPU/s.Seconds) + " on the busiest node)"
		}
	}
	if busy := s.Busy(); busy > 0 && s.BusiestCPU != nil && busy < 0.9**s.BusiestCPU/s.Seconds {
		parts = append(parts, human.Plural(s.Threads, "serving thread")+" "+human.Percent(busy)+" busy")
	}
	if s.MemoryBytes != nil {
		parts = append(parts, human.Bytes(*s.MemoryBytes)+" of memory")
	}
	if s.ReplyBufferBytes != nil {
		parts = append(parts, human.Bytes(*s.ReplyBufferBytes)+" held for replies")
	}
	if s.Evictions != nil {
		parts = append(parts, human.Plural(*s.Evictions, "eviction"))
	}
	return join(", ", parts...)
}

// shareTable lists nodes or agents.
func shareTable(what string, parts []Part) *Table {
	var total int64
	for _, part := range parts {
		total += part.ended()
	}
	t := newTable(1, what, "throughput", "p50", "p99", "share", "depth seen", "failed")
	for _, part := range parts {
		if part.Role != "" {
			part.Name += " (" + part.Role + ")"
		}
		t.add(part.cells(human.Percent(ratio(part.ended(), total)), human.Count(ratio(part.Written, part.Batches)), human.Exact(part.Failed()))...)
	}
	return t.dropIf(allBlank, "depth seen", "failed")
}

func (m *Measurement) agentSection(title string) section {
	return withFewNote(section{Title: title, Table: shareTable("agent", m.Agents)})
}

func (r *Run) trouble(title string) section {
	s := section{Title: title, Table: newTable(0, "count")}
	t := r.Traffic
	if t.Moved+t.Asked+t.BackedOff > 0 {
		s.state("Redirects", "%s MOVED, %s ASK, %s backed off and sent again", human.Exact(t.Moved), human.Exact(t.Asked), human.Exact(t.BackedOff))
	}
	if t.Disconnects+t.Reconnects > 0 {
		s.state("Connections", "%s broken, %s made again", human.Exact(t.Disconnects), human.Exact(t.Reconnects))
	}
	if t.Retried > 0 {
		s.state("Retried", "%s sent again after a connection broke, which may have run twice", human.Plural(t.Retried, "command"))
	}
	for i := range r.Outages[:min(len(r.Outages), listedOutages)] {
		s.state("Outage", "at %s", r.describeOutage(&r.Outages[i]))
	}
	if more := len(r.Outages) - listedOutages; more > 0 {
		s.state("Outages", "%d more are in the JSON", more)
	}
	if outages := r.outages(); outages != "" && len(r.Outages) == 0 { // earlier results have only the series
		s.state("Outages", "connections were down at %s", outages)
	}
	s.Table.addText("cause")
	for _, cause := range r.ErrorCauses {
		s.Table.add(human.Exact(cause.Count), cause.Text)
	}
	return s
}

// outages lists the stretches of the series that ended with connections down.
func (r *Run) outages() string {
	var stretches []string
	start := 0.0
	for i, sample := range r.Series {
		if sample.Down == 0 {
			start = sample.Offset + sample.Seconds
		} else if next := element(r.Series, i+1); next == nil || next.Down == 0 {
			stretches = append(stretches, fmt.Sprintf("%g-%g s", math.Round(10*start)/10, max(0.1, math.Round(10*(sample.Offset+sample.Seconds))/10)))
		}
	}
	if more := len(stretches) - listedOutages; more > 0 {
		stretches = append(stretches[:listedOutages], "and "+human.Plural(more, "more time"))
	}
	return strings.Join(stretches, ", ")
}

func (r *Result) runTable(title string) section {
	t := newTable(1, "run", "time", "throughput", "p50", "p99", "hit ratio", "failed", "unsent")
	for i, name := range r.runNames() {
		run := &r.Runs[i]
		if number := strconv.Itoa(i + 1); name != "repeat "+number {
			name = number + ". " + name
		}
		t.add(name+run.cutShort(), seconds(run.Seconds),
			rate(run.Throughput), run.p50(), run.p99(), optional(run.HitRatio, human.Percent), human.Exact(run.Failed()), human.Exact(run.Unsent))
	}
	return withFewNote(section{Title: title, Table: t.dropIf(allBlank, "hit ratio", "failed", "unsent")})
}

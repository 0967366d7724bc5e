package report

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

// studySections shows the nodes and agents of the featured point, and the trouble of all runs.
func (r *Result) studySections() []section {
	if len(r.Runs) == 0 {
		return nil
	}
	featured := pooled(r.pick(r.featured()))
	var total Run
	for i := range r.Runs {
		total.Traffic = total.Traffic.plus(r.Runs[i].Traffic)
		total.ErrorCauses = addCauses(total.ErrorCauses, r.Runs[i].ErrorCauses)
	}
	at := " (" + featured.load() + ")"
	return []section{featured.nodeSection("Nodes" + at), featured.agentSection("Agents" + at), total.trouble("Trouble, in all runs")}
}

// summaryColumns are the columns that summaryCells fills.
var summaryColumns = []string{"throughput", "noise", "speed-up", "p50", "p99", "failed", "unsent"}

func (r *Result) summaryCells(s *Summary) []string {
	var samples, failed, unsent int64
	for _, run := range r.pick(s.Runs) {
		samples += run.Histograms.Latency.Count()
		failed += run.Failed()
		unsent += run.Unsent
	}
	return []string{
		rate(s.Throughput), optional(s.Noise, plusMinus), optional(s.SpeedUp, factor),
		marked(s.P50, 50, samples), marked(s.P99, 99, samples), human.Exact(failed), human.Exact(unsent),
	}
}

func (r *Result) sweepSections() []section {
	sweep := r.Sweep
	t := newTable(0, slices.Concat([]string{"depth", "conns"}, summaryColumns, []string{"SLO"})...)
	for i := range sweep.Points {
		point := &sweep.Points[i]
		t.Rows = append(t.Rows, row{
			Cells: slices.Concat(point.cells(), r.summaryCells(&point.Summary), []string{optional(point.MeetsSLO, metOrMissed)}),
			Bar:   point.Throughput, Chosen: sweep.Recommended != nil && *sweep.Recommended == i,
		})
	}
	t.dropIf(allAlike, "conns").dropIf(allBlank, "noise", "speed-up", "failed", "unsent", "SLO").scaleBars()
	s := section{Title: "Throughput and latency by depth", Table: t}
	ceilings := distinct(sweep.Points, func(p *SweepPoint) string {
		if p.RTTBound == nil {
			return ""
		}
		return rate(*p.RTTBound) + " on " + human.Plural(p.Connections, "connection")
	})
	if text := join(", ", ceilings...); text != "" {
		s.say("RTT-bound ceiling without pipelining: %s.", text)
	}
	if sweep.SLO != "" {
		s.say("The SLO is %s.", sweep.SLO)
	}
	return []section{withFewNote(s), sweep.modelSection()}
}

func (p *SweepPoint) cells() []string {
	return []string{strconv.Itoa(p.Depth), strconv.Itoa(p.Connections)}
}

func metOrMissed(met bool) string { return map[bool]string{true: "met", false: "missed"}[met] }

func (s *Sweep) modelSection() section {
	if s.Model == nil {
		return section{}
	}
	out := section{Title: "Model"}
	var parameters []string
	for _, name := range slices.Sorted(maps.Keys(s.Model.Parameters)) {
		parameters = append(parameters, name+"="+human.Count(s.Model.Parameters[name]))
	}
	out.state("Formula", "%s", s.Model.Formula)
	out.state("Fit", "%s", strings.Join(parameters, ", "))
	out.state("Error", "%s on average, %s at worst", human.Percent(s.Model.MeanError), human.Percent(s.Model.MaxError))
	if len(s.Predictions) == 0 {
		return out
	}
	names := []string{"depth", "conns", "measured", "model"}
	for _, prediction := range s.Predictions {
		names = append(names, "RTT "+human.Micros(prediction.RTT))
		if best := element(s.Points, prediction.Recommended); best != nil {
			out.say("At an RTT of %s it predicts %s from depth %d on %s.", human.Micros(prediction.RTT),
				optional(element(prediction.Throughput, prediction.Recommended), rate), best.Depth, human.Plural(best.Connections, "connection"))
		}
	}
	out.Table = newTable(0, names...)
	for i, point := range s.Points {
		cells := append(point.cells(), rate(point.Throughput), optional(point.Modelled, rate))
		for _, prediction := range s.Predictions {
			cells = append(cells, optional(element(prediction.Throughput, i), rate))
		}
		out.Table.add(cells...)
	}
	out.Table.dropIf(allAlike, "conns")
	return out
}

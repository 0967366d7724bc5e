package report

import (
	"maps"
	"slices"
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

func (r *Result) sweepSections() []section {
	sweep := r.Sweep
	t := r.sweepTable().drop(sweep.modelColumns()...).dropIf(allAlike, "conns").dropIf(allBlank, "noise", "speed-up", "failed", "unsent", "SLO")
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
	return []section{withFewNote(s), r.modelSection()}
}

func (r *Result) modelSection() section {
	s := r.Sweep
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
	for _, prediction := range s.Predictions {
		if best := element(s.Points, prediction.Recommended); best != nil {
			out.say("At an RTT of %s it predicts %s from depth %d on %s.", human.Micros(prediction.RTT),
				optional(element(prediction.Throughput, prediction.Recommended), rate), best.Depth, human.Plural(best.Connections, "connection"))
		}
	}
	out.Table = r.sweepTable().drop(summaryColumns[1:]...).drop("SLO")
	out.Table.Columns[2].Name = "measured"
	for i, row := range out.Table.dropIf(allAlike, "conns").Rows {
		out.Table.Rows[i] = Row{Cells: row.Cells} // the bars and the choice are in the table above
	}
	return out
}

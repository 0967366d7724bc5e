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
	at := " (" + featured.load() + ")"
	return []section{featured.nodeSection("Nodes" + at), featured.agentSection("Agents" + at), r.studyTrouble()}
}

func (r *Result) studyTrouble() section {
	var total Run
	for i := range r.Runs {
		total.Traffic = total.Traffic.plus(r.Runs[i].Traffic)
		total.ErrorCauses = addCauses(total.ErrorCauses, r.Runs[i].ErrorCauses)
	}
	return total.trouble("Trouble, in all runs")
}

func (r *Result) sweepSections() []section {
	sections := []section{r.depthSection()}
	for i := range r.Sweep.Predictions {
		prediction := &r.Sweep.Predictions[i]
		t := r.Sweep.predictionTable(func(p *Prediction, _ int) bool { return p == prediction }).drop("RTT")
		sections = append(sections, withFewNote(section{Title: "Predicted at an RTT of " + human.Micros(prediction.RTT), Table: t}))
	}
	return append(sections, r.modelSection())
}

func (r *Result) depthSection() section {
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
	return withFewNote(s)
}

// predictionSection has, for each RTT, only the points that were recommended or measured.
func (s *Sweep) predictionSection() section {
	t := s.predictionTable(func(p *Prediction, point int) bool { return point == p.Recommended || p.checkOf(point) != nil })
	return withFewNote(section{Title: "At other round-trip times", Table: t})
}

func (s *Sweep) predictionTable(shown func(p *Prediction, point int) bool) *Table {
	t := newTable(0, "RTT", "depth", "conns", "predicted", "range", "measured", "p99", "SLO")
	for n := range s.Predictions {
		p := &s.Predictions[n]
		for i, point := range s.Points {
			if !shown(p, i) {
				continue
			}
			span, measured, p99, slo := absent, absent, absent, absent
			if low, high := element(p.Low, i), element(p.High, i); low != nil && high != nil {
				span = human.Count(*low) + " to " + human.Count(*high)
			}
			if check := p.checkOf(i); check != nil {
				measured, p99, slo = rate(check.Run.Throughput), check.Run.p99(), optional(check.MeetsSLO, metOrMissed)
			}
			t.Rows = append(t.Rows, Row{
				Cells: []string{
					human.Micros(p.RTT), strconv.Itoa(point.Depth), strconv.Itoa(point.Connections),
					optional(element(p.Throughput, i), rate), span, measured, p99, slo,
				},
				Chosen: p.Confirmed != nil && i == *p.Confirmed || len(p.Checks) == 0 && i == p.Recommended,
			})
		}
	}
	if len(distinct(s.Points, func(p *SweepPoint) int { return p.Connections })) == 1 {
		t.drop("conns")
	}
	return t.dropIf(allBlank, "range", "measured", "p99", "SLO")
}

func metOrMissed(met bool) string {
	if met {
		return "met"
	}
	return "missed"
}

func (r *Result) modelSection() section {
	s := r.Sweep
	if s.Model == nil || len(s.Predictions) == 0 {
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
	return out
}

package study

import (
	"context"
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/report"
)

// enough is the share of the best throughput that the recommended depth reaches.
const enough = 0.9

func (e *experiment) sweep(ctx context.Context) error {
	depths, err := e.depths(ctx)
	if err != nil {
		return err
	}
	if !slices.Contains(depths, 1) {
		depths = slices.Insert(depths, 0, 1) // first, so that speed-ups are known as the sweep goes
	}
	e.planned = e.repeats()*len(e.plan.Connections)*len(depths) + usualChecks*len(e.plan.PredictRTT)
	e.analyse = e.analyseSweep

	p := e.base
	for repeat := 1; repeat <= e.repeats(); repeat++ {
		for _, connections := range e.plan.Connections {
			for _, depth := range depths {
				p.Connections, p.Depth = connections, depth
				if err := e.take(ctx, p, repeat); err != nil {
					return err
				}
				e.publish()
			}
		}
	}
	return e.checkPredictions(ctx)
}

// depths returns the plan's, once it is known that the driver can be measured at each.
func (e *experiment) depths(ctx context.Context) ([]int, error) {
	deepest := e.base
	deepest.Depth = slices.Max(e.plan.Depths)
	placed, _, err := e.place(ctx, deepest)
	if err != nil {
		return nil, err
	}
	if len(e.plan.Depths) == 1 {
		return []int{placed.Depth}, nil
	}
	if placed.Depth < deepest.Depth {
		return nil, UsageError{fmt.Errorf("the driver %s goes no deeper than %d: choose another --driver, or smaller --depths", placed.Driver, placed.Depth)}
	}
	return appendNew(nil, e.plan.Depths...), nil
}

func (e *experiment) analyseSweep(r *report.Result) {
	p := e.plan
	isBaseline := func(depth int) bool { return depth == 1 && !slices.Contains(p.Depths, 1) }
	r.Runs = slices.Concat(
		slices.DeleteFunc(slices.Clone(r.Runs), func(run report.Run) bool { return isBaseline(run.Depth) }),
		slices.DeleteFunc(slices.Clone(r.Runs), func(run report.Run) bool { return !isBaseline(run.Depth) }))

	summaries := summarize(r.Runs)
	r.Sweep = &report.Sweep{Points: []report.SweepPoint{}, SLO: gate.Join(p.SLO)}
	for _, summary := range summaries {
		if isBaseline(summary.Depth) {
			continue
		}
		point := report.SweepPoint{Summary: summary}
		if i := slices.IndexFunc(summaries, func(s report.Summary) bool { return s.Depth == 1 && s.Connections == summary.Connections }); i >= 0 {
			e.setBeside(r, e.base, &point.Summary, &summaries[i])
		}
		if len(p.SLO) > 0 {
			point.MeetsSLO = new(sloMiss(p.SLO, totalOf(r.Runs, summary.Runs)) == "")
		}
		r.Sweep.Points = append(r.Sweep.Points, point)
	}

	rates := make([]float64, len(r.Sweep.Points))
	for i, point := range r.Sweep.Points {
		if point.MeetsSLO == nil || *point.MeetsSLO {
			rates[i] = point.Throughput
		}
	}
	r.Sweep.Recommended = recommend(r.Sweep.Points, rates)
	if why := e.addModel(r, summaries); why != "" && r.Complete && len(p.PredictRTT) > 0 {
		r.Notes = append(r.Notes, "There is no prediction for --predict-rtt: "+why+".")
	}
}

// recommend picks, of the points whose rates are near enough to the best, the shallowest,
// and then the one with the fewest connections.
func recommend(points []report.SweepPoint, rates []float64) *int {
	var choice *int
	for i, point := range points {
		if rates[i] <= 0 || rates[i] < enough*slices.Max(rates) {
			continue
		}
		if choice == nil || point.Depth < points[*choice].Depth ||
			point.Depth == points[*choice].Depth && point.Connections < points[*choice].Connections {
			choice = &i
		}
	}
	return choice
}

// failureTolerance is the share of commands that may fail under an SLO that says nothing of errors.
const failureTolerance = 0.001

func failsTooOften(m *report.Measurement) bool {
	return float64(m.Failed()) > failureTolerance*float64(m.Issued)
}

// sloMiss says how a measurement misses an SLO, or nothing if it meets it.
// Failures are quick, so without a bound on them a broken server would meet any latency target.
func sloMiss(slo []gate.Condition, m *report.Measurement) string {
	if m.OK == 0 {
		return "no command succeeded"
	}
	if failsTooOften(m) && !slices.ContainsFunc(slo, gate.Condition.BoundsErrors) {
		return fmt.Sprintf("%d of %d commands failed", m.Failed(), m.Issued)
	}
	for _, condition := range slo {
		if verdict := condition.Judge(m); !verdict.Met {
			return verdict.Condition + " missed: " + verdict.Actual
		}
	}
	return ""
}

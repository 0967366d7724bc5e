package study

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study/model"
	"github.com/pipegauge/pipegauge/report"
)

const (
	usualChecks     = 3  // of one prediction, for progress
	leastRoundTrips = 10 // in a check
	widestUseful    = 5  // the ratio of the ends of a range
	longestCheck    = time.Minute
)

// addModel fits the what-if model and makes its predictions, or says why it cannot.
func (e *experiment) addModel(r *report.Result, summaries []report.Summary) string {
	first := &r.Runs[0]
	switch {
	case first.Paced:
		return "under a set rate, throughput does not show what the server can do"
	case first.RTT == nil:
		return "the RTT could not be measured"
	}
	rtt := fromMicros(*first.RTT)
	observe := func(s *report.Summary) model.Observation {
		return model.Observation{Depth: s.Depth, Connections: s.Connections, RTT: rtt, Throughput: s.Throughput}
	}
	var observations []model.Observation
	for _, s := range summaries {
		if s.Throughput > 0 && !r.Runs[s.Runs[0]].Partial {
			observations = append(observations, observe(&s))
		}
	}
	fitted, err := model.Fit(observations)
	if err != nil {
		return err.Error()
	}

	sweep := r.Sweep
	sweep.Model = &report.Model{Formula: model.Formula, Parameters: fitted.Parameters()}
	sweep.Model.MeanError, sweep.Model.MaxError = fitted.Errors(observations)
	for i := range sweep.Points {
		point := &sweep.Points[i]
		point.Modelled = new(fitted.Throughput(point.Depth, point.Connections, rtt))
	}
	for _, other := range e.plan.PredictRTT {
		prediction := report.Prediction{RTT: micros(other), Checks: slices.Clone(e.checks[other])}
		for _, point := range sweep.Points {
			low, high := fitted.Range(observe(&point.Summary), other, sweep.Model.MeanError)
			prediction.Low, prediction.High = append(prediction.Low, low), append(prediction.High, high)
			prediction.Throughput = append(prediction.Throughput, fitted.Throughput(point.Depth, point.Connections, other))
		}
		if choice := recommend(sweep.Points, prediction.Throughput); choice != nil {
			prediction.Recommended, prediction.Confirmed = *choice, confirmed(sweep.Points, prediction.Checks)
			sweep.Predictions = append(sweep.Predictions, prediction)
		}
	}
	return ""
}

// confirmed is the recommendation among the points that were checked.
func confirmed(points []report.SweepPoint, checks []report.Check) *int {
	rates := make([]float64, len(points))
	for i := range checks {
		if check := &checks[i]; check.MeetsSLO == nil || *check.MeetsSLO {
			rates[check.Point] = check.Run.Throughput
		}
	}
	return recommend(points, rates)
}

// checkPredictions measures the recommendation for each round-trip time that can be emulated.
func (e *experiment) checkPredictions(ctx context.Context) error {
	if len(e.plan.PredictRTT) == 0 {
		return nil
	}
	r := e.result(false)
	e.checks = map[time.Duration][]report.Check{}
	for _, prediction := range r.Sweep.Predictions {
		rtt, p := fromMicros(prediction.RTT), e.base
		p.RTT = rtt - fromMicros(*r.Runs[0].RTT-r.Runs[0].EmulatedRTT)
		if why := e.cannotCheck(p, &prediction); why != "" {
			e.notes = appendNew(e.notes, fmt.Sprintf("The prediction for an RTT of %s was not measured: %s.", human.Time(rtt), why))
			continue
		}
		if p.Duration > 0 {
			p.Duration = max(p.Duration, leastRoundTrips*rtt)
		}
		// The key is the plan's own value, which a trip through microseconds may not give back.
		key := e.plan.PredictRTT[slices.IndexFunc(e.plan.PredictRTT, func(d time.Duration) bool { return micros(d) == prediction.RTT })]
		for {
			next, more := nextCheck(r.Sweep.Points, &prediction, e.checks[key])
			if !more {
				break
			}
			p.Depth, p.Connections = r.Sweep.Points[next].Depth, r.Sweep.Points[next].Connections
			if err := e.check(ctx, p, key, next); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *experiment) cannotCheck(p Point, prediction *report.Prediction) string {
	switch {
	case p.RTT < 0:
		return "the real RTT is longer"
	case e.plan.Shards > 1:
		return "separate shards might choose different depths"
	case 2*p.RTT > e.plan.Timeout:
		return "it needs a longer --timeout"
	case float64(e.even(p).Requests) > longestCheck.Seconds()*prediction.Throughput[prediction.Recommended]:
		return "so many --requests would take over a minute there"
	}
	return ""
}

// nextCheck picks the model's choice, then its best point, and then the depth below
// the measured choice, until that is known to fall short.
func nextCheck(points []report.SweepPoint, prediction *report.Prediction, checks []report.Check) (next int, more bool) {
	checked := func(i int) bool {
		return slices.ContainsFunc(checks, func(c report.Check) bool { return c.Point == i })
	}
	for _, i := range []int{prediction.Recommended, slices.Index(prediction.Throughput, slices.Max(prediction.Throughput))} {
		if !checked(i) {
			return i, true
		}
	}
	choice := confirmed(points, checks)
	from := points[prediction.Recommended]
	if choice != nil {
		from = points[*choice]
	}
	next = -1
	for i, point := range points {
		// While nothing meets the SLO, the way leads on past the depths that have missed it.
		if point.Connections == from.Connections && point.Depth < from.Depth && (choice != nil || !checked(i)) &&
			(next < 0 || point.Depth > points[next].Depth) {
			next = i
		}
	}
	return next, next >= 0 && !checked(next)
}

// check keeps its run apart from the sweep's, which are all at one RTT.
func (e *experiment) check(ctx context.Context, p Point, rtt time.Duration, point int) error {
	done := len(e.runs)
	for _, checks := range e.checks {
		done += len(checks)
	}
	run, err := e.measure(ctx, e.plan, e.even(p), position{repeat: 1, index: done, of: max(e.planned, done+1)})
	if err != nil {
		return err
	}
	if run.Partial {
		return ctx.Err()
	}
	check := report.Check{Point: point, Run: run}
	if len(e.plan.SLO) > 0 {
		check.MeetsSLO = new(sloMiss(e.plan.SLO, &run.Measurement) == "")
	}
	e.checks[rtt] = append(e.checks[rtt], check)
	e.publish()
	return Failure(&report.Result{Runs: []report.Run{run}})
}

// prediction says what to use at another RTT: as measured where it could be, and otherwise by the model.
func (p *prose) prediction(sweep *report.Sweep, prediction *report.Prediction) {
	rtt, expected := human.Micros(prediction.RTT), nameOf(sweep, &sweep.Points[prediction.Recommended])
	if check := prediction.ConfirmedCheck(); check != nil {
		against := "as the model expected"
		if check.Point != prediction.Recommended {
			against = "where the model expected " + expected
		}
		p.say("At an RTT of %s use %s, %s: measured with --rtt, it did %s.", rtt, nameOf(sweep, &sweep.Points[check.Point]), against, perSecond(check.Run.Throughput))
		if slices.ContainsFunc(prediction.Checks, func(c report.Check) bool {
			return c.Run.Throughput < prediction.Low[c.Point] || c.Run.Throughput > prediction.High[c.Point]
		}) {
			p.say("A measurement there fell outside the predicted range, so the machines may have been disturbed: repeat the sweep.")
		}
		return
	}
	if len(prediction.Checks) > 0 && sweep.SLO != "" {
		p.say("At an RTT of %s, measured with --rtt, no depth that was tried meets %s.", rtt, sweep.SLO)
		return
	}
	i := prediction.Recommended
	low, high := prediction.Low[i], prediction.High[i]
	p.say("At an RTT of %s the model expects %s to %s from %s; that was not measured.", rtt, human.Count(low), perSecond(high), expected)
	if high > widestUseful*low {
		p.say("So wide a range settles nothing: sweep on that network.")
	}
	if sweep.SLO != "" {
		p.say("It predicts no latency, so %s may not hold there.", sweep.SLO)
	}
}

package fleet

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/version"
	"github.com/pipegauge/pipegauge/report"
)

const (
	clockReadings = 3
	leastLead     = 100 * time.Millisecond
	mostSlack     = 5 * time.Second

	// For guessing how long an agent takes to connect.
	parallelDials     = 16
	roundTripsPerDial = 6
	workPerDial       = 4 * time.Millisecond
)

func (r *rig) Measure(ctx context.Context, p study.Point, emit func(report.Interval)) (study.Findings, error) {
	if err := r.broken(); err != nil {
		return study.Findings{}, err
	}
	if err := r.checkEarlier(p.Schedule != nil); err != nil {
		return study.Findings{}, err
	}
	began := time.Now()
	if r.readClocks(ctx); r.broken() != nil || ctx.Err() != nil {
		return study.Findings{}, r.broken()
	}
	// One round of orders takes no longer than the readings did.
	start := time.Now().Add(time.Since(began) + r.lead(p))
	if p.StartAt.After(start) {
		start = p.StartAt
	}

	sum := newMerger(r.members, emit)
	err := r.run(ctx, r.members, dispatch{verb: verbMeasure, follow: sum.take, detail: func(m *member, o *order) {
		o.Point = p
		o.Point.StartAt = start.Add(m.offset)
		o.Point.Connections = (p.Connections + r.Agents - 1 - m.shard) / r.Agents
		o.Point.Unwatched = m.shard > 0
	}})
	r.slack = min(max(r.slack/2, 2*sum.spread()), mostSlack)

	var found []study.Findings
	for _, m := range r.members {
		found = append(found, m.outcome.Findings)
	}
	findings := study.SumFindings(found)
	findings.Notes = append(findings.Notes, r.notes(p)...)
	findings.Warnings = append(findings.Warnings, r.warnings(p, sum)...)
	return findings, err
}

// readClocks finds each agent's offset as NTP does: a reading is taken to be from the middle of its round trip,
// and the quickest trip bounds the error best. Clocks drift and step, so every start has new readings.
func (r *rig) readClocks(ctx context.Context) {
	failed := each(ctx, r.members, func(ctx context.Context, m *member) error {
		quickest := time.Duration(math.MaxInt64)
		for range clockReadings {
			asked := time.Now()
			answer, err := r.order(ctx, r.Patience, m, order{Verb: verbClock})
			if err != nil {
				return err
			}
			if trip := time.Since(asked); trip < quickest {
				quickest, m.offset = trip, answer.Clock.Sub(asked.Add(trip/2))
			}
		}
		return nil
	})
	if failed != nil && ctx.Err() == nil {
		r.lose(failed.member, failed.err.Error())
	}
}

// lead is the time that agents are given to connect.
func (r *rig) lead(p study.Point) time.Duration {
	target := r.targets[p.Target]
	perDial := workPerDial
	if target.RTT != nil {
		perDial += roundTripsPerDial * time.Duration(*target.RTT*1e3)
	}
	dials := ((p.Connections+r.plan.IdleConnections)/r.Agents + 1) * target.Nodes
	return leastLead + r.slack + time.Duration(dials/parallelDials+1)*perDial
}

func (r *rig) notes(p study.Point) []string {
	notes := []string{fmt.Sprintf("The load came from agents (--agents %d); the machine named here only directed them.", r.Agents)}
	if i := slices.IndexFunc(r.members, func(m *member) bool { return m.Release != version.String() }); i >= 0 {
		notes = append(notes, fmt.Sprintf("Not all agents are of this release: %s is pipegauge %s.", r.members[i].Name, r.members[i].Release))
	}
	if p.Requests > 0 && p.Schedule == nil && p.Connections%r.Agents != 0 {
		notes = append(notes, "The agents had equal shares of --requests but not of the connections, so some finished early, "+
			"which lowers the throughput. Make --connections a multiple of --agents.")
	}
	return notes
}

func (r *rig) warnings(p study.Point, sum *merger) []report.Warning {
	warnings := r.earlierWarnings()
	if err := r.broken(); err != nil {
		warnings = append(warnings, report.Warning{Code: "agent-lost", Message: fmt.Sprintf(
			"The controller %v. The server may have had load that these figures lack, and the last seconds show only the other agents.", err)})
	}
	if apart := sum.spread(); apart.Seconds() > sum.seconds/10 {
		warnings = append(warnings, report.Warning{Code: "agents-apart", Message: fmt.Sprintf(
			"The agents started up to %s apart, in a run of %s. The counts are exact, but the server may never have carried "+
				"the summed throughput. Use a longer run, or fewer --connections.",
			human.Time(apart), human.Time(time.Duration(sum.seconds*1e9)))})
	}
	scattered := slices.ContainsFunc(r.members, func(m *member) bool { return m.Host != r.members[0].Host })
	if scattered && r.plan.Targets[p.Target].Local() {
		warnings = append(warnings, report.Warning{Code: "agents-local", Message: "The agents are on different hosts and the target is " +
			"local to each, so they may have loaded different servers. Name it by an address that they all share."})
	}
	return warnings
}

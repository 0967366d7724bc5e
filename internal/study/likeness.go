package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study/warn"
	"github.com/pipegauge/pipegauge/report"
)

const (
	differentWork = "different-work"
	writesRefused = "writes-refused"

	// Rows whose work is further apart than this, beyond chance, are not compared.
	workTolerance = 0.05
	// A study starts again with equal counts before it comes to that.
	driftTolerance = 0.03
	leastBatches   = 4 // of each connection, in a point that is held to a count
)

// errDrifted ends a study whose points drift apart, so that it starts again.
var errDrifted = errors.New("the points did different work")

// evenly runs a sweep or a comparison. A mix that changes its data changes it more in a faster point, even from the same
// start. Where that shows, the study starts again, and gives every point of that workload the same commands.
func (e *experiment) evenly(ctx context.Context, study func(context.Context) error) error {
	e.counts = map[int]int64{}
	for {
		if err := study(ctx); !errors.Is(err, errDrifted) {
			return err
		}
		e.runs, e.problem = nil, ""
	}
}

// even returns a point as it is to be measured: from the same start as the others and, if need be, as far.
func (e *experiment) even(p Point) Point {
	drift := e.drifts[dataOf(p)]
	p.Fresh = (drift.Changes || drift.Expires) && e.plan.Shards <= 1 // separate shards are never between points together
	if count, held := e.counts[p.Workload]; held {
		if p.Warmup = 0; count > 0 {
			p.Requests, p.Duration = count, 0
		}
	}
	return p
}

// checkDrift returns errDrifted if the last run shows that the points of its workload must be held to one count.
func (e *experiment) checkDrift(p Point) error {
	drift, last := e.drifts[dataOf(p)], &e.runs[len(e.runs)-1]
	_, held := e.counts[p.Workload]
	counted := p.Requests > 0 || p.Schedule != nil
	if e.counts == nil || held || !drift.Changes || e.plan.Trace != nil || counted && p.Warmup == 0 {
		return nil
	}
	var why string
	fewest := last.Issued
	for i := range e.runs {
		other := &e.runs[i]
		if other.Workload != last.Workload || other == last || other.OK == 0 {
			continue
		}
		fewest = min(fewest, other.Issued)
		if why = cmp.Or(why, hitsDiffer(&last.Measurement, &other.Measurement, driftTolerance)); other.Target == last.Target {
			why = cmp.Or(why, e.workDiffers(p, &last.Measurement, &other.Measurement, driftTolerance))
		}
		if drift.Grows && (p.Warmup > 0 || apart(float64(last.Issued), float64(other.Issued), driftTolerance)) {
			why = cmp.Or(why, "values grew further")
		}
	}
	if why == "" || last.OK == 0 {
		return nil
	}
	how := "no warm-up"
	if e.counts[p.Workload] = 0; !counted {
		count := max(fewest, int64(leastBatches*slices.Max(e.plan.Connections)*slices.Max(e.plan.Depths)))
		e.counts[p.Workload], how = count, fmt.Sprintf("the same %d commands and no warm-up, in place of --duration", count)
	}
	e.evened = append(e.evened, fmt.Sprintf("The workload %s changes its data, and a faster point changes more of it (%s). So the study "+
		"started again, and gave each point %s. Choose the length with --requests.", human.Printable(last.Workload), why, how))
	return errDrifted
}

func apart(a, b, tolerance float64) bool { return math.Abs(a-b) > tolerance*max(a, b) }

// sharesDiffer compares a of n with b of m. Small shares are given the room of a fifth.
func sharesDiffer(what string, a, n, b, m int64, tolerance float64) string {
	if n <= 0 || m <= 0 {
		return ""
	}
	x, y, both := float64(a)/float64(n), float64(b)/float64(m), float64(a+b)/float64(n+m)
	chance := 3 * math.Sqrt(both*(1-both)*(1/float64(n)+1/float64(m)))
	if math.Abs(x-y) <= max(tolerance*max(x, y, 0.2), chance) {
		return ""
	}
	return fmt.Sprintf("%s of its %s, against %s", warn.Percent(x), what, warn.Percent(y))
}

func hitsDiffer(a, b *report.Measurement, tolerance float64) string {
	return sharesDiffer("reads hit", a.Hits, a.Hits+a.Misses, b.Hits, b.Hits+b.Misses, tolerance)
}

// workDiffers says how the work of a differs from that of b on the point's target, or returns "".
func (e *experiment) workDiffers(p Point, a, b *report.Measurement, tolerance float64) string {
	why := cmp.Or(hitsDiffer(a, b, tolerance), sharesDiffer("commands succeeded", a.OK, a.Issued, b.OK, b.Issued, tolerance))
	if a.Traffic.Unconfirmed+b.Traffic.Unconfirmed == 0 {
		tookA, writesA := effective(a)
		tookB, writesB := effective(b)
		why = cmp.Or(why, sharesDiffer("writes took effect", tookA, writesA, tookB, writesB, tolerance))
	}
	if why != "" || !e.drifts[dataOf(p)].Changes || min(a.OK, b.OK) == 0 {
		return why
	}
	x, y := float64(a.Traffic.BytesReceived)/float64(a.Issued), float64(b.Traffic.BytesReceived)/float64(b.Issued)
	framing := 8.0
	if !known.Family(drivers.Server(e.targets[p.Target].Server)).UniformReplies {
		// Some of memcached's protocols repeat the key, and some answer what others pass over.
		framing = (32*float64(max(a.Issued, a.Hits+a.Misses)) + float64(a.Traffic.BytesSent)) / float64(a.Issued)
	}
	if chance := 4 / math.Sqrt(float64(min(a.OK, b.OK))); math.Abs(x-y) > framing && apart(x, y, max(tolerance, chance)) {
		return fmt.Sprintf("it read %s a command, against %s", human.Bytes(int64(x)), human.Bytes(int64(y)))
	}
	return ""
}

// effective counts the writes that succeeded, and those of them that took effect.
func effective(m *report.Measurement) (took, writes int64) {
	for _, part := range m.Operations {
		took += part.Statuses[drivers.OK.String()]
		writes += part.OK - part.Statuses[drivers.Hit.String()] - part.Statuses[drivers.Miss.String()]
	}
	return took, writes
}

// setBeside gives a row its speed-up over the baseline of its target, unless the two did different work.
func (e *experiment) setBeside(r *report.Result, p Point, row, baseline *report.Summary) {
	why := e.workDiffers(p, totalOf(r.Runs, row.Runs), totalOf(r.Runs, baseline.Runs), workTolerance)
	if why != "" {
		why += " unpipelined"
	}
	if slices.ContainsFunc(row.Runs, func(i int) bool { return hasWarning(&r.Runs[i], writesRefused) }) {
		why = "the server refused writes that it sent with noreply"
	}
	if why == "" || row.Throughput == 0 {
		row.SpeedUp = speedUp(row, baseline)
		return
	}
	setApart(r, row, why, "rank or speed-up")
}

func setApart(r *report.Result, row *report.Summary, why, loses string) {
	row.DifferentWork = why
	run := &r.Runs[row.Runs[0]]
	run.Warnings = append(run.Warnings, report.Warning{Code: differentWork, Message: fmt.Sprintf(
		"A row did other work than the rest, so it has no %s: %s. Use --requests, with data that fits the server and outlasts the run.", loses, why)})
}

// setTargetsApart takes the rank from the rows of a target that found less of what it read than another did.
func setTargetsApart(r *report.Result, entries []report.Entry) {
	for i := range entries {
		row := &entries[i]
		for _, other := range entries {
			if row.DifferentWork != "" || len(row.Runs) == 0 || len(other.Runs) == 0 ||
				other.Driver != baselineDriver || other.Workload != row.Workload || other.Target == row.Target {
				continue
			}
			own, theirs := totalOf(r.Runs, row.Runs), totalOf(r.Runs, other.Runs)
			if why := hitsDiffer(own, theirs, 2*workTolerance); why != "" && *own.HitRatio < *theirs.HitRatio {
				setApart(r, &row.Summary, why+" on "+other.Target, "rank")
			}
		}
	}
}

// unranked names the rows of a workload that did different work, and reports whether there are any.
func (p *prose) unranked(r *report.Result, workload string) bool {
	var names []string
	var why string
	for i, entry := range r.Comparison.Entries {
		if entry.Workload == workload && entry.DifferentWork != "" {
			names, why = append(names, entryName(r, &r.Comparison.Entries[i])), cmp.Or(why, entry.DifferentWork)
		}
	}
	if names != nil {
		p.say("Not ranked on %s, for doing other work than the rest: %s (%s).", workload, joinWithAnd(names), why)
	}
	return names != nil
}

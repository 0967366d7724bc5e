package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Difference is what changed from one result to another.
type Difference struct {
	Format   int       `json:"format"`
	Kind     string    `json:"kind"` // "diff"
	Old      string    `json:"old"`  // describes the result
	New      string    `json:"new"`
	Answer   string    `json:"answer"`
	Changes  []Change  `json:"changes"`
	OnlyOld  []string  `json:"only_old"` // points that the other result lacks
	OnlyNew  []string  `json:"only_new"`
	Warnings []Warning `json:"warnings"`
	FailOver *float64  `json:"fail_over"` // the share by which a figure may worsen; nil is no gate
	Failures []string  `json:"failures"`  // why the gate failed; empty if it passed
}

// Change is one figure of one point in two results.
type Change struct {
	Point  string   `json:"point"`
	Figure string   `json:"figure"` // throughput, p50_us, p99_us, failed (a share) or capacity
	Old    *float64 `json:"old"`
	New    *float64 `json:"new"`
	Change *float64 `json:"change"` // as a share of Old
	Noise  *float64 `json:"noise"`  // the largest change that way which chance explains, at 95%; nil without repeats
	// Verdict is same, better, worse, within-noise, few-samples or no-figure.
	Verdict string `json:"verdict"`
}

const (
	diffKind = "diff"

	verdictSame     = "same"
	verdictBetter   = "better"
	verdictWorse    = "worse"
	verdictNoise    = "within-noise"
	verdictFew      = "few-samples"
	verdictNoFigure = "no-figure"

	// failureFloor is the least rise in the share of failed commands that trips the gate,
	// since any rise from none is infinite.
	failureFloor = 0.001
)

// Diff matches the points of two results and compares their figures. With failOver, a share such as
// 0.1, it lists as failures the figures that worsened by more than that and than their noise, the
// points that vanished or have no figures, and a new result that is incomplete.
func Diff(before, after *Result, failOver *float64) *Difference {
	d := &Difference{Format: FormatVersion, Kind: diffKind, Old: before.identity(), New: after.identity(), FailOver: failOver}
	if before.Capacity != nil && after.Capacity != nil {
		d.matchCapacities(before.Capacity, after.Capacity)
	} else {
		d.matchRuns(before, after)
	}
	d.addWarnings(before, after)
	if failOver != nil {
		d.gate(*failOver, after.Complete)
	}
	d.Answer = d.conclude()
	return d
}

func (r *Result) identity() string {
	return join(", ", r.Label, string(r.Kind)+" of "+r.Started.UTC().Format("2006-01-02 15:04:05 UTC"), r.servers())
}

func (r *Result) servers() string {
	return strings.Join(distinct(r.Targets, (*Target).name), ", ")
}

// pointNames names the runs of both results by the settings that vary within either. What is constant
// in each is left out, so that results which differ in one setting throughout still match.
func pointNames(before, after *Result) (old, fresh []string) {
	targetNames := func(r *Result) []string {
		return distinct(r.Targets, func(t *Target) string { return t.URL })
	}
	oldTargets, newTargets := targetNames(before), targetNames(after)
	gone := slices.DeleteFunc(slices.Clone(oldTargets), func(t string) bool { return slices.Contains(newTargets, t) })
	come := slices.DeleteFunc(newTargets, func(t string) bool { return slices.Contains(oldTargets, t) })
	name := func(r *Result) []string {
		names := make([]string, len(r.Runs))
		for _, trait := range pointTraits {
			if len(distinct(before.Runs, trait)) > 1 || len(distinct(after.Runs, trait)) > 1 {
				for i := range names {
					names[i] = join(", ", names[i], trait(&r.Runs[i]))
				}
			}
		}
		for i := 0; i < len(names) && max(len(before.Targets), len(after.Targets)) > 1; i++ {
			// Servers that have moved are paired in their order.
			target := r.Runs[i].Target
			if was := element(gone, slices.Index(come, target)); was != nil {
				target = *was
			}
			names[i] = join(", ", names[i], target)
		}
		return names
	}
	return name(before), name(after)
}

func (d *Difference) matchRuns(before, after *Result) {
	oldNames, newNames := pointNames(before, after)
	repeats := func(r *Result, names []string, name string) []*Run {
		runs := r.pick(slices.DeleteFunc(r.all(), func(i int) bool { return names[i] != name }))
		if whole := slices.DeleteFunc(slices.Clone(runs), func(run *Run) bool { return run.Partial }); len(whole) > 0 {
			return whole
		}
		return runs
	}
	for _, name := range unique(slices.Concat(oldNames, newNames)) {
		old, fresh := repeats(before, oldNames, name), repeats(after, newNames, name)
		switch {
		case len(fresh) == 0:
			d.OnlyOld = append(d.OnlyOld, cmp.Or(name, old[0].load()))
		case len(old) == 0:
			d.OnlyNew = append(d.OnlyNew, cmp.Or(name, fresh[0].load()))
		default:
			d.comparePoint(cmp.Or(name, fresh[0].load()), old, fresh)
		}
	}
}

// diffFigures are the figures of a run that are compared.
var diffFigures = []struct {
	name       string
	percentile float64
	of         func(*Run) *float64
}{
	{"throughput", 0, func(r *Run) *float64 { return &r.Throughput }},
	{"p50_us", 50, func(r *Run) *float64 { return r.Latency.P50 }},
	{"p99_us", 99, func(r *Run) *float64 { return r.Latency.P99 }},
	{"failed", 0, func(r *Run) *float64 { return existing(ratio(r.Failed(), r.ended())) }},
}

func (d *Difference) comparePoint(point string, old, fresh []*Run) {
	before, after := pooled(old), pooled(fresh)
	for _, figure := range diffFigures {
		if figure.name == "failed" && before.Failed()+after.Failed() == 0 {
			continue
		}
		c := newChange(point, figure.name, figure.of(before), figure.of(after))
		a, b := values(old, figure.of), values(fresh, figure.of)
		switch {
		case c.Verdict == verdictNoFigure || figure.name == "throughput" && (before.OK == 0 || after.OK == 0):
			c.Verdict = verdictNoFigure
		case min(len(a), len(b)) > 0 && max(len(a), len(b)) > 1:
			margin := c.chance(a, b)
			c.Noise = existing(margin / *c.Old)
			if c.Verdict != verdictSame && math.Abs(*c.New-*c.Old) <= margin {
				c.Verdict = verdictNoise
			}
		case c.Verdict != verdictSame && figure.percentile > 0 &&
			tooFewToTell(before.Histograms.Latency, after.Histograms.Latency, figure.percentile):
			c.Verdict = verdictFew
		}
		d.Changes = append(d.Changes, c)
	}
}

func newChange(point, figure string, old, fresh *float64) Change {
	c := Change{Point: point, Figure: figure, Old: old, New: fresh, Verdict: verdictNoFigure}
	if old == nil || fresh == nil {
		return c
	}
	c.Change = existing((*fresh - *old) / *old)
	switch moreIsBetter := figure == "throughput" || figure == "capacity"; {
	case *fresh == *old:
		c.Verdict = verdictSame
	case (*fresh > *old) == moreIsBetter:
		c.Verdict = verdictBetter
	default:
		c.Verdict = verdictWorse
	}
	return c
}

func values(runs []*Run, of func(*Run) *float64) []float64 {
	var all []float64
	for _, run := range runs {
		if value := of(run); value != nil {
			all = append(all, *value)
		}
	}
	return all
}

// matchCapacities compares the answers, since two searches rarely try the same rates.
func (d *Difference) matchCapacities(before, after *Capacity) {
	at := func(c *Capacity, depth int) *Search {
		return element(c.Searches, slices.IndexFunc(c.Searches, func(s Search) bool { return s.Depth == depth }))
	}
	for _, depth := range distinct(slices.Concat(before.Searches, after.Searches), func(s *Search) int { return s.Depth }) {
		point := "depth " + strconv.Itoa(depth)
		switch old, fresh := at(before, depth), at(after, depth); {
		case fresh == nil:
			d.OnlyOld = append(d.OnlyOld, point)
		case old == nil:
			d.OnlyNew = append(d.OnlyNew, point)
		default:
			d.Changes = append(d.Changes, capacityChange(point, old, fresh))
			if old.AtLeast || fresh.AtLeast {
				d.warn("client-bound", "At %s a capacity is only a lower bound, so its change may not be the server's.", point)
			}
		}
	}
}

// capacityChange takes as noise the interval in which the lower of the two limits lies.
func capacityChange(point string, old, fresh *Search) Change {
	c := newChange(point, "capacity", old.Rate, fresh.Rate)
	lower := map[string]*Search{verdictBetter: old, verdictWorse: fresh}[c.Verdict]
	if lower != nil && lower.Ceiling != nil {
		margin := *lower.Ceiling - *lower.Rate
		if c.Noise = existing(margin / *c.Old); math.Abs(*c.New-*c.Old) < margin {
			c.Verdict = verdictNoise
		}
	}
	return c
}

func (d *Difference) warn(code, format string, args ...any) {
	d.Warnings = append(d.Warnings, Warning{code, fmt.Sprintf(format, args...)})
}

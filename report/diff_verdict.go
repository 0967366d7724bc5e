package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

// addWarnings warns of whatever could explain a change, other than what was meant to be tested.
func (d *Difference) addWarnings(before, after *Result) {
	differences := planDifferences(before, after, "repeat", "target", "targets")
	if len(differences) == 0 {
		if a, b := before.conditions(), after.conditions(); a != b {
			differences = []string{a + " against " + b}
		}
	}
	if len(differences) > 0 {
		d.warn("plans-differ", "The plans differ, old against new: %s.", strings.Join(differences, "; "))
	}
	if a, b := before.servers(), after.servers(); a != b {
		d.warn("targets-differ", "The targets differ: %s against %s.", a, b)
	}
	a, b := before.Machine, after.Machine
	if a.OS != b.OS || a.Arch != b.Arch || a.CPUs != b.CPUs || a.CPU != b.CPU || before.Version != after.Version {
		d.warn("clients-differ", "The load came from different machines or releases. Old: %s New: %s", before.origin(), after.origin())
	}
	var doubts []string
	for i, r := range []*Result{before, after} {
		side := []string{"old", "new"}[i]
		if !r.Complete {
			d.warn("incomplete", "%s.", join(": ", "The "+side+" result is incomplete", r.Problem))
		}
		if codes := distinct(r.warnings(), func(w *Warning) string { return w.Code }); len(codes) > 0 {
			doubts = append(doubts, "The "+side+" result has warnings of its own: "+strings.Join(codes, ", ")+".")
		}
	}
	if doubts != nil {
		d.warn("doubted", "%s", strings.Join(doubts, " "))
	}
	if before.Capacity == nil && len(d.Changes) > 0 && !slices.ContainsFunc(d.Changes, func(c Change) bool { return c.Noise != nil }) {
		d.warn("no-repeats", "The noise is unknown, so any change may be chance. Measure with --repeat 3 or more.")
	}
}

// conditions are the settings that all runs share, for results whose plans do not tell them apart.
func (r *Result) conditions() string {
	parts := []string{string(r.Kind)}
	for _, trait := range pointTraits {
		if all := distinct(r.Runs, trait); len(all) == 1 {
			parts = append(parts, all[0])
		}
	}
	return join(", ", parts...)
}

func (d *Difference) gate(limit float64, complete bool) {
	for _, c := range d.Changes {
		switch {
		case c.Verdict == verdictNoFigure:
			d.Failures = append(d.Failures, fmt.Sprintf("%s: no %s to compare", c.Point, c.name()))
		case !c.worseBy(limit):
		case c.Verdict == verdictWorse:
			d.Failures = append(d.Failures, fmt.Sprintf("%s: %s went from %s to %s", c.Point, c.name(), c.spell(c.Old), c.spell(c.New)))
		default:
			d.warn("inconclusive", "At %s, %s changed by %s, but chance could explain that. Measure for longer, or with more repeats.",
				c.Point, c.name(), optional(c.Change, signed))
		}
	}
	for _, point := range d.OnlyOld {
		d.Failures = append(d.Failures, point+": missing from the new result")
	}
	if !complete {
		d.Failures = append(d.Failures, "the new result is incomplete")
	}
	if len(d.Changes) == 0 {
		d.Failures = append(d.Failures, "the results have no point in common")
	}
}

func (c *Change) worseBy(limit float64) bool {
	if newChange(c.Point, c.Figure, c.Old, c.New).Verdict != verdictWorse {
		return false
	}
	loss := math.Abs(*c.New - *c.Old)
	return loss > limit**c.Old*(1+1e-9) && (c.Figure != "failed" || loss >= failureFloor)
}

func (c *Change) name() string { return strings.TrimSuffix(c.Figure, "_us") }

func (c *Change) spell(value *float64) string {
	switch {
	case strings.HasSuffix(c.Figure, "_us"):
		return optional(value, human.Micros)
	case c.Figure == "failed":
		return optional(value, human.Percent)
	}
	return optional(value, rate)
}

func signed(share float64) string { return fmt.Sprintf("%+.1f%%", 100*share) }

func (d *Difference) conclude() string {
	counts := map[string]int{}
	for _, c := range d.Changes {
		counts[c.Verdict]++
	}
	answer := fmt.Sprintf("Of %s, %d got worse and %d better", human.Plural(len(d.Changes), "figure"), counts[verdictWorse], counts[verdictBetter])
	if n := counts[verdictSame] + counts[verdictNoise] + counts[verdictFew]; n > 0 {
		answer += fmt.Sprintf("; %d did not change measurably", n)
	}
	if n := counts[verdictNoFigure]; n > 0 {
		answer += fmt.Sprintf("; %d could not be compared", n)
	}
	if len(d.Changes) == 0 {
		answer = "The results have no point in common"
	}
	if n := len(d.OnlyOld); n > 0 {
		answer += "; the new result lacks " + human.Plural(n, "point")
	}
	switch {
	case d.FailOver == nil:
		return answer + "."
	case len(d.Failures) > 0:
		return fmt.Sprintf("The %s gate FAILED. %s.", human.Percent(*d.FailOver), answer)
	}
	return fmt.Sprintf("The %s gate passed. %s.", human.Percent(*d.FailOver), answer)
}

// Write renders the difference as text, markdown, html or json.
func (d *Difference) Write(w io.Writer, format string) error {
	switch format {
	case "text":
		return d.outline().writeText(w)
	case "markdown":
		return d.outline().writeMarkdown(w)
	case "html":
		return writeArticles(w, []article{{outline: d.outline()}})
	case "json":
		return writeJSON(w, d)
	}
	return fmt.Errorf("unknown format %q; use one of text, markdown, html, json", format)
}

func (d *Difference) outline() *outline {
	t := newTable(1, "figure", "old", "new", "change", "noise")
	t.addText("verdict")
	for i, c := range d.Changes {
		if i == 0 || c.Point != d.Changes[i-1].Point {
			t.Rows = append(t.Rows, Row{Span: c.Point})
		}
		verdict := strings.ReplaceAll(c.Verdict, "-", " ")
		if c.Noise != nil && (c.Verdict == verdictWorse || c.Verdict == verdictBetter) {
			verdict += ", beyond noise"
		}
		failed := d.FailOver != nil && c.Verdict == verdictWorse && c.worseBy(*d.FailOver)
		t.Rows = append(t.Rows, Row{
			Cells:  []string{c.name(), c.spell(c.Old), c.spell(c.New), optional(c.Change, signed), optional(c.Noise, plusMinus), verdict},
			Chosen: failed, Failed: failed,
		})
	}
	return &outline{
		Title: "pipegauge diff", Answer: d.Answer, Setup: []fact{{"Old", d.Old}, {"New", d.New}}, Warnings: d.Warnings,
		Sections: filled(
			section{Title: "Changes", Table: t.dropIf(allBlank, "noise")},
			section{Title: "Only in the old result", Lines: d.OnlyOld},
			section{Title: "Only in the new result", Lines: d.OnlyNew}),
		Verdicts: filled(section{Title: "Failures", Lines: d.Failures}),
	}
}

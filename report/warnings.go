package report

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/pipegauge/pipegauge/internal/human"
)

var figuresInText = regexp.MustCompile(`[<>]?\d[\d.,]*( ?[nµm]?s\b|[kMG])?`)

// oneCause lists the codes whose wordings are all symptoms of the same thing.
var oneCause = []string{"client-stalled", "client-bound", "noisy", "few-samples"}

// cause is a warning with all the runs that have it. The message is that of the first.
type cause struct {
	Warning
	runs   []int
	varies bool // the other runs have other messages
}

// judged returns the runs whose warnings count, led by those that the answer rests on.
func (r *Result) judged() []int {
	if r.Capacity != nil {
		return r.featured() // the other trials overload the server on purpose
	}
	if r.Sweep == nil && r.Comparison == nil {
		return r.all()
	}
	return unique(slices.Concat(r.featured(), r.all()))
}

// causes takes warnings that differ only in their figures as the same.
func (r *Result) causes() []*cause {
	var causes []*cause
	byWording := map[string]*cause{}
	for _, i := range r.judged() {
		for _, warning := range cmp.Or(element(r.Runs, i), &Run{}).Warnings {
			wording := warning.Code
			if !slices.Contains(oneCause, warning.Code) {
				wording += " " + figuresInText.ReplaceAllString(warning.Message, "#")
			}
			c := byWording[wording]
			if c == nil {
				c = &cause{Warning: warning}
				byWording[wording], causes = c, append(causes, c)
			}
			if !slices.Contains(c.runs, i) {
				c.runs = append(c.runs, i)
			}
			c.varies = c.varies || c.Message != warning.Message
		}
	}
	return causes
}

// warnings gives each cause once, and says where it was seen.
func (r *Result) warnings() []Warning { return r.warningsAt(r.runNames()) }

func (r *Result) warningsAt(names []string) []Warning {
	var warnings []Warning
	judged := len(r.judged())
	for _, c := range r.causes() {
		switch {
		case len(c.runs) >= judged && !c.varies:
		case len(c.runs) == 1:
			c.Message += " (At " + names[c.runs[0]] + ".)"
		default:
			c.Message += fmt.Sprintf(" (At %s, and in %s.)", names[c.runs[0]], human.Plural(len(c.runs)-1, "other run"))
		}
		warnings = append(warnings, c.Warning)
	}
	return append(warnings, r.Sweep.checkWarnings(warnings)...)
}

// checkWarnings returns the warnings of the runs that check predictions, without the codes that were already given.
func (s *Sweep) checkWarnings(given []Warning) []Warning {
	if s == nil {
		return nil
	}
	var warnings []Warning
	for _, prediction := range s.Predictions {
		for i := range prediction.Checks {
			run := &prediction.Checks[i].Run
			for _, w := range run.Warnings {
				if !slices.ContainsFunc(slices.Concat(given, warnings), func(o Warning) bool { return o.Code == w.Code }) {
					w.Message += fmt.Sprintf(" (At depth %d and an RTT of %s.)", run.Depth, human.Micros(prediction.RTT))
					warnings = append(warnings, w)
				}
			}
		}
	}
	return warnings
}

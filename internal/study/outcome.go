package study

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

// Failure says why a study that ran to its end has failed all the same, if it has.
func Failure(r *report.Result) error {
	for _, run := range r.Runs {
		if run.Verification != nil && !run.Verification.Passed {
			return fmt.Errorf("--verify failed: %s", run.Verification.Summary)
		}
	}
	return NothingSucceeded(r.Runs)
}

// NothingSucceeded returns an error, with the first cause, unless some command of the runs succeeded.
func NothingSucceeded(runs []report.Run) error {
	if slices.ContainsFunc(runs, func(run report.Run) bool { return run.OK > 0 }) {
		return nil
	}
	for _, run := range runs {
		if len(run.ErrorCauses) > 0 {
			return fmt.Errorf("no command succeeded: %s", human.Printable(run.ErrorCauses[0].Text))
		}
	}
	return errors.New("no command succeeded")
}

// Shortfall says what a result [Missed], if anything.
func Shortfall(r *report.Result) error {
	if err := MissedThresholds(r); err != nil || !Missed(r) {
		return err
	}
	return errors.New("no load that was tried meets --slo")
}

// MissedThresholds names each threshold that the result missed, once.
func MissedThresholds(r *report.Result) error {
	var missed, seen []string
	for _, verdict := range r.Thresholds {
		if !verdict.Met && !slices.Contains(seen, verdict.Condition) {
			seen = append(seen, verdict.Condition)
			missed = append(missed, human.Printable(fmt.Sprintf("%s (%s)", verdict.Condition, verdict.Actual)))
		}
	}
	if len(missed) == 0 {
		return nil
	}
	return fmt.Errorf("threshold missed: %s", strings.Join(missed, ", "))
}

package cmd

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

type diffOptions struct {
	out      output
	failOver string
}

func newDiff() *cobra.Command {
	var o diffOptions
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show what changed between two saved results, and gate a regression",
		Long: `Match the points of two results, show how throughput, p50, p99 and failures
changed, and say whether each change exceeds the noise of the repeats.

With --fail-over the exit status is 3 if a figure worsened by more than that and
than its noise, if a point vanished or has no figures, or if NEW is incomplete.`,
		Example: `  pipegauge run redis://localhost --repeat 5 --out old.json
  pipegauge run redis://localhost --repeat 5 --out new.json
  pipegauge diff old.json new.json --fail-over 10% --out comment.md`,
		Args:              takes(2, 2),
		ValidArgsFunction: completeResults,
		RunE:              o.execute,
	}
	o.out.addFlags(cmd, []string{"text", "markdown", "html", "json"})
	cmd.Flags().StringVar(&o.failOver, "fail-over", "", "exit with status 3 if a figure worsened by more than `PERCENT`")
	return cmd
}

func (o *diffOptions) execute(cmd *cobra.Command, paths []string) error {
	var limit *float64
	if cmd.Flags().Changed("fail-over") {
		// The sign is required, since 0.5 could mean either 0.5% or 50%.
		digits, marked := strings.CutSuffix(o.failOver, "%")
		percent, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		if err != nil || !marked || percent < 0 || math.IsNaN(percent) || math.IsInf(percent, 0) {
			return withStatus(exitUsage, fmt.Errorf("--fail-over: %q is not a percentage such as 10%%", o.failOver))
		}
		limit = new(percent / 100)
	}
	if err := o.out.check(); err != nil {
		return err
	}
	results, err := readResults(cmd, paths)
	if err != nil {
		return withStatus(exitUsage, err)
	}
	difference := report.Diff(results[0], results[1], limit)
	if err := o.out.render(cmd, difference.Write); err != nil || len(difference.Failures) == 0 {
		return err
	}
	reason := human.Printable(difference.Failures[0])
	if more := len(difference.Failures) - 1; more > 0 {
		reason += fmt.Sprintf(" (and %d more)", more)
	}
	return withStatus(exitMissed, fmt.Errorf("--fail-over %s: %s", o.failOver, reason))
}

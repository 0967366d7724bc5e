package cmd

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

type reportOptions struct {
	out          output
	thresholds   []string
	merge, force bool
	run          int
}

func newReport() *cobra.Command {
	var o reportOptions
	cmd := &cobra.Command{
		Use:   "report FILE...",
		Short: "Render saved results, check them against thresholds, or merge shards",
		Long: `Render results that were saved as JSON; - is standard input.

The extension of each --out file picks its format: .txt .json .html .md .csv
.series.csv .hlog .hgrm .bench`,
		Example: `  pipegauge report sweep.json --out sweep.html
  pipegauge report monday.json tuesday.json --format csv
  pipegauge report run.json --threshold 'p99<2ms' --threshold 'errors<0.1%'
  pipegauge report --merge shard-*.json --out whole.json`,
		Args:              takes(1, math.MaxInt),
		ValidArgsFunction: completeResults,
		RunE:              o.execute,
	}
	o.out.addFlags(cmd, report.Formats())
	o.out.addVerbose(cmd)
	cmd.Flags().StringArrayVar(&o.thresholds, "threshold", nil, "exit with status 3 unless `CONDITION` holds (repeatable)")
	cmd.Flags().BoolVar(&o.merge, "merge", false, "add up the results of run --shard")
	cmd.Flags().BoolVar(&o.force, "force", false, "merge despite duplicate, missing or mismatched shards")
	cmd.Flags().IntVar(&o.run, "run", 0, "show only run `N` of a study, in full, counted from 1")
	return cmd
}

func completeResults(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return []string{"json"}, cobra.ShellCompDirectiveFilterFileExt
}

func (o *reportOptions) execute(cmd *cobra.Command, paths []string) error {
	conditions, err := parseThresholds(o.thresholds)
	if err != nil {
		return withStatus(exitUsage, fmt.Errorf("--threshold: %w", err))
	}
	for _, condition := range conditions {
		if note := condition.Note(); note != "" {
			fmt.Fprintln(cmd.ErrOrStderr(), "pipegauge: note: --threshold", note)
		}
	}
	if err := o.out.check(); err != nil {
		return err
	}
	results, err := o.gather(cmd, paths)
	if err != nil {
		return withStatus(exitUsage, err)
	}
	var missed []error
	for i := 0; i < len(results) && len(conditions) > 0; i++ {
		results[i].Thresholds = gate.Apply(conditions, results[i])
		missed = append(missed, withStatus(exitMissed, study.MissedThresholds(results[i])))
	}
	o.out.verbose = o.out.verbose || cmd.Flags().Changed("run")
	if err := o.out.renderResults(cmd, results[0], results[1:]...); err != nil {
		return err
	}
	return errors.Join(missed...)
}

func parseThresholds(texts []string) ([]gate.Condition, error) {
	if len(texts) == 0 {
		return nil, nil
	}
	return gate.Parse(strings.Join(texts, ","))
}

// gather returns the results to render.
func (o *reportOptions) gather(cmd *cobra.Command, paths []string) ([]*report.Result, error) {
	if o.force && !o.merge {
		return nil, errors.New("--force only applies to --merge")
	}
	if len(paths) > 1 && !o.merge {
		if format, single := o.out.holdsOne(); single {
			return nil, fmt.Errorf("the %s format holds one result; give one file, or --merge for shards", format)
		}
	}
	results, err := readResults(cmd, paths)
	if err == nil && o.merge {
		results, err = mergeShards(results, o.force)
	}
	if err != nil || !cmd.Flags().Changed("run") {
		return results, err
	}
	for _, r := range results {
		if o.run < 1 || o.run > len(r.Runs) {
			return nil, fmt.Errorf("--run %d: the result has %d runs, counted from 1", o.run, len(r.Runs))
		}
		r.Runs = r.Runs[o.run-1 : o.run]
		r.Targets = slices.DeleteFunc(r.Targets, func(t report.Target) bool { return t.URL != r.Runs[0].Target })
		r.Notes = append(r.Notes, fmt.Sprintf("This is run %d of a %s.", o.run, r.Kind))
		r.Kind, r.Answer = report.KindRun, ""
		r.Sweep, r.Comparison, r.Capacity, r.Thresholds = nil, nil, nil, nil
	}
	return results, nil
}

func mergeShards(shards []*report.Result, force bool) ([]*report.Result, error) {
	whole, err := report.Merge(shards, force)
	if errors.Is(err, report.ErrShards) {
		return nil, fmt.Errorf("%w (--force merges them anyway)", err)
	}
	if err != nil {
		return nil, err
	}
	// The shards' thresholds are judged again, on the sum.
	var texts []string
	for _, shard := range shards {
		for _, verdict := range shard.Thresholds {
			if !slices.Contains(texts, verdict.Condition) {
				texts = append(texts, verdict.Condition)
			}
		}
	}
	conditions, err := parseThresholds(texts)
	if err != nil {
		return nil, err
	}
	whole.Thresholds = gate.Apply(conditions, whole)
	study.Reassess(whole)
	return []*report.Result{whole}, nil
}

// readResults names every file that it cannot read, and refuses one that an output would replace.
func readResults(cmd *cobra.Command, paths []string) ([]*report.Result, error) {
	if err := protectInputs(cmd, paths...); err != nil {
		return nil, err
	}
	results := make([]*report.Result, len(paths))
	var failures []error
	for i, path := range paths {
		var err error
		if results[i], err = readResult(cmd, path); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", human.Printable(path), err))
		}
	}
	return results, errors.Join(failures...)
}

func readResult(cmd *cobra.Command, path string) (*report.Result, error) {
	if path == "-" {
		return report.Read(cmd.InOrStdin())
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // the caller names the path
	}
	defer file.Close()
	return report.Read(file)
}

package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/atomicfile"
	"github.com/pipegauge/pipegauge/internal/compat"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/version"
	"github.com/pipegauge/pipegauge/report"
)

func newMemtier() *cobra.Command {
	return newTranslating(compat.Memtier, &cobra.Command{
		Use:   "memtier [memtier_benchmark's flags]",
		Short: "Run a command line of memtier_benchmark",
		Example: `  pipegauge memtier -s 127.0.0.1 -p 6379 --ratio 1:10 --pipeline 16 --test-time 30
  pipegauge memtier --command 'HSET __key__ f __data__' --dry-run > hset.yaml`,
	})
}

func newRedisBenchmark() *cobra.Command {
	return newTranslating(compat.RedisBenchmark, &cobra.Command{
		Use:   "redis-benchmark [its flags] [COMMAND…]",
		Short: "Run a command line of redis-benchmark or valkey-benchmark",
		Example: `  pipegauge redis-benchmark -h 127.0.0.1 -t set,get -n 1000000 -P 16 -q
  pipegauge redis-benchmark -r 10000 --threshold 'p99<2ms' lpush mylist __rand_int__`,
	})
}

// testsWarned is the tests that got one kind of warning. Only the first has it in full.
type testsWarned struct {
	code  string
	tests []string
}

// translating runs another tool's command line.
type translating struct {
	tool    compat.Tool
	line    *compat.Line
	out     output
	metrics metricsFlags
	dryRun  bool

	warnings []testsWarned
}

func newTranslating(tool compat.Tool, cmd *cobra.Command) *cobra.Command {
	t := &translating{tool: tool}
	cmd.Long = fmt.Sprintf(`Send the load that %[1]s would, and print pipegauge's figures in its
layout. --dry-run prints the scenario instead, for sweep, capacity and dash.
A link to pipegauge that is named %[1]s does the same.

%s`, tool.Programs[0], tool.Flags())
	// The tool's table reads the line, and hands back pipegauge's own flags.
	cmd.DisableFlagParsing, cmd.DisableFlagsInUseLine, cmd.RunE = true, true, t.run
	t.out.addFlags(cmd, report.Formats())
	t.metrics.addFlags(cmd)
	cmd.Flags().BoolVar(&t.dryRun, "dry-run", false, "")
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		_, err := fmt.Fprintf(cmd.OutOrStderr(), "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		return err
	})
	return cmd
}

func (t *translating) run(cmd *cobra.Command, args []string) (err error) {
	if t.line, err = t.tool.Translate(args, cmd.InOrStdin()); err == nil {
		err = cmd.Flags().Parse(t.line.Own)
	}
	switch {
	case err != nil:
		return withStatus(exitUsage, err)
	case t.line.Help:
		return cmd.Help()
	case t.line.Version:
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "pipegauge %s, as %s\n", version.String(), t.tool.Programs[0])
		return err
	}
	var plans []*plan.Plan
	for _, test := range append(t.line.Tests, t.line.Whole) {
		p, err := test.Plan()
		if err != nil {
			return withStatus(exitUsage, t.reword(err))
		}
		plans = append(plans, p)
	}
	plans, whole := plans[:len(plans)-1], plans[len(plans)-1]
	if err := t.checkFiles(cmd); err != nil {
		return err
	}
	t.tell(cmd, t.line.Notes...)
	if t.dryRun {
		if len(plans) > 1 {
			t.tell(cmd, "this scenario sends the tests in turn on each connection, and measures them together; give -t one test for its own")
		}
		return withStatus(exitUsage, dryRun(cmd.OutOrStdout(), whole, t.out.format == "json"))
	}
	if t.line.ShowPlan {
		fmt.Fprint(cmd.ErrOrStderr(), whole.YAML())
	}
	return t.measure(cmd, plans, whole)
}

// checkFiles refuses, before anything is measured, a file that cannot be written or that the line reads.
func (t *translating) checkFiles(cmd *cobra.Command) error {
	for _, path := range t.line.Output.Files() {
		if err := atomicfile.Check(path); err != nil {
			return withStatus(exitUsage, err)
		}
		out, _ := os.Stat(path)
		for _, read := range t.line.Reads {
			if in, err := os.Stat(read); err == nil && out != nil && os.SameFile(in, out) {
				return withStatus(exitUsage, fmt.Errorf("the output would replace %s, which this command reads; choose another name", read))
			}
		}
	}
	return errors.Join(protectInputs(cmd, t.line.Reads...), t.out.check())
}

// reword gives an error advice that this command can take, and keeps its exit status.
func (t *translating) reword(err error) error {
	if err == nil {
		return nil
	}
	return withStatus(exitStatus(err), errors.New(t.tool.Reword(err.Error())))
}

// tell prints where scripts that read the figures do not see it.
func (t *translating) tell(cmd *cobra.Command, texts ...string) {
	for _, text := range texts {
		fmt.Fprintln(cmd.ErrOrStderr(), "pipegauge:", human.Printable(text))
	}
}

// measure runs the tests in turn. Their runs make one result, in which a loop leaves its latest round.
func (t *translating) measure(cmd *cobra.Command, plans []*plan.Plan, whole *plan.Plan) error {
	progress := newProgressLine(cmd.ErrOrStderr())
	observer := progress.observer()
	draw := observer.Interval
	observer.Interval = func(run report.Run, interval report.Interval) {
		if t.line.Output.Observe(run, interval); draw != nil {
			draw(run, interval)
		}
	}
	observer, stop, err := t.metrics.serve(cmd, observer)
	if err != nil {
		return err
	}
	defer stop()
	// --format puts pipegauge's own report in the place of the tool's.
	theirs, ours := cmd.OutOrStdout(), io.Discard
	if cmd.Flags().Changed("format") {
		theirs, ours = ours, theirs
	}

	var results []*report.Result
	var unwritten error
	for i := 0; (i < len(plans) || t.line.Loop) && err == nil && unwritten == nil; i++ {
		p := plans[i%len(plans)]
		var result *report.Result
		result, err = study.Execute(cmd.Context(), p, study.Local(p), observer)
		err = t.reword(err)
		if progress.clear(); result == nil || len(result.Runs) == 0 {
			break
		}
		results = append(results[max(0, len(results)-len(plans)+1):], result)
		unwritten = t.line.Output.Write(theirs, p, result)
		if t.warn(cmd, result, len(plans) > 1); err == nil {
			err = errors.Join(cmd.Context().Err(), t.line.Output.Stop(result))
		}
		if err == nil {
			err = study.Failure(result)
		}
	}
	for _, w := range t.warnings {
		if len(w.tests) > 1 {
			t.tell(cmd, fmt.Sprintf("warning: %s also applies to %s", w.code, strings.Join(w.tests[1:], ", ")))
		}
	}
	result := joinResults(results, whole, err)
	if result != nil {
		cmd.SetOut(ours)
		unwritten = errors.Join(unwritten, t.out.write(cmd, result))
	}
	return errors.Join(conclude(cmd.Context(), result, err, unwritten == nil), unwritten)
}

// warn says what the tool's layout has no place for: failed commands, and reasons to doubt a figure.
func (t *translating) warn(cmd *cobra.Command, result *report.Result, named bool) {
	for _, run := range result.Runs {
		subject := "warning: "
		if named {
			subject += run.Workload + ": "
		}
		for _, warning := range run.Warnings {
			switch i := slices.IndexFunc(t.warnings, func(w testsWarned) bool { return w.code == warning.Code }); {
			case i < 0:
				t.warnings = append(t.warnings, testsWarned{warning.Code, []string{run.Workload}})
				t.tell(cmd, fmt.Sprintf("%s%s (%s)", subject, t.tool.Warning(warning), warning.Code))
			case !slices.Contains(t.warnings[i].tests, run.Workload):
				t.warnings[i].tests = append(t.warnings[i].tests, run.Workload)
			}
		}
	}
}

func joinResults(results []*report.Result, whole *plan.Plan, err error) *report.Result {
	if len(results) == 0 {
		return nil
	}
	all := *results[0]
	answers := []string{all.Runs[0].Workload + ": " + all.Answer}
	for _, r := range results[1:] {
		for _, verdict := range r.Thresholds {
			verdict.Run += len(all.Runs)
			all.Thresholds = append(all.Thresholds, verdict)
		}
		for _, note := range r.Notes {
			if !slices.Contains(all.Notes, note) {
				all.Notes = append(all.Notes, note)
			}
		}
		all.Runs, all.Prefills = append(all.Runs, r.Runs...), append(all.Prefills, r.Prefills...)
		answers = append(answers, r.Runs[0].Workload+": "+r.Answer)
		all.Answer, all.Plan, all.Command = strings.Join(answers, " "), whole.JSON(), all.Command+" && "+r.Command
	}
	if err != nil {
		all.Complete, all.Problem = false, err.Error()
	}
	return &all
}

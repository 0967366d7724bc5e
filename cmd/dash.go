package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/dashboards/dash"
	"github.com/pipegauge/pipegauge/internal/atomicfile"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

type dashOptions struct {
	flags   *plan.Flags
	out     output
	metrics metricsFlags
	fleet   fleetFlags
}

func newDash() *cobra.Command {
	o := &dashOptions{out: output{format: "text", formats: report.Formats()}}
	cmd := &cobra.Command{
		Use:   "dash [TARGET... | FILE]",
		Short: "Steer a load and plan capacity in a terminal dashboard",
		Long: `Run a load until you quit, and change its depth, connections, rate, driver and
RTT with keys. Other pages run a sweep, a comparison or a capacity search;
--duration is that of their points. ? lists the keys. A FILE is a saved result.
The comparison covers every TARGET; all else goes to one, and s picks the next.

` + targetHelp,
		Example: `  pipegauge dash
  pipegauge dash redis://127.0.0.1:6379 --slo 'p99<2ms' --out tried.html
  pipegauge dash redis://127.0.0.1:6379 memcached://127.0.0.1:11211
  pipegauge dash sweep.json`,
		RunE: o.run,
	}
	o.flags = addPlanFlags(cmd, plan.ModeDash)
	cmd.Flags().StringArrayVarP(&o.out.files, "out", "o", nil,
		"on quitting, write the points to `FILE` in the format that its extension names, and each study beside it (repeatable)")
	o.out.addVerbose(cmd)
	o.metrics.addFlags(cmd)
	o.fleet.addFlags(cmd)
	return cmd
}

func (o *dashOptions) run(cmd *cobra.Command, args []string) error {
	if err := o.out.check(); err != nil {
		return err
	}
	if len(args) == 1 && namesFile(args[0]) {
		return o.show(cmd, args)
	}
	if slices.ContainsFunc(args, namesFile) {
		return withStatus(exitUsage, errors.New("dash shows one saved result, or measures targets; 'pipegauge diff' compares two results"))
	}
	p, err := resolveBy((*plan.Scenario).ResolveFirst, cmd, o.flags, args)
	if err != nil {
		return err
	}
	if err := needTerminal(cmd, "use 'pipegauge run', 'sweep', 'compare' or 'capacity', which print their results"); err != nil {
		return err
	}
	observer, stop, err := o.metrics.serve(cmd, study.Observer{})
	if err != nil {
		return err
	}
	defer stop()
	rig, err := o.fleet.rig(p)
	if err != nil {
		return err
	}

	// A terminal that is closed should not take the results with it.
	ctx, release := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
	defer release()
	results, err := dash.Run(ctx, p, rig, observer)
	var runs []report.Run
	for _, r := range results {
		runs = append(runs, r.Runs...)
	}
	if err == nil && len(results) == 0 {
		fmt.Fprintln(cmd.ErrOrStderr(), "pipegauge: nothing was measured")
	} else if err == nil {
		err = study.NothingSucceeded(runs)
	}
	if ctx.Err() != nil {
		err = withStatus(exitInterrupted, errors.Join(errors.New("interrupted"), err))
	}
	return errors.Join(err, o.write(cmd, results))
}

// namesFile tells a saved result from a target, which always has a colon.
func namesFile(arg string) bool {
	info, err := os.Stat(arg)
	return err == nil && info.Mode().IsRegular() || !strings.Contains(arg, ":") && filepath.Ext(arg) == ".json"
}

func (o *dashOptions) show(cmd *cobra.Command, paths []string) error {
	var idle []string
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if flag.Name != "out" {
			idle = append(idle, "--"+flag.Name)
		}
	})
	if len(idle) > 0 {
		return withStatus(exitUsage, fmt.Errorf("%s: a saved result is only shown; give a target to measure", strings.Join(idle, ", ")))
	}
	results, err := readResults(cmd, paths)
	if err != nil {
		return withStatus(exitUsage, err)
	}
	if err := needTerminal(cmd, "'pipegauge report FILE' prints a saved result"); err != nil {
		return err
	}
	if err := dash.Show(cmd.Context(), results[0]); err != nil {
		return err
	}
	return o.write(cmd, results)
}

func needTerminal(cmd *cobra.Command, instead string) error {
	if terminalOf(cmd.OutOrStdout()) != nil {
		return nil
	}
	return withStatus(exitUsage, errors.New("dash needs a terminal; "+instead))
}

// write gives --out the first result. Each other goes beside it under a new name, since not every
// format holds two. All are summed up on the terminal, which comes last because it may be gone.
func (o *dashOptions) write(cmd *cobra.Command, results []*report.Result) error {
	if len(results) == 0 {
		return nil
	}
	var failures []error
	var written []string
	for _, r := range results[1:] {
		for _, path := range o.out.files {
			beside, err := writeBeside(path, r)
			if failures = append(failures, err); err == nil {
				written = append(written, fmt.Sprintf("pipegauge: the %s is in %s", r.Kind, beside))
			}
		}
	}
	failures = append(failures, o.out.write(cmd, results[0]))
	for _, r := range results[1:] {
		fmt.Fprintln(cmd.OutOrStdout())
		failures = append(failures, (&output{format: "text", verbose: o.out.verbose}).renderResults(cmd, r))
	}
	for _, line := range written {
		fmt.Fprintln(cmd.ErrOrStderr(), human.Printable(line))
	}
	return errors.Join(failures...)
}

// writeBeside writes a sweep to tried-sweep.json for the path tried.json, or else to a temporary folder.
func writeBeside(path string, r *report.Result) (string, error) {
	format, err := report.FormatOf(path)
	if err != nil {
		return "", err
	}
	extension := filepath.Ext(path)
	if format == "series-csv" {
		extension = path[len(path)-len(".series.csv"):]
	}
	stem := strings.TrimSuffix(path, extension) + "-" + string(r.Kind)
	fill := func(w io.Writer) error { return report.Write(w, format, r) }
	written, err := atomicfile.WriteNew(stem, extension, fill)
	if err != nil {
		if spare, spareErr := atomicfile.WriteNew(filepath.Join(os.TempDir(), filepath.Base(stem)), extension, fill); spareErr == nil {
			err = fmt.Errorf("%w\nthe %s is kept in %s", err, r.Kind, spare)
		}
	}
	return written, err
}

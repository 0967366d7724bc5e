package cmd

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

const targetHelp = `A TARGET is redis://[user:password@]host:port[/db], rediss://… for TLS,
memcached://host:port[,host:port…], memcached+discovery://host,
arcus://host:port[,…], redis+unix:///path and the like, or a bare host:port,
which is probed. With no target, a built-in server runs on loopback.`

// measuring is what run, sweep, compare, capacity and replay share.
type measuring struct {
	mode   plan.Mode
	flags  *plan.Flags
	out    output
	dryRun bool

	metrics metricsFlags
	fleet   fleetFlags
	remote  remoteFlags
}

// newMeasuring gives a command the flags and the work of a study. Its arguments are targets,
// except that replay's last is the recording.
func newMeasuring(cmd *cobra.Command, mode plan.Mode) *cobra.Command {
	m := &measuring{mode: mode, flags: addPlanFlags(cmd, mode)}
	m.out.addFlags(cmd, report.Formats())
	m.out.addVerbose(cmd)
	cmd.Flags().BoolVar(&m.dryRun, "dry-run", false, "print the plan, the size of the prefill and the first commands; connect to nothing")
	m.metrics.addFlags(cmd)
	if mode != plan.ModeReplay { // a recording is a file of this machine
		m.fleet.addFlags(cmd)
		m.remote.addFlags(cmd)
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.RunE = m.run
	return cmd
}

func (m *measuring) run(cmd *cobra.Command, args []string) error {
	if last := len(args) - 1; m.mode == plan.ModeReplay && last >= 0 {
		m.flags.SetTrace(args[last])
		args = args[:last]
	}
	p, err := resolvePlan(cmd, m.flags, args)
	if err != nil {
		return err
	}
	if err := m.out.check(); err != nil {
		return err
	}
	if m.dryRun {
		return withStatus(exitUsage, dryRun(cmd.OutOrStdout(), p, m.out.format == "json"))
	}
	if late := time.Since(p.StartAt); !p.StartAt.IsZero() && late > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "pipegauge: --start-at was %s ago; starting now\n", late.Round(time.Millisecond))
	}

	line := newProgressLine(cmd.ErrOrStderr())
	result, err := m.measure(cmd, p, line.observer())
	line.clear()

	var unwritten error
	if result != nil {
		unwritten = m.out.write(cmd, result)
	}
	return errors.Join(conclude(cmd.Context(), result, err, unwritten == nil), unwritten)
}

// measure carries out the study: here, on agents, or on a service.
func (m *measuring) measure(cmd *cobra.Command, p *plan.Plan, observer study.Observer) (*report.Result, error) {
	observer, stop, err := m.metrics.serve(cmd, observer)
	if err != nil {
		return nil, err
	}
	defer stop()
	if m.remote.chosen() {
		return m.remote.submit(cmd, p, observer)
	}
	rig, err := m.fleet.rig(p)
	if err != nil {
		return nil, err
	}
	return study.Execute(cmd.Context(), p, rig, observer)
}

// conclude gives the worst thing that went wrong with a study, with its exit status.
// A result that could not be written is worse than a missed goal.
func conclude(ctx context.Context, result *report.Result, err error, written bool) error {
	switch {
	case ctx.Err() != nil && result == nil:
		return withStatus(exitInterrupted, errors.New("interrupted before anything was measured"))
	case ctx.Err() != nil && (err != nil || !result.Complete):
		return withStatus(exitInterrupted, errors.New("interrupted; the result holds what was measured"))
	case err != nil:
		return err
	}
	if err := study.Failure(result); err != nil || !written {
		return err
	}
	return withStatus(exitMissed, study.Shortfall(result))
}

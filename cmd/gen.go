package cmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/atomicfile"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/textfile"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	defaultGenRequests = 100_000
	// longestInline is the longest line that Redis is sure to take as a command.
	longestInline = 64 << 10
)

func newGen() *cobra.Command {
	var format, out string
	cmd := &cobra.Command{
		Use:   "gen",
		Short: "Write a workload as a file of Redis commands",
		Long: `Write a workload as a file of Redis commands, for 'pipegauge load' or
redis-cli --pipe: 100,000 of them, or --requests. --prefill puts the commands
that store the workload's data first, or alone if there is no --requests.`,
		Example: `  pipegauge gen --mix set=1 --keys 1M --requests 2M --out sets.resp
  pipegauge gen --preset counters --requests 10 --format lines
  pipegauge gen --keys 1M --prefill | pipegauge load redis://127.0.0.1:6379 -`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().StringVar(&format, "format", string(cmdfile.RESP), "the `FORMAT`: resp, or lines for one command a line in redis-cli's quoting")
	cmd.Flags().StringVarP(&out, "out", "o", "", "write to this `FILE` instead of standard output; .gz and .zst are compressed")
	completeFlag(cmd, "format", string(cmdfile.RESP), string(cmdfile.Lines))
	flags := addPlanFlags(cmd, plan.ModeGen)
	cmd.Flags().Lookup("prefill").Usage = "begin with the commands that store the workload's data"
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		p, err := resolvePlan(cmd, flags, nil)
		if err != nil {
			return err
		}
		g, err := newGenerating(p, cmdfile.Format(strings.ToLower(format)))
		if err != nil {
			return withStatus(exitUsage, err)
		}
		write := func(w io.Writer) error { return g.write(cmd.Context(), w) }
		if out == "" || out == "-" {
			err = write(cmd.OutOrStdout())
		} else {
			err = atomicfile.Write(out, func(w io.Writer) error { return textfile.Compress(w, out, write) })
		}
		if err == nil && g.longestLine > longestInline {
			fmt.Fprintln(cmd.ErrOrStderr(), "Some lines are over 64 KiB: 'pipegauge load' takes them, but redis-cli --pipe needs --format resp.")
		}
		return err
	}
	return cmd
}

// generating writes a workload with the encoder that a run on Redis uses.
type generating struct {
	load     *workload.Generator
	prefill  bool
	requests int64
	codec    drivers.Codec
	asLines  bool

	longestLine int
}

func newGenerating(p *plan.Plan, format cmdfile.Format) (*generating, error) {
	if format != cmdfile.RESP && format != cmdfile.Lines {
		return nil, fmt.Errorf("--format %q: use resp or lines", format)
	}
	load, err := workload.New(p.Workloads[0].Spec)
	if err != nil {
		return nil, err
	}
	driver, options := drivers.Default(drivers.Redis), drivers.Options{Server: drivers.Redis}
	if err := drivers.Check(driver, load.Needs(), options); err != nil {
		return nil, fmt.Errorf("gen writes Redis commands: %w", err)
	}
	g := &generating{load: load, prefill: p.Prefill != nil && *p.Prefill, requests: p.Requests,
		codec: driver.NewCodec(options), asLines: format == cmdfile.Lines}
	if g.requests == 0 && !g.prefill {
		g.requests = defaultGenRequests
	}
	return g, nil
}

func (g *generating) write(ctx context.Context, w io.Writer) error {
	var early, late []workload.Task
	if g.prefill {
		late = append(late, g.load.Prefill())
	}
	for _, step := range g.load.Setup() {
		if step.Early {
			early = append(early, step.Task)
		} else {
			late = append(late, step.Task)
		}
	}
	for _, task := range append(early, late...) {
		if err := g.copy(ctx, w, task.Source(0, 1, false), math.MaxInt64); err != nil {
			return err
		}
	}
	return g.copy(ctx, w, g.load.Source(0, 1, false), g.requests)
}

// copy writes so many commands, of which a transaction counts as one. It finishes a sequence that it has begun.
func (g *generating) copy(ctx context.Context, w io.Writer, source workload.Source, left int64) error {
	const writeSize = 128 << 10
	var (
		batch      [1]drivers.Command
		wire, text []byte
		args       [][]byte
		unfinished bool
	)
	for op, more := &batch[0].Op, true; more; {
		for wire = wire[:0]; len(wire) < writeSize; left-- {
			if more = (left > 0 || unfinished) && source.Next(op); !more {
				break
			}
			unfinished = op.Step().Index+1 < op.Step().Of
			if left == 1 {
				op.Flags &^= workload.Trim
			} else if op.Kind == workload.ListInsert && op.Flags&workload.Trim != 0 {
				left-- // for the LTRIM
			}
			if wire = g.codec.Encode(wire, batch[:]); op.Flags&workload.Notify != 0 {
				source.Done(op, workload.Applied, 0)
			}
		}
		out := wire
		if g.asLines {
			text = text[:0]
			for rest, n := wire, 0; len(rest) > 0; rest = rest[n:] {
				var err error
				if args, n, err = resp.ParseCommand(args[:0], rest); n == 0 {
					return errors.Join(errors.New("a command is too large to be written"), err)
				}
				start := len(text)
				text = append(cmdfile.AppendLine(text, args), '\n')
				g.longestLine = max(g.longestLine, len(text)-start)
			}
			out = text
		}
		if ctx.Err() != nil {
			return withStatus(exitInterrupted, errors.New("interrupted"))
		}
		if _, err := w.Write(out); err != nil {
			return err
		}
	}
	return nil
}

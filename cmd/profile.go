package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/profile"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/units"
)

const (
	largestSample = 10_000
	longestWatch  = 7 * 24 * time.Hour
)

// profiling holds the flags of profile.
type profiling struct {
	access               *plan.Flags
	format, over, sample string
}

func newProfile() *cobra.Command {
	p := &profiling{}
	cmd := &cobra.Command{
		Use:   "profile TARGET | FILE [FILE]",
		Short: "Describe a server's traffic and data as a scenario, without loading it",
		Long: `Write a scenario for capacity from a live server or cluster, or from saved output
of INFO ALL or stats: one dump, or two some time apart; - is standard input.

It only reads: the counters every ten seconds, and then a small sample of keys.
The scenario holds no address, password, key name or value. Each of its lines
says whether it was measured or assumed.`,
		Example: `  pipegauge profile redis://production:6379 --over 10m > mine.yaml
  pipegauge profile info.txt > mine.yaml
  pipegauge capacity redis://staging:6379 --scenario mine.yaml --slo 'p99<2ms'`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 1 || len(args) == 2 && !isTarget(args[0]) && !isTarget(args[1]) {
				return nil
			}
			return errors.New("profile takes one target, or one or two files of saved INFO or stats output")
		},
		RunE: p.run,
	}
	set := cmd.Flags()
	set.StringVar(&p.over, "over", "10s", "watch for this `TIME`; 0 takes the means since the server started")
	set.StringVar(&p.sample, "sample", "100", "look at the type, size and TTL of `N` keys; 0 looks at none")
	set.StringVar(&p.format, "format", "yaml", "`FORMAT` of standard output: yaml, json")
	completeFlag(cmd, "format", "yaml", "json")
	p.access = addPlanFlags(cmd, plan.ModeLoad) // the settings of access alone
	return cmd
}

// isTarget takes what names no file for a target if it has a scheme or a port.
func isTarget(arg string) bool {
	if info, err := os.Stat(arg); err == nil {
		return info.Mode()&os.ModeSocket != 0
	}
	_, port, _ := net.SplitHostPort(arg[strings.LastIndexAny(arg, ",@")+1:])
	return strings.Contains(arg, "://") || port != "" && port[0] >= '0' && port[0] <= '9'
}

func (p *profiling) run(cmd *cobra.Command, args []string) error {
	options, err := p.options()
	if err != nil {
		return withStatus(exitUsage, err)
	}
	var seen *profile.Observation
	if isTarget(args[0]) {
		seen, err = p.watch(cmd, args, options)
	} else {
		seen, err = readDumps(cmd, args, options.Over)
	}
	if err != nil {
		return err
	}
	scenario := seen.Scenario()
	text := scenario.YAML()
	if p.format == "json" {
		text = scenario.JSON()
		fmt.Fprintln(cmd.ErrOrStderr(), strings.Join(scenario.Remarks(), "\n"))
	}
	if _, err := io.WriteString(cmd.OutOrStdout(), text); err != nil || cmd.Context().Err() == nil {
		return err
	}
	return withStatus(exitInterrupted, errors.New("interrupted; the scenario is of what was seen until then"))
}

func (p *profiling) options() (options profile.Options, err error) {
	if p.format = strings.ToLower(p.format); p.format != "yaml" && p.format != "json" {
		return options, fmt.Errorf("--format %q: give yaml or json", p.format)
	}
	if options.Over, err = units.Duration(p.over); err != nil || options.Over < 0 || options.Over > longestWatch {
		return options, fmt.Errorf("--over %q: give a time of up to 7d, such as 60s", p.over)
	}
	sample, err := units.Count(p.sample)
	if err != nil || sample < 0 || sample > largestSample {
		return options, fmt.Errorf("--sample %q: give a number of keys from 0 to %d", p.sample, largestSample)
	}
	options.Sample = int(sample)
	return options, nil
}

func (p *profiling) watch(cmd *cobra.Command, args []string, options profile.Options) (*profile.Observation, error) {
	access, err := resolvePlan(cmd, p.access, args)
	if err != nil {
		return nil, err
	}
	access.Access.NodesOnly = true
	deployment, err := target.Open(cmd.Context(), access.Targets[0], access.Access)
	var seen *profile.Observation
	if err == nil {
		defer deployment.Close()
		if options.Timeout = access.Timeout; options.Over >= 5*time.Second {
			fmt.Fprintf(cmd.ErrOrStderr(), "pipegauge: watching for %s; Ctrl-C ends sooner\n", units.FormatDuration(options.Over))
		}
		seen, err = profile.Watch(cmd.Context(), deployment, options)
	}
	if err != nil && cmd.Context().Err() != nil {
		return nil, withStatus(exitInterrupted, errors.New("interrupted before anything was seen"))
	}
	return seen, err
}

// readDumps takes over, if it was given, for the time between two dumps that do not tell it.
func readDumps(cmd *cobra.Command, paths []string, over time.Duration) (*profile.Observation, error) {
	if err := protectInputs(cmd, paths...); err != nil {
		return nil, err
	}
	var dumps []profile.Dump
	for _, path := range paths {
		in, err := openInput(cmd, path)
		if err != nil {
			return nil, withStatus(exitUsage, fmt.Errorf("%w; a live server is named as redis://host:port or memcached://host:port", err))
		}
		some, err := profile.ReadDumps(in)
		if err := cmp.Or(err, in.Close()); err != nil {
			return nil, withStatus(exitUsage, fmt.Errorf("%s: %w", in.name, err))
		}
		dumps = append(dumps, some...)
	}
	if !cmd.Flags().Changed("over") {
		over = 0
	}
	seen, err := profile.FromDumps(dumps, over)
	return seen, withStatus(exitUsage, err)
}

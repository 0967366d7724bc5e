// Package cmd is pipegauge's command line. A program that registers a driver of its own calls [Execute].
package cmd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	_ "github.com/pipegauge/pipegauge/drivers/all" // registers the drivers
	"github.com/pipegauge/pipegauge/internal/compat"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/version"
)

// Execute runs the command that the process's arguments name, and exits with its status.
func Execute() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for an orderly end; a later one kills. timeout(1) sends its one signal twice.
	context.AfterFunc(ctx, func() { time.AfterFunc(250*time.Millisecond, stop) })
	root := newRoot()
	if command := compat.CommandFor(filepath.Base(os.Args[0])); command != "" {
		root.SetArgs(append([]string{command}, os.Args[1:]...))
	}
	err := execute(ctx, root)
	if err != nil && !errors.Is(err, errReported) {
		for line := range strings.SplitSeq("pipegauge: "+err.Error(), "\n") {
			fmt.Fprintln(os.Stderr, human.Printable(line))
		}
	}
	os.Exit(exitStatus(err))
}

// execute takes any error from before a command begins its work for one of usage.
func execute(ctx context.Context, root *cobra.Command) error {
	began := false
	for _, command := range root.Commands() {
		if work := command.RunE; work != nil {
			command.RunE = func(cmd *cobra.Command, args []string) error {
				began = true
				return work(cmd, args)
			}
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !began {
		return withStatus(exitUsage, fmt.Errorf("%w\nSee '%s --help'.", err, cmd.CommandPath())) //nolint:revive,staticcheck // ends in a sentence
	}
	return err
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "pipegauge",
		Short: "A load generator and latency benchmark for Redis, memcached and ARCUS",
		Example: `  pipegauge compare                            # needs no server
  pipegauge sweep redis://127.0.0.1:6379       # how deep to pipeline
  pipegauge capacity redis://127.0.0.1:6379 --slo 'p99<2ms' --need 2M`,
		Version:       version.String(),
		Args:          noCommand,
		RunE:          func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetUsageFunc(usage)
	root.SetFlagErrorFunc(explainFlagError)
	addGroup(root, "Measuring", newRun(), newSweep(), newCompare(), newCapacity(), newProfile(), newDash())
	addGroup(root, "Other tools' command lines", newMemtier(), newRedisBenchmark())
	addGroup(root, "Results", newReport(), newDiff())
	addGroup(root, "Data", newLoad(), newGen(), newReplay())
	addGroup(root, "Servers", newServe(), newAgent(), newBuiltin())
	addGroup(root, "Reference", newDrivers(), newPresets())
	root.SetHelpCommandGroupID("Reference")
	root.SetCompletionCommandGroupID("Reference")
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	cobra.EnableCommandSorting = false
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

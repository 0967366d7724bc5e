// Package cmd is pipegauge's command line. A program that registers a driver of its own calls [Execute].
package cmd

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/version"
)

// Execute runs the command that the process's arguments name, and exits with its status.
func Execute() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for an orderly end; a second one kills.
	context.AfterFunc(ctx, stop)
	err := newRoot().ExecuteContext(ctx)
	if err != nil {
		fmt.Fprintln(os.Stderr, "pipegauge:", err)
	}
	os.Exit(exitStatus(err))
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "pipegauge",
		Short:         "A load generator and latency benchmark for Redis, memcached and ARCUS",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		// measuring

		// results

		// data

		// servers

		// reference
		newDrivers(),
	)
	return root
}

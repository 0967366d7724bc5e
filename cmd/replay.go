package cmd

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func newReplay() *cobra.Command {
	return newMeasuring(&cobra.Command{
		Use:   "replay TARGET FILE",
		Short: "Measure with recorded traffic",
		Long: `Measure with recorded traffic: a Redis MONITOR log, a file of Redis commands,
or a cache trace in Twitter's CSV format, which runs on every driver. The file
may be gzip or zstd; - is standard input.

It is sent once, flat out, on one connection, which keeps its order. --speed 1
keeps the recorded timing. Connection, subscription and administrative commands
are skipped and counted. Recorded writes do change the target's data.`,
		Example: `  pipegauge replay redis://127.0.0.1:6379 monitor.log
  pipegauge replay redis://127.0.0.1:6379 monitor.log --speed 2
  pipegauge replay memcached://127.0.0.1:11211 cluster52.zst --connections 8`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 && strings.Contains(args[0], "://") {
				return errors.New("replay needs a FILE after the target")
			}
			return takes(1, 2)(cmd, args)
		},
	}, plan.ModeReplay)
}

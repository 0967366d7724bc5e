package cmd

import (
	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func newRun() *cobra.Command {
	return newMeasuring(&cobra.Command{
		Use:   "run [TARGET]",
		Short: "Measure throughput and latency at one setting",
		Long: `Measure throughput and latency at one setting: as fast as replies allow, or at
a set --rate, where latency runs from the moment that each command was due.

` + targetHelp,
		Example: `  pipegauge run redis://127.0.0.1:6379 --depth 32
  pipegauge run memcached://127.0.0.1:11211 --rate 50k --threshold 'p99<2ms'
  pipegauge run arcus://127.0.0.1:11211 --preset leaderboard --out run.html
  pipegauge run --mix get=7,set=2,incr=1 --key-dist zipf:0.99 --dry-run`,
	}, plan.ModeRun)
}

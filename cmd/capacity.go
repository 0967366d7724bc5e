package cmd

import (
	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func newCapacity() *cobra.Command {
	return newMeasuring(&cobra.Command{
		Use:   "capacity [TARGET] --slo BOUNDS",
		Short: "Find the highest rate that meets a latency target",
		Long: `Search for the highest rate that meets --slo, and confirm it with a longer run.
With --need, also give the number of nodes. --duration is that of one trial.

` + targetHelp,
		Example: `  pipegauge capacity redis://127.0.0.1:6379 --slo 'p99<2ms'
  pipegauge capacity redis://127.0.0.1:6379 --slo 'p99.9<5ms,errors<0.1%' \
      --depths 1,16 --need 2M --headroom 40%`,
	}, plan.ModeCapacity)
}

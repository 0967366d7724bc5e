package cmd

import (
	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func newCapacity() *cobra.Command {
	return newMeasuring(&cobra.Command{
		Use:   "capacity [TARGET] --slo BOUNDS",
		Short: "Find the rate that meets a latency target, and the nodes to buy",
		Long: `Search for the highest rate that meets --slo, and confirm it with a longer run.
--duration is that of one trial.

It also measures the memory that a key takes and the bytes that a command moves.
--need, --node-memory and --node-bandwidth turn those into numbers of nodes, of
which the largest binds.
'pipegauge profile' writes a scenario from a live cache.

` + targetHelp,
		Example: `  pipegauge capacity redis://127.0.0.1:6379 --slo 'p99<2ms'
  pipegauge capacity redis://127.0.0.1:6379 --slo 'p99.9<5ms,errors<0.1%' \
      --depths 1,16 --need 2M --headroom 40%
  pipegauge capacity redis://127.0.0.1:6379 --slo 'p99<2ms' --need 500k \
      --data-keys 200M --node-memory 13GiB --replicas 1`,
	}, plan.ModeCapacity)
}

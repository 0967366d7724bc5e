package cmd

import (
	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func newCompare() *cobra.Command {
	return newMeasuring(&cobra.Command{
		Use:   "compare [TARGET...]",
		Short: "Compare protocols and servers on the same operations",
		Long: `Send the same operations through each driver and target, each beside its own
unpipelined baseline. Unless a workload is given there are two: key-value and
collections. A difference within the noise of the repeats is called a tie.

` + targetHelp,
		Example: `  pipegauge compare
  pipegauge compare redis://127.0.0.1:6379 memcached://127.0.0.1:11211
  pipegauge compare --drivers binary-quiet,meta-quiet --mix get=1 --depth 64`,
	}, plan.ModeCompare)
}

package cmd

import (
	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func newSweep() *cobra.Command {
	return newMeasuring(&cobra.Command{
		Use:   "sweep [TARGET]",
		Short: "Find how deep to pipeline",
		Long: `Measure a range of pipeline depths, and name the smallest that reaches 90% of
the best throughput, with what it costs in latency. --predict-rtt also finds the
depth for other networks, and measures it there with an emulated round trip.

` + targetHelp,
		Example: `  pipegauge sweep redis://127.0.0.1:6379
  pipegauge sweep redis://127.0.0.1:6379 --connections 4,16 --slo 'p99<2ms'
  pipegauge sweep --depths 1,8,64 --rtt 500us --predict-rtt 2ms`,
	}, plan.ModeSweep)
}

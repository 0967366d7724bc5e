package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func newPresets() *cobra.Command {
	var names []string
	for _, preset := range plan.Presets() {
		names = append(names, cobra.CompletionWithDesc(preset.Name, preset.Summary))
	}
	return &cobra.Command{
		Use:   "presets [NAME]",
		Short: "List the ready-made workloads, or print one as a scenario",
		Example: `  pipegauge run --preset ycsb-b
  pipegauge presets timeline > mine.yaml
  pipegauge run --scenario mine.yaml`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: names,
		RunE: func(cmd *cobra.Command, args []string) error {
			w := cmd.OutOrStdout()
			if len(args) == 0 {
				for _, preset := range plan.Presets() {
					hang(w, preset.Name, 15, preset.Summary)
				}
				_, err := fmt.Fprint(w, "\nThe twitter presets are models built from the means of Twitter's 2020 cache\n"+
					"traces (github.com/twitter/cache-trace, CC BY 4.0).\n")
				return err
			}
			preset, err := plan.FindPreset(args[0])
			if err != nil {
				return withStatus(exitUsage, fmt.Errorf("unknown preset %q: %w", args[0], err))
			}
			_, err = fmt.Fprint(w, preset.Text)
			return err
		},
	}
}

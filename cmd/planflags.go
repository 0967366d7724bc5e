package cmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
)

// addPlanFlags gives a command the flags of its mode, with completion of their values.
func addPlanFlags(cmd *cobra.Command, mode plan.Mode) *plan.Flags {
	flags := plan.Bind(cmd.Flags(), mode)
	for name, choices := range flags.Choices() {
		cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
			earlier := typed[:strings.LastIndex(typed, ",")+1]
			var completions []string
			for _, choice := range choices() {
				completions = append(completions, earlier+choice)
			}
			return completions, cobra.ShellCompDirectiveNoFileComp
		}))
	}
	return flags
}

// resolvePlan makes the plan that a command's targets, flags and scenario file ask for.
func resolvePlan(cmd *cobra.Command, flags *plan.Flags, targets []string) (*plan.Plan, error) {
	return resolveBy((*plan.Scenario).Resolve, cmd, flags, targets)
}

func resolveBy(resolve func(*plan.Scenario) (*plan.Plan, error), cmd *cobra.Command, flags *plan.Flags, targets []string) (*plan.Plan, error) {
	if slices.Contains(targets, "true") || slices.Contains(targets, "false") {
		return nil, withStatus(exitUsage, errors.New("join true or false to its flag, as in --prefill=false"))
	}
	scenario, err := flags.Scenario(targets, cmd.InOrStdin())
	if err != nil {
		return nil, withStatus(exitUsage, err)
	}
	if err := protectInputs(cmd, scenario.Files()...); err != nil {
		return nil, err
	}
	if cmd.Flags().Changed("agents") || cmd.Flags().Changed("server") {
		scenario.LoadElsewhere()
	}
	p, err := resolve(scenario)
	if err != nil {
		return nil, withStatus(exitUsage, err)
	}
	if len(p.Ignored) > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "pipegauge: leaving out what does not apply to this %s: %s\n",
			cmd.Name(), strings.Join(p.Ignored, ", "))
	}
	for _, note := range slices.Concat(flags.Notes(), p.Notes) {
		fmt.Fprintln(cmd.ErrOrStderr(), "pipegauge: note:", human.Printable(note))
	}
	return p, nil
}

package cmd

import (
	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
)

type fleetFlags struct{}

func (f *fleetFlags) addFlags(*cobra.Command) {}

// rig returns the agents' rig if they were asked for, or else this machine's.
func (f *fleetFlags) rig(_ *cobra.Command, p *plan.Plan) (study.Rig, error) {
	return study.Local(p), nil
}

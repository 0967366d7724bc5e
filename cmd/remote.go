package cmd

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

type remoteFlags struct{}

func (f *remoteFlags) addFlags(*cobra.Command) {}

func (f *remoteFlags) chosen() bool { return false }

// submit has the service carry out the plan, and follows it.
func (f *remoteFlags) submit(*cobra.Command, *plan.Plan, study.Observer) (*report.Result, error) {
	return nil, errors.ErrUnsupported
}

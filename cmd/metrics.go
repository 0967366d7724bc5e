package cmd

import (
	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/study"
)

type metricsFlags struct{}

func (f *metricsFlags) addFlags(*cobra.Command) {}

// serve starts the endpoint if one was asked for, and returns an observer that feeds it as well.
func (f *metricsFlags) serve(_ *cobra.Command, observer study.Observer) (both study.Observer, stop func(), err error) {
	return observer, func() {}, nil
}

package cmd

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/internal/testserver/releasetest"
)

func TestReleasedNames(t *testing.T) {
	root := newRoot()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	releasetest.Hold(t, "commands", namesUnder(root))
}

func namesUnder(command *cobra.Command) []string {
	path := command.CommandPath()
	names := []string{path}
	for _, alias := range command.Aliases {
		names = append(names, command.Parent().CommandPath()+" "+alias)
	}
	for _, flags := range []*pflag.FlagSet{command.LocalFlags(), command.InheritedFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) {
			names = append(names, path+" --"+flag.Name)
			if flag.Shorthand != "" {
				names = append(names, path+" -"+flag.Shorthand+" for --"+flag.Name)
			}
		})
	}
	for _, sub := range command.Commands() {
		names = append(names, namesUnder(sub)...)
	}
	return names
}

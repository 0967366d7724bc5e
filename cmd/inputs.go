package cmd

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/internal/fleet"
	"github.com/pipegauge/pipegauge/internal/human"
)

// outputFlags name files that a command writes. Every other flag that takes a FILE names one that it reads.
var outputFlags = []string{"out", "rejects"}

// protectInputs refuses to write to a file that the command reads, by whatever name or link.
// The paths are those that no flag names; - is standard input.
func protectInputs(cmd *cobra.Command, paths ...string) error {
	outputs := map[string][]string{}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if arg, _ := pflag.UnquoteUsage(flag); slices.Contains(outputFlags, flag.Name) {
			outputs[flag.Name] = values
		} else if arg == "FILE" {
			paths = append(paths, values...)
		}
	})
	for _, s := range brokerSettings(&fleet.Broker{}) {
		if s.flag != "" && cmd.Flags().Lookup(s.flag) != nil {
			paths = append(paths, os.Getenv(natsVariables+s.variable))
		}
	}
	for _, path := range paths {
		name := human.Printable(path)
		input, _ := os.Stat(path) // whoever reads it says what is wrong with it
		if path == "-" {
			name, input = "the file on standard input", statStream(cmd.InOrStdin())
		}
		if input == nil || !input.Mode().IsRegular() {
			continue
		}
		if out := statStream(cmd.OutOrStdout()); out != nil && os.SameFile(input, out) {
			return withStatus(exitUsage, fmt.Errorf("standard output goes to %s, which this command reads; choose another name", name))
		}
		for _, flag := range outputFlags {
			for _, output := range outputs[flag] {
				if out, err := os.Stat(output); err == nil && os.SameFile(input, out) {
					return withStatus(exitUsage, fmt.Errorf("--%s would replace %s, which this command reads; choose another name", flag, name))
				}
			}
		}
	}
	return nil
}

// statStream returns nil for a stream that is no file.
func statStream(stream any) os.FileInfo {
	if file, ok := stream.(*os.File); ok {
		if info, err := file.Stat(); err == nil {
			return info
		}
	}
	return nil
}

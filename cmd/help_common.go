package cmd

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// commonFlags are, for each command that has too many to read, those that most uses need.
var commonFlags = map[string]string{
	"run":      "depth connections rate duration mix keys value-size preset rtt driver threshold out",
	"sweep":    "depths connections slo rtt predict-rtt duration mix keys value-size preset driver out",
	"compare":  "drivers depth connections rtt duration repeat mix keys value-size preset out",
	"capacity": "slo need headroom data-keys node-memory depths connections rtt mix value-size scenario out",
	"replay":   "speed loop connections depth rate duration trace-format threshold out",
	"dash":     "depth connections rate rtt slo need mix keys value-size preset out",
}

// listCommonFlags describes a command's common flags and returns their names. Under --verbose it has none.
func listCommonFlags(w io.Writer, cmd *cobra.Command) []string {
	names := strings.Fields(commonFlags[cmd.Name()])
	if verbose, _ := cmd.Flags().GetBool("verbose"); verbose || len(names) == 0 { // an error means that it has no such flag
		return nil
	}
	fmt.Fprintln(w, "\nCommon flags:")
	for _, name := range names {
		listFlag(w, cmd.Flags().Lookup(name))
	}
	fmt.Fprintf(w, "\nOther flags, which '%s --help --verbose' describes:\n", cmd.CommandPath())
	return names
}

// nameFlags lists the flags of a topic without their help.
func nameFlags(w io.Writer, topic string, flags []*pflag.Flag) {
	names := make([]string, len(flags))
	for i, flag := range flags {
		names[i] = "--" + flag.Name
	}
	hang(w, topic+":", 5, strings.Join(names, " "))
}

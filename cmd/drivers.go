package cmd

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/drivers"
	_ "github.com/pipegauge/pipegauge/drivers/all" // registers the built-in drivers
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/workload"
)

func newDrivers() *cobra.Command {
	out := output{formats: []string{"text", "json"}}
	cmd := &cobra.Command{
		Use:   "drivers [NAME]",
		Short: "Show which operations each driver can carry, and how",
		Long: `Show which operations each driver can carry and which it can pipeline.
With a name, show that driver's wire commands and the reason for each gap.`,
		Example: `  pipegauge drivers
  pipegauge drivers arcus-pipe
  pipegauge drivers --format json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := out.check(); err != nil {
				return err
			}
			chosen := drivers.All()
			if len(args) == 1 {
				d, err := drivers.Lookup(args[0])
				if err != nil {
					return withStatus(exitUsage, err)
				}
				chosen = []drivers.Driver{d}
			}
			return writeDrivers(cmd.OutOrStdout(), chosen, out.format, len(args) == 1)
		},
	}
	for _, d := range drivers.All() {
		cmd.ValidArgs = append(cmd.ValidArgs, cobra.CompletionWithDesc(d.Info().Name, d.Info().Summary))
	}
	cmd.Flags().StringVar(&out.format, "format", "text", "`FORMAT` of standard output: text, json")
	completeFlag(cmd, "format", out.formats...)
	return cmd
}

// driverSheet is what a driver says of itself.
type driverSheet struct {
	Name     string        `json:"name"`
	Summary  string        `json:"summary"`
	MaxDepth *int          `json:"max_depth"`
	Servers  []serverSheet `json:"servers"`
}

type serverSheet struct {
	Server     drivers.Server   `json:"server"`
	Protocol   drivers.Protocol `json:"protocol"`
	Operations []operationSheet `json:"operations"`
}

type operationSheet struct {
	Operation string `json:"operation"`
	Supported bool   `json:"supported"`
	Pipelined bool   `json:"pipelined"`
	Wire      string `json:"wire,omitempty"`
	Reason    string `json:"reason,omitempty"`
}

func sheetOf(d drivers.Driver) driverSheet {
	info := d.Info()
	sheet := driverSheet{Name: info.Name, Summary: info.Summary}
	if info.MaxDepth > 0 {
		sheet.MaxDepth = &info.MaxDepth
	}
	for _, server := range info.Servers {
		options := drivers.Options{Server: server}
		on := serverSheet{Server: server, Protocol: d.Protocol(options)}
		for kind := range workload.Command + 1 {
			s := d.Support(kind, options)
			on.Operations = append(on.Operations, operationSheet{kind.String(), s.Wire != "", s.Pipelined, s.Wire, s.Reason})
		}
		sheet.Servers = append(sheet.Servers, on)
	}
	return sheet
}

func writeDrivers(w io.Writer, chosen []drivers.Driver, format string, inDetail bool) error {
	var sheets []driverSheet
	for _, d := range chosen {
		sheets = append(sheets, sheetOf(d))
	}
	if format == "json" {
		return human.WriteJSON(w, map[string]any{"format": 1, "drivers": sheets})
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if inDetail {
		writeWireCommands(table, sheets[0])
	} else {
		writeDriverMatrix(table, sheets)
	}
	return table.Flush()
}

func writeDriverMatrix(w io.Writer, sheets []driverSheet) {
	upper, lower := "", "operation"
	for _, sheet := range sheets {
		var servers []string
		for _, on := range sheet.Servers {
			servers = append(servers, string(on.Server))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\n", sheet.Name, strings.Join(servers, ","), sheet.Summary)
		first, second, split := strings.Cut(sheet.Name, "-")
		if split {
			first += "-"
		} else {
			first, second = "", first
		}
		upper, lower = upper+"\t"+first, lower+"\t"+second
	}
	fmt.Fprintf(w, "\n%s\n%s\n", upper, lower)
	for kind := range workload.Command + 1 {
		fmt.Fprint(w, kind)
		for _, sheet := range sheets {
			fmt.Fprint(w, "\t", matrixCell(sheet, kind))
		}
		fmt.Fprintln(w)
	}
	fmt.Fprint(w, `
piped: travels in the driver's pipelining   plain: carried, but outside it
-: cannot be carried   (r, m, a): only on redis, memcached, arcus
"pipegauge drivers NAME" gives the wire commands and the reasons.
`)
}

func matrixCell(sheet driverSheet, kind workload.Kind) string {
	cell := "-"
	var initials []string
	for _, on := range sheet.Servers {
		op := on.Operations[kind]
		if !op.Supported {
			continue
		}
		if cell = "plain"; op.Pipelined {
			cell = "piped"
		}
		initials = append(initials, fmt.Sprintf("%.1s", on.Server))
	}
	if len(initials) > 0 && len(initials) < len(sheet.Servers) {
		cell += " (" + strings.Join(initials, ",") + ")"
	}
	return cell
}

// writeWireCommands gives a column for each server, and each reason once, as a footnote.
func writeWireCommands(w io.Writer, sheet driverSheet) {
	fmt.Fprintf(w, "%s: %s\n\noperation", sheet.Name, sheet.Summary)
	for _, on := range sheet.Servers {
		fmt.Fprintf(w, "\t%s (%s)", on.Server, on.Protocol)
	}
	var notes []string
	for kind := range workload.Command + 1 {
		fmt.Fprint(w, "\n", kind)
		for _, on := range sheet.Servers {
			op := on.Operations[kind]
			cell, note := op.Wire, "not pipelined: "+op.Reason
			if !op.Supported {
				cell, note = "-", "not carried: "+op.Reason
			}
			if op.Reason != "" {
				if !slices.Contains(notes, note) {
					notes = append(notes, note)
				}
				cell += fmt.Sprintf(" [%d]", slices.Index(notes, note)+1)
			}
			fmt.Fprint(w, "\t", cell)
		}
	}
	fmt.Fprint(w, "\n\n")
	for i, note := range notes {
		fmt.Fprintf(w, "[%d] %s\n", i+1, note)
	}
}

package cmd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/atomicfile"
	"github.com/pipegauge/pipegauge/report"
)

// output is where a result goes: standard output in one format, and any number of files.
type output struct {
	format  string
	files   []string
	formats []string // that the command writes
	verbose bool     // text on standard output is the whole report, as in a file
}

func (o *output) addFlags(cmd *cobra.Command, formats []string) {
	o.formats = formats
	cmd.Flags().StringVar(&o.format, "format", "text", "`FORMAT` of standard output: "+strings.Join(formats, ", "))
	cmd.Flags().StringArrayVarP(&o.files, "out", "o", nil,
		"also write `FILE`, in the format that its extension names (repeatable)")
	completeFlag(cmd, "format", formats...)
}

func (o *output) addVerbose(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.verbose, "verbose", false, "print the whole report, as files have it, not a summary")
}

func completeFlag(cmd *cobra.Command, name string, choices ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

// check refuses, before anything is measured, what write would fail on.
func (o *output) check() error {
	choices := strings.Join(o.formats, ", ")
	if o.format == "md" {
		o.format = "markdown"
	}
	if !slices.Contains(o.formats, o.format) {
		return withStatus(exitUsage, fmt.Errorf("--format: unknown format %q; use one of %s", o.format, choices))
	}
	for _, path := range o.files {
		format, err := report.FormatOf(path)
		if err == nil && !slices.Contains(o.formats, format) {
			err = fmt.Errorf("%s would be %s; this command writes %s", path, format, choices)
		}
		if err == nil {
			err = atomicfile.Check(path)
		}
		if err != nil {
			return withStatus(exitUsage, fmt.Errorf("--out: %w", err))
		}
	}
	return nil
}

// write renders a fresh result everywhere. If some of that fails, it keeps a spare copy of the result.
func (o *output) write(cmd *cobra.Command, r *report.Result) error {
	err := o.renderResults(cmd, r)
	if err == nil {
		return nil
	}
	spare, spareErr := os.CreateTemp("", "pipegauge-*.json")
	if spareErr == nil && errors.Join(report.Write(spare, "json", r), spare.Close()) == nil {
		return fmt.Errorf("%w\nthe result is kept in %s", err, spare.Name())
	}
	return err
}

// renderResults writes whole reports, except that text on standard output is a summary unless more was asked for.
func (o *output) renderResults(cmd *cobra.Command, r *report.Result, more ...*report.Result) error {
	whole := func(w io.Writer, format string) error { return report.Write(w, format, r, more...) }
	if o.verbose || o.format != "text" {
		return o.render(cmd, whole)
	}
	return errors.Join(o.renderFiles(whole), report.WriteSummary(cmd.OutOrStdout(), r, more...))
}

// render tries every destination, whatever becomes of the others. Files go first, because a
// closed pipe on standard output ends the process.
func (o *output) render(cmd *cobra.Command, draw func(w io.Writer, format string) error) error {
	return errors.Join(o.renderFiles(draw), draw(cmd.OutOrStdout(), o.format))
}

func (o *output) renderFiles(draw func(w io.Writer, format string) error) error {
	var failures []error
	for _, path := range o.files {
		format, err := report.FormatOf(path)
		if err == nil {
			err = atomicfile.Write(path, func(w io.Writer) error { return draw(w, format) })
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

// holdsOne returns the first of the chosen formats that has no room for a second result.
func (o *output) holdsOne() (string, bool) {
	formats := []string{o.format}
	for _, path := range o.files {
		format, _ := report.FormatOf(path) // checked before
		formats = append(formats, format)
	}
	for _, format := range formats {
		if report.Write(io.Discard, format, &report.Result{}, &report.Result{}) != nil {
			return format, true
		}
	}
	return "", false
}

//go:build manual

// The tag keeps the Markdown and roff libraries out of the binary, and this function out of the API.

package cmd

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

// WriteManual writes a man page for each command to dir/man, and the shells' completion scripts to dir/completions.
func WriteManual(dir, release string) error {
	man, completions := filepath.Join(dir, "man"), filepath.Join(dir, "completions")
	if err := errors.Join(os.MkdirAll(man, 0o755), os.MkdirAll(completions, 0o755)); err != nil {
		return err
	}
	root := newRoot()
	root.DisableAutoGenTag = true
	root.InitDefaultVersionFlag()
	keepAsText(root)
	return errors.Join(
		doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "pipegauge " + release, Manual: "pipegauge manual"}, man),
		root.GenBashCompletionFileV2(filepath.Join(completions, "pipegauge.bash"), true),
		root.GenZshCompletionFile(filepath.Join(completions, "_pipegauge")),
		root.GenFishCompletionFile(filepath.Join(completions, "pipegauge.fish"), true),
		root.GenPowerShellCompletionFileWithDesc(filepath.Join(completions, "pipegauge.ps1")),
	)
}

var markdown = strings.NewReplacer(`\`, `\\`, "`", "", "*", `\*`, "_", `\_`, "<", `\<`, "[", `\[`, "…", "...")

// keepAsText escapes help, which cobra would read as Markdown.
func keepAsText(cmd *cobra.Command) {
	cmd.Long = markdown.Replace(cmd.Long)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		arg, help := describeFlag(flag)
		flag.Usage = markdown.Replace(help)
		// Cobra shows a flag's default in the place of its argument.
		flag.DefValue = cmp.Or(markdown.Replace(arg), "true|false")
	})
	for _, sub := range cmd.Commands() {
		keepAsText(sub)
	}
}

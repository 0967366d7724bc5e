package cmd

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/loader"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/textfile"
	"github.com/pipegauge/pipegauge/internal/units"
)

const largestLoadWindow = 1_000_000

// loading holds the flags of load.
type loading struct {
	access                      *plan.Flags
	format, encoding, delimiter string
	header, check               bool
	skip, window, rejects       string
	columns                     cmdfile.Columns
	keyPrefix, maxQuoted        string
	noQuotes                    bool
}

func newLoad() *cobra.Command {
	l := &loading{}
	cmd := &cobra.Command{
		Use:   "load TARGET FILE",
		Short: "Insert a file of commands, or of keys and values, at full speed",
		Long: `Insert a file at full speed, into one server or a cluster. It may hold raw RESP,
Redis commands a line each, memcached or ARCUS text commands, or keys and values
as CSV, TSV or JSON Lines. It may be gzip or zstd; - is standard input.

The last line of output is "errors: N, replies: M". The exit status is 1 if a
command failed or the connection was lost, and 2 if the file is malformed.`,
		Example: `  pipegauge load redis://127.0.0.1:6379 data.resp.zst
  pipegauge load memcached://127.0.0.1:11211 pairs.csv --rejects failed.txt
  pipegauge load redis://127.0.0.1:6379 users.csv --key-column id --key-prefix user:
  pipegauge load --check commands.txt`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 2 || len(args) == 1 && l.check {
				return nil
			}
			return errors.New("load takes a target and a file, or - for standard input")
		},
		RunE: l.run,
	}
	set := cmd.Flags()
	set.BoolVar(&l.check, "check", false, "read and check the file, and send nothing; the target may be left out")
	set.StringVar(&l.rejects, "rejects", "", "keep the commands that fail in this `FILE`, which loads again")
	set.StringVar(&l.skip, "skip", "0", "pass over the first `N` commands, to resume a load")
	set.StringVar(&l.format, "input-format", "", "the file's `FORMAT`: "+strings.Join(cmdfile.Formats(), ", ")+" (default: detected)")
	set.StringVar(&l.encoding, "encoding", "", "the `NAME` of the text's code page, such as euc-kr, gbk or windows-1252; binary takes any bytes")
	set.StringVar(&l.delimiter, "delimiter", "", "the `CHAR` between the fields of a table, or tab (default: detected)")
	set.BoolVar(&l.header, "header", false, "whether a table begins with a header (default: if it names key and value)")
	set.StringVar(&l.columns.Key, "key-column", "", "the `NAME` or number of the key's column; each row becomes a hash (an ARCUS map) of the others")
	set.StringVar(&l.columns.Value, "value-column", "", "store only the column of this `NAME` or number, as a string")
	set.StringVar(&l.columns.TTL, "ttl-column", "", "the `NAME` or number of the column of TTLs or dates, or none (default: ttl, expire and the like)")
	set.StringVar(&l.keyPrefix, "key-prefix", "", "put this `TEXT` before each key of a table or of JSON Lines")
	set.BoolVar(&l.noQuotes, "no-quotes", false, "turn off quoting in a table: every \" is data")
	set.StringVar(&l.maxQuoted, "max-quoted", fmt.Sprintf("%dMiB", cmdfile.DefaultMaxQuoted>>20), "the largest `SIZE` of a row whose quotes span lines")
	set.StringVar(&l.window, "window", fmt.Sprint(loader.DefaultWindow), "at most `N` commands are unanswered")
	completeFlag(cmd, "input-format", cmdfile.Formats()...)
	l.access = addPlanFlags(cmd, plan.ModeLoad)
	set.Lookup("timeout").DefValue = loader.DefaultTimeout.String()
	return cmd
}

func (l *loading) run(cmd *cobra.Command, args []string) error {
	path := args[len(args)-1]
	p, err := resolvePlan(cmd, l.access, args[:len(args)-1])
	if err != nil {
		return err
	}
	if err := protectInputs(cmd, path); err != nil {
		return err
	}
	config, err := l.configure(cmd, p, path)
	if err != nil {
		return withStatus(exitUsage, err)
	}
	in, err := openInput(cmd, path)
	if err != nil {
		return withStatus(exitUsage, err)
	}
	defer in.Close()
	view := newLoadView(cmd, in)
	view.follow(&config)
	if l.check {
		return view.checked(loader.Check(cmd.Context(), config))
	}

	deployment, err := target.Open(cmd.Context(), p.Targets[0], p.Access)
	if cmd.Context().Err() != nil {
		return withStatus(exitInterrupted, errors.New("interrupted before anything was sent"))
	}
	if err != nil {
		return err
	}
	defer deployment.Close()
	if l.rejects == "" {
		summary, err := loader.Run(cmd.Context(), deployment, config)
		return view.loaded(summary, err, "")
	}
	rejects, err := openRejects(l.rejects, config.Skip > 0)
	if err != nil {
		return withStatus(exitUsage, fmt.Errorf("--rejects: %w", err))
	}
	config.Rejects = rejects
	summary, err := loader.Run(cmd.Context(), deployment, config)
	if failure := rejects.close(err == nil || summary.Replies+summary.InDoubt > 0); failure != nil {
		err = errors.Join(err, fmt.Errorf("cannot keep the rejected commands: %w", failure))
		summary.Unkept, summary.Through, summary.Beyond = summary.Errors, config.Skip, summary.Replies // any of them may be lost
	}
	return view.loaded(summary, err, l.rejects)
}

func (l *loading) configure(cmd *cobra.Command, p *plan.Plan, path string) (loader.Config, error) {
	config := loader.Config{Encoding: l.encoding, File: cmdfile.Options{
		Name: path, Format: cmdfile.Format(l.format), Columns: l.columns, KeyPrefix: l.keyPrefix, NoQuotes: l.noQuotes,
	}}
	if len(p.Targets) > 0 {
		config.File.Server = p.Targets[0].Server
	}
	if cmd.Flags().Changed("timeout") {
		config.Timeout = p.Timeout
	}
	if cmd.Flags().Changed("header") {
		config.File.Header = &l.header
	}
	switch d := l.delimiter; {
	case d == "":
	case strings.EqualFold(d, "tab") || d == `\t`:
		config.File.Delimiter = '\t'
	case len(d) == 1 && !strings.ContainsAny(d, "\"\r\n"):
		config.File.Delimiter = d[0]
	default:
		return config, fmt.Errorf("--delimiter %q: give one ASCII character other than a quote, or tab", d)
	}
	var err error
	if config.Skip, err = units.Count(l.skip); err != nil {
		return config, fmt.Errorf("--skip %q: give a number of commands: %w", l.skip, err)
	}
	maxQuoted, err := units.Size(l.maxQuoted)
	if err != nil || maxQuoted < 1 || maxQuoted > textfile.MaxRecord {
		return config, fmt.Errorf("--max-quoted %q: give a size up to %dMiB", l.maxQuoted, textfile.MaxRecord>>20)
	}
	config.File.MaxQuoted = int(maxQuoted)
	window, err := units.Count(l.window)
	if err != nil || window < 1 || window > largestLoadWindow {
		return config, fmt.Errorf("--window %q: give a number of commands from 1 to %d, without commas", l.window, largestLoadWindow)
	}
	config.Window = int(window)
	return config, textfile.CheckEncoding(l.encoding)
}

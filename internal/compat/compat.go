// Package compat reads the command lines of memtier_benchmark and redis-benchmark.
//
// A line becomes the settings of ordinary plans, and their results are written in the layouts that scripts
// around those tools read. Nothing here sends a command.
package compat

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

// Line is a command line, translated.
type Line struct {
	Tests []Test // run one after the other
	Whole Test   // one scenario for all of them
	Loop  bool   // start again after the last

	Output Output
	Reads  []string // files
	Notes  []string // where the load or a figure differs from the original's

	// Own holds the flags of pipegauge's command that were added to the line, as --name=value.
	Own []string

	Help, Version, ShowPlan bool
}

// Test is one measurement.
type Test struct {
	Name     string
	Target   string
	Settings []Setting
}

// Setting is a flag of 'pipegauge run' with its value.
type Setting struct{ Name, Value string }

// Output writes results as the original tool does.
type Output interface {
	// Files lists those that Write is going to make, as far as their names are known.
	Files() []string
	// Observe takes each interval of the test under way.
	Observe(run report.Run, interval report.Interval)
	// Write takes the result of a test.
	Write(stdout io.Writer, p *plan.Plan, result *report.Result) error
	// Stop says why the original would not go on after a result, if it would not.
	Stop(result *report.Result) error
}

// Tool is a program whose lines can be translated.
type Tool struct {
	Command   string   // of pipegauge
	Programs  []string // names under which the binary acts as it
	Translate func(args []string, stdin io.Reader) (*Line, error)

	flags flagTable
	terms map[string]string
}

// Flags lists the flags for help.
func (t Tool) Flags() string { return t.flags.help() }

// The tools.
var (
	Memtier        = Tool{"memtier", []string{"memtier_benchmark"}, translateMemtier, memtierFlags, memtierTerms}
	RedisBenchmark = Tool{"redis-benchmark", []string{"redis-benchmark", "valkey-benchmark"}, translateRedisBenchmark, redisBenchmarkFlags, redisBenchmarkTerms}
)

// CommandFor returns the command that a binary of this name stands for, or "".
func CommandFor(program string) string {
	program = strings.TrimSuffix(strings.ToLower(program), ".exe")
	for _, tool := range []Tool{Memtier, RedisBenchmark} {
		if slices.Contains(tool.Programs, program) {
			return tool.Command
		}
	}
	return ""
}

// Plan resolves the test as 'pipegauge run' would its flags.
func (t Test) Plan() (*plan.Plan, error) {
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags := plan.Bind(set, plan.ModeRun)
	for _, s := range t.Settings {
		if err := set.Set(s.Name, s.Value); err != nil {
			return nil, err
		}
	}
	scenario, err := flags.Scenario([]string{t.Target}, nil)
	if err != nil {
		return nil, err
	}
	p, err := scenario.Resolve()
	if err != nil {
		return nil, fmt.Errorf("in pipegauge's terms, %w", err)
	}
	return p, nil
}

func (t *Test) set(name string, value any) {
	t.Settings = append(t.Settings, Setting{name, fmt.Sprint(value)})
}

// newTest has what all lines share: the tools measure from the first command, on the data as they find it, and
// wait for a reply as long as it takes.
func newTest() Test {
	var t Test
	t.set("prefill", false)
	t.set("warmup", "0s")
	t.set("timeout", "30s")
	t.set("benchmark-data", true)
	return t
}

func (l *Line) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(l.Notes, text) {
		l.Notes = append(l.Notes, text)
	}
}

// addOwn takes pipegauge's flags. They come last, so that they override what the line implies.
func (l *Line) addOwn(words []given) {
	for _, g := range words {
		switch g.use {
		case ownOfCommand:
			l.Own = append(l.Own, "--"+g.long+"="+g.value)
		case ownOfPlan:
			l.Whole.set(g.long, g.value)
			for i := range l.Tests {
				l.Tests[i].Settings = slices.Clip(l.Tests[i].Settings)
				l.Tests[i].set(g.long, g.value)
			}
		default:
		}
	}
}

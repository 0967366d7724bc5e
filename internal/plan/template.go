package plan

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/workload"
)

// templateHead matches the "3:", "name:" or "name=3:" before a command.
var templateHead = regexp.MustCompile(`^\s*(?:([-+.\d][^\s:=]*)|([^\s:="';]+)(?:=([^\s:]*))?):`)

func parseTemplate(text string) (template workload.Template, err error) {
	template.Weight = 1
	if head := templateHead.FindStringSubmatch(text); head != nil {
		template.Name, text = head[2], text[len(head[0]):]
		if number := head[1] + head[3]; number != "" {
			if template.Weight, err = positive(maxWeight)(number); err != nil {
				return template, fmt.Errorf("the weight: %w", err)
			}
		}
	}
	template.Commands, err = parseCommands(text)
	return template, err
}

func parseCommands(text string) (commands [][]string, err error) {
	for _, line := range splitCommands(text) {
		words, err := cmdfile.Split(line)
		if err != nil {
			return nil, err
		}
		if len(words) > 0 {
			commands = append(commands, words)
		}
	}
	if commands == nil {
		return nil, errors.New("has no command")
	}
	return commands, nil
}

// splitCommands cuts a text at the semicolons and line ends outside quotes that end a command.
func splitCommands(text string) []string {
	var lines []string
	var quote byte
	start, group := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && (quote == '"' || quote == '\'' && strings.HasPrefix(text[i+1:], "'")):
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case c == ';' || c == '\n':
			line := strings.TrimSpace(text[start:i])
			if group = group || strings.EqualFold(line, "multi"); group || endsCommand(text[:i], c, text[i+1:]) {
				lines, start = append(lines, line), i+1
			}
		}
	}
	return append(lines, text[start:])
}

// endsCommand judges a separator outside a group. A long command may go on over a line end, and a semicolon may
// stand inside a word, as in text/html;level=1. Those two end a command only where the name of another follows.
func endsCommand(before string, separator byte, after string) bool {
	line, _, _ := strings.Cut(strings.TrimSpace(after), "\n")
	line, _, _ = strings.Cut(line, ";")
	next := strings.Fields(line)
	if len(next) == 0 {
		return true
	}
	if separator == '\n' {
		return workload.IsCommand(next[0]) && (len(next) > 1 || strings.EqualFold(next[0], "multi") || strings.EqualFold(next[0], "ping"))
	}
	inWord := strings.TrimRight(before, " \t\r\n\"'") == before && strings.TrimLeft(after, " \t\r\n") == after
	return !inWord || workload.IsCommand(next[0])
}

// Setup returns the steps that come before workload number index, or before the trace.
func (p *Plan) Setup(index int) ([]workload.SetupStep, error) {
	if p.Trace != nil {
		return workload.SetupAlone(p.traceSetup)
	}
	if index < 0 || index >= len(p.Workloads) {
		return nil, fmt.Errorf("the plan has no workload %d", index)
	}
	spec := p.Workloads[index].Spec
	if !slices.ContainsFunc(spec.Spaces, func(s workload.SpaceSpec) bool { return s.Setup != nil }) {
		return nil, nil
	}
	generator, err := workload.New(spec)
	if err != nil {
		return nil, err
	}
	return generator.Setup(), nil
}

var setupSetting = &setting{
	name: "setup", arg: "TEXT", form: repeated, modes: generating | ModeReplay,
	help: "a command to send before measuring, such as 'SCRIPT LOAD …': once, or once for each key if it has {key}; repeatable",
	apply: func(r *resolver, text string) (err error) {
		var setup workload.Template
		if setup.Commands, err = parseCommands(text); err != nil {
			return err
		}
		if r.Trace == nil {
			r.space.Setup = append(r.space.Setup, setup)
			return nil
		}
		r.traceSetup = append(r.traceSetup, setup)
		_, err = r.Setup(0)
		return err
	},
}

package workload

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Step places an operation in a sequence: commands that go in order, on one connection.
// A [Source] gives its parts one after the other, and each is counted in a row of its own.
type Step struct {
	Index, Of int   // Of is 0 outside a sequence
	Row       uint8 // of the whole sequence
}

// Step says which part of a sequence the operation is.
func (op *Op) Step() Step {
	if op.Kind != Command || op.Data != nil {
		return Step{}
	}
	return op.Space.template.step
}

// Sequenced is a [Load] that may have sequences.
type Sequenced interface {
	// SequenceRows lists the rows of whole sequences, which no operation is counted in.
	SequenceRows() []uint8
	// CommandsPerDraw is the largest number that divides the length of every sequence, and is 1 beside single operations.
	CommandsPerDraw() int
}

// SequenceRows lists the rows of whole sequences.
func (g *Generator) SequenceRows() []uint8 {
	var rows []uint8
	for i := range g.entries {
		if step := g.entries[i].op.Step(); step.Of > 0 {
			rows = append(rows, step.Row)
		}
	}
	return rows
}

// CommandsPerDraw is the largest number that divides the length of every entry of the mix.
func (g *Generator) CommandsPerDraw() int {
	var unit uint64
	for i := range g.entries {
		unit = gcd(unit, uint64(1+len(g.entries[i].rest)))
	}
	return max(1, int(unit))
}

// partsOf divides a template into single commands and MULTI…EXEC groups, and refuses what cannot be sent.
func partsOf(commands [][]string) ([]span, error) {
	if len(commands) == 0 || slices.ContainsFunc(commands, func(args []string) bool { return len(args) == 0 || args[0] == "" }) {
		return nil, errors.New("it is empty")
	}
	is := func(name string) func([]string) bool {
		return func(args []string) bool { return len(args) == 1 && strings.EqualFold(args[0], name) }
	}
	var parts []span
	for from := 0; from < len(commands); from = parts[len(parts)-1].to {
		part, body := span{from, from + 1}, commands[from:from+1]
		if len(commands) > 1 && is("multi")(commands[from]) {
			exec := slices.IndexFunc(commands[from:], is("exec"))
			if exec < 2 {
				return nil, errors.New("a group must be MULTI, one or more commands, EXEC")
			}
			part.to, body = from+exec+1, commands[from+1:from+exec]
		}
		for _, args := range body {
			if err := checkCommand(args); err != nil {
				return nil, err
			}
		}
		parts = append(parts, part)
	}
	return parts, nil
}

func checkCommand(args []string) error {
	if placeholder.MatchString(args[0]) {
		return fmt.Errorf("it starts with %q, where the name of a command belongs", args[0])
	}
	name := strings.ToLower(args[0])
	if len(args) > 1 && (name == "client" || name == "script") {
		name += " " + strings.ToLower(args[1])
	}
	if reason := refusal(name); reason != "" {
		return fmt.Errorf("%s %s", strings.ToUpper(name), reason)
	}
	return nil
}

// link makes a sequence of parts. One that has no key is routed by the first key of the others.
func link(parts []*template, row uint8) {
	var keys []pattern
	readOnly := true
	for _, part := range parts {
		keys, readOnly = append(keys, part.keys...), readOnly && part.readOnly
	}
	for i, part := range parts {
		part.step, part.readOnly, part.sequenceKeys = Step{Index: i, Of: len(parts), Row: row}, readOnly, keys
		if len(part.keys) == 0 && len(keys) > 0 {
			part.keys = keys[:1]
		}
	}
}

// follow queues the other parts of the sequence that first begins. They share its keys and its size.
func (s *stream) follow(first *Op, rest []Op) {
	for i := range rest {
		next := *first
		next.Space, next.Row = rest[i].Space, rest[i].Row
		s.followUps = append(s.followUps, next)
	}
}

package report

import (
	"fmt"
	"slices"
)

// outline is a report before it is laid out as text, Markdown or HTML. Its strings are plain and
// untrusted: each layout escapes them. Fields are exported for the HTML template.
type outline struct {
	Title    string
	Origin   string // who measured, and when
	Problem  string
	Answer   string
	Setup    []fact
	Sections []section
	Warnings []Warning
	Notes    []string
	Verdicts []section
	Command  string
	Next     string // what to try now; only a summary has it
}

// section shows those of its parts that are not empty, in this order.
type section struct {
	Title   string
	Facts   []fact
	Table   *Table
	Lines   []string
	Command string // for a shell, so never wrapped
}

type fact struct{ Name, Value string }

func (s *section) say(format string, args ...any) {
	s.Lines = append(s.Lines, fmt.Sprintf(format, args...))
}

func (s *section) state(name, format string, args ...any) {
	s.Facts = append(s.Facts, fact{name, fmt.Sprintf(format, args...)})
}

// filled leaves out the sections that have nothing to show.
func filled(sections ...section) []section {
	return slices.DeleteFunc(sections, func(s section) bool {
		return len(s.Facts) == 0 && len(s.Lines) == 0 && s.Command == "" && (s.Table == nil || len(s.Table.Rows) == 0)
	})
}

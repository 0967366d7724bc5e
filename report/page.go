package report

import (
	"fmt"
	"slices"
)

// page is a report before it is laid out as text, Markdown or HTML. Its strings are plain and
// untrusted: each layout escapes them. Fields are exported for the HTML template.
type page struct {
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
}

// section shows those of its parts that are not empty, in this order.
type section struct {
	Title   string
	Facts   []fact
	Table   *table
	Lines   []string
	Command string // for a shell, so never wrapped
}

type fact struct{ Name, Value string }

type table struct {
	Columns []column
	Rows    []row
}

type column struct {
	Name string
	Text bool // aligned left, and may wrap
}

type row struct {
	Cells  []string
	Span   string  // fills the columns after the cells; with no cells it heads a group of rows
	Bar    float64 // from 0 to 1
	Chosen bool
	Failed bool // it trips a gate
}

// newTable takes the names of the columns, of which the first few hold text and the rest figures.
func newTable(texts int, names ...string) *table {
	t := &table{}
	for i, name := range names {
		t.Columns = append(t.Columns, column{Name: name, Text: i < texts})
	}
	return t
}

func (t *table) addText(name string) { t.Columns = append(t.Columns, column{Name: name, Text: true}) }
func (t *table) add(cells ...string) { t.Rows = append(t.Rows, row{Cells: cells}) }

// dropIf removes those of the named columns for whose cells idle holds.
func (t *table) dropIf(idle func(cells []string) bool, names ...string) *table {
	for i := len(t.Columns) - 1; i >= 0; i-- {
		var cells []string
		for _, r := range t.Rows {
			cells = append(cells, r.Cells[min(i, len(r.Cells)):min(i+1, len(r.Cells))]...)
		}
		if !slices.Contains(names, t.Columns[i].Name) || !idle(cells) {
			continue
		}
		t.Columns = slices.Delete(t.Columns, i, i+1)
		for j := range t.Rows {
			if r := &t.Rows[j]; i < len(r.Cells) {
				r.Cells = slices.Delete(r.Cells, i, i+1)
			}
		}
	}
	return t
}

func allBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && cell != absent && cell != "0" })
}

func allAlike(cells []string) bool { return len(slices.Compact(cells)) <= 1 }

// scaleBars turns the rows' bars from figures into shares of the largest.
func (t *table) scaleBars() {
	longest := 0.0
	for _, r := range t.Rows {
		if finite(r.Bar) {
			longest = max(longest, r.Bar)
		}
	}
	for i := range t.Rows {
		if r := &t.Rows[i]; r.Bar > 0 && r.Bar <= longest {
			r.Bar /= longest
		} else {
			r.Bar = 0
		}
	}
}

// HasBars reports whether the table is also a bar chart.
func (t *table) HasBars() bool {
	return slices.ContainsFunc(t.Rows, func(r row) bool { return r.Bar > 0 })
}

// Rest is the number of columns that a row's span covers.
func (t *table) Rest(r row) int { return len(t.Columns) - len(r.Cells) }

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

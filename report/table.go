package report

import (
	"slices"
	"strings"
)

// Table is figures as people read them, which the reports and the dashboard draw alike. Its text is
// unescaped, and its columns and wording may change between releases: programs should read the [Result].
type Table struct {
	Name    string
	Columns []Column
	Rows    []Row
	Note    string // explains a mark in the cells
}

// Column heads a column of a [Table].
type Column struct {
	Name string
	Text bool // aligned left, and may wrap
}

// Row is one row of a [Table].
type Row struct {
	Cells    []string
	Span     string  // fills the columns after the cells; with no cells it heads a group of rows
	Bar      float64 // from 0 to 1
	Chosen   bool    // it is the answer
	RuledOut bool    // it cannot be the answer
	Failed   bool    // it trips a gate
}

// newTable takes the names of the columns, of which the first few hold text and the rest figures.
func newTable(texts int, names ...string) *Table {
	t := &Table{}
	for i, name := range names {
		t.Columns = append(t.Columns, Column{Name: name, Text: i < texts})
	}
	return t
}

func (t *Table) addText(name string) { t.Columns = append(t.Columns, Column{Name: name, Text: true}) }
func (t *Table) add(cells ...string) { t.Rows = append(t.Rows, Row{Cells: cells}) }

// dropIf removes those of the named columns for whose cells idle holds.
func (t *Table) dropIf(idle func(cells []string) bool, names ...string) *Table {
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
func (t *Table) scaleBars() *Table {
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
	return t
}

// hasBars reports whether the table is also a bar chart.
func (t *Table) hasBars() bool {
	return slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Bar > 0 })
}

// drop removes the named columns.
func (t *Table) drop(names ...string) *Table {
	return t.dropIf(func([]string) bool { return true }, names...)
}

// hasFew reports whether a percentile is marked as resting on too few samples.
func (t *Table) hasFew() bool {
	for _, r := range t.Rows {
		for i, cell := range r.Cells {
			if !t.Columns[i].Text && strings.HasPrefix(cell, fewMark) {
				return true
			}
		}
	}
	return false
}

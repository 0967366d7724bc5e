package report

import (
	"io"
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/pipegauge/pipegauge/internal/human"
)

const (
	lineWidth    = 80
	indent       = "  "
	gap          = "  "
	narrowestBar = 6
	widestBar    = 30
	narrowestCol = 16 // that a column of text is wrapped to
)

// terminal lays out an outline in 80 columns.
type terminal struct{ strings.Builder }

// writeText ends with the answer, which is what stays in view on a terminal.
func (p *outline) writeText(w io.Writer) error {
	var t terminal
	t.paragraph("", p.Title)
	if p.Problem != "" {
		t.paragraph("INCOMPLETE: ", p.Problem)
	}
	for _, s := range filled(section{Facts: p.Setup}) {
		t.section(s)
	}
	for _, s := range p.Sections {
		t.section(s)
	}
	t.list("Notes", p.Notes)
	var warnings []string
	for _, warning := range p.Warnings {
		warnings = append(warnings, warning.Code+": "+warning.Message)
	}
	t.list("Warnings", warnings)
	for _, s := range p.Verdicts {
		t.section(s)
	}
	if p.Answer != "" {
		t.line("")
		t.paragraph("", p.Answer)
	}
	if p.Next != "" {
		t.line("")
		t.line(p.Next)
	}
	_, err := io.WriteString(w, t.String())
	return err
}

func (t *terminal) line(text string) { t.WriteString(strings.TrimRight(text, " ") + "\n") }

// paragraph wraps text after a lead, which must be printable, and aligns the later lines with the first.
func (t *terminal) paragraph(lead, text string) {
	for _, line := range human.Wrap(text, lineWidth-width(lead)) {
		t.line(lead + line)
		lead = spaces(width(lead))
	}
}

func (t *terminal) list(title string, items []string) {
	if len(items) > 0 {
		t.section(section{Title: title})
	}
	for _, item := range items {
		t.paragraph(indent+"- ", item)
	}
}

func (t *terminal) section(s section) {
	t.line("")
	if s.Title != "" {
		t.paragraph("", s.Title)
	}
	nameWidth := len("Throughput")
	for _, f := range s.Facts {
		nameWidth = max(nameWidth, width(f.Name))
	}
	for _, f := range s.Facts {
		t.paragraph(indent+f.Name+spaces(nameWidth-width(f.Name))+gap, f.Value)
	}
	if s.Table != nil && len(s.Table.Rows) > 0 {
		if len(s.Facts) > 0 {
			t.line("")
		}
		t.table(s.Table)
	}
	for _, line := range s.Lines {
		t.paragraph(indent, line)
	}
	if s.Command != "" {
		t.line(indent + indent + human.Printable(s.Command))
	}
}

// table wraps columns of text to fit the line. If that is not enough, the columns that are left
// over go into another table, which repeats the first.
func (t *terminal) table(tab *Table) {
	rows := slices.Insert(slices.Clone(tab.Rows), 0, Row{})
	widths := make([]int, len(tab.Columns))
	for _, c := range tab.Columns {
		rows[0].Cells = append(rows[0].Cells, c.Name)
	}
	for _, r := range rows {
		for i, cell := range r.Cells {
			widths[i] = min(max(widths[i], width(human.Printable(cell))), lineWidth-len(indent+gap)-narrowestCol)
		}
	}
	squeeze(tab.Columns, widths)
	for next := 1; ; t.line("") {
		shown, used := []int{0}, len(indent)+widths[0]
		for ; next < len(widths) && (len(shown) == 1 || used+len(gap)+widths[next] <= lineWidth); next++ {
			shown, used = append(shown, next), used+len(gap)+widths[next]
		}
		for _, r := range rows {
			t.row(r, tab.Columns, shown, widths, min(lineWidth-used-len(gap), widestBar))
		}
		if next >= len(widths) {
			return
		}
	}
}

// squeeze narrows the widest columns of text until the table fits, or they can give no more.
func squeeze(columns []Column, widths []int) {
	excess := len(indent) - len(gap) - lineWidth
	for _, w := range widths {
		excess += len(gap) + w
	}
	for ; excess > 0; excess-- {
		widest := -1
		for i, w := range widths {
			if (columns[i].Text || i == 0) && w > narrowestCol && (widest < 0 || w > widths[widest]) {
				widest = i
			}
		}
		if widest < 0 {
			return
		}
		widths[widest]--
	}
}

func (t *terminal) row(r Row, columns []Column, shown, widths []int, barWidth int) {
	if len(r.Cells) == 0 {
		t.paragraph(indent+"── ", r.Span)
		return
	}
	lines, used := []string{indent}, len(indent)
	if r.Chosen {
		lines[0] = "> "
	}
	place := func(text string, room int, left bool) {
		for i, part := range human.Wrap(text, room) {
			if i == len(lines) {
				lines = append(lines, "")
			}
			start := used
			if !left {
				start += room - width(part)
			}
			lines[i] += spaces(start-width(lines[i])) + part
		}
		used += room + len(gap)
	}
	for _, i := range shown {
		if i < len(r.Cells) {
			place(r.Cells[i], widths[i], columns[i].Text)
		}
	}
	switch {
	case r.Span != "" && lineWidth-used >= narrowestCol:
		place(r.Span, lineWidth-used, true)
	case r.Span != "":
		defer t.paragraph(indent+indent, r.Span)
	case r.Bar > 0 && barWidth >= narrowestBar:
		place(human.Bar(r.Bar, barWidth), barWidth, true)
	}
	for _, line := range lines {
		t.line(line)
	}
}

func width(text string) int { return uniseg.StringWidth(text) }
func spaces(n int) string   { return strings.Repeat(" ", max(n, 0)) }

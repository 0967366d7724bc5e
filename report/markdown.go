package report

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

const markdownBar = 12

// The zero-width space keeps a forge from notifying whoever is named after an @.
var markdownEscapes = strings.NewReplacer(
	`\`, `\\`, "`", "\\`", "*", `\*`, "_", `\_`, "[", `\[`, "]", `\]`, "|", `\|`, "#", `\#`, "~", `\~`, "$", `\$`,
	"<", "&lt;", ">", "&gt;", "&", "&amp;", "@", "@&#8203;",
)

// listMarker matches what would make a list or a rule of the line that it starts.
var listMarker = regexp.MustCompile(`^(\d*)([-+.)])( |--)`)

func markdownText(text string) string {
	return listMarker.ReplaceAllString(markdownEscapes.Replace(strings.TrimSpace(human.Printable(text))), `$1\$2$3`)
}

// markdown lays out an outline as GitHub Flavored Markdown.
type markdown struct{ strings.Builder }

func (p *outline) writeMarkdown(w io.Writer) error {
	var m markdown
	m.block("## %s", p.Title)
	m.block("> **Incomplete:** %s", p.Problem)
	m.block("**%s**", p.Answer)
	for _, warning := range p.Warnings {
		m.block("> **Warning** %s", "("+warning.Code+"): "+warning.Message)
	}
	for _, s := range p.Verdicts {
		m.section(s)
	}
	m.section(section{Title: "Set-up", Facts: p.Setup})
	for _, s := range p.Sections {
		m.section(s)
	}
	m.section(section{Title: "Notes", Lines: p.Notes})
	m.section(section{Title: "Reproduce", Command: p.Command})
	m.block("%s", p.Origin)
	_, err := io.WriteString(w, strings.TrimSuffix(m.String(), "\n"))
	return err
}

// printableLines is [human.Printable] for text whose line breaks matter.
func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = human.Printable(line)
	}
	return strings.Join(lines, "\n")
}

// block writes nothing for no text.
func (m *markdown) block(layout, text string) {
	if text != "" {
		fmt.Fprintf(m, layout+"\n\n", markdownText(text))
	}
}

func (m *markdown) section(s section) {
	if len(filled(s)) == 0 {
		return
	}
	m.block("### %s", s.Title)
	for _, f := range s.Facts {
		fmt.Fprintf(m, "- **%s:** %s\n", markdownText(f.Name), markdownText(f.Value))
	}
	if len(s.Facts) > 0 {
		m.WriteString("\n")
	}
	if s.Table != nil && len(s.Table.Rows) > 0 {
		m.table(s.Table)
	}
	for _, line := range s.Lines {
		m.block("%s", line)
	}
	if s.Command != "" {
		fence := "```"
		for strings.Contains(s.Command, fence) {
			fence += "`"
		}
		fmt.Fprintf(m, "%ssh\n%s\n%[1]s\n\n", fence, printableLines(s.Command))
	}
}

// table puts a row's span under the table, since Markdown has no cell that covers several columns.
func (m *markdown) table(t *Table) {
	var names, rules, spans []string
	for _, c := range t.Columns {
		names = append(names, markdownText(c.Name))
		if c.Text {
			rules = append(rules, ":--")
		} else {
			rules = append(rules, "--:")
		}
	}
	if t.hasBars() {
		names, rules = append(names, ""), append(rules, ":--")
	}
	m.cells(names)
	m.cells(rules)
	for _, r := range t.Rows {
		cells := make([]string, len(names))
		for i, cell := range r.Cells {
			if cells[i] = markdownText(cell); r.Chosen && cells[i] != "" {
				cells[i] = "**" + cells[i] + "**"
			}
		}
		switch {
		case len(r.Cells) == 0:
			cells[0] = "*" + markdownText(r.Span) + "*"
		case r.Span != "":
			spans = append(spans, r.Cells[0]+": "+r.Span)
		case r.Bar > 0:
			cells[len(cells)-1] = human.Bar(r.Bar, markdownBar)
		}
		m.cells(cells)
	}
	m.WriteString("\n")
	for _, span := range spans {
		m.block("%s", span)
	}
}

func (m *markdown) cells(cells []string) { m.WriteString("| " + strings.Join(cells, " | ") + " |\n") }

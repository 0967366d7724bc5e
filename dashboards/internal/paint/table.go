package paint

import (
	"slices"

	"github.com/gdamore/tcell/v2"
)

const gutter = 2

// Column heads a column of a table. Figures go to the right.
type Column struct {
	Title string
	Text  bool // goes to the left, and is cut if the table is too wide
	Spare int  // where there is no room, the columns with the highest go first; 0 stays
}

// Row is one line of a table.
type Row struct {
	Cells []string
	Style tcell.Style
}

// Table is rows under a heading. One without titles has no heading.
type Table struct {
	Columns []Column
	Rows    []Row
}

// Add appends a row.
func (t *Table) Add(style tcell.Style, cells ...string) { t.Rows = append(t.Rows, Row{cells, style}) }

func (t *Table) headed() bool {
	return slices.ContainsFunc(t.Columns, func(c Column) bool { return c.Title != "" })
}

// Room is how many rows fit in an area.
func (t *Table) Room(a Area) int {
	if t.headed() {
		return max(0, a.H-1)
	}
	return a.H
}

// Draw shows the rows from first on, and highlights the chosen one, if there is such a row.
func (t *Table) Draw(a Area, first, chosen int) {
	widths, spare := t.widths(a.W)
	gap := gutter + min(max(spare, 0)/len(widths), 2)
	line := func(y int, row Row) {
		x := 0
		for i, cell := range row.Cells {
			if widths[i] == 0 {
				continue
			}
			if place := a.Part(x, y, widths[i], 1); t.Columns[i].Text {
				place.Print(0, 0, In(row.Style, cell))
			} else {
				place.PrintRight(0, In(row.Style, cell))
			}
			x += widths[i] + gap
		}
	}
	top := a.H - t.Room(a)
	if top > 0 {
		heading := Row{Style: Faint}
		for _, column := range t.Columns {
			heading.Cells = append(heading.Cells, column.Title)
		}
		line(0, heading)
	}
	for i := first; i < min(len(t.Rows), first+t.Room(a)); i++ {
		row, y := t.Rows[i], top+i-first
		if i == chosen {
			row.Style = Blue.Reverse(true)
			a.Part(0, y, a.W, 1).Fill(" ", row.Style)
		}
		line(y, row)
	}
}

// widths fits the columns into the room. One that is left out, or has only blank cells, gets 0.
func (t *Table) widths(room int) (widths []int, spare int) {
	widths = make([]int, len(t.Columns))
	for _, row := range t.Rows {
		for i, cell := range row.Cells {
			if cell != "" {
				widths[i] = max(widths[i], widthOf(cell), widthOf(t.Columns[i].Title))
			}
		}
	}
	for {
		excess, sparest, widest := -gutter-room, -1, -1
		for i, column := range t.Columns {
			if widths[i] == 0 {
				continue
			}
			excess += widths[i] + gutter
			if column.Spare > 0 && (sparest < 0 || column.Spare >= t.Columns[sparest].Spare) {
				sparest = i
			}
			if column.Text && (widest < 0 || widths[i] > widths[widest]) {
				widest = i
			}
		}
		const readable = 22 // a text is cut to this before any column is left out
		switch {
		case excess <= 0:
			return widths, -excess
		case widest >= 0 && widths[widest] > readable:
			widths[widest] = max(readable, widths[widest]-excess)
		case sparest >= 0:
			widths[sparest] = 0
		case widest >= 0 && widths[widest] > 4:
			widths[widest]--
		default:
			return widths, -excess
		}
	}
}

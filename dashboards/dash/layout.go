package dash

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

// content is what a page has to show, whatever the size of the screen.
type content struct {
	settings []paint.Span
	empty    string // shown in place of all that follows
	tiles    []tile
	band     func(paint.Area) // of bandHeight, across the page
	answer   string
	charts   []func(paint.Area) // side by side
	// chartTabs stand in for the charts where there is no room for those.
	chartTabs []*panel
	// panels are in rows. A small screen has one panel at a time, with the others as tabs.
	panels   [][]*panel
	warnings []report.Warning
}

// tile is one figure with its name.
type tile struct {
	name, figure string
	style        tcell.Style
	detail       []paint.Span // beneath it, on a large screen
}

// panel is a titled table, or a picture.
type panel struct {
	title   string
	count   int // beside the title, unless it is 0
	weight  int // its share of a row; 0 is 1
	table   func(width int) paint.Table
	picture func(paint.Area)
	empty   string // shown if the table has no rows
	note    string // in the bottom of its frame

	// The chosen row is kept in sight. With choose, the arrows move it; without, they scroll away from it.
	chosen int
	choose func(row int)
	first  int // the first row shown, once it is drawn
}

func (p *page) draw(a paint.Area, c *content) {
	p.panels = slices.Concat(c.panels...)
	if a.H < 28 && len(c.chartTabs) > 0 {
		p.panels, c.charts = slices.Insert(p.panels, 1, c.chartTabs...), nil
	}
	if c.empty != "" {
		a.Box(paint.Faint, paint.In(paint.Bold, p.title)).Centre(c.empty)
		return
	}
	p.focus = min(p.focus, len(p.panels)-1)
	if p.zoomed {
		p.drawTabbed(a, p.panels)
		return
	}

	large := a.W >= 140 && a.H >= 36
	if a = drawTiles(a, c.tiles, large); c.band != nil {
		var band paint.Area
		band, a = a.Top(bandHeight)
		c.band(band)
	}
	a = drawAnswer(a, c.answer)
	height := min(a.H*3/5, a.H-6)
	if a.H >= 26 {
		height = a.H * (13 - 2*len(c.panels)) / 20
	}
	if height >= 6 && len(c.charts) > 0 {
		var charts paint.Area
		charts, a = a.Top(height)
		for i, chart := range c.charts {
			var own paint.Area
			own, charts = charts.Left(charts.W / (len(c.charts) - i))
			chart(own)
		}
	}
	switch {
	case large:
		p.drawGrid(a, c.panels)
	case a.H >= 14 && len(c.panels) > 1:
		first, others := a.Top(a.H / 2)
		p.drawTabbed(first, p.panels[:1])
		p.drawTabbed(others, p.panels[1:])
	default:
		p.drawTabbed(a, p.panels)
	}
}

// drawTiles returns the area below them.
func drawTiles(a paint.Area, tiles []tile, large bool) paint.Area {
	if len(tiles) == 0 {
		return a
	}
	if large {
		row, rest := a.Top(4)
		for i, t := range tiles {
			var own paint.Area
			own, row = row.Left(row.W / (len(tiles) - i))
			own = own.Box(paint.Faint, paint.In(paint.Plain, t.name))
			own.Print(0, 0, paint.In(t.style.Bold(true), t.figure))
			own.Print(0, 1, t.detail...)
		}
		return rest
	}
	row, rest := a.Top(2)
	width := func(t tile) int { return max(len(t.name), paint.Width(paint.In(t.style, t.figure)), 7) }
	spare := row.W - 2
	for _, t := range tiles {
		spare -= width(t)
	}
	x := 1
	for _, t := range tiles {
		row.Print(x, 0, paint.In(paint.Faint, t.name))
		row.Print(x, 1, paint.In(t.style.Bold(true), t.figure))
		x += width(t) + max(1, spare/len(tiles))
	}
	return rest
}

// drawAnswer returns the area below it.
func drawAnswer(a paint.Area, answer string) paint.Area {
	if answer == "" {
		return a
	}
	lines := human.Wrap(answer, a.W-2)
	own, rest := a.Top(min(len(lines), a.H/3))
	for y, line := range lines {
		if y == own.H-1 && y < len(lines)-1 {
			line += " " + lines[y+1] // too long, so that it ends in an ellipsis
		}
		own.Part(1, y, own.W-2, 1).Print(0, 0, paint.In(paint.Plain, line))
	}
	return rest
}

func (p *page) drawGrid(a paint.Area, rows [][]*panel) {
	for i, panels := range rows {
		var row paint.Area
		row, a = a.Top((a.H + len(rows) - i - 1) / (len(rows) - i))
		weights := 0
		for _, panel := range panels {
			weights += max(1, panel.weight)
		}
		for j, panel := range panels {
			var own paint.Area
			own, row = row.Left(row.W * max(1, panel.weight) / weights)
			weights -= max(1, panel.weight)
			p.drawTabbed(own, panels[j:j+1])
		}
	}
}

// drawTabbed shows the one of the panels that has the focus, or else the first, under the titles of all.
func (p *page) drawTabbed(a paint.Area, panels []*panel) {
	frame, focused := paint.Faint, slices.Index(panels, p.panels[p.focus])
	shown := panels[max(0, focused)]
	var titles []paint.Span
	for i, panel := range panels {
		title := paint.In(paint.Faint, panel.title)
		if panel.count > 0 {
			title.Text += " " + strconv.Itoa(panel.count)
		}
		switch {
		case i == focused:
			frame, title = paint.Blue, paint.In(paint.Blue.Bold(true), "▸"+title.Text)
		case panel == shown:
			title.Style = paint.Bold
		}
		titles = append(titles, title, paint.In(paint.Plain, "  "))
	}
	titles = titles[:len(titles)-1]
	for hidden := 0; hidden < focused && paint.Width(titles[:2*(focused-hidden)+1]...) > a.W-5; hidden++ {
		titles = titles[2:]
	}

	inside := a.Box(frame, titles...)
	if shown.picture != nil {
		shown.picture(inside)
		return
	}
	table := shown.table(inside.W)
	if len(table.Rows) == 0 {
		inside.Centre(shown.empty)
		return
	}
	room, highlighted := table.Room(inside), -1
	first, scrolled := p.scroll[shown.title]
	if shown.choose != nil || !scrolled {
		first = max(min(first, shown.chosen), shown.chosen-room+1)
	}
	first = max(0, min(first, len(table.Rows)-room))
	if shown.first = first; shown.choose != nil {
		p.scroll[shown.title], highlighted = first, shown.chosen
	}
	table.Draw(inside, first, highlighted)
	a.Print(2, a.H-1, paint.In(paint.Faint, shown.note))
	if len(table.Rows) > room {
		a.Part(0, a.H-1, a.W-2, 1).PrintRight(0, paint.In(frame, fmt.Sprintf(" %d-%d of %d ", first+1, first+room, len(table.Rows))))
	}
}

// move scrolls the panel that has the focus, or changes its chosen row.
func (p *page) move(rows int) {
	if p.focus >= len(p.panels) {
		return
	}
	if panel := p.panels[p.focus]; panel.choose != nil {
		panel.choose(panel.chosen + rows)
	} else {
		p.scroll[panel.title] = panel.first + rows // kept in range when it is drawn
	}
}

func (p *page) moveFocus(by int) {
	if n := len(p.panels); n > 0 {
		p.focus = (p.focus + by + n) % n
	}
}

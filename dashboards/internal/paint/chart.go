package paint

import (
	"cmp"
	"math"

	"github.com/gdamore/tcell/v2"
)

// A cell of a chart is a braille glyph, which has two columns of four dots.
const braille = 0x2800

var dotBits = [4][2]uint8{{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}}

// XY is a point of a chart. A line breaks at one that its axes cannot hold.
type XY struct{ X, Y float64 }

// Gap breaks a line.
var Gap = XY{math.NaN(), math.NaN()}

// Series is one line of a chart, or marks at its points.
type Series struct {
	Name   string // in the legend
	Style  tcell.Style
	Points []XY
	Dashed bool
	Mark   string // a glyph for each point, in place of a line
}

// Rule marks a place on the horizontal axis.
type Rule struct {
	X     float64
	Label string
	Style tcell.Style
}

// Chart is lines over two axes. Later series are drawn over earlier ones.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	Rules  []Rule
}

// Draw frames the chart, with the legend in its title.
func (c *Chart) Draw(a Area) { c.plot(a.Box(Faint, c.heading(a.W-4)...)) }

// DrawBare is for an area that has a frame already. The legend takes its first line.
func (c *Chart) DrawBare(a Area) {
	legend, rest := a.Top(1)
	legend.Print(0, 0, c.heading(a.W)...)
	c.plot(rest)
}

func (c *Chart) plot(a Area) {
	var xs, ys []float64
	for _, series := range c.Series {
		for _, p := range series.Points {
			if c.X.holds(p.X) && c.Y.holds(p.Y) {
				xs, ys = append(xs, p.X), append(ys, p.Y)
			}
		}
	}
	if len(xs) == 0 || a.H < 3 {
		return
	}
	c.Y.fit(ys, min(max(4, a.H/2), 8))
	plot := c.drawScale(a.Part(0, 0, a.W, a.H-1))
	if plot.W < 2 {
		return
	}
	c.X.fit(xs, max(2, plot.W/11))
	c.drawMarks(a.Part(0, a.H-1, a.W, 1), a.W-plot.W)

	for _, rule := range c.Rules {
		if x, within := place(&c.X, rule.X, 2*plot.W); within {
			plot.Part(x/2, 0, 1, plot.H).Fill("┊", rule.Style)
		}
	}
	c.drawLines(plot)
	end := 0
	for _, rule := range c.Rules {
		if x, within := place(&c.X, rule.X, 2*plot.W); within && rule.Label != "" {
			if at := min(x/2, plot.W-widthOf(rule.Label)); at >= end {
				end = plot.Print(at, 0, In(rule.Style, rule.Label)) + 1
			}
		}
	}
}

// heading has as much of the legend as fits.
func (c *Chart) heading(room int) []Span {
	spans := []Span{In(Bold, c.Title)}
	for _, series := range c.Series {
		key := cmp.Or(series.Mark, "━")
		if series.Dashed {
			key = "╌"
		}
		if entry := In(series.Style, " "+key+" "+series.Name); series.Name != "" && Width(spans...)+Width(entry) <= room {
			spans = append(spans, entry)
		}
	}
	return spans
}

// place returns which of n steps along an axis a value falls on.
func place(axis *Axis, v float64, n int) (int, bool) {
	share := axis.share(v)
	if !axis.holds(v) || !(share > -0.001 && share < 1.001) {
		return 0, false
	}
	return int(math.Round(min(max(share, 0), 1) * float64(n-1))), true
}

// drawScale labels the vertical axis, and returns what is left for the lines.
func (c *Chart) drawScale(a Area) Area {
	width := 0
	for _, mark := range c.Y.Marks {
		width = max(width, widthOf(c.Y.Label(mark)))
	}
	labels, rest := a.Left(width)
	rest.Part(0, 0, 1, a.H).Fill("│", Faint)
	for _, mark := range c.Y.Marks {
		if y, within := place(&c.Y, mark, 4*a.H); within {
			labels.Part(0, a.H-1-y/4, width, 1).Fill(" ", Plain)
			labels.PrintRight(a.H-1-y/4, In(Faint, c.Y.Label(mark)))
			rest.put(0, a.H-1-y/4, "┤", Faint)
		}
	}
	return rest.Part(1, 0, a.W, a.H)
}

// drawMarks labels the horizontal axis, which begins at the given column, where labels do not touch.
func (c *Chart) drawMarks(a Area, start int) {
	free := 0
	for _, mark := range c.X.Marks {
		if x, within := place(&c.X, mark, 2*(a.W-start)); within {
			label := c.X.Label(mark)
			if at := min(start+x/2-widthOf(label)/2, a.W-widthOf(label)); at >= free {
				free = a.Print(at, 0, In(Faint, label)) + 1
			}
		}
	}
}

func (c *Chart) drawLines(a Area) {
	dots, owners := make([]uint8, a.W*a.H), make([]*Series, a.W*a.H)
	for i := range c.Series {
		series := &c.Series[i]
		c.trace(series, 2*a.W, 4*a.H, func(x, y int) {
			y = 4*a.H - 1 - y
			cell := y/4*a.W + x/2
			dots[cell], owners[cell] = dots[cell]|dotBits[y%4][x%2], series
		})
	}
	for cell, series := range owners {
		switch {
		case series == nil:
		case series.Mark != "":
			a.put(cell%a.W, cell/a.W, series.Mark, series.Style)
		default:
			a.put(cell%a.W, cell/a.W, string(rune(braille+int(dots[cell]))), series.Style)
		}
	}
}

// trace calls set for each dot of a series on a grid of the given size.
func (c *Chart) trace(series *Series, width, height int, set func(x, y int)) {
	var fromX, fromY int
	joined := false
	for _, p := range series.Points {
		toX, inX := place(&c.X, p.X, width)
		toY, inY := place(&c.Y, p.Y, height)
		if !inX || !inY {
			joined = false
			continue
		}
		if !joined || series.Mark != "" {
			fromX, fromY = toX, toY
		}
		dx, dy := float64(toX-fromX), float64(toY-fromY)
		steps := max(math.Abs(dx), math.Abs(dy), 1)
		for step := 0.0; step <= steps; step++ {
			if x := fromX + int(math.Round(dx*step/steps)); !series.Dashed || x%4 < 2 {
				set(x, fromY+int(math.Round(dy*step/steps)))
			}
		}
		fromX, fromY, joined = toX, toY, true
	}
}

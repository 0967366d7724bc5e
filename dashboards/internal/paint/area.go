// Package paint draws text, tables and charts on a tcell screen. Text is only ever text here:
// it has no markup, and control characters are shown as escapes.
package paint

import (
	"strings"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/uniseg"

	"github.com/pipegauge/pipegauge/internal/human"
)

// The styles keep the terminal's background, and their colours are of a middle brightness,
// so that they suit light and dark themes alike.
var (
	Plain  = tcell.StyleDefault
	Bold   = Plain.Bold(true)
	Faint  = Plain.Foreground(tcell.PaletteColor(244))
	Blue   = Plain.Foreground(tcell.PaletteColor(32))
	Green  = Plain.Foreground(tcell.PaletteColor(35))
	Orange = Plain.Foreground(tcell.PaletteColor(166))
	Purple = Plain.Foreground(tcell.PaletteColor(134))
	Red    = Plain.Foreground(tcell.PaletteColor(197))
)

// Span is text in one style.
type Span struct {
	Text  string
	Style tcell.Style
}

// In returns the text in a style.
func In(style tcell.Style, text string) Span { return Span{text, style} }

// Width is how many columns the spans take.
func Width(spans ...Span) int {
	width := 0
	for _, span := range spans {
		width += widthOf(span.Text)
	}
	return width
}

func widthOf(text string) int {
	for i := range len(text) {
		if text[i] < ' ' || text[i] > '~' {
			return uniseg.StringWidth(human.Printable(text))
		}
	}
	return len(text)
}

// Area is a rectangle of the screen. Nothing is drawn outside it, and coordinates count from its corner.
type Area struct {
	screen     tcell.Screen
	colours    int
	X, Y, W, H int
}

// Whole returns all of a screen. With NO_COLOR set, a screen has no colours.
func Whole(screen tcell.Screen) Area {
	w, h := screen.Size()
	return Area{screen: screen, colours: screen.Colors(), W: w, H: h}
}

// Part returns a rectangle within the area.
func (a Area) Part(x, y, w, h int) Area {
	x, y = min(max(x, 0), a.W), min(max(y, 0), a.H)
	a.X, a.Y, a.W, a.H = a.X+x, a.Y+y, max(0, min(w, a.W-x)), max(0, min(h, a.H-y))
	return a
}

// Top splits the first rows off the area.
func (a Area) Top(rows int) (top, rest Area) {
	return a.Part(0, 0, a.W, rows), a.Part(0, rows, a.W, a.H)
}

// Left splits the first columns off the area.
func (a Area) Left(columns int) (left, rest Area) {
	return a.Part(0, 0, columns, a.H), a.Part(columns, 0, a.W, a.H)
}

// Style returns a style as this screen should get it. Left to tcell, a dark colour on a screen
// without colours would become reverse video.
func (a Area) Style(style tcell.Style) tcell.Style {
	switch {
	case a.colours < 256 && style == Faint:
		return Plain.Dim(true)
	case a.colours < 8:
		return style.Foreground(tcell.ColorDefault)
	}
	return style
}

func (a Area) put(x, y int, glyph string, style tcell.Style) {
	if x >= 0 && x < a.W && y >= 0 && y < a.H {
		a.screen.Put(a.X+x, a.Y+y, glyph, a.Style(style))
	}
}

// Fill repeats a glyph over the area.
func (a Area) Fill(glyph string, style tcell.Style) {
	for y := range a.H {
		for x := range a.W {
			a.put(x, y, glyph, style)
		}
	}
}

// Print draws a line, cut with an ellipsis if it is too long, and returns the column after it.
func (a Area) Print(x, y int, spans ...Span) int {
	for _, span := range spans {
		for text, state := human.Printable(span.Text), -1; text != ""; {
			var glyph string
			var width int
			glyph, text, width, state = uniseg.FirstGraphemeClusterInString(text, state)
			if x+width > a.W {
				if strings.TrimSpace(span.Text) != "" {
					a.put(a.W-1, y, "…", span.Style)
				}
				return a.W
			}
			if width > 0 {
				a.put(x, y, glyph, span.Style)
			}
			x += width
		}
	}
	return x
}

// PrintRight draws a line that ends at the right edge.
func (a Area) PrintRight(y int, spans ...Span) { a.Print(max(0, a.W-Width(spans...)), y, spans...) }

// Centre draws a few faint lines in the middle of the area.
func (a Area) Centre(text string) {
	lines := human.Wrap(text, min(a.W, 72))
	for i, line := range lines {
		a.Print((a.W-widthOf(line))/2, max(0, a.H-len(lines))/2+i, In(Faint, line))
	}
}

// Box draws a frame with a title, and returns the inside, less a margin at either side.
func (a Area) Box(frame tcell.Style, title ...Span) Area {
	if a.W < 4 || a.H < 2 {
		return a.Part(0, 0, 0, 0)
	}
	a.Part(1, 0, a.W-2, 1).Fill("─", frame)
	a.Part(1, a.H-1, a.W-2, 1).Fill("─", frame)
	a.Part(0, 1, 1, a.H-2).Fill("│", frame)
	a.Part(a.W-1, 1, 1, a.H-2).Fill("│", frame)
	a.put(0, 0, "╭", frame)
	a.put(a.W-1, 0, "╮", frame)
	a.put(0, a.H-1, "╰", frame)
	a.put(a.W-1, a.H-1, "╯", frame)
	if top := a.Part(1, 0, a.W-2, 1); len(title) > 0 {
		top.put(0, 0, " ", frame)
		top.put(top.Print(1, 0, title...), 0, " ", frame)
	}
	return a.Part(2, 1, a.W-4, a.H-2)
}

// AllowASCII gives every glyph of this package a stand-in, for a terminal that is not set to UTF-8.
func AllowASCII(screen tcell.Screen) {
	for glyphs, plain := range map[string]string{
		"╭╮╰╯┤": "+", "▁▂▃▏▎▍": "_", "▄▅▆▇█▌▋▊▉": "#", "━╌": "-", "┊": ":", "…": "~", "µ": "u", "×": "x",
		"●": "*", "▸≥": ">", "≤": "<", "±": "~", "÷": "/",
	} {
		for _, glyph := range glyphs {
			screen.RegisterRuneFallback(glyph, plain)
		}
	}
	for dots := range rune(256) {
		screen.RegisterRuneFallback(braille+dots, ".")
	}
}

package paint

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/internal/human"
)

// drawn returns the lines of a screen of the given size.
func drawn(t *testing.T, w, h int, draw func(Area)) []string {
	t.Helper()
	screen := tcell.NewSimulationScreen("")
	if err := screen.Init(); err != nil {
		t.Fatal(err)
	}
	defer screen.Fini()
	screen.SetSize(w, h)
	draw(Whole(screen))
	lines := make([]string, h)
	for y := range h {
		for x := 0; x < w; {
			glyph, _, width := screen.Get(x, y)
			lines[y], x = lines[y]+glyph, x+width
		}
		lines[y] = strings.TrimRight(lines[y], " ")
	}
	return lines
}

func TestTextStaysText(t *testing.T) {
	for text, want := range map[string]string{
		"[red]a[-]": "[red]a[-]", "\x1b[2Ja": `\x1b[2Ja`, "a\r\nb": "a  b", "0123456789ab": "012345678…", "캐시 서버": "캐시 서버",
	} {
		if got := drawn(t, 20, 1, func(a Area) { a.Part(0, 0, 10, 1).Print(0, 0, In(Plain, text)) })[0]; got != want {
			t.Errorf("%q is drawn as %q, want %q", text, got, want)
		}
	}
}

func TestWrap(t *testing.T) {
	if got, want := human.Wrap("a bb ccccccccc d", 4), []string{"a bb", "cccc", "cccc", "c d"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNarrowTableDropsSpareColumns(t *testing.T) {
	table := Table{Columns: []Column{{Title: "name", Text: true}, {Title: "spare", Spare: 1}, {Title: "blank"}, {Title: "n"}}}
	table.Add(Plain, "get", "1", "", "100")
	for width, want := range map[int][]string{16: {"name  spare    n", "get       1  100"}, 9: {"name    n", "get   100"}} {
		if got := drawn(t, width, 2, func(a Area) { table.Draw(a, 0, -1) }); !slices.Equal(got, want) {
			t.Errorf("in %d columns: %q", width, got)
		}
	}
}

func TestPointsLieBesideTheirLabels(t *testing.T) {
	label := func(v float64) string { return strconv.Itoa(int(math.Round(v))) }
	for _, log := range []bool{false, true} {
		chart := Chart{X: Axis{Label: label}, Y: Axis{Log: log, Label: label}, Series: []Series{
			{Mark: "a", Points: []XY{{1, 20}}}, {Mark: "b", Points: []XY{{2, 100}, Gap, {3, math.Inf(1)}}},
		}}
		lines := drawn(t, 40, 20, chart.Draw)
		for mark, scale := range map[string]string{"a": " 20┤", "b": " 100┤"} {
			if !slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, mark) && strings.Contains(line, scale) }) {
				t.Errorf("%s is not at %s:\n%s", mark, scale, strings.Join(lines, "\n"))
			}
		}
	}
}

func TestNoColour(t *testing.T) {
	for _, style := range []tcell.Style{Faint, Blue, Red.Bold(true).Reverse(true)} {
		if got := (Area{}).Style(style); got != got.Foreground(tcell.ColorDefault).Background(tcell.ColorDefault) {
			t.Errorf("%v keeps a colour", got)
		}
	}
}

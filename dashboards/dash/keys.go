package dash

import (
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/report"
)

// binding is a few keys that do one thing. The table of them is also the help screen and the hints.
type binding struct {
	keys []string // as keyName spells them
	help string
	// hint is its word in the bottom line, or nothing while it is of no use.
	hint func(*view, *viewmodel.State) string
	// act gets the place of the key among keys.
	act func(v *view, key int)
}

type section struct {
	title    string
	bindings []binding
}

func keyTable() []section {
	return []section{
		{"Change the load: shift steps back", []binding{
			upDownKeys("d", viewmodel.Depth, "more, less depth"),
			upDownKeys("c", viewmodel.Connections, "more, fewer connections"),
			upDownKeys("r", viewmodel.Rate, "higher, lower rate"),
			upDownKeys("p", viewmodel.Driver, "next, previous driver"),
			{[]string{"s", "S"}, "next, previous server", serverHint, onLive(func(v *view, key int) error { return v.model.NextTarget(key == 0) })},
			upDownKeys("t", viewmodel.RTT, "more, less emulated RTT"),
			{[]string{"f"}, "flat out: no set rate", nil, onLive(func(v *view, _ int) error { return v.model.Set(viewmodel.Values{viewmodel.Rate: ""}) })},
			{[]string{"space"}, "pause, resume", pauseHint, func(v *view, _ int) { v.showError(v.model.Pause(!v.model.State().Paused)) }},
			{[]string{"x"}, "reset: forget the points", nil, onLive(func(v *view, _ int) error { return v.model.Reset() })},
		}},
		{"Plan", []binding{
			{[]string{"enter"}, "settings, start a study", enterHint, func(v *view, _ int) { v.openForm() }},
			{[]string{"esc"}, "back, or stop the study", escapeHint, func(v *view, _ int) { v.escape() }},
			{[]string{"e"}, "export as JSON and HTML", always("export"), func(v *view, _ int) { v.export() }},
		}},
		{"Look around", []binding{
			{[]string{"1", "2", "3", "4"}, "go to a page", nil, func(v *view, key int) { v.page = v.pages[key] }},
			{[]string{"tab", "shift-tab"}, "turn the page", nil, func(v *view, key int) {
				v.page = v.pages[(slices.Index(v.pages, v.page)-direction(key)+len(v.pages))%len(v.pages)]
			}},
			{[]string{"←", "→", "h", "l"}, "go to a panel", always("panel"), func(v *view, key int) { v.page.moveFocus(direction(key)) }},
			{[]string{"↑", "↓", "k", "j"}, "choose, or scroll", nil, func(v *view, key int) { v.page.move(direction(key)) }},
			{[]string{"pgup", "pgdn"}, "ten rows at once", nil, func(v *view, key int) { v.page.move(10 * direction(key)) }},
			{[]string{"z"}, "zoom the panel", always("zoom"), func(v *view, _ int) { v.page.zoomed = !v.page.zoomed }},
			{[]string{"?"}, "this list", always("help"), func(v *view, _ int) { v.helping = true }},
			{[]string{"q", "ctrl-c"}, "quit and sum up", always("quit"), func(v *view, _ int) { v.quit() }},
		}},
	}
}

// direction is back for the first of a pair of keys, and forward for the second.
func direction(key int) int { return 2*(key%2) - 1 }

func upDownKeys(key, setting, help string) binding {
	return binding{[]string{key, strings.ToUpper(key)}, help, nil, onLive(func(v *view, key int) error { return v.model.Adjust(setting, key == 0) })}
}

// onLive turns to the live page, where the effect of a key shows.
func onLive(act func(*view, int) error) func(*view, int) {
	return func(v *view, key int) {
		err := act(v, key)
		if v.showError(err); err == nil {
			v.page, v.pages[0].point = v.pages[0], 0
		}
	}
}

func always(word string) func(*view, *viewmodel.State) string {
	return func(*view, *viewmodel.State) string { return word }
}

func serverHint(v *view, s *viewmodel.State) string {
	return when(len(s.Targets) > 1 && s.Studying == "" && v.page.kind == report.KindRun, "server")
}

func pauseHint(v *view, s *viewmodel.State) string {
	switch {
	case s.Saved || s.Broken != nil || s.Studying != "" || v.page.kind != report.KindRun:
		return ""
	case s.Paused:
		return "resume"
	}
	return "pause"
}

func enterHint(v *view, s *viewmodel.State) string {
	switch {
	case len(v.fields(s)) == 0:
		return ""
	case v.page.kind == report.KindRun || s.Saved:
		return "set"
	case s.Studying != "":
		return ""
	}
	return "start"
}

func escapeHint(v *view, s *viewmodel.State) string {
	switch {
	case v.page.zoomed || v.page.point != 0:
		return "back"
	case s.Studying != "":
		return "stop"
	}
	return ""
}

func (v *view) escape() {
	switch {
	case v.page.zoomed:
		v.page.zoomed = false
	case v.page.point != 0:
		v.page.point = 0
	default:
		v.model.Stop()
	}
}

func keyName(event *tcell.EventKey) string {
	name := strings.ToLower(tcell.KeyNames[event.Key()])
	if event.Key() == tcell.KeyRune {
		name = string(event.Rune())
	}
	if short, has := map[string]string{" ": "space", "backtab": "shift-tab", "left": "←", "right": "→", "up": "↑", "down": "↓"}[name]; has {
		return short
	}
	return name
}

// press acts on a key, and returns it if it is for a field of the form.
func (v *view) press(event *tcell.EventKey) *tcell.EventKey {
	name := keyName(event)
	switch {
	case event.Key() == wakeKey:
		return nil
	case v.form != nil && name != "ctrl-c":
		return v.pressInForm(name, event)
	case v.helping && (name == "?" || name == "esc" || name == "enter"):
		v.helping = false
		return nil
	}
	v.helping = false
	v.notice.Store(nil)
	for _, section := range keyTable() {
		for _, b := range section.bindings {
			if key := slices.Index(b.keys, name); key >= 0 {
				b.act(v, key)
			}
		}
	}
	return nil
}

var keyStyle = paint.Blue.Bold(true)

// drawHints leaves out the first hints if there is no room for all.
func (v *view) drawHints(a paint.Area, s *viewmodel.State) {
	var spans []paint.Span
	for _, section := range keyTable() {
		for _, b := range section.bindings {
			if b.hint == nil || b.hint(v, s) == "" {
				continue
			}
			key := b.keys[0]
			if key == "←" {
				key += b.keys[1]
			}
			spans = append(spans, paint.In(keyStyle, key), paint.In(paint.Plain, " "+b.hint(v, s)), paint.In(paint.Plain, "  "))
		}
	}
	for spans = spans[:len(spans)-1]; paint.Width(spans...) > a.W; {
		spans = spans[3:]
	}
	a.Print(0, 0, spans...)
}

// drawHelp fills one column after another.
func drawHelp(a paint.Area) {
	width := min(a.W, 84)
	a = a.Part((a.W-width)/2, max(0, a.H-20)/3, width, 20).Box(paint.Blue, paint.In(paint.Bold, "Keys"))
	column, rest := a.Left(a.W / 2)
	y := 0
	for i, section := range keyTable() {
		if i == len(keyTable())-1 {
			column, y = rest, 0
		}
		keysWidth := 0
		for _, b := range section.bindings {
			keysWidth = max(keysWidth, paint.Width(paint.In(keyStyle, strings.Join(b.keys, " "))), len("space"))
		}
		column.Print(0, y, paint.In(paint.Bold, section.title))
		for _, b := range section.bindings {
			y++
			column.Print(0, y, paint.In(keyStyle, strings.Join(b.keys, " ")))
			column.Print(keysWidth+2, y, paint.In(paint.Plain, b.help))
		}
		if y++; a.H >= 15 { // the least screen has no room for a gap
			y++
		}
	}
	a.Part(0, 16, a.W, 2).Centre("Each change begins a new point, so no row mixes two settings. " +
		"Studies take the server, driver, connections and RTT of the live load.")
}

package dash

import (
	"slices"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

// field is a setting that can be typed. It takes what the flag of its name takes.
type field struct{ name, label, example string }

// form is the fields of a page, open for typing.
type form struct {
	fields  []field
	inputs  []*tview.InputField
	title   string
	focus   int
	fresh   bool // the field has just got the focus, and typing replaces its text
	problem string
	planner *planner // on the Capacity page
}

// fields lists what can be typed on the page. In a saved result that is only what needs no server.
func (v *view) fields(s *viewmodel.State) []field {
	if !s.Saved {
		return v.page.fields
	}
	return slices.DeleteFunc(slices.Clone(v.page.fields), func(f field) bool {
		r := s.Results[v.page.kind]
		return r == nil || r.Capacity == nil || !viewmodel.Sizes(f.name)
	})
}

func (v *view) openForm() {
	s := v.model.State()
	f := &form{fields: v.fields(&s), title: v.page.title}
	if len(f.fields) == 0 {
		v.showError(viewmodel.ErrSaved)
		return
	}
	for _, field := range f.fields {
		input := tview.NewInputField().SetText(human.Printable(s.Values[v.page.kind][field.name]))
		input.SetBackgroundColor(tcell.ColorDefault)
		f.inputs = append(f.inputs, input)
	}
	if v.page.kind == report.KindCapacity {
		f.planner = &planner{}
	}
	v.form = f
	v.focusField(0)
}

func (v *view) focusField(i int) {
	f := v.form
	f.focus, f.fresh = (i+len(f.inputs))%len(f.inputs), true
	v.app.SetRoot(f.inputs[f.focus], false) // so that tview gives it the keys
}

func (v *view) closeForm() {
	v.form = nil
	v.app.SetRoot(v.root, true)
}

func (v *view) pressInForm(name string, event *tcell.EventKey) *tcell.EventKey {
	f := v.form
	switch name {
	case "esc":
		v.closeForm()
	case "tab", "↓":
		v.focusField(f.focus + 1)
	case "shift-tab", "↑":
		v.focusField(f.focus - 1)
	case "enter":
		v.submit()
	default:
		if f.fresh && (event.Key() == tcell.KeyRune || strings.HasPrefix(name, "backspace") || name == "delete") {
			f.inputs[f.focus].SetText("")
		}
		f.fresh = false
		return event
	}
	return nil
}

func (f *form) values() viewmodel.Values {
	values := viewmodel.Values{}
	for i, field := range f.fields {
		values[field.name] = strings.TrimSpace(f.inputs[i].GetText())
	}
	return values
}

func (v *view) submit() {
	values := v.form.values()
	var err error
	if v.page.kind == report.KindRun {
		err = v.model.Set(values)
	} else {
		err = v.model.Start(v.page.kind, values)
	}
	if err != nil {
		v.form.problem = err.Error()
		return
	}
	if slips := values.Slips(); slips != nil {
		v.say(paint.Orange.Bold(true), 10*time.Second, human.Printable(strings.Join(slips, ". ")))
	}
	v.page.point = 0
	clear(v.page.scroll)
	v.closeForm()
}

const labelWidth = 14

func (f *form) draw(screen tcell.Screen, all paint.Area, s *viewmodel.State) {
	if f.planner != nil {
		f.drawPlanner(screen, all, s)
		return
	}
	const inputWidth = 24
	width := min(all.W-2, 74)
	var problem []string
	if f.problem != "" {
		problem = human.Wrap(f.problem, width-4)
	}
	problem = problem[:min(len(problem), 4)]
	height := len(f.fields) + len(problem) + 5
	a := all.Part((all.W-width)/2, (all.H-height)/2, width, height)
	a.Fill(" ", paint.Plain)
	a = a.Box(paint.Blue, paint.In(paint.Bold, f.title))

	for i, field := range f.fields {
		a.Print(labelWidth+inputWidth+2, 1+i, paint.In(paint.Faint, field.example))
		f.drawField(screen, a.Part(0, 1+i, labelWidth+inputWidth, 1), i)
	}
	for i, line := range problem {
		a.Print(0, len(f.fields)+2+i, paint.In(paint.Red.Bold(true), line))
	}
	drawFormKeys(a, "go")
}

func (f *form) drawField(screen tcell.Screen, a paint.Area, i int) {
	label, style := paint.In(paint.Plain, " "+f.fields[i].label), paint.Plain.Underline(true)
	if i == f.focus {
		label, style = paint.In(keyStyle, "▸"+f.fields[i].label), style.Reverse(f.fresh)
	}
	a.Print(0, 0, label)
	f.inputs[i].SetFieldStyle(style).SetPlaceholderStyle(style).SetRect(a.X+labelWidth, a.Y, a.W-labelWidth, 1)
	f.inputs[i].Draw(screen)
}

func drawFormKeys(a paint.Area, enter string) {
	a.Print(1, a.H-1, paint.In(keyStyle, "enter"), paint.In(paint.Plain, " "+enter+"  "),
		paint.In(keyStyle, "tab"), paint.In(paint.Plain, " next field  "), paint.In(keyStyle, "esc"), paint.In(paint.Plain, " cancel"))
}

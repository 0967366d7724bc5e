package dash

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/tview"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/report"
)

const leastWidth, leastHeight = 70, 20

// page is one screen of the dashboard, and what the user has done to it.
type page struct {
	kind   report.Kind
	title  string
	about  string // shown while it is empty
	fields []field
	// compose says what the page shows of a state.
	compose func(*page, *viewmodel.State) content

	panels []*panel // as last drawn
	focus  int      // among them
	zoomed bool
	scroll map[string]int // the first row shown, by panel
	point  int            // the number of the chosen point; 0 follows the latest
}

// view is everything on the screen. Only tview's goroutine touches it, but for notice.
type view struct {
	model   *viewmodel.Model
	screen  tcell.Screen
	app     *tview.Application
	root    *tview.Box
	quit    context.CancelFunc
	folder  string // for exports
	exports sync.WaitGroup

	pages   []*page
	page    *page
	form    *form // nil unless one is open
	helping bool
	notice  atomic.Pointer[notice]
}

// notice is the answer to a key.
type notice struct {
	paint.Span
	until time.Time
}

func newView(model *viewmodel.Model, screen tcell.Screen, folder string) *view {
	v := &view{
		model: model, screen: screen, folder: folder, app: tview.NewApplication(), root: tview.NewBox(),
		pages: []*page{livePage(), sweepPage(), comparePage(), capacityPage()},
	}
	v.page = v.pages[0]
	if s := model.State(); s.Saved {
		v.page.title = "Runs"
		v.page = v.pages[max(0, slices.IndexFunc(v.pages, func(p *page) bool { return s.Results[p.kind] != nil }))]
	}
	// The frame is drawn in place of the root, which would fill the screen a second time.
	v.app.SetScreen(ready{screen}).SetRoot(v.root, true).SetBeforeDrawFunc(func(screen tcell.Screen) bool {
		v.draw(screen)
		return true
	})
	return v
}

func (v *view) say(style tcell.Style, lasting time.Duration, text string) {
	v.notice.Store(&notice{paint.In(style, text), time.Now().Add(lasting)})
}

func (v *view) showError(err error) {
	if err != nil {
		v.say(paint.Orange.Bold(true), 6*time.Second, err.Error())
	}
}

func (v *view) draw(screen tcell.Screen) {
	screen.HideCursor()
	s, all := v.model.State(), paint.Whole(screen)
	if all.W < leastWidth || all.H < leastHeight {
		all.Centre(fmt.Sprintf("The dashboard needs %d×%d; this window is %d×%d. q quits.", leastWidth, leastHeight, all.W, all.H))
		return
	}
	line := func(y int) paint.Area { return all.Part(1, y, all.W-2, 1) }
	shown := v.page.compose(v.page, &s)
	v.drawTabs(line(0), &s)
	line(1).Print(0, 0, shown.settings...)
	if body := all.Part(0, 2, all.W, all.H-4); v.helping {
		drawHelp(body)
	} else {
		v.page.draw(body, &shown)
	}
	line(all.H-2).Print(0, 0, v.banner(&s, shown.warnings)...)
	v.drawHints(line(all.H-1), &s)
	if v.form != nil {
		v.form.draw(screen, all, &s)
	}
}

func (v *view) drawTabs(a paint.Area, s *viewmodel.State) {
	x := a.Print(0, 0, paint.In(paint.Blue.Bold(true), "pipegauge "))
	for i, p := range v.pages {
		if number := " " + strconv.Itoa(i+1); p == v.page {
			x = a.Print(x, 0, paint.In(paint.Blue.Bold(true).Reverse(true), number+" "+p.title+" "))
		} else {
			x = a.Print(x, 0, paint.In(paint.Faint, number), paint.In(paint.Plain, " "+p.title+" "))
		}
	}
	_, rest := a.Left(x + 1)
	status := statusOf(s)
	names := targetNames(&s.Target)
	if len(s.Targets) > 1 && v.page.kind == report.KindCompare {
		names = []string{fmt.Sprintf("%d targets", len(s.Targets))}
	}
	for _, name := range names {
		if target := paint.In(paint.Plain, name+"  "); paint.Width(target, status) <= rest.W {
			rest.PrintRight(0, target, status)
			return
		}
	}
	rest.PrintRight(0, status)
}

func statusOf(s *viewmodel.State) paint.Span {
	switch {
	case s.Saved:
		return paint.In(paint.Purple, "● saved")
	case s.Broken != nil:
		return paint.In(paint.Red.Bold(true), "● stopped")
	case s.Outage != "":
		return paint.In(paint.Red.Bold(true), "● OUTAGE")
	case s.Progress.Phase == "prefill":
		return paint.In(paint.Blue, "● prefill")
	case s.Studying != "":
		return paint.In(paint.Blue, "● "+string(s.Studying))
	case s.Paused:
		return paint.In(paint.Orange.Bold(true), "● paused")
	}
	return paint.In(paint.Green, "● running")
}

// banner is the one thing that most needs saying.
func (v *view) banner(s *viewmodel.State, warnings []report.Warning) []paint.Span {
	progress := func(what string) []paint.Span {
		done := fmt.Sprintf(" %.0f%%  %s", 100*min(s.Progress.Done, 0.99), s.Progress.Detail)
		if s.Latest != nil {
			done += fmt.Sprintf(": %s, p99 %s", perSecond(s.Latest.Throughput), timeOf(s.Latest.Latency.P99))
		}
		return slices.Concat([]paint.Span{paint.In(paint.Bold, what+" ")},
			paint.Meter(paint.Blue, s.Progress.Done, 10), []paint.Span{paint.In(paint.Plain, done)})
	}
	switch said := v.notice.Load(); {
	case said != nil && time.Now().Before(said.until):
		return []paint.Span{said.Span}
	case s.Broken != nil:
		return []paint.Span{paint.In(paint.Red.Bold(true), "Stopped for good: "+s.Broken.Error())}
	case s.Outage != "":
		return []paint.Span{
			paint.In(paint.Red.Bold(true).Reverse(true), fmt.Sprintf(" OUTAGE %s ", time.Since(s.OutageSince).Truncate(time.Second))),
			paint.In(paint.Red, " "+s.Outage),
		}
	case s.Progress.Phase == "prefill":
		return progress("prefill")
	case s.Studying != "":
		return progress(string(s.Studying))
	case s.Problem != "":
		return []paint.Span{paint.In(paint.Orange.Bold(true), "Stopped (space starts again): "+s.Problem)}
	case len(warnings) > 0:
		return []paint.Span{paint.In(paint.Orange, "! "+warnings[0].Code+" "), paint.In(paint.Faint, warnings[0].Message)}
	}
	return nil
}

// targetNames describes a target in ever fewer words.
func targetNames(t *report.Target) []string {
	if t.Builtin {
		return []string{"built-in server"}
	}
	if t.Server == "" { // it has not been reached yet
		return []string{t.URL, addressOf(t.URL)}
	}
	product := cmp.Or(t.Product, t.Server) + " " + t.Version
	if t.Nodes > 1 {
		product += fmt.Sprintf(", %d nodes", t.Nodes)
	}
	return []string{product + " at " + t.URL, t.URL, product}
}

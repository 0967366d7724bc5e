// Package dash is the terminal dashboard behind 'pipegauge dash'.
package dash

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// Run makes the plan's load on the rig and shows it until the user quits or ctx ends. It closes the rig,
// and returns what was measured, even with an error: the live points first, then each study.
func Run(ctx context.Context, p *plan.Plan, rig study.Rig, observer study.Observer) ([]*report.Result, error) {
	model, err := viewmodel.Open(ctx, p, rig, observer)
	if err != nil {
		return nil, err
	}
	err = showOnTerminal(ctx, model)
	return model.Results(), errors.Join(err, model.State().Broken, model.Close(ctx))
}

// Show displays a saved result until the user quits or ctx ends.
func Show(ctx context.Context, r *report.Result) error {
	return showOnTerminal(ctx, viewmodel.Saved(r))
}

func showOnTerminal(ctx context.Context, model *viewmodel.Model) error {
	screen, err := tcell.NewScreen()
	if err == nil {
		err = screen.Init()
	}
	if err != nil {
		return fmt.Errorf("this terminal cannot show the dashboard (%w); check TERM, or use 'pipegauge run'", err)
	}
	paint.AllowASCII(screen)
	return newView(model, screen, ".").run(ctx)
}

// ready is a screen that has been initialized. tview would do that itself, and ignore a failure.
type ready struct{ tcell.Screen }

func (ready) Init() error { return nil }

const (
	// The screen is drawn after each key, and otherwise at most once in frameGap.
	frameGap = 250 * time.Millisecond
	// wakeKey, which no keyboard has, asks for a frame. Unlike tview's own ways, posting it never blocks.
	wakeKey = tcell.KeyF64
)

func (v *view) wake() { _ = v.screen.PostEvent(tcell.NewEventKey(wakeKey, 0, 0)) } // a full queue draws anyway

// run returns when the load has stopped and every export is written.
func (v *view) run(ctx context.Context) error {
	ctx, v.quit = context.WithCancel(ctx)
	var background sync.WaitGroup
	defer v.exports.Wait()
	defer background.Wait()
	defer v.quit()

	background.Go(func() { v.model.Run(ctx) })
	background.Go(func() { v.refresh(ctx) })
	return v.app.SetInputCapture(func(event *tcell.EventKey) *tcell.EventKey {
		if event = v.press(event); ctx.Err() != nil {
			v.app.Stop()
			return nil
		}
		return event
	}).Run()
}

// refresh asks for a frame when the model has changed, and once a second for clocks and notices.
func (v *view) refresh(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(frameGap):
		}
		select {
		case <-ctx.Done():
		case <-v.model.Changed():
		case <-time.After(time.Second - frameGap):
		}
		v.wake()
	}
}

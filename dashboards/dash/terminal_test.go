package dash

import (
	"context"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func simulate(t testing.TB, width, height int) tcell.SimulationScreen {
	t.Helper()
	screen := tcell.NewSimulationScreen("")
	if err := screen.Init(); err != nil {
		t.Fatal(err)
	}
	screen.SetSize(width, height)
	return screen
}

func textOf(screen tcell.Screen) string {
	var text strings.Builder
	width, height := screen.Size()
	for y := range height {
		for x := range width {
			glyph, _, _ := screen.Get(x, y)
			text.WriteString(glyph)
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func eventOf(key string) *tcell.EventKey {
	for code := range tcell.KeyNames {
		if event := tcell.NewEventKey(code, 0, 0); keyName(event) == key {
			return event
		}
	}
	if key == "space" {
		key = " "
	}
	return tcell.NewEventKey(tcell.KeyRune, []rune(key)[0], 0)
}

// terminal is a dashboard that runs on a simulated screen.
type terminal struct {
	*view
	t      *testing.T
	ended  sync.WaitGroup
	screen tcell.SimulationScreen
}

func launch(t *testing.T, model *viewmodel.Model, width int) *terminal {
	t.Helper()
	screen := simulate(t, width, 24)
	term := &terminal{view: newView(model, screen, t.TempDir()), t: t, screen: screen}
	ctx, stop := context.WithCancel(t.Context())
	term.ended.Go(func() {
		if err := term.run(ctx); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(func() { stop(); term.ended.Wait() })
	return term
}

func (term *terminal) keys(keys ...string) {
	for _, key := range keys {
		term.screen.PostEventWait(eventOf(key)) //nolint:staticcheck // a test must not lose a key to a full queue
	}
}

func (term *terminal) write(text string) { term.keys(strings.Split(text, "")...) }

// expect waits until one frame matches all the patterns.
func (term *terminal) expect(patterns ...string) {
	term.t.Helper()
	var text string
	matched := false
	defer func() {
		if !matched {
			term.t.Logf("the screen:\n%s", text)
		}
	}()
	testserver.Eventually(term.t, strings.Join(patterns, " and "), func() bool {
		term.app.QueueUpdate(func() { text = textOf(term.screen) })
		return lacking(text, patterns...) == ""
	})
	matched = true
}

// lacking returns the first pattern that the text does not match.
func lacking(text string, patterns ...string) string {
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			return pattern
		}
	}
	return ""
}

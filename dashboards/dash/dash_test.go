package dash

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel/viewmodeltest"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestKeysSteerTheLoad(t *testing.T) {
	t.Parallel()
	term := launch(t, viewmodeltest.Open(t, "--rate=300"), 80)
	term.expect("built-in server  ● running", "RTT-bound", `1 +resp-pipeline +16 +8 +300 +500µs`)
	term.keys("d", "C", "r", "t")
	term.expect(`1 +resp-pipeline +16 +8 +300 +500µs`, `resp-pipeline +32 +4 +500 +1ms`)
	term.keys("enter", "↓", "↓", "↓")
	term.write("meta-quite")
	term.keys("enter")
	term.expect(`did you mean "meta-quiet"`)
	term.keys("backspace", "backspace", "e", "t", "enter")
	term.expect(`meta-quiet +32 +4 +500 +1ms`)

	term.keys("space", "x")
	term.expect("● paused", "space resume", nothingYet)
	term.keys("space")
	term.screen.SetSize(200, 60)
	term.screen.PostEventWait(tcell.NewEventResize(200, 60)) //nolint:staticcheck // as in keys
	term.expect(`1 +meta-quiet`, `│ get +\d`, "builtin:memcache|│ memcache", "No errors", "This is pipegauge's built-in server")
	term.keys("q")
	term.ended.Wait()
	if runs := term.model.Result(report.KindRun).Runs; len(runs) != 1 || runs[0].Issued != runs[0].OK+runs[0].Unanswered {
		t.Errorf("quitting left %+v", runs)
	}
}

func TestStudiesFromTheirPages(t *testing.T) {
	t.Parallel()
	term := launch(t, viewmodeltest.Open(t, "--rate=100", "--rtt=5ms", "--connections=1", "--duration=100ms"), 80)
	term.keys("space", "2", "enter")
	term.write("1,8")
	term.keys("enter")
	term.expect("● paused", "Use depth", "Commands/s by depth", "use this")
	term.keys("tab", "enter")
	term.write("binary-quiet")
	term.keys("tab", "1", "enter")
	term.expect("● paused", `binary-quiet +█`, "unpipelined")
	term.keys("4", "enter")
	term.write("p99<9s")
	term.keys("tab")
	term.write("1M")
	term.keys("shift-tab", "shift-tab")
	term.write("1s") // so that the search outlasts the test
	term.keys("enter")
	term.expect("● capacity", "target p99<9s", `1.00M/s +30%`, "esc stop")
	term.keys("esc")
	term.expect("● paused", "rate per node")
}

func TestDeadServerShowsAsAnOutage(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	term := launch(t, viewmodeltest.Open(t, redis.URL, "--rate=300"), 80)
	term.expect(`1 +resp-pipeline`, `Redis \d`)
	redis.Kill()
	term.expect("● OUTAGE", "connections down: 8")
	term.keys("?")
	term.expect("more, less depth", "● OUTAGE")
	redis.Restart()
	term.keys("esc")
	term.expect("● running", "! outage")
}

func TestExportHoldsTheRunningPointAndReplacesNothing(t *testing.T) {
	t.Parallel()
	term := launch(t, viewmodeltest.Open(t, "--rate=300"), 200)
	term.keys("2", "e")
	term.expect("nothing has been measured on this page")
	term.keys("1")
	term.expect(`1 +resp-pipeline`)
	term.keys("e", "e")
	term.expect(`Saved .*\.json and \.html`)
	term.keys("ctrl-c")
	term.ended.Wait()

	paths, _ := filepath.Glob(filepath.Join(term.folder, "*"))
	if len(paths) != 4 {
		t.Fatalf("two exports wrote %v", paths)
	}
	file, err := os.Open(paths[1])
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	r, err := report.Read(file)
	if err != nil || len(r.Runs) != 1 || len(r.Runs[0].Series) == 0 || len(r.Targets) != 1 {
		t.Errorf("%v: %+v", err, r)
	}
}

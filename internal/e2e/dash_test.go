package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// dashWindow is the binary in an 80×24 window of a tmux of its own.
type dashWindow struct {
	t            *testing.T
	tmux, socket string
}

// openDash runs 'pipegauge dash' in a folder. When that ends, the window shows its exit status.
func openDash(t *testing.T, folder, environment string, args ...string) *dashWindow {
	t.Helper()
	w := &dashWindow{t: t, tmux: testserver.Binary(t, "tmux"), socket: filepath.Join(t.TempDir(), "s")}
	w.do(append([]string{"new-session", "-d", "-x", "80", "-y", "24", "-c", folder,
		"sh", "-c", `env "$@"; echo "status $?"; read -r _`, "sh", "LC_ALL=C.UTF-8", environment, testserver.Pipegauge(t), "dash"}, args...)...)
	t.Cleanup(func() { w.do("kill-server") })
	return w
}

func (w *dashWindow) do(args ...string) string {
	w.t.Helper()
	out, err := exec.Command(w.tmux, append([]string{"-u", "-f", os.DevNull, "-S", w.socket}, args...)...).CombinedOutput()
	if err != nil {
		w.t.Fatalf("tmux %v: %v: %s", args, err, out)
	}
	return string(out)
}

func (w *dashWindow) await(pattern string) {
	w.t.Helper()
	wanted := regexp.MustCompile(pattern)
	testserver.Eventually(w.t, pattern, func() bool { return wanted.MatchString(w.do("capture-pane", "-p", "-S", "-")) })
}

func TestDashInTmux(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	earlier := filepath.Join(folder, "tried-sweep.json")
	if err := os.WriteFile(earlier, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	colour := regexp.MustCompile(`\x1b\[(\d+;)*(3[0-8]|9[0-7])[;m]`)

	w := openDash(t, folder, "NO_COLOR=", "--keys", "100", "--rate", "200", "--rtt", "5ms", "--duration", "100ms", "--out", "tried.json")
	w.await(`1 +resp-pipeline +16 `)
	if !colour.MatchString(w.do("capture-pane", "-p", "-e")) {
		t.Error("there is no colour")
	}
	w.do("send-keys", "d")
	w.await(`2 +resp-pipeline +32 `)
	w.do("send-keys", "Space", "2", "Enter", "1,4", "Enter")
	w.await(`(?s)paused.*Use depth`)
	w.do("send-keys", "q")
	w.await(`(?s)fastest of 2 settings.*Use depth.*the sweep is in tried-sweep-2.json\nstatus 0`)
	if points := measure(t, "report", filepath.Join(folder, "tried.json")).Runs; len(points) != 2 || points[1].Depth != 32 {
		t.Errorf("--out holds %+v", points)
	}
	if content, _ := os.ReadFile(earlier); string(content) != "mine" {
		t.Error("a file that --out did not name was replaced")
	}

	w = openDash(t, folder, "NO_COLOR=1", "tried-sweep-2.json")
	w.await(`(?s)saved.*Commands/s by depth`)
	if screen := w.do("capture-pane", "-p", "-e"); colour.MatchString(screen) {
		t.Errorf("colour in spite of NO_COLOR: %q", screen)
	}
	w.do("send-keys", "C-c")
	w.await(`(?s)pipegauge sweep.*status 0`)
}

func TestDashRefusesBeforeItTakesTheScreen(t *testing.T) {
	t.Parallel()
	openDash(t, t.TempDir(), "NO_COLOR=", "--slo", "soon").await(`(?s)--slo "soon".*status 2`)
	openDash(t, t.TempDir(), "NO_COLOR=", "redis://"+testserver.FreeAddr(t)).await(`(?s)cannot connect.*status 1`)
}

func TestDashWithoutATerminal(t *testing.T) {
	t.Parallel()
	saved := tempFile(t, "saved.json", `{"format": 1, "kind": "run", "runs": []}`)
	if out := pipegauge(t, "dash").expect(t, 2, "needs a terminal", "pipegauge run"); strings.Contains(out.stdout+out.stderr, "\x1b") {
		t.Errorf("escape codes in %+v", out)
	}
	pipegauge(t, "dash", saved).expect(t, 2, "pipegauge report FILE")
	pipegauge(t, "dash", saved, "--depth", "4").expect(t, 2, "--depth: a saved result is only shown")
	pipegauge(t, "dash", saved, "--out", saved).expect(t, 2, "would replace")
	pipegauge(t, "dash", "missing.json").expect(t, 2, "missing.json: no such file")
	pipegauge(t, "dash", tempFile(t, "other.json", "{}")).expect(t, 2, "not a pipegauge result")
}

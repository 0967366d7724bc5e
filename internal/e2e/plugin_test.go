package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

const module = "github.com/pipegauge/pipegauge"

// runTool runs a program in a folder, with more variables in its environment, and returns what it printed.
func runTool(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	tool := exec.CommandContext(t.Context(), program, args...)
	tool.Dir, tool.Env = dir, append(os.Environ(), env...)
	out, err := tool.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return strings.TrimSpace(string(out))
}

// runElsewhere runs another build of pipegauge, outside the checkout.
func runElsewhere(t *testing.T, binary, args string) outcome {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), binary, strings.Fields(args)...)}
	p.Dir, p.Stdout, p.Stderr = t.TempDir(), &p.stdout, &p.stderr
	return p.finish(t)
}

// buildFromManual builds the program under a heading of docs/drivers.md as a module of its own, with more source.
func buildFromManual(t *testing.T, heading, more string) string {
	t.Helper()
	root := testserver.Root()
	_, program, _ := strings.Cut(contentOf(t, filepath.Join(root, "docs", "drivers.md")), heading)
	_, program, _ = strings.Cut(program, "```go")
	program, _, _ = strings.Cut(program, "```")
	dir := t.TempDir()
	for name, content := range map[string]string{
		"main.go": program, "more.go": more,
		"go.mod": contentOf(t, filepath.Join(root, "go.mod")), "go.sum": contentOf(t, filepath.Join(root, "go.sum")),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	offline := []string{"GOPROXY=off", "GOWORK=off"}
	runTool(t, dir, offline, "go", "mod", "edit", "-module=example.com/mygauge", "-require="+module+"@v1.2.3", "-replace="+module+"="+root)
	runTool(t, dir, offline, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", "mygauge.exe")
	return filepath.Join(dir, "mygauge.exe")
}

func TestThirdPartyDriver(t *testing.T) {
	t.Parallel()
	binary := buildFromManual(t, "## Adding a driver", "package main")
	if got := runElsewhere(t, binary, "drivers inline").expect(t, 0).stdout; !strings.Contains(got, "inline get") {
		t.Errorf("the driver is described as\n%s", got)
	}
	runElsewhere(t, binary, "run --driver inline --mix incr").expect(t, 2, "it knows only get and set", "resp-pipeline")
	runElsewhere(t, binary, "run --driver inline --verify").expect(t, 2, "inline cannot verify")

	const load = " --mix get=9,set=1 --keys 50 --value-size 0..40k --hit-ratio 0.8 --requests 1003 --format json"
	compared := runElsewhere(t, binary, "compare --drivers inline --repeat 1 --rtt 0"+load).expect(t, 0).result(t)
	found := false
	for _, run := range compared.Runs {
		found = found || run.Driver == "inline" && run.OK == 1003
	}
	if !found {
		t.Errorf("compare did not run the driver: %+v", compared.Comparison)
	}

	t.Run("Redis", func(t *testing.T) {
		s := testserver.Redis(t)
		run := runElsewhere(t, binary, "run "+s.URL+" --driver inline --cleanup"+load).expect(t, 0).result(t).Runs[0]
		hits, misses := s.Stat("keyspace_hits"), s.Stat("keyspace_misses")
		if run.OK != 1003 || run.Hits != hits || run.Misses != misses || hits == 0 || misses == 0 {
			t.Errorf("Redis counts %d hits and %d misses, the result has %+v", hits, misses, run.Counts)
		}
		if left := s.Int("DBSIZE"); left != 0 {
			t.Errorf("cleanup left %d keys", left)
		}
	})
}

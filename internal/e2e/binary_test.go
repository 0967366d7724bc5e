// These tests use the built binary as a user would.
package e2e_test

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// outcome is how a run of the binary ended.
type outcome struct {
	stdout, stderr string
	status         int
}

// process is a run of the binary that has not been waited for.
type process struct {
	*exec.Cmd
	stdout, stderr output
}

// output can be read while the process writes it.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// command prepares a run, for a test that sets Stdin, Env or Dir. It is killed after two minutes, or with the test.
func command(t *testing.T, args ...string) *process {
	t.Helper()
	path := testserver.Pipegauge(t)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, path, args...)}
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	p.Env = append(os.Environ(), "PIPEGAUGE_PASSWORD=")
	return p
}

// start runs the binary in the background.
func start(t *testing.T, args ...string) *process {
	t.Helper()
	p := command(t, args...)
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

// finish starts the process if need be, and waits for it.
func (p *process) finish(t *testing.T) outcome {
	t.Helper()
	if p.Process == nil {
		if err := p.Start(); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.Wait(); p.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{p.stdout.String(), p.stderr.String(), p.ProcessState.ExitCode()}
}

// pipegauge runs the binary to its end.
func pipegauge(t *testing.T, args ...string) outcome {
	t.Helper()
	return command(t, args...).finish(t)
}

// measure runs a measuring command that must succeed, and returns its result.
func measure(t *testing.T, args ...string) *report.Result {
	t.Helper()
	return pipegauge(t, append(args, "--format", "json")...).expect(t, 0).result(t)
}

// expect checks the exit status, and that standard error holds each of the phrases.
func (o outcome) expect(t *testing.T, status int, phrases ...string) outcome {
	t.Helper()
	if o.status != status {
		t.Fatalf("exit status %d, want %d\nstderr: %s\nstdout: %.2000s", o.status, status, o.stderr, o.stdout)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.stderr, phrase) {
			t.Errorf("standard error lacks %q: %s", phrase, o.stderr)
		}
	}
	return o
}

// result reads standard output as a result document.
func (o outcome) result(t *testing.T) *report.Result {
	t.Helper()
	result, err := report.Read(strings.NewReader(o.stdout))
	if err != nil {
		t.Fatalf("%v\nstderr: %s\nstdout: %.2000s", err, o.stderr, o.stdout)
	}
	return result
}

// tempFile writes a file that lasts as long as the test, and returns its path.
func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

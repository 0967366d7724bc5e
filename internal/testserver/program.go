// Package testserver starts servers for tests: real ones, and fakes whose timing is known.
// All listen on loopback or a Unix socket, and end with the test that started them.
package testserver

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// Binary returns the path of a program, given by name or by absolute path. If it is missing the test
// is skipped, or fails where PIPEGAUGE_REQUIRE_SERVERS is 1, so scripts/test must list its package.
func Binary(t testing.TB, name string) string {
	t.Helper()
	// Debian keeps some daemons in a folder that is only on root's PATH.
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name)
	return ""
}

// Missing ends a test that lacks something which scripts/test installs, in the way that [Binary] does.
func Missing(t testing.TB, name string) {
	t.Helper()
	if os.Getenv("PIPEGAUGE_REQUIRE_SERVERS") == "1" {
		t.Fatalf("%s is not installed, and PIPEGAUGE_REQUIRE_SERVERS is set", name)
	}
	t.Skipf("%s is not installed", name)
}

// Root returns the top folder of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Dir(filepath.Dir(filepath.Dir(file)))
}

// Pipegauge returns the path of the pipegauge binary, which is built once per test process.
func Pipegauge(t testing.TB) string {
	t.Helper()
	path, err := buildPipegauge()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var buildPipegauge = sync.OnceValues(func() (string, error) {
	path := filepath.Join(Root(), ".tools", "pipegauge")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	// Other test processes may be running or building the same file, so it is replaced in one step.
	// Starting from the last build lets the go command skip the link if nothing has changed.
	draft := fmt.Sprintf("%s.%d", path, os.Getpid())
	_ = os.Link(path, draft)
	defer os.Remove(draft)
	build := exec.Command("go", "build", "-buildvcs=false", "-o", draft, "./cmd/pipegauge")
	build.Dir = Root()
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building pipegauge: %w\n%s", err, strings.TrimSpace(string(output)))
	}
	return path, os.Rename(draft, path)
})

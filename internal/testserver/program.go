// Package testserver starts servers for tests: real ones, and fakes whose timing is known.
// All listen on loopback or a Unix socket, and end with the test that started them.
package testserver

import (
	"fmt"
	"os"
	"os/exec"
	"path"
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

// Pipegauge returns the path of the pipegauge binary.
func Pipegauge(t testing.TB) string {
	t.Helper()
	return built(t, Root(), "./cmd/pipegauge")
}

// Tool returns the path of a program of the module in scripts/tools, given by its package.
func Tool(t testing.TB, pkg string) string {
	t.Helper()
	module := filepath.Join(Root(), "scripts", "tools")
	if _, err := os.Stat(module); err != nil { // the go command's download of this module leaves that one out
		Missing(t, module)
	}
	return built(t, module, pkg)
}

// builds has a func() (string, error) for each package, so that it is built once per test process.
var builds sync.Map

func built(t testing.TB, module, pkg string) string {
	t.Helper()
	once, _ := builds.LoadOrStore(pkg, sync.OnceValues(func() (string, error) { return build(module, pkg) }))
	program, err := once.(func() (string, error))()
	if err != nil {
		t.Fatal(err)
	}
	return program
}

func build(module, pkg string) (string, error) {
	program := filepath.Join(Root(), ".tools", path.Base(pkg))
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	// Other test processes may be running or building the same file, so it is replaced in one step.
	// Starting from the last build lets the go command skip the link if nothing has changed.
	draft := fmt.Sprintf("%s.%d", program, os.Getpid())
	_ = os.Link(program, draft)
	defer os.Remove(draft)
	if output, err := exec.Command("go", "build", "-C", module, "-buildvcs=false", "-o", draft, pkg).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", pkg, err, strings.TrimSpace(string(output)))
	}
	return program, os.Rename(draft, program)
}

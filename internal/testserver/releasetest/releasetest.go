// Package releasetest holds today's names against the record of the last release, in scripts/released.
package releasetest

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// Hold fails the test for each name of a record that is not among names.
// Under `scripts/check-release --renew` it makes names the record instead.
func Hold(t *testing.T, record string, names []string) {
	t.Helper()
	path := filepath.Join(testserver.Root(), "scripts", "released", record+".txt")
	if os.Getenv("PIPEGAUGE_RENEW_RELEASE") == "1" {
		text := strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), "\n") + "\n"
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	released, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(released)) {
		if name := strings.TrimSpace(line); !slices.Contains(names, name) {
			t.Errorf("%s: %q was released, and is gone", record, name)
		}
	}
}

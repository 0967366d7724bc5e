package e2e_test

import (
	"errors"
	"strings"
	"testing"

	library "github.com/pipegauge/pipegauge"
	"github.com/pipegauge/pipegauge/report"
)

func TestLibraryAndCommandLineAgree(t *testing.T) {
	t.Parallel()
	const scenario = "{kind: sweep, depths: [1, 4], keys: 20, hit-ratio: 0.5, requests: 300, threads: 1, threshold: hit-ratio>0.9}"
	got, err := library.Run(t.Context(), []byte(scenario))
	if !errors.Is(err, library.ErrMissed) {
		t.Fatal(err)
	}
	out := pipegauge(t, "sweep", "--scenario", tempFile(t, "s.yaml", scenario), "--format", "json").expect(t, 3, "threshold missed")
	want, err := report.Read(strings.NewReader(out.stdout))
	if err != nil || got.Command != want.Command || len(got.Runs) != len(want.Runs) {
		t.Fatalf("%v: the library ran\n%+v\nand the command line\n%+v", err, got, want)
	}
	for i, run := range got.Runs {
		if other := want.Runs[i]; run.Depth != other.Depth || run.OK != other.OK || run.Driver != other.Driver {
			t.Errorf("run %d: %s at depth %d had %d ok, against %s, %d and %d", i, run.Driver, run.Depth, run.OK, other.Driver, other.Depth, other.OK)
		}
	}
}

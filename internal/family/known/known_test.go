package known

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/report"
)

func TestSlowTextGetsAreExplained(t *testing.T) {
	run := &report.Run{Driver: "text-pipeline", Depth: 16, Wire: []report.Wire{{Operation: "get"}}}
	for target, want := range map[report.Target]string{
		{Product: "memcached", Version: "1.6.18"}: "memcached up to 1.6.34",
		{Product: "memcached", Version: "1.5.99"}: "memcached up to 1.6.34",
		{Product: "memcached", Version: "1.6.45"}: "",
		{Product: "ARCUS", Version: "1.15.0"}:     "Outside a pipe",
	} {
		if note := Note(run, target); !strings.HasPrefix(note, want) || want == "" && note != "" {
			t.Errorf("%+v: %q", target, note)
		}
	}
}

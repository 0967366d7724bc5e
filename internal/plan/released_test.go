package plan

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver/releasetest"
)

func TestReleasedNames(t *testing.T) {
	keys := slices.AppendSeq([]string{"format", "kind", "spaces", "name"}, maps.Keys(plurals))
	for _, s := range settings {
		keys = append(keys, s.name)
	}
	var names []string
	for _, key := range keys {
		for name, scenario := range map[string]string{key: key + ": 1", "spaces." + key: "spaces: [{" + key + ": 1}]"} {
			_, err := Parse("test", []byte(scenario))
			if problem := fmt.Sprint(err); !strings.Contains(problem, "unknown key") && !strings.Contains(problem, "not for one space") {
				names = append(names, name)
			}
		}
	}
	releasetest.Hold(t, "scenario-keys", names)
}

package plan

import (
	"cmp"
	"strings"

	"github.com/pipegauge/pipegauge/internal/target"
)

// shownDefault is a setting's default for help: that against a server, and then those that other flags lead to.
func (s *setting) shownDefault(mode Mode) string {
	switch {
	case s.name == "warmup", s.name == "rtt", s.name == "threads": // their help says more than values could
		return ""
	case s.name == "keys":
		return "10k; fewer for collections"
	case s.name == "mix" && mode == ModeCompare:
		return "get=9,set=1, and then a mix for collections"
	case s.name == "duration" && mode == ModeDash:
		return "that of each study"
	case mode == ModeDash:
		mode = ModeRun
	}
	server := []target.Target{{}}
	usual := s.defaultText(&resolver{Plan: &Plan{Targets: server}, mode: mode})
	texts := []string{usual}
	for _, other := range []struct {
		with string
		r    resolver
	}{
		{"no target", resolver{Plan: &Plan{}}},
		{"--trace", resolver{Plan: &Plan{Targets: server, Trace: &Trace{Loop: mode != ModeRun}}}},
		{"--key-range", resolver{Plan: &Plan{Targets: server}, given: values{"key-range": {texts: []string{"prefix"}}}}},
	} {
		other.r.mode = mode
		if text := s.defaultText(&other.r); text != usual {
			texts = append(texts, cmp.Or(text, "none")+" with "+other.with)
		}
	}
	return strings.Join(texts, "; ")
}

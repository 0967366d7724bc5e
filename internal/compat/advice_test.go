package compat_test

import (
	"testing"

	"github.com/pipegauge/pipegauge/internal/compat"
)

func TestAdviceIsInTheToolsTerms(t *testing.T) {
	const viaRun = ", save this line with --dry-run and give it to 'pipegauge run --scenario')"
	for message, want := range map[string][2]string{
		"Raise --connections or --depth.":         {"Raise --clients or --pipeline.", "Raise -c or -P."},
		"Raise --duration or --requests.":         {"Raise --test-time or --requests.", "Raise --duration or -n."},
		"A greater --depth with --flow batch":     {"A greater --pipeline", "A greater -P"},
		"--tls-ca, or --tls-skip-verify":          {"--cacert, or --tls-skip-verify", "--cacert, or --insecure"},
		"try --busy-poll or --prefill=false":      {"try --busy-poll or --prefill=false", "try --busy-poll or --prefill=false"},
		"it expects TLS; use rediss://cache:6380": {"it expects TLS; use --tls", "it expects TLS; use --tls"},
		`--connections "400000": a--depth`:        {`--connections "400000": a--depth`, `--connections "400000": a--depth`},
		"give --cluster=false":                    {"give --cluster=false (for --cluster=false" + viaRun, "give --cluster=false (for --cluster=false" + viaRun},
	} {
		if got := [2]string{compat.Memtier.Reword(message), compat.RedisBenchmark.Reword(message)}; got != want {
			t.Errorf("%s: got %q, want %q", message, got, want)
		}
	}
}

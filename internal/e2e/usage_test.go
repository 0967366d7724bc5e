package e2e_test

import (
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestBadUsageExitsWith2(t *testing.T) {
	t.Parallel()
	scenario := tempFile(t, "s.yaml", "format: 1\nconections: 5\n")
	for line, cause := range map[string]string{
		"swep":                       `unknown command "swep"; did you mean sweep?`,
		"swep --depths 1":            `unknown command "swep"`,
		"run --conections 5":         "did you mean --connections?",
		"run -depth 5":               "did you mean --depth?",
		"run --need 2M":              "is a flag of capacity",
		"run --depth":                "needs an argument",
		"run --depth NaN":            `--depth "NaN"`,
		"run --prefill false":        "--prefill=false",
		"run --format xml":           `"xml"`,
		"run --scenario " + scenario: scenario + `:2: unknown key "conections"; did you mean "connections"?`,
		"diff a.json":                "diff takes OLD NEW, and was given 1 argument",
		"replay redis://127.0.0.1:1": "needs a FILE",
		"presets ycsb":               "did you mean",
		"presets kv kv":              "at most 1",
		"run --keys 2^40":            "--prefill=false",
		"capacity":                   "--slo",

		"run --keys 2^40 --prefill=false --cleanup":                                              "--cleanup would delete",
		"run arcus://127.0.0.1:1 --dry-run --mix set-get --elements 2k --elements-per-read 1001": "at most 1000",
		"run --driver binary-quiet --mix list-insert":                                            "list-insert",
		"run --driver binary-quiet --mix list-insert --dry-run":                                  "list-insert",
		"run --out " + filepath.Join(t.TempDir(), "no", "r.json"):                                "--out",
		"run --scenario " + filepath.Join(t.TempDir(), "not.yaml"):                               "not.yaml",
	} {
		t.Run(line, func(t *testing.T) {
			if got := pipegauge(t, strings.Fields(line)...).expect(t, 2, cause); got.stdout != "" {
				t.Errorf("standard output has %q", got.stdout)
			}
		})
	}
}

func TestHelpFitsTheTerminal(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"", "run", "sweep", "compare", "capacity", "presets", "replay", "dash", "run --verbose"} {
		help := pipegauge(t, strings.Fields(name+" --help")...).expect(t, 0).stdout
		if !strings.Contains(help, "Examples:") {
			t.Errorf("help of %q has no examples", name)
		}
		for line := range strings.SplitSeq(help, "\n") {
			if utf8.RuneCountInString(line) > 80 {
				t.Errorf("help of %q is too wide: %s", name, line)
			}
		}
	}
}

func TestReferenceOutput(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"--version":                      "pipegauge version ",
		"run --help":                     "Common flags:\n  --depth N",
		"run --help --verbose":           "--tls-ca FILE",
		"__complete run --tls-c":         "--tls-cert",
		"presets":                        "CC BY 4.0",
		"presets twitter-14":             "key-dist: zipf:1.30",
		"completion bash":                "__start_pipegauge",
		"__complete run --flow w":        "window",
		"__complete run --mix get=9,del": "get=9,delete",
		"drivers":                        "btree-upsert",
		"drivers binary-quiet":           "incrementq",

		"run --dry-run --driver binary-quiet --mix get --keys 1": `\x80\x09\x00\x0b\x00`,
	} {
		if got := pipegauge(t, strings.Fields(line)...).expect(t, 0).stdout; !strings.Contains(got, want) {
			t.Errorf("%s lacks %q: %s", line, want, got)
		}
	}
}

func TestDryRunConnectsToNothing(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	before := server.Stat("total_connections_received")
	got := pipegauge(t, "run", server.URL, "--dry-run", "--mix", "get", "--keys", "10", "--key-dist", "sequential",
		"--key-prefix", "k", "--value-size", "98").expect(t, 0).stdout
	for _, want := range []string{"\ndepth: 16\n", "10 keys, 1000 B", `*2\r\n$3\r\nGET\r\n$2\r\nk0\r\n`} {
		if !strings.Contains(got, want) {
			t.Errorf("the dry run lacks %q:\n%s", want, got)
		}
	}
	again := pipegauge(t, "run", "--dry-run", "--scenario", tempFile(t, "s.yaml", got)).expect(t, 0).stdout
	if again != got {
		t.Errorf("the dry run, used as a scenario, gives\n%s\nnot\n%s", again, got)
	}
	if after := server.Stat("total_connections_received"); after != before+1 { // its own question
		t.Errorf("the server had %d connections, and then %d", before, after)
	}
}

func TestBareCompareFitsAScreen(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "whole.txt")
	args := []string{"compare", "--requests", "100", "--keys", "5", "--elements", "5", "--repeat", "2", "--out", file}
	short := pipegauge(t, args...).expect(t, 0).stdout
	// What follows the table comes and goes with the machine's noise, and a stall can put a baseline first, in a row of its own.
	tables, _, _ := strings.Cut(short, "* Too few samples")
	lines := strings.Count(tables, "\n") - strings.Count(tables, "> unpipelined")
	if lines > 17 || strings.Contains(short, "builtin:") || strings.Contains(short, "LTRIM") || !strings.Contains(short, "Next") {
		t.Errorf("compare prints:\n%s", short)
	}
	if whole := pipegauge(t, append(args, "--verbose")...).expect(t, 0).stdout; whole != contentOf(t, file) || !strings.Contains(whole, "LTRIM") {
		t.Errorf("--verbose prints:\n%s", whole)
	}
}

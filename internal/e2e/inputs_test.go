package e2e_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestNoOutputReplacesAnInput(t *testing.T) {
	t.Parallel()
	const scenario = `{"format": 1, "requests": 10}`
	redis := testserver.Redis(t)
	saved := pipegauge(t, "run", redis.URL, "--requests", "10", "--keys", "10", "--format", "json").stdout
	for _, c := range []struct{ line, content string }{
		{"replay URL in.json --out OUT", "GET a\n"},
		{"replay URL - --out OUT", "GET a\n"},
		{"sweep URL --trace in.json --out OUT", "GET a\n"},
		{"run URL --scenario names.yaml --out OUT", "GET a\n"},
		{"compare URL --scenario in.json --out OUT", scenario},
		{"run --scenario - --out OUT", scenario},
		{"dash --scenario in.json --out OUT", scenario},
		{"gen --scenario in.json --out OUT", scenario},
		{"run URL --password-file in.json --out OUT", "secret\n"},
		{"run URL --server http://127.0.0.1:1 --token-file in.json --out OUT", "secret\n"},
		{"load URL - --rejects OUT", "GET a\n"},
		{"load URL names.yaml --password-file in.json --rejects OUT", "secret\n"},
		{"report - --out OUT", saved},
		{"diff in.json in.json --out OUT", saved},
	} {
		in := tempFile(t, "in.json", c.content)
		dir := filepath.Dir(in)
		if err := errors.Join(os.Symlink("in.json", filepath.Join(dir, "soft.json")), os.Link(in, filepath.Join(dir, "hard.json")),
			os.WriteFile(filepath.Join(dir, "names.yaml"), []byte("format: 1\ntrace: in.json\n"), 0o600)); err != nil {
			t.Fatal(err)
		}
		for _, out := range []string{in, "soft.json", "./hard.json"} {
			p := command(t, strings.Fields(strings.NewReplacer("URL", redis.URL, "OUT", out).Replace(c.line))...)
			stdin, err := os.Open(in)
			if err != nil {
				t.Fatal(err)
			}
			p.Dir, p.Stdin = dir, stdin
			o := p.finish(t)
			if stdin.Close(); o.status != 2 || !strings.Contains(o.stderr, "would replace") || contentOf(t, in) != c.content {
				t.Errorf("%s with %s: exit status %d: %s", c.line, out, o.status, o.stderr)
			}
		}
	}
}

func TestRejectsSurviveAFullDisk(t *testing.T) {
	t.Parallel()
	redis, rejects := testserver.Redis(t), filepath.Join(t.TempDir(), "rejects")
	var input, want strings.Builder
	for i := range 20_000 {
		if i%100 == 99 {
			fmt.Fprintf(&want, "NOSUCH key%d\n", i)
			fmt.Fprintf(&input, "NOSUCH key%d\n", i)
		} else {
			fmt.Fprintf(&input, "SET key%d v\n", i)
		}
	}
	args := []string{"load", redis.URL, tempFile(t, "commands.txt", input.String()), "--rejects", rejects}
	p := command(t, args...)
	shell, err := exec.LookPath("sh")
	if err != nil {
		t.Skip("sh is not installed")
	}
	p.Path, p.Args = shell, append([]string{"sh", "-c", `ulimit -f 2 && exec "$0" "$@"`}, p.Args...)
	stopped := p.finish(t).expect(t, 1, "cannot keep the rejected commands")
	skip := regexp.MustCompile(`--skip (\d+)`).FindStringSubmatch(stopped.stderr)
	if skip == nil || strings.Contains(stopped.stderr, "The commands that failed are in") {
		t.Fatalf("it says: %s", stopped.stderr)
	}
	pipegauge(t, append(args, "--skip", skip[1])...).expect(t, 1)
	if got := contentOf(t, rejects); got != want.String() || redis.Int("DBSIZE") != 19_800 {
		t.Errorf("after resuming, the server has %d keys and the rejects are %q", redis.Int("DBSIZE"), got)
	}

	for _, unreadable := range []string{t.TempDir(), tempFile(t, "cut.gz", "\x1f\x8b\x08"), tempFile(t, "open.txt", "SET a \"\n")} {
		pipegauge(t, "load", redis.URL, unreadable, "--rejects", rejects).expect(t, 2)
		if contentOf(t, rejects) != want.String() {
			t.Fatalf("%s could not be read, and the rejects are gone", unreadable)
		}
	}
	pipegauge(t, "load", redis.URL, tempFile(t, "good.txt", "SET a 1\n"), "--rejects", rejects).expect(t, 0)
	if got := contentOf(t, rejects); got != "" {
		t.Errorf("a load without errors left the rejects %.40q", got)
	}
}

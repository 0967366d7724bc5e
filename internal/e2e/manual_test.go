package e2e_test

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")
	ourCommand = regexp.MustCompile(`(?m)^(?:pipegauge|go run \./cmd/pipegauge) ('[^'\n]*'|[^#|<>&\n])*`)
	pageLink   = regexp.MustCompile(`\]\(([^):#]+)[)#]`)
)

// pages returns the text of each page that matches, by its path in the repository.
func pages(t *testing.T, patterns ...string) map[string]string {
	t.Helper()
	root, texts := os.DirFS(testserver.Root()), map[string]string{}
	for _, pattern := range patterns {
		names, _ := fs.Glob(root, pattern)
		if len(names) == 0 {
			t.Fatalf("no page matches %s", pattern)
		}
		for _, name := range names {
			text, err := fs.ReadFile(root, name)
			if err != nil {
				t.Fatal(err)
			}
			texts[name] = string(text)
		}
	}
	return texts
}

// commandsOn returns the arguments of each use of pipegauge in a page's shell blocks.
func commandsOn(t *testing.T, page string) (commands [][]string) {
	t.Helper()
	for _, block := range shellBlock.FindAllStringSubmatch(page, -1) {
		for _, line := range ourCommand.FindAllString(strings.ReplaceAll(block[1], "\\\n", " "), -1) {
			_, line, _ = strings.Cut(line, "pipegauge ")
			args, err := cmdfile.Split(line)
			if err != nil {
				t.Fatalf("%s: %v", line, err)
			}
			commands = append(commands, args)
		}
	}
	return commands
}

func TestGuidesRun(t *testing.T) {
	for name, page := range pages(t, "docs/guides/*.md", "docs/switching.md") {
		t.Run(path.Base(name), func(t *testing.T) {
			t.Parallel()
			arcus := testserver.FreeAddr(t)
			builtin := start(t, "builtin", "--redis", "0", "--memcached", "0", "--arcus", arcus)
			testserver.Eventually(t, "the built-in server listens", func() bool { return strings.Contains(builtin.stdout.String(), arcus) })
			production := testserver.Redis(t)
			production.Do("SET", "user:1", "a value")
			production.Do("GET", "user:1")
			page := strings.NewReplacer(
				"production:6379", production.Addr, "staging:6379", testserver.Redis(t).Addr,
				"127.0.0.1:6379", testserver.Redis(t).Addr, "127.0.0.1:11211", testserver.Memcached(t).Addr, "127.0.0.1:11212", arcus,
			).Replace(page)

			commands, folder := commandsOn(t, page), t.TempDir()
			if len(commands) == 0 {
				t.Fatal("the page shows no command")
			}
			for _, args := range commands {
				if slices.Contains([]string{"run", "sweep", "compare", "capacity"}, args[0]) {
					args = append(args, "--duration", "30ms", "--warmup", "0s", "--keys", "100")
				}
				if args[0] == "profile" { // the guide sends its output to this file
					scenario := pipegauge(t, append(args, "--over", "0")...).expect(t, 0).stdout
					if err := os.WriteFile(filepath.Join(folder, "mine.yaml"), []byte(scenario), 0o600); err != nil {
						t.Fatal(err)
					}
					continue
				}
				p := command(t, args...)
				p.Dir = folder
				// So short a run on a busy machine may well miss a target.
				if o := p.finish(t); o.status != 0 && o.status != 3 || o.stdout == "" {
					t.Errorf("%q: exit status %d\n%s", args, o.status, o.stderr)
				}
			}
		})
	}
}

func TestManualNamesOnlyWhatExists(t *testing.T) {
	t.Parallel()
	help := map[string]string{}
	for name, page := range pages(t, "README.md", "docs/*.md", "docs/guides/*.md") {
		for _, args := range commandsOn(t, page) {
			if help[args[0]] == "" {
				help[args[0]] = strings.ReplaceAll(pipegauge(t, args[0], "--help").expect(t, 0).stdout, "\n", " ")
			}
			for _, arg := range args[1:] {
				if flag, _, _ := strings.Cut(arg, "="); strings.HasPrefix(flag, "--") && !strings.Contains(help[args[0]], " "+flag+" ") {
					t.Errorf("%s: %s has no flag %s", name, args[0], flag)
				}
			}
		}
		for _, link := range pageLink.FindAllStringSubmatch(page, -1) {
			if _, err := fs.Stat(os.DirFS(testserver.Root()), path.Join(path.Dir(name), link[1])); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

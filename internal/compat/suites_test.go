package compat_test

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/pipegauge/pipegauge/internal/compat"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// suite is what matters here of a file in redis/redis-benchmarks-specification.
type suite struct {
	Name     string
	Database struct {
		Check   struct{ Keyspacelen *int64 }
		Preload toolLine `yaml:"preload_tool"`
	} `yaml:"dbconfig"`
	Client  toolLine   `yaml:"clientconfig"`
	Clients []toolLine `yaml:"clientconfigs"`
}

type toolLine struct{ Tool, Arguments string }

func readSuites(t testing.TB) []suite {
	t.Helper()
	root := os.Getenv("PIPEGAUGE_REDIS_SUITES")
	if root == "" {
		t.Skip("PIPEGAUGE_REDIS_SUITES does not name a checkout of redis/redis-benchmarks-specification")
	}
	paths, _ := filepath.Glob(filepath.Join(root, "redis_benchmarks_specification", "test-suites", "*.yml"))
	if len(paths) == 0 {
		t.Fatalf("%s has no suites", root)
	}
	suites := make([]suite, len(paths))
	for i, path := range paths {
		text, err := os.ReadFile(path)
		if err == nil {
			err = yaml.Unmarshal(text, &suites[i])
		}
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
	}
	return suites
}

// shellWords splits a line as a POSIX shell does, without expanding anything.
func shellWords(line string) (words []string) {
	var word []byte
	var quote byte
	begun := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && i+1 < len(line) && (quote == 0 || quote == '"' && (line[i+1] == '"' || line[i+1] == c)):
			i++
			word, begun = append(word, line[i]), true
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote, begun = c, true
		case quote != 0 || c > ' ':
			word, begun = append(word, c), true
		case begun:
			words, word, begun = append(words, string(word)), nil, false
		}
	}
	if begun {
		words = append(words, string(word))
	}
	return words
}

func (l toolLine) plan() (*plan.Plan, error) {
	line, err := compat.Memtier.Translate(shellWords(l.Arguments), nil)
	if err != nil {
		return nil, err
	}
	return line.Whole.Plan()
}

func TestSuitesTranslate(t *testing.T) {
	var lines, refused int
	for _, s := range readSuites(t) {
		for _, line := range append(s.Clients, s.Client, s.Database.Preload) {
			if line.Tool != "memtier_benchmark" {
				continue
			}
			lines++
			p, err := line.plan()
			if err == nil {
				_, err = plan.Parse("its scenario", []byte(p.YAML()))
			}
			if err != nil {
				refused++
				t.Logf("%s: %v", s.Name, err)
			}
		}
	}
	t.Logf("%d of %d lines translate", lines-refused, lines)
	if lines == 0 || refused*100 > lines*3 {
		t.Error("fewer than 97% do")
	}
}

// preload is a distinct way in which suites fill a server.
type preload struct {
	suite  string
	args   []string
	keys   int64
	suites int
	bytes  float64 // that it sends, roughly, with 100 for each command
}

// preloadsOf lists the preloads of the suites that state a number of keys, smallest first.
func preloadsOf(b *testing.B, suites []suite) (all []*preload, unstated int) {
	b.Helper()
	seen := map[string]*preload{}
	for _, s := range suites {
		db := s.Database
		if db.Preload.Tool != "memtier_benchmark" {
			continue
		}
		if db.Check.Keyspacelen == nil {
			unstated++
			continue
		}
		args := shellWords(db.Preload.Arguments)
		id := fmt.Sprintf("%d %q", *db.Check.Keyspacelen, args)
		if seen[id] == nil {
			p, err := db.Preload.plan()
			if err != nil {
				b.Errorf("%s: %v", s.Name, err)
				continue
			}
			space := p.Workloads[0].Spec.Spaces[0]
			values := max(1, strings.Count(db.Preload.Arguments, "__data__"))
			each := float64(100+len(db.Preload.Arguments)/2) + float64(values)*float64(space.ValueSize.Ranges[0].Max)
			if p.Depths[0] == 1 {
				each += 1000 // a round trip costs as much
			}
			commands := float64(p.Requests) + p.Duration.Seconds()*1e6
			seen[id] = &preload{suite: s.Name, args: args, keys: *db.Check.Keyspacelen, bytes: commands * each}
			all = append(all, seen[id])
		}
		seen[id].suites++
	}
	slices.SortStableFunc(all, func(x, y *preload) int { return cmp.Compare(x.bytes, y.bytes) })
	return all, unstated
}

// BenchmarkPreloads runs each distinct preload up to PIPEGAUGE_PRELOAD_MB (20), and counts the keys. Where they are
// not as many as the suite states, memtier_benchmark has to be off too. PIPEGAUGE_PRELOAD_FROM_MB resumes from a size.
func BenchmarkPreloads(b *testing.B) {
	preloads, unstated := preloadsOf(b, readSuites(b))
	most, errMost := strconv.ParseFloat(cmp.Or(os.Getenv("PIPEGAUGE_PRELOAD_MB"), "20"), 64)
	least, errLeast := strconv.ParseFloat(cmp.Or(os.Getenv("PIPEGAUGE_PRELOAD_FROM_MB"), "0"), 64)
	if err := cmp.Or(errMost, errLeast); err != nil {
		b.Fatal(err)
	}
	server := testserver.Redis(b)
	host, port, _ := net.SplitHostPort(server.Addr)
	keysAfter := func(p *preload, program ...string) int64 {
		server.Do("FLUSHALL", "ASYNC")
		ctx, cancel := context.WithTimeout(b.Context(), 10*time.Minute)
		defer cancel()
		// Failure shows in the count: many preloads use commands that this Redis does not have.
		_ = exec.CommandContext(ctx, program[0], slices.Concat(program[1:], p.args, []string{"-s", host, "-p", port})...).Run()
		return server.Int("DBSIZE")
	}
	counts := map[string]float64{"matched": 0, "off-in-both": 0}
	var leftOut []float64
	for _, p := range preloads {
		if p.bytes > most*1e6 || p.bytes <= least*1e6 {
			leftOut = append(leftOut, p.bytes/1e6)
			continue
		}
		ours := keysAfter(p, testserver.Pipegauge(b), "memtier")
		if ours == p.keys {
			counts["matched"]++
			counts["suites-matched"] += float64(p.suites)
			continue
		}
		theirs := keysAfter(p, testserver.Binary(b, cmp.Or(os.Getenv("PIPEGAUGE_MEMTIER"), "memtier_benchmark")))
		fmt.Printf("%s states %d keys: pipegauge gives %d, and memtier_benchmark %d\n", p.suite, p.keys, ours, theirs)
		if theirs == p.keys {
			b.Errorf("%s: only memtier_benchmark gives the stated keys", p.suite)
		} else {
			counts["off-in-both"]++
		}
	}
	fmt.Printf("left out, in MB: %.1f\n", leftOut)
	b.ReportMetric(float64(len(leftOut)), "left-out")
	b.ReportMetric(float64(unstated), "suites-without-count")
	for name, n := range counts {
		b.ReportMetric(n, name)
	}
}

package e2e_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func translated(t *testing.T, s *testserver.Server, tool, line string, more ...string) outcome {
	t.Helper()
	return pipegauge(t, append(append([]string{tool}, lineFor(t, s, line)...), more...)...)
}

func readJSONFile(t *testing.T, path string, into any) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestMemtierOutputs(t *testing.T) {
	t.Parallel()
	s, at := testserver.Redis(t), t.TempDir()+string(filepath.Separator)
	o := translated(t, s, "memtier", "-t 1 -c 3 -n 110 --key-pattern S:S --key-maximum 19 --threshold p99<1ns",
		"--json-out-file", at+"m.json", "--hdr-file-prefix", at+"h", "--out", at+"ours.json").expect(t, 3)
	for _, line := range []string{`3 +Connections per thread`, `ALL STATS`, `Sets +[\d.]+ +--- +---( +[\d.]+){5} `, `Totals( +[\d.]+){8} `, `GET +[\d.]+ +100.000`} {
		if !regexp.MustCompile(`(?m)^` + line + `$`).MatchString(o.stdout) {
			t.Errorf("no line %s in\n%s", line, o.stdout)
		}
	}

	type figures struct {
		Count       int64
		Series      map[string]struct{ Count int64 } `json:"Time-Serie"`
		Percentiles struct {
			P50 float64 `json:"p50.00"`
			Log struct {
				Text string `json:"Compressed Histogram"`
			} `json:"Histogram log format"`
		} `json:"Percentile Latencies"`
	}
	var document struct {
		All struct{ Sets, Gets, Totals figures } `json:"ALL STATS"`
	}
	var ours report.Result
	readJSONFile(t, at+"m.json", &document)
	readJSONFile(t, at+"ours.json", &ours)
	all := document.All
	var inSeries int64
	for _, second := range all.Gets.Series {
		inSeries += second.Count
	}
	if all.Sets.Count != 30 || s.Calls("set") != 30 || all.Gets.Count != 300 || s.Calls("get") != 300 || inSeries != 300 || ours.Runs[0].OK != all.Totals.Count {
		t.Errorf("got %+v; the server counts %d and %d", all, s.Calls("set"), s.Calls("get"))
	}
	h, err := hdr.Decode([]byte(all.Totals.Percentiles.Log.Text))
	if err != nil {
		t.Fatal(err)
	}
	p50 := *ours.Runs[0].Latency.P50
	for _, micros := range []float64{float64(h.ValueAtPercentile(50)), 1000 * all.Totals.Percentiles.P50} {
		if h.TotalCount() != 330 || micros < 0.99*p50-1 || micros > 1.01*p50+1 {
			t.Errorf("the median of %d is %v µs, and pipegauge's own %v", h.TotalCount(), micros, p50)
		}
	}
	if files, _ := filepath.Glob(at + "h_*_1.*"); len(files) != 6 {
		t.Errorf("HDR files: %q", files)
	}

	o = translated(t, s, "memtier", "-t 1 -c 1 -n 5 -x 2 --command 'get a' --command 'GET b' -o", at+"o.txt").expect(t, 0)
	if text, _ := os.ReadFile(at + "o.txt"); o.stdout != "" || strings.Count(string(text), "\nGets ") != 3 || !strings.Contains(string(text), "AVERAGE RESULTS (2 runs)") {
		t.Errorf("got %q, and the file\n%s", o.stdout, text)
	}
}

func TestRedisBenchmarkOutputs(t *testing.T) {
	t.Parallel()
	s, folder := testserver.Redis(t), t.TempDir()
	link := filepath.Join(folder, "valkey-benchmark")
	if err := os.Symlink(testserver.Pipegauge(t), link); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command(link, lineFor(t, s, "-t get,set -n 101 -P 4 -q")...).Output()
	quiet := regexp.MustCompile(`^SET: \d+\.\d\d requests per second, p50=\d+\.\d{3} msec\nGET: .*\n$`)
	if err != nil || !quiet.Match(out) || s.Calls("set") != 101 || s.Calls("get") != 101 {
		t.Errorf("got %q, %v, and %d SETs", out, err, s.Calls("set"))
	}

	file := filepath.Join(folder, "ours.json")
	o := translated(t, s, "redis-benchmark", "-t lrange_100 -n 50 -c 2 --csv --out", file).expect(t, 0)
	rows, err := csv.NewReader(strings.NewReader(o.stdout)).ReadAll()
	var ours report.Result
	readJSONFile(t, file, &ours)
	if err != nil || len(rows) != 3 || len(ours.Runs) != 2 || rows[2][0] != "LRANGE_100 (first 100 elements)" || rows[2][1] != fmt.Sprintf("%.2f", ours.Runs[1].Throughput) {
		t.Errorf("got %q, %v", rows, err)
	}
	if o := translated(t, s, "redis-benchmark", "-n 5 -q get mylist").expect(t, 1); o.stdout != "" || !strings.Contains(o.stderr, "WRONGTYPE") {
		t.Errorf("got %+v", o)
	}
}

func TestLinesRunOnAClusterAndMemcached(t *testing.T) {
	t.Parallel()
	cluster := testserver.RedisCluster(t, 3, 0)
	translated(t, cluster.Primaries[0], "redis-benchmark", "--cluster -t mset -r 100 -n 200 -c 2 -q").expect(t, 0)
	var sum int64
	for _, node := range cluster.Primaries {
		if sum += node.Calls("mset"); node.Calls("mset") == 0 {
			t.Errorf("%s got no MSET", node.Addr)
		}
	}
	cache := testserver.Memcached(t)
	translated(t, cache, "memtier", "-P memcache_text -t 1 -c 2 -n 6 --ratio 1:5 --multi-key-get 3").expect(t, 0)
	translated(t, cache, "memtier", "-P memcache_binary -t 1 -c 2 -n 6 --ratio 1:5 --pipeline 3").expect(t, 0)
	if sum != 200 || cache.Stat("cmd_set") != 4+2 || cache.Stat("cmd_get") != 20+10 {
		t.Errorf("%d MSETs; memcached counts %d sets and %d gets", sum, cache.Stat("cmd_set"), cache.Stat("cmd_get"))
	}
}

func TestLinesOverwriteOnlyWhatBenchmarksLeft(t *testing.T) {
	t.Parallel()
	s, random := testserver.Redis(t), rand.NewChaCha8([32]byte{})
	for i := range 200 {
		noise := make([]byte, 1+i%40)
		_, _ = random.Read(noise)
		s.Do("MSET", fmt.Sprint("memtier-", i), "anything", fmt.Sprint("x:", i), "xxxxxxxx", fmt.Sprint("r:", i), string(noise),
			fmt.Sprint("user:", i), fmt.Sprint("이름 ", i))
	}
	const line = "-t 1 -c 1 -n 200 --ratio 1:0 --key-pattern S:S --key-maximum 199 -d 3 --key-prefix"
	for _, prefix := range []string{"memtier-", "x:", "r:"} {
		if translated(t, s, "memtier", line, prefix).expect(t, 0); s.Int("STRLEN", prefix+"7") != 3 {
			t.Errorf("%s7 was not written", prefix)
		}
	}
	if o := translated(t, s, "memtier", line, "user:").expect(t, 2); !strings.Contains(o.stderr, "--overwrite") || s.Calls("set") != 600 {
		t.Errorf("%d SETs: %s", s.Calls("set"), o.stderr)
	}
	translated(t, s, "memtier", line, "user:", "--overwrite").expect(t, 0)

	// The keys under other names are not to be evicted either, unless they are a benchmark's.
	s.Do("CONFIG", "SET", "maxmemory", "4mb", "maxmemory-policy", "allkeys-lru")
	const large = "-t 1 -c 1 -n 500 --ratio 1:0 -d 10000"
	s.Do("FLUSHALL")
	s.Do("SET", "session:1", "a user's session")
	translated(t, s, "memtier", large).expect(t, 2)
	s.Do("FLUSHALL")
	s.Do("MSET", "key:000000000001", "VXK", "memtier-99999999", "anything")
	translated(t, s, "memtier", large).expect(t, 0)
}

func TestLinesAreAdvisedOnlyFlagsThatTheyTake(t *testing.T) {
	t.Parallel()
	s := testserver.Redis(t)
	for tool, line := range map[string]string{"memtier": "-t 1 -c 1 -n 50", "redis-benchmark": "-t get,lpop -r 100 -n 50 -q"} {
		help := pipegauge(t, tool, "--help").expect(t, 0).stdout
		said := translated(t, s, tool, line).expect(t, 0, "low-hit-ratio", "few-samples").stderr
		for _, flag := range regexp.MustCompile(`--[a-z-]+`).FindAllString(said, -1) {
			if !slices.Contains(strings.Fields(help), flag) {
				t.Errorf("%s does not take %s:\n%s", tool, flag, said)
			}
		}
	}
}

package e2e_test

import (
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// redisBenchmark sends n of a command, with __rand_int__ below keys.
func redisBenchmark(t *testing.T, s *testserver.Server, n, keys int, words ...string) {
	t.Helper()
	host, port, _ := net.SplitHostPort(s.Addr)
	args := append([]string{"-h", host, "-p", port, "-q", "-c", "4", "-P", "8", "-n", strconv.Itoa(n), "-r", strconv.Itoa(keys)}, words...)
	if out, err := exec.CommandContext(t.Context(), testserver.Binary(t, "redis-benchmark"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
}

// trafficOf is a server's own account: each command's share, the hit ratio, and the bytes of a command.
func trafficOf(t *testing.T, s *testserver.Server, commands ...string) map[string]float64 {
	t.Helper()
	stat := func(name string) float64 { return float64(s.Stat(name)) }
	figures := map[string]float64{"out": stat("total_net_output_bytes"), "in": stat("total_net_input_bytes")}
	total := stat("total_commands_processed")
	for _, name := range commands {
		figures[name] = float64(s.Calls(name))
	}
	for name := range figures {
		figures[name] /= total
	}
	figures["hit ratio"] = stat("keyspace_hits") / (stat("keyspace_hits") + stat("keyspace_misses"))
	return figures
}

func TestProfileRoundTrip(t *testing.T) {
	t.Parallel()
	const key = "secret:session:__rand_int__"
	value := strings.Repeat("hush", 75)
	for name, load := range map[string]func(*testserver.Server){
		"strings": func(s *testserver.Server) {
			redisBenchmark(t, s, 8000, 5000, "SET", key, value, "EX", "7200")
			redisBenchmark(t, s, 24000, 6000, "GET", key)
		},
		"mixed": func(s *testserver.Server) {
			redisBenchmark(t, s, 8000, 3000, "SET", key, value)
			redisBenchmark(t, s, 16000, 4000, "GET", key)
			redisBenchmark(t, s, 1600, 3000, "DEL", key)
			redisBenchmark(t, s, 1600, 10, "INCR", "secret:counter:__rand_int__")
			redisBenchmark(t, s, 3200, 1000, "HSET", "secret:profile:__rand_int__", "hush", value)
			redisBenchmark(t, s, 4800, 1300, "HGETALL", "secret:profile:__rand_int__")
		},
	} {
		t.Run(name, func(t *testing.T) {
			commands := []string{"get", "set", "del", "incr", "hset", "hgetall"}
			production := testserver.Redis(t)
			load(production)
			want := trafficOf(t, production, commands...)
			dump := tempFile(t, "info.txt", fmt.Sprint(production.Do("INFO", "ALL")))
			for _, source := range [][]string{{dump}, {production.URL, "--over", "0"}} {
				scenario := pipegauge(t, append([]string{"profile"}, source...)...).expect(t, 0).stdout
				if _, port, _ := net.SplitHostPort(production.Addr); regexp.MustCompile(`secret|hush|127\.0|:` + port).MatchString(scenario) {
					t.Errorf("the profile gives away a key, a value or the address:\n%s", scenario)
				}
				if !strings.Contains(scenario, "\ndepth: 8 ") {
					t.Errorf("the depth is not 8:\n%s", scenario)
				}
				staging := testserver.Redis(t)
				run := start(t, "run", staging.URL, "--scenario", tempFile(t, "mine.yaml", scenario), "--duration", "1m")
				testserver.Eventually(t, "the prefill ends", func() bool { return staging.Calls("get") > 1000 })
				staging.Do("CONFIG", "RESETSTAT")
				testserver.Eventually(t, "the load goes on", func() bool {
					time.Sleep(100 * time.Millisecond) // the replies to INFO count among the bytes
					return staging.Calls("get") > 50_000
				})
				_ = run.Process.Kill()
				run.finish(t)
				for figure, got := range trafficOf(t, staging, commands...) {
					tolerance := map[string]float64{"in": 0.1 * want["in"], "out": 0.1 * want["out"], "hit ratio": 0.03}[figure]
					if t.Logf("%s: %.3f for %.3f", figure, got, want[figure]); math.Abs(got-want[figure]) > max(tolerance, 0.02) {
						t.Errorf("%s is %.3f, and was %.3f", figure, got, want[figure])
					}
				}
				t.Log(scenario)
			}
		})
	}
}

// profileOf returns the scenario of a target, after seeing that capacity takes it.
func profileOf(t *testing.T, url string, flags ...string) (scenario map[string]any, remarks string) {
	t.Helper()
	o := pipegauge(t, append([]string{"profile", url, "--format", "json", "--over", "0", "--sample", "12"}, flags...)...).expect(t, 0)
	if err := json.Unmarshal([]byte(o.stdout), &scenario); err != nil {
		t.Fatal(err, o.stdout)
	}
	if strings.Contains(o.stdout+o.stderr, "secret") {
		t.Errorf("a secret got out:\n%s\n%s", o.stdout, o.stderr)
	}
	pipegauge(t, "capacity", "--scenario", tempFile(t, "mine.json", o.stdout), "--slo", "p99<1s", "--dry-run").expect(t, 0)
	return scenario, o.stderr
}

func expectSettings(t *testing.T, scenario map[string]any, want map[string]string) {
	t.Helper()
	for key, value := range want {
		if got := fmt.Sprint(scenario[key]); got != value {
			t.Errorf("%s is %s, want %s in %v", key, got, value, scenario)
		}
	}
}

func TestProfileOfEachFamily(t *testing.T) {
	t.Parallel()
	for name, open := range map[string]func(testing.TB) string{
		"memcached": func(t testing.TB) string { return testserver.Memcached(t, "-o", "no_lru_maintainer").URL },
		"ARCUS":     func(t testing.TB) string { return testserver.Arcus(t).URL },
		"cluster":   func(t testing.TB) string { return testserver.RedisCluster(t, 3, 0).Primaries[0].URL },
	} {
		t.Run(name, func(t *testing.T) {
			url := open(t)
			measure(t, "run", url, "--key-prefix", "secret:", "--keys", "300", "--key-length", "40", "--value-size", "200", "--ttl", "2h",
				"--mix", "get", "--hit-ratio", "0.75", "--requests", "2700")
			scenario, _ := profileOf(t, url)
			expectSettings(t, scenario, map[string]string{"data-keys": "300", "key-length": "40", "value-size": "200", "ttl": "2h"})
			mix, _ := scenario["mix"].(map[string]any)
			if get, _ := mix["get"].(float64); len(mix) != 2 || math.Abs(get-90) > 2 { // a cluster's nodes differ in uptime
				t.Errorf("the mix is %v", mix)
			}
			if ratio, _ := scenario["hit-ratio"].(float64); math.Abs(ratio-0.75) > 0.01 {
				t.Errorf("the hit ratio is %v", ratio)
			}
		})
	}
}

func TestProfileOnlyReadsWhatItMay(t *testing.T) {
	t.Parallel()
	s := testserver.Redis(t)
	redisBenchmark(t, s, 4000, 50, "SET", "secret:__rand_int__", "0123456789")
	as := func(rules ...any) (map[string]any, string) {
		s.Do(append([]any{"ACL", "SETUSER", "watcher", "reset", "on", ">secret-word"}, rules...)...)
		return profileOf(t, s.URL, "--user", "watcher", "--password", "secret-word")
	}
	scenario, remarks := as("+info")
	if expectSettings(t, scenario, map[string]string{"data-keys": "50", "mix": "map[set:100]"}); !strings.Contains(remarks, "No keys could be sampled") {
		t.Error(remarks)
	}
	scenario, remarks = as("+@read", "~*")
	if expectSettings(t, scenario, map[string]string{"data-keys": "50", "value-size": "10", "need": "<nil>"}); !strings.Contains(remarks, "would not give") {
		t.Error(remarks)
	}
	s.Do("ACL", "SETUSER", "watcher", "-@all")
	pipegauge(t, "profile", s.URL, "--user", "watcher", "--password", "secret-word").expect(t, 1, "tells nothing")

	sent := func(sample string) (names string) {
		s.Do("CONFIG", "RESETSTAT")
		profileOf(t, s.URL, "--over", "50ms", "--sample", sample)
		return fmt.Sprint(s.Do("INFO", "commandstats"))
	}
	for sample, allowed := range map[string]string{"0": "config|ping|info", "20": "config|ping|info|scan|type|pttl|strlen"} {
		for _, call := range regexp.MustCompile(`cmdstat_(\w+)\S*:calls=(\d+)`).FindAllStringSubmatch(sent(sample), -1) {
			if n, _ := strconv.Atoi(call[2]); n > 20 || !strings.Contains(allowed, call[1]) {
				t.Errorf("with a sample of %s it sent %s", sample, call[0])
			}
		}
	}
}

func TestProfileOfAClusterThatHidesItsNodes(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 0)
	pipegauge(t, "load", c.URL, setsFile(t, 300)).expectTotals(t, 0, 300)
	for _, node := range c.Primaries {
		node.Do("ACL", "SETUSER", "counts", "on", ">secret", "+info")
		node.Do("ACL", "SETUSER", "reads", "on", ">secret", "+info", "+@read", "~*")
		node.Do("ACL", "SETUSER", "narrow", "on", ">secret", "+@read", "~key*")
	}
	const oneNode = "one node of a cluster"
	for _, flags := range []string{"--user counts --password secret", "--user narrow --password secret", "--cluster=false"} {
		if _, remarks := profileOf(t, c.URL, strings.Fields(flags)...); !strings.Contains(remarks, oneNode) {
			t.Errorf("%s: %s", flags, remarks)
		}
	}
	c.Primaries[0].Do("CONFIG", "RESETSTAT")
	scenario, remarks := profileOf(t, c.Primaries[0].URL, "--user", "reads", "--password", "secret")
	if expectSettings(t, scenario, map[string]string{"data-keys": "300"}); strings.Contains(remarks, oneNode) {
		t.Error(remarks)
	}
	if probes := c.Primaries[0].Calls("getrange"); probes > 200 {
		t.Errorf("a node ran %d probes", probes)
	}
}

func TestProfileCountsTheNamesOfFields(t *testing.T) {
	t.Parallel()
	s := testserver.Redis(t)
	redisBenchmark(t, s, 400, 10, "HSET", "secret:__rand_int__", "secret-and-long-field-name", "0123456789")
	scenario, _ := profileOf(t, s.URL)
	expectSettings(t, scenario, map[string]string{"value-size": "28"}) // the load's own names have 8 bytes
}

func TestProfileOfAProxySaysSo(t *testing.T) {
	t.Parallel()
	pipegauge(t, "profile", testserver.Nutcracker(t, "md5", testserver.Redis(t)).URL).expect(t, 1, "is a proxy")
}

func TestProfileWatchesOnlyThePresent(t *testing.T) {
	t.Parallel()
	s := testserver.Redis(t)
	redisBenchmark(t, s, 4000, 50, "SET", "key:__rand_int__", "0123456789")
	load := start(t, "run", s.URL, "--mix", "get", "--prefill=false", "--rate", "2000", "--duration", "1m", "--connections", "3")
	testserver.Eventually(t, "the load begins", func() bool { return s.Calls("get") > 0 })
	scenario, _ := profileOf(t, s.URL, "--over", "2s") // long enough that a stall does not decide the rate
	if _ = load.Process.Kill(); load.finish(t).status == 0 {
		t.Error("the load ended before the watch")
	}
	expectSettings(t, scenario, map[string]string{"mix": "map[get:100]", "hit-ratio": "0"})
	if need, _ := scenario["need"].(float64); need < 500 || need > 8000 {
		t.Errorf("2000 commands a second gave a need of %v", need)
	}
}

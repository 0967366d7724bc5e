package compat_test

import (
	"strings"
	"testing"

	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/compat"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

// planOf translates a line that begins with m for memtier_benchmark, or r for redis-benchmark. Nothing connects.
func planOf(t *testing.T, text string) (*plan.Plan, error) {
	t.Helper()
	args, err := cmdfile.Split(text)
	if err != nil {
		t.Fatal(err)
	}
	tool := compat.Memtier
	if args[0] == "r" {
		tool = compat.RedisBenchmark
	}
	line, err := tool.Translate(args[1:], strings.NewReader("in put"))
	if err != nil {
		return nil, err
	}
	return line.Whole.Plan()
}

func TestLinesBecomeScenarios(t *testing.T) {
	for text, want := range map[string]string{
		"m": "target: redis://localhost:6379|connections: 200|threads: 4|depth: 1|requests: 2000000|order: set=1,get=10|" +
			"key-range: 0..10000000|key-prefix: memtier-|value-size: 32|prefill: false|warmup: 0s|same-seed: true|flow: window",
		"r":                                "target: redis://127.0.0.1:6379|connections: 50|threads: 1|depth: 1|value-size: 3|flow: batch|requests: 2000000",
		"m -c5 -Rt2 --pipe 3 --test-t=7":   "connections: 10|depth: 3|duration: 7s|value-content: random",
		"m -clients=5 –t 1 —pipeline 2 \\": "connections: 5|depth: 2",
		"m -c\u00a05 --expiry–range 5–9 -t 1":                         "connections: 5|ttl: 5..9|setex: true",
		"m --command=“get __key__” -c 1":                              "GET=1: get {key}|connections: 4",
		"m --command 'set {key} a;b'":                                 `set "\\{key}" "a;b"`,
		"m -hide-hist -pipe=3 -sh1":                                   "depth: 3|redis://h1:6379",
		"r -r 5 get {key:__rand_int__}":                               "get {key:__rand_int__}",
		"m --rate-limiting 10 -c 2":                                   "rate: 80",
		"m --key-prefix '' --threshold p99<1s":                        `key-prefix: ""|threshold: p99<1s`,
		"m -u rediss://u:p@h:1/2 -P resp3":                            "h:1/2|user: u|resp: 3|tls: true",
		"m -S /run/r.sock --select-db 3":                              "redis+unix:///run/r.sock?db=3",
		"m -s ::1 -6 -p 1 -P memcache_text":                           "memcached://[::1]:1|driver: text-pipeline",
		"m --reconnect-interval 9":                                    "reconnect-every: 9",
		"m -P memcache_text --ratio 1:8 --multi-key-get 3":            "order: set=1,mget=2,MGET-rest=1|get {key} {key}",
		"m --ratio 1:1 --wait-ratio 3:2":                              "order: WAIT=once,set=1,get=1,set=1,WAIT=1,get=1",
		"m --ratio 3:1 --wait-ratio 1:1":                              "order: WAIT=once,set=2,WAIT=1,set=1,get=1,set=1,WAIT=1,set=2,WAIT=1,get=1",
		"r -t get,set -r 1000 -n 100 -c 10":                           "mix: set,get|order: set=10,get=10|key-range: 0..999|key-length: 16",
		"r -k 0 -P 4 -t ping_mbulk":                                   "reconnect-every: 4",
		"r -t set, get, incr -p 7000":                                 "127.0.0.1:7000|mix: set,get|INCR",
		"r -I -c 7":                                                   "idle-connections: 7",
		"r -x set k":                                                  `set k "in put"`,
		"r –c 2 eval ‘return 1’ 0 -n --label a":                       `eval "return 1" 0 -n|label: a|connections: 2`,
		"r --cluster -r 5 mset a{tag}__rand_int__ 1 b{tag} __data__ ": `a{{shared:0-63}}__rand_int__ 1 b{{shared:0-63}} "\\__data__"`,
	} {
		p, err := planOf(t, text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		for part := range strings.SplitSeq(want, "|") {
			if !strings.Contains(p.YAML(), part) {
				t.Errorf("%s: no %q in\n%s", text, part, p.YAML())
			}
		}
		scenario, err := plan.Parse("dry run", []byte(p.YAML()))
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		again, err := scenario.Resolve()
		if err != nil || again.YAML() != p.YAML() {
			t.Fatalf("%s: the scenario does not read back: %v", text, err)
		}
		for _, kind := range []report.Kind{report.KindSweep, report.KindCapacity} {
			if _, err := again.Derive(kind, map[string]string{"slo": "p99<2ms"}); err != nil {
				t.Errorf("%s as %s: %v", text, kind, err)
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"m --data-import f":                  "--data-import has no counterpart",
		"m --clients-start=2":                "--clients-start has no counterpart",
		"m --nonsense":                       "unknown flag --nonsense",
		"m --key-m 5":                        "--key-minimum or --key-maximum",
		"m -n 1k":                            `--requests "1k"`,
		"m -n":                               "--requests needs a value",
		"m -n 1 --test-time 1":               "do not go together",
		"m --ratio 0:0":                      "--ratio",
		"m --key-pattern P:R":                "--key-pattern",
		"m --key-minimum 5 --key-maximum 4":  "is above",
		"m --key-stddev 5":                   "pattern G",
		"m --command-ratio 2 --command ping": "must follow",
		"m --command ping --ratio 1:1":       "--command-ratio",
		"m --command “get a":                 "never closed",
		"m --command 'subscribe a'":          "SUBSCRIBE",
		"m --command multi":                  "after each MULTI",
		"m --cacert f":                       "--cacert needs --tls",
		"m -P memcache_text --select-db 1":   "for Redis only",
		"m --print-percentiles 101":          "--print-percentiles",
		"m -u http://u:secret@h":             "expected redis://",
		"r --enable-tracking":                "--enable-tracking has no counterpart",
		"r -n 1,000":                         `-n "1,000"`,
		"r -t hget":                          `-t "hget"`,
		"r -r x":                             `-r "x"`,
		"r -u redis://:secret#1@h":           "with -a",
		"r -z":                               "unknown flag -z",
	} {
		if _, err := planOf(t, text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

package plan

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

const redis = "redis://127.0.0.1:6379"

// fromArgs resolves a command line, without the program's name. "--scenario -" reads the file.
func fromArgs(args []string, file string) (*Plan, error) {
	mode := map[string]Mode{"replay": ModeReplay, "dash": ModeDash, "gen": ModeGen}[args[0]] | kindModes[report.Kind(args[0])]
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags := Bind(set, mode)
	if err := set.Parse(args[1:]); err != nil {
		return nil, err
	}
	s, err := flags.Scenario(set.Args(), strings.NewReader(file))
	if err != nil {
		return nil, err
	}
	return s.Resolve()
}

func fromLine(line, file string) (*Plan, error) {
	args, err := cmdfile.Split(line)
	if err != nil {
		return nil, err
	}
	if file != "" {
		args = append(args, "--scenario", "-")
	}
	return fromArgs(args, file)
}

func mustResolve(t *testing.T, line, file string) *Plan {
	t.Helper()
	p, err := fromLine(line, file)
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return p
}

func same(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// meaning is a plan without the record of how it was asked for.
func meaning(p *Plan) Plan {
	bare := *p
	bare.source, bare.resolved, bare.Ignored = nil, nil, nil
	return bare
}

func refused(t *testing.T, what string, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%.200s: got error %v, want one with %q", what, err, phrase)
		}
	}
}

func writeFile(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestDefaults(t *testing.T) {
	for line, want := range map[string]string{
		"run":                                       "[16] [8] 10s warm-up 1s rtt 0s window false ×1",
		"run --duration 2s":                         "[16] [8] 2s warm-up 200ms rtt 0s window false ×1",
		"run --driver unpipelined":                  "[1] [8] 10s warm-up 1s rtt 0s window false ×1",
		"run --requests 1003":                       "[16] [8] 0s warm-up 0s rtt 0s window false ×1",
		"run --requests 5 --warmup 1s":              "[16] [8] 0s warm-up 1s rtt 0s window false ×1",
		"run --rate 10":                             "[16] [8] 10s warm-up 0s rtt 0s window true ×1",
		"run --rate 10 --flow batch":                "[16] [8] 10s warm-up 0s rtt 0s window false ×1",
		"run --rate 1k:2s,2k:3s":                    "[16] [8] 5s warm-up 0s rtt 0s window true ×1",
		"run --trace t":                             "[16] [1] 0s warm-up 0s rtt 0s window false ×1",
		"run --trace t --loop":                      "[16] [1] 10s warm-up 0s rtt 0s window false ×1",
		"run --trace t --speed 2":                   "[16] [1] 0s warm-up 0s rtt 0s window true ×1",
		"sweep":                                     "[1 2 4 8 16 32 64 128 256] [8] 1s warm-up 100ms rtt 500µs window false ×1",
		"sweep --depths 8,1,8 " + redis:             "[1 8] [8] 2s warm-up 200ms rtt 0s window false ×1",
		"sweep --depth 4 --rtt 0 --connections 9,2": "[4] [2 9] 1s warm-up 100ms rtt 0s window false ×1",
		"compare":                                   "[16] [8] 500ms warm-up 50ms rtt 500µs window false ×3",
		"capacity --slo p99<2ms":                    "[16] [8] 2s warm-up 200ms rtt 0s window false ×1",
		"capacity --slo p99<2ms --depths 1,16":      "[1 16] [8] 2s warm-up 200ms rtt 0s window false ×1",
	} {
		p := mustResolve(t, line, "")
		same(t, line, fmt.Sprintf("%v %v %v warm-up %v rtt %v window %v ×%d",
			p.Depths, p.Connections, p.Duration, p.Warmup, p.RTT, p.Window, p.Repeat), want)
	}
}

func TestCompareHasTwoWorkloadsUnlessGivenOne(t *testing.T) {
	for line, want := range map[string][]string{
		"compare --value-size 100":   {"key-value", "collections"},
		"compare --mix set-insert":   {"collections"},
		"compare --preset ycsb-a":    {"ycsb-a"},
		"compare --mix get,list-get": {"mixed"},
	} {
		same(t, line, mapped(mustResolve(t, line, "").Workloads, func(w Workload) string { return w.Name }), want)
	}
}

func TestSchedules(t *testing.T) {
	stage := func(seconds time.Duration, from, to float64) workload.Stage {
		return workload.Stage{Duration: seconds * time.Second, From: from, To: to}
	}
	for flags, want := range map[string][]workload.Stage{
		"--rate 10k":                           {stage(10, 1e4, 1e4)},
		"--rate 0..1k --duration 4s":           {stage(4, 0, 1000)},
		"--rate 1k,2k --duration 4s":           {stage(2, 1000, 1000), stage(2, 2000, 2000)},
		"--rate 5:1s,0..100:10s --duration 3s": {stage(1, 5, 5), stage(2, 0, 20)},
		"--rate 0..100:2s --duration 5s":       {stage(2, 0, 100), stage(3, 100, 100)},
		"--rate 10 --requests 600":             {stage(60, 10, 10)},
		"--rate 0..20 --requests 600":          {stage(60, 0, 20)},
		"--rate 0..20:2s --requests 100":       {stage(2, 0, 20), stage(4, 20, 20)},
	} {
		same(t, flags, mustResolve(t, "run "+flags, "").Schedule.Stages, want)
	}
	for _, rate := range []string{"3", "7,1..999M,13", "0.3:1s,999M:1ms", "1G"} {
		for _, requests := range []int64{1, 1003, 1e6 + 1} {
			if p := mustResolve(t, fmt.Sprint("run --rate ", rate, " --requests ", requests), ""); p.Schedule.Total() < requests {
				t.Errorf("--rate %s offers %d of %d requests", rate, p.Schedule.Total(), requests)
			}
		}
	}
}

func TestBadFlagsAreRefused(t *testing.T) {
	for line, cause := range map[string]string{
		"run --depth 0":                                 `--depth "0": must be from 1 to 100000`,
		"run --depth 1,2":                               "not a list",
		"run --connections 1M":                          "must be from 1 to 100000",
		"run --requests -1":                             "must not be negative",
		"run --keys 2^41":                               `--keys "2^41"`,
		"run --rate NaN":                                `--rate "NaN"`,
		"run --rate 0":                                  "must be above 0",
		"run --rate 10,000":                             "without commas",
		"run --rate 1,500":                              "without commas",
		"run --rate 1k:1s,2k":                           "every step",
		"run --rate 1..0:1s --requests 9":               "would not send 9",
		"run --duration 10":                             "needs a unit",
		"run --duration 0":                              "must be from 1ms",
		"run --rtt 2s --timeout 1s":                     "longer than --rtt",
		"run --driver resp-pipline":                     `did you mean "resp-pipeline"?`,
		"run --driver unpipelined --depth 16":           "contradicts --driver unpipelined",
		"run --noreply " + redis:                        "needs --driver text-pipeline",
		"compare --noreply " + redis:                    "needs --driver text-pipeline",
		"run --resp 3 memcached://127.0.0.1:1":          "for Redis",
		"run --linger 1ms":                              "needs --rate",
		"run --arrivals poisson":                        "needs --rate",
		"run --mix gte=1":                               `did you mean "get"?`,
		"run --mix get=0":                               "weight above 0",
		"run --mix get=1,get=2":                         "twice",
		"run --mix get=inf":                             "the weight",
		"run --key-dist zipf:5.1":                       "from 0 to 5",
		"run --key-dist uniform:1":                      "too many parameters",
		"run --value-size 9..3":                         "low to high",
		"run --value-size 1GiB":                         "at most 512MiB",
		"run --value-size lognormal:100":                "MEDIAN:SIGMA",
		"run --ttl 1500ms":                              "whole seconds",
		"run --hit-ratio 80":                            "from 0 to 1",
		"run --preset ycsb":                             `did you mean "ycsb-a"?`,
		`run --command 'GET "k'`:                        "quote",
		"run --command '0: GET k'":                      "above 0",
		"run --shard 0/3":                               "I from 1 to N",
		"run --shard 4/3":                               "I from 1 to N",
		"run --start-at 12:00":                          "with its zone",
		"run --speed 2":                                 "needs --trace",
		"run --trace t --mix get=1":                     "--trace takes the place",
		"run --trace t --speed 1 --rate 5":              "contradicts --speed",
		"run --password x":                              "needs a target",
		"run --password x --password-env HOME " + redis: "only one of",
		"run --tls=false --tls-skip-verify " + redis:    "contradicts --tls=false",
		"run " + redis + " " + redis:                    "only compare",
		"capacity":                                      "--slo",
		"capacity --slo p99<2ms --headroom 10%":         "needs --need",
		"capacity --slo p99<2ms --depth 2 --depths 4":   "contradicts --depths",

		"run --connections 100k --depth 100k --value-size 1MiB": "of memory",
	} {
		_, err := fromLine(line, "")
		refused(t, line, err, cause)
	}
}

func TestLargePlansFitInFourGiB(t *testing.T) {
	p := mustResolve(t, "run", "")
	p.Connections = []int{10_000}
	same(t, "10,000 connections", p.checkMemory(4<<30), nil)
	p.Connections, p.Workloads[0].Spec.Spaces[0].ValueSize = []int{8}, workload.Fixed(16<<20)
	same(t, "16 MiB at depth 16", p.checkMemory(4<<30), nil)
	refused(t, "16 MiB at depth 16 in 1 GiB", p.checkMemory(1<<30), "2.0 GiB")
}

func TestFlagsOverrideFileOverridesPreset(t *testing.T) {
	p := mustResolve(t, "run --preset twitter-14 --keys 7", "keys: 5\nvalue-size: 50")
	got := p.Workloads[0].Spec.Spaces[0]
	same(t, "keys, value size, key length", []any{got.Keys, got.ValueSize, got.KeyLength}, []any{uint64(7), workload.Fixed(50), 96})

	same(t, "depth under --driver unpipelined", mustResolve(t, "run --driver unpipelined", "depth: 16").Depths, []int{1})
	same(t, "duration under --requests", mustResolve(t, "run --requests 5", "duration: 1s").Duration, time.Duration(0))
	same(t, "preset's mix under --command", len(mustResolve(t, "run --preset kv --command PING", "").Workloads[0].Spec.Spaces[0].Mix), 0)

	p = mustResolve(t, "run --keys 7 --key-prefix x:", "ttl: 60\nspaces: [{name: a, keys: 5, key-prefix: p}, {name: b, ttl: 5}]")
	for i, ttl := range []uint32{60, 5} {
		got := p.Workloads[0].Spec.Spaces[i]
		same(t, "space "+got.Name, []any{got.Keys, got.KeyPrefix, got.TTL}, []any{uint64(7), "x:" + got.Name + ":", workload.Fixed(ttl)})
	}
}

func TestScenarioOfAnotherKind(t *testing.T) {
	file := "kind: capacity\nslo: p99<2ms\narrivals: poisson\nkeys: 5"
	same(t, "left out", mustResolve(t, "run", file).Ignored, []string{"arrivals", "slo"})
	_, err := fromLine("capacity", file+"\nrate: 5")
	refused(t, "in its own kind", err, `:5: rate "5": is not a setting of capacity`)
}

func TestDerive(t *testing.T) {
	dash := mustResolve(t, "dash --depth 4 --rate 1k --keys 5 --slo p99<2ms --need 1M", "")
	for line, changes := range map[string]map[string]string{
		"sweep --keys 5 --slo p99<2ms":                           {"rate": ""},
		"compare --keys 5 --depth 8 --rate 1k":                   {"depth": "8"},
		"capacity --keys 5 --depths 1,2 --slo p50<1ms --need 1M": {"slo": "p50<1ms", "depths": "1,2"},
	} {
		want := mustResolve(t, line, "")
		got, err := dash.Derive(want.Kind, changes)
		if err != nil {
			t.Fatal(err)
		}
		same(t, line, meaning(got), meaning(want))
	}
	_, err := dash.Derive(report.KindRun, map[string]string{"need": "5"})
	refused(t, "a change that does not apply", err, "not a setting of run")
}

func TestEverySettingIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/scenarios.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range slices.Concat(mapped(settings, func(s *setting) string { return s.name }), presetNames()) {
		if !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/scenarios.md lacks `%s`", name)
		}
	}
}

func TestWorkloadRefusalsNameTheirSetting(t *testing.T) {
	for scenario, want := range map[string]string{
		"key-length: 3\nvalue-size: 9":                                         `:1: key-length "3"`,
		"verify: true\nvalue-size: 1":                                          `:2: value-size "1"`,
		"mix: get=1,delete=1\nhit-ratio: 0.5":                                  `:2: hit-ratio "0.5"`,
		"command:\n- GET a\n- SELECT 1\n- GET b":                               `:3: command "SELECT 1"`,
		"command: ['GET {key}']\nkey-length: 3":                                `:2: key-length "3"`,
		"setup:\n- SET a b\n- SELECT 1":                                        `:3: setup "SELECT 1"`,
		"spaces:\n- {name: a, key-length: 99}\n- {name: b, key-length: 3}":     `:3: key-length "3"`,
		"verify: true\nspaces:\n- {name: a}\n- {name: b, mix: incr, keys: 1G}": `:4: keys "1G"`,
	} {
		_, err := fromText(scenario)
		refused(t, scenario, err, want)
	}
}

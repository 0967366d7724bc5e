package plan

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

func fromText(text string) (*Plan, error) {
	s, err := Parse("s.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return s.Resolve()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func format1() string { return string(must(os.ReadFile("testdata/format1.yaml"))) }

func TestFormat1(t *testing.T) {
	const ms, hour = time.Millisecond, 3600
	type ranges = []workload.Range
	want := Plan{
		Kind: report.KindSweep, Label: "format 1",
		Targets: []target.Target{must(target.Parse("rediss://app@127.0.0.1:6380/2"))},
		Access: target.Options{
			Password: "not-a-real-one", TLS: true, SkipVerify: true, ServerName: "cache.example",
			RESP3: true, ReadFromReplicas: true, Timeout: 3 * time.Second,
		},
		Drivers: []string{"resp-pipeline"}, Depths: []int{1, 8, 64}, Connections: []int{4, 16}, Threads: 3,
		Seed: 42, Prefill: new(false), Cleanup: true, RetryLost: true, Portable: true,
		Duration: 15 * time.Second, Requests: 1e6, Warmup: 2 * time.Second, Timeout: 3 * time.Second, RTT: ms, Repeat: 2,
		Schedule: &workload.Schedule{Poisson: true, Stages: []workload.Stage{
			{Duration: 5 * time.Second, From: 1000, To: 1000}, {Duration: 10 * time.Second, From: 1000, To: 9000},
		}},
		Poisson: true, Linger: ms / 5, SingleArrivals: true, PredictRTT: []time.Duration{2 * ms, 10 * ms},
		SLO: must(gate.Parse("p99<2ms,errors<0.1%")), Thresholds: must(gate.Parse("throughput>1k")),
		Workloads: []Workload{{Name: "shop", Spec: workload.Spec{
			Seed: 42, FillOnMiss: true, Duration: 12 * 17 * time.Second,
			Spaces: []workload.SpaceSpec{{
				Name: "sessions", Weight: 3, KeyPrefix: "shop:sessions:", Keys: 1 << 20, KeyLength: 40, HashTags: 64,
				Mix:        []workload.Share{{Kind: workload.Get, Weight: 8}, {Kind: workload.MGet, Weight: 1}, {Kind: workload.Set, Weight: 1}},
				KeyDist:    workload.KeyDist{Shape: workload.Hotspot, HotKeys: 0.1, HotTraffic: 0.9},
				ValueSize:  workload.Amount{Ranges: ranges{{Min: 16, Max: 4096, Weight: 1}}},
				TTL:        workload.Amount{Ranges: ranges{{Min: hour, Max: hour, Weight: 2}, {Min: 24 * hour, Max: 960 * hour, Weight: 1}}},
				KeysPerGet: 5, Elements: 100, ElementsPerRead: 10, HitRatio: -1,
			}, {
				Name: "carts", Weight: 1, KeyPrefix: "cart:", Keys: 500,
				Mix: []workload.Share{{Kind: workload.MapInsert, Weight: 1}, {Kind: workload.MapGet, Weight: 3}},
				Commands: []workload.Template{
					{Weight: 2, Commands: [][]string{{"HSET", "{key}", "total", "{rand:1-100}"}}},
					{Name: "pay", Weight: 0.5, Commands: [][]string{{"MULTI"}, {"SET", "{key}", "a;b"}, {"DEL", "{key}"}, {"EXEC"}}},
				},
				KeyDist:   workload.KeyDist{Shape: workload.Zipf, Exponent: 1},
				ValueSize: workload.Amount{Median: 100, Sigma: 0.5, Ranges: ranges{{Min: 1, Max: 1000, Weight: 1}}},
				TTL:       workload.Fixed(0), Compressible: true, KeysPerGet: 10, Elements: 20, ElementsPerRead: 4, HitRatio: -1,
			}},
		}}},
	}
	same(t, "plan", meaning(must(fromText(format1()))), want)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "format: 1\nkind: run\nlabel: 캐시 😀\nkey-dist: zipf:1.1\nmix: get=3,set=1\ncleanup: true\n"
	want := meaning(must(fromText(clean)))
	for name, text := range map[string]string{
		"byte-order mark": "\ufeff" + clean,
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16":          must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)),
		"upper case":      strings.ToUpper(clean),
		"underscores":     strings.ReplaceAll(clean, "key-dist", "Key_Dist"),
		"camel case":      strings.ReplaceAll(clean, "key-dist", "keyDist"),
		"marked document": "---\n" + clean + "---\n",
		"mapping":         strings.ReplaceAll(clean, " get=3,set=1", "\n  get: 3\n  set: 1"),
		"sequence":        strings.ReplaceAll(clean, "get=3,set=1", "[get=3, set: 1]"),
		"JSON": "{\n\t\"label\":\"\\uce90시 \\ud83d\\ude00\",\n\t\"key-dist\":\"zipf:1.1\",\n" +
			"\t\"mix\":{\"get\":3,\"set\":1},\"cleanup\":true}",
	} {
		got, err := fromText(text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		same(t, name, meaning(got), want)
	}
}

func TestAliasesAndMergeKeys(t *testing.T) {
	p := must(fromText("spaces:\n- &a {name: a, keys: &n 5, ttl: 9}\n- {<<: *a, name: b, ttl: *n}"))
	b := p.Workloads[0].Spec.Spaces[1]
	same(t, "second space", []any{b.Name, b.Keys, b.TTL}, []any{"b", uint64(5), workload.Fixed(5)})
}

func TestBadScenariosAreRefused(t *testing.T) {
	laughs := "a0: &a0 [" + strings.Repeat("x,", 40) + "x]\n"
	for i := 1; i < 6; i++ {
		laughs += fmt.Sprintf("a%d: &a%d [%sx]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 40))
	}
	for text, cause := range map[string]string{
		"depth: 4\nconections: 5":               `s.yaml:2: unknown key "conections"; did you mean "connections"?`,
		"{\n\"depth\": 4,\n\"keys\": \"many\"}": `s.yaml:3: keys "many": expected a whole number`,
		"\n\nflow: windw":                       `s.yaml:3: flow "windw": did you mean "window"?`,
		"mix:\n  get: 1\n  sett: 2":             `s.yaml:3: mix`,
		"spaces:\n- name: a\n  key: 5":          `s.yaml:3: unknown key "key"; did you mean "keys"?`,
		"spaces:\n- name: a\n  depth: 5":        "s.yaml:3: depth is for the whole scenario",
		"spaces:\n- keys: 5":                    "s.yaml:2: a space needs a name",
		"spaces: [name: a, name: a]":            "two spaces are named",
		"key-length: 3":                         `s.yaml:1: key-length "3"`,
		"depth: 1\nDepth: 2":                    `s.yaml:2: "depth" is already given on line 1`,
		"depth:":                                "s.yaml:1: depth has no value",
		"depth: [1, 2]":                         "takes a plain value",
		"rate: .nan":                            `rate ".nan"`,
		"format: 2\nnew-key: 1":                 "format 2 is newer",
		"kind: swep":                            `did you mean "sweep"?`,
		`{"format": 1, "runs": []}`:             "a result, not a scenario",
		"":                                      "is empty",
		"- depth: 1":                            "key: value",
		"depth: 1\n---\ndepth: 2":               "a second document",
		"mix:\n\tget: 1":                        "s.yaml:2: YAML is indented with spaces",
		"depth: 1\nlabel: \"open":               "s.yaml:2: not valid YAML",
		"depth: 1\nlabel: caf\xe9":              "line 2: the text is not UTF-8",
		"label: &a [*a]":                        "nested more than",
		laughs:                                  "counting what aliases repeat",
		strings.Repeat("[", 500_000):            "s.yaml",
		strings.Repeat("#", MaxScenarioSize+1):  "limit of 1 MiB",

		"spaces:\n- name: a\n  key-length: 3\n  ttl: 5\n- name: b\n  keys: 5": `s.yaml:3: key-length "3"`,
		"command:\n- GET {key}\n- MONITOR\n- DEL {key}":                       `s.yaml:3: command "MONITOR"`,
	} {
		_, err := fromText(text)
		refused(t, text, err, cause)
	}
}

func TestRemoteScenarioCannotReachTheHost(t *testing.T) {
	for _, key := range []string{"trace", "password-file", "Password_Env", "tls-ca", "tls-cert", "tls-key", "<<: {trace: x}\nlabel"} {
		_, err := ResolveRemote("body", []byte(key+": x"))
		refused(t, key, err, "cannot name a file or an environment variable")
	}
	t.Setenv(passwordVariable, "of-the-host")
	same(t, "password", must(ResolveRemote("body", []byte("target: "+redis))).Access.Password, "")
}

func TestFilesAreFoundBesideTheScenario(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "password", "\ufefffirst line \r\nsecond")
	s := must(Parse(filepath.Join(dir, "s.yaml"), []byte("password-file: password\ntarget: "+redis)))
	same(t, "password", must(s.Resolve()).Access.Password, "first line ")
}

// FuzzScenario checks that whatever resolves can be sent elsewhere and means the same there.
func FuzzScenario(f *testing.F) {
	f.Add(format1())
	f.Add(`{"kind":"compare","label":"\ud83d\ude00","rate":"1..5","requests":7}`)
	for _, preset := range Presets() {
		f.Add(preset.Text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := ResolveRemote("fuzz", []byte(text)); err == nil {
			checkSelfContained(t, p)
		}
	})
}

func TestADryRunInJSONIsAScenario(t *testing.T) {
	same(t, "depths", mustResolve(t, "run", `{"plan": {"format": 1, "depth": 7}, "previews": []}`).Depths, []int{7})
}

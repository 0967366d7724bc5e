package profile

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/plan"
)

func fixture(t testing.TB, name string) string {
	text, err := os.ReadFile("testdata/" + name + ".txt")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func scenarioOf(apart time.Duration, texts ...string) (*Scenario, error) {
	var dumps []Dump
	for _, text := range texts {
		some, err := ReadDumps(strings.NewReader(text))
		if err != nil {
			return nil, err
		}
		dumps = append(dumps, some...)
	}
	seen, err := FromDumps(dumps, apart)
	if err != nil {
		return nil, err
	}
	return seen.Scenario(), nil
}

var unlabelled = regexp.MustCompile(`(?m)^[^#\n]+$`)

// checkRuns sees that both forms are one scenario, which capacity takes, and that each setting has its basis.
func checkRuns(t *testing.T, s *Scenario) {
	t.Helper()
	var plans []string
	for _, text := range []string{s.YAML() + "slo: p99<2ms\n", `{"slo": "p99<2ms",` + s.JSON()[1:]} {
		parsed, err := plan.Parse("profile", []byte(text))
		var p *plan.Plan
		if err == nil {
			p, err = parsed.Resolve()
		}
		if err != nil || len(p.Targets) > 0 {
			t.Fatalf("%v in\n%s", err, text)
		}
		plans = append(plans, string(p.JSON()))
	}
	if plans[0] != plans[1] || !json.Valid([]byte(s.JSON())) {
		t.Errorf("YAML gives %s\nJSON gives %s", plans[0], plans[1])
	}
	for _, line := range unlabelled.FindAllString(s.YAML(), -1) {
		if !regexp.MustCompile(`^(format|kind|spaces|  - name):`).MatchString(line) {
			t.Errorf("%q has no basis", line)
		}
	}
}

// expect looks for phrases in the YAML, in which each run of spaces and each break of a note is one space.
func expect(t *testing.T, phrases []string, texts ...string) string {
	t.Helper()
	s, err := scenarioOf(0, texts...)
	if err != nil {
		t.Fatal(err)
	}
	checkRuns(t, s)
	flat := strings.Join(strings.Fields(strings.ReplaceAll(s.YAML(), "\n#   ", " ")), " ")
	for _, phrase := range phrases {
		if !strings.Contains(flat, phrase) {
			t.Errorf("no %q in\n%s", phrase, s.YAML())
		}
	}
	return s.YAML()
}

func without(text string, sections ...string) string {
	return regexp.MustCompile(`(?s)# (`+strings.Join(sections, "|")+`)\n.*?(\n\n|$)`).ReplaceAllString(text, "")
}

func TestOneDump(t *testing.T) {
	info := fixture(t, "redis")
	yaml := expect(t, []string{
		"Redis 7.2.5", "need: 103 # measured", "not peaks", "data-keys: 25000000 # measured", "bytes each", "connections: 40 #", "depth: 4 #",
		"mix: {get: 80, set: 20} # measured", "hit-ratio: 0.8 #", "ttl: 0=25,2h=75 #", "keys: 20000 # assumed", "zipf:0.99 # assumed",
		"evalsha 2.9%", "replicas serve",
	}, info)
	if regexp.MustCompile(`secret|10\.1\.2|00aa`).MatchString(yaml) {
		t.Errorf("a path, address or ID got out:\n%s", yaml)
	}
	expect(t, []string{"memcached 1.6.29", "need: 1000 #", "data-keys: 1000000 #", "mix: {get: 90, set: 10}", "hit-ratio: 0.9 #",
		"value-size: 500 # measured", "key-length: 40 # measured", "depth: 1 # assumed", "evicts"}, fixture(t, "memcached"))
}

func TestMissingSections(t *testing.T) {
	info := fixture(t, "redis")
	expect(t, []string{"mix: {get: 76.2, set: 23.8} # assumed", "need: 105 #"}, without(info, "Commandstats"))
	expect(t, []string{"need: 350 # measured: commands a second, at one moment"}, without(info, "Server"))
	expect(t, []string{"with --data-keys", "need: 103 #"}, without(info, "Keyspace", "Memory"))
	expect(t, []string{"with --need", "mix: {get: 90, set: 10} # assumed"}, without(info, "Stats", "Commandstats"))
	expect(t, []string{"with --need", "mix: {get: 80, set: 20} # measured"}, without(info, "Server", "Stats", "Keyspace"))
}

func TestMemoryDecidesTheSizes(t *testing.T) {
	dumps, err := ReadDumps(strings.NewReader(strings.Replace(fixture(t, "redis"), "27500000000", "9000000000", 1)))
	if err != nil {
		t.Fatal(err)
	}
	seen, _ := FromDumps(dumps, 0)
	if m := newModel(*seen); m.memory() < 8.9e9 || m.memory() > 9.1e9 || !strings.Contains(seen.Scenario().YAML(), "A real command had") {
		t.Errorf("the keys take %v in\n%s", m.memory(), seen.Scenario().YAML())
	}
}

func TestMemoryTellsCountersFromValues(t *testing.T) {
	expect(t, []string{"value-size: 700 # measured", "keys: 4323 # assumed"}, "uptime_in_seconds:100\nused_memory:270000000\ndb0:keys=1000000\n"+
		"keyspace_hits:10000\ntotal_net_output_bytes:7130000\ncmdstat_get:calls=10000\ncmdstat_incr:calls=10000\n")
}

func TestOtherProducts(t *testing.T) {
	info := fixture(t, "redis")
	expect(t, []string{"Valkey 8.1.2"}, "valkey_version:8.1.2\n"+info)
	expect(t, []string{"Dragonfly df-v1.30.1", "data-keys: 7 #", "ttl: 0=71.4,1h=28.6 # assumed"},
		"dragonfly_version:df-v1.30.1\n"+without(info, "Keyspace", "Memory")+"db0:keys=7,expires=2,hits=1,misses=1,hit_ratio=50.00,avg_ttl=-1\n")
	expect(t, []string{"value-size: 1024..2047 # measured", "name: hashes", "keys: 2500 # measured", "elements: 24 # measured"},
		without(info, "Memory")+"db0_distrib_strings_sizes:1K=18750000\ndb0_distrib_hashes_items:16=6250000\n")
	expect(t, []string{"ARCUS", "btree-get: 45.5", "bop_smget 8.3%", "cas: 4.55"},
		fixture(t, "memcached")+"STAT cmd_lop_insert 0\nSTAT cmd_cas 100000\nSTAT cas_hits 100000\nSTAT cmd_bop_get 1000000\n"+
			"STAT cmd_bop_smget 200000\nSTAT cmd_mop_delete 100000\n")
}

func TestPastedForms(t *testing.T) {
	eachLine := func(format string) func(string) string {
		return func(text string) (out string) {
			for line := range strings.Lines(text) {
				out += fmt.Sprintf(format, strings.TrimSpace(line))
			}
			return out
		}
	}
	for _, name := range []string{"redis", "memcached"} {
		text := fixture(t, name)
		want := expect(t, nil, text)
		for form, change := range map[string]func(string) string{
			"CRLF": eachLine("%s\r\n"), "CR CR LF": eachLine("%s\r\r\n"), "quoted mail": eachLine("> %s\n"), "remarks": eachLine("\t%s  # so\n"),
			"numbered": eachLine(" 12) \"%s\"\n"), "colours": eachLine("\x1b[32m%s\x1b[0m\n"), "escaped": eachLine(`%s\r\n`),
			"prompts": func(s string) string {
				return "$ redis-cli -a secret\n127.0.0.1:6379> info all\n```\n" + s + "```\ncache:6379> caf\xe9"
			},
			"spaced": func(s string) string { return regexp.MustCompile(`(?m)^([\w|]+):`).ReplaceAllString(s, "$1: ") },
			"table":  func(s string) string { return strings.ReplaceAll(s, "STAT ", "     ") },
			"groups": strings.NewReplacer(":6400000\n", ":6,400,000\n", " 810000\n", " 810,000\n").Replace,
			"UTF-16": func(s string) (out string) {
				for _, unit := range utf16.Encode([]rune("\ufeff" + s)) {
					out += string([]byte{byte(unit), byte(unit >> 8)})
				}
				return out
			},
		} {
			if got := expect(t, nil, change(text)); got != want {
				t.Errorf("%s, %s:\n%s", name, form, got)
			}
		}
	}
}

func TestTwoDumps(t *testing.T) {
	first := fixture(t, "redis")
	second := strings.NewReplacer("1700000000000000", "1700000060000000", "seconds:100000", "seconds:100060", ":10500000", ":10560000",
		"get:calls=8000000", "get:calls=8030000", "set:calls=500000", "set:calls=530000", "hits:6400000", "hits:6430000").Replace(first)
	phrases := []string{"1m apart", "need: 1000 #", "mix: {get: 50, set: 50}", "hit-ratio: 1 #"}
	if want := expect(t, phrases, first, second); expect(t, nil, second, first) != want || expect(t, nil, first+second) != want {
		t.Error("the order of the dumps matters, or whether they share a file")
	}
	expect(t, []string{"nothing happened", "need: 103 #"}, first, first)
	sections := regexp.MustCompile(`(?m)^cmdstat.*\n`).FindAllString(first, -1)
	expect(t, []string{"mix: {get: 80, set: 20} # measured", "need: 103 #", "data-keys"}, without(first, "Commandstats"), strings.Join(sections, ""))
	expect(t, []string{"need: 981 #", "Only one dump"}, without(first, "Commandstats"), second)
	if s, err := scenarioOf(30*time.Second, without(first, "Server"), without(second, "Server")); err != nil || !strings.Contains(s.YAML(), "need: 2000 ") {
		t.Errorf("%v, %v", s, err)
	}
	for want, texts := range map[string][]string{
		"different servers":     {first, strings.Replace(second, "00aa", "ffff", 1)},
		"of different":          {first, fixture(t, "memcached")},
		"statistics were reset": {first, strings.Replace(second, "=8030000", "=30000", 1)},
		"with --over":           {without(first, "Server"), without(second, "Server")},
		"no counters":           {"hello: world\n"},
		"line 24: keyspace_hit": {strings.Replace(first, "hits:6400000", "hits:6.400.000", 1)},
		"line 45: db0":          {strings.Replace(first, "=24000000", "=24,000,000", 1)},
	} {
		if _, err := scenarioOf(0, texts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzDump holds that whatever is read gives a scenario that runs.
func FuzzDump(f *testing.F) {
	f.Add(fixture(f, "redis"))
	f.Add(fixture(f, "memcached"))
	f.Add("cmd_get 9\ncmd_lop_insert 5\ncmd_sop_get 4\ncmd_bop_incr 3\ncmd_sop_delete 1\ndelete_hits 3\nget_hits 3\ncurr_items 2\nbytes 9000000")
	f.Add("uptime_in_seconds:9\nused_memory:90000000\nkeyspace_hits:900\nkeyspace_misses:90\ntotal_net_output_bytes:900000\ndb0:keys=300\n" +
		"cmdstat_" + strings.Join(strings.Fields("mget mset del expire incr lpush lrange sadd hgetall hincrby zadd zrange xadd ping"), ":calls=99\ncmdstat_") + ":calls=9")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := scenarioOf(time.Second, text); err == nil {
			checkRuns(t, s)
		}
	})
}

func TestAnyFiguresGiveAScenarioThatRuns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var redis, arcus []string
	for _, name := range strings.Fields("get mget set del incr decr exists expire setnx mset getex lpush ltrim lpop lrange sadd spop smembers " +
		"hset hincrby hget hgetall zadd zrange zpopmin xadd xrange eval ping") {
		redis = append(redis, "cmdstat_"+name+":calls=%d")
	}
	redis = append(redis, strings.Fields("uptime_in_seconds:%d used_memory:%d keyspace_hits:%d keyspace_misses:%d total_commands_processed:%d "+
		"total_reads_processed:%d total_net_input_bytes:%d total_net_output_bytes:%d connected_clients:%d db0:keys=%d "+
		"db1:keys=9,expires=5,avg_ttl=%d db0_distrib_strings_sizes:64M=%d db0_distrib_sets_items:1M=%d db0_distrib_lists_items:0=%d")...)
	for _, name := range strings.Fields("cmd_get cmd_set cas_hits cmd_touch delete_hits incr_hits get_hits get_misses uptime bytes curr_items " +
		"bytes_read bytes_written cmd_lop_insert cmd_lop_get cmd_lop_delete cmd_sop_insert cmd_sop_delete cmd_sop_exist cmd_mop_update " +
		"cmd_mop_get cmd_bop_insert cmd_bop_delete cmd_bop_get cmd_bop_incr") {
		arcus = append(arcus, "STAT "+name+" %d")
	}
	for i := range 100 {
		var text string
		share, digits := random.Float64(), 1+17*random.Float64()
		for _, line := range [][]string{redis, arcus}[i%2] {
			if random.Float64() < share {
				text += fmt.Sprintf(line+"\n", int64(math.Pow(10, digits*random.Float64()))-1)
			}
		}
		if s, err := scenarioOf(0, text); err == nil {
			checkRuns(t, s)
		} else if !strings.Contains(err.Error(), "no counters") {
			t.Errorf("%v in\n%s", err, text)
		}
	}
}

// The figures are those of redis-benchmark's default suite, whose keys are short and whose one list is long.
func TestADumpOfManyTypesGivesItsBytes(t *testing.T) {
	const commands, in, out = 57_600.0, 58.4, 760.0
	for _, data := range []string{"used_memory:1000000\ndb0:keys=4,expires=0", "used_memory:4200000\ndb0:keys=32786,expires=0"} {
		info := fmt.Sprintf("%s\nused_memory_startup:900000\nuptime_in_seconds:20\ntotal_commands_processed:%.0f\nkeyspace_hits:16000\nkeyspace_misses:0\n"+
			"total_net_input_bytes:%.0f\ntotal_net_output_bytes:%.0f\ncmdstat_lrange:calls=12800\ncmdstat_lpush:calls=6400\n", data, commands, commands*in, commands*out)
		for name := range strings.FieldsSeq("get set incr mset rpush lpop rpop sadd spop hset zadd zpopmin") {
			info += "cmdstat_" + name + ":calls=3200\n"
		}
		expect(t, nil, info)
		dumps, _ := ReadDumps(strings.NewReader(info))
		seen, _ := FromDumps(dumps, 0)
		m := newModel(*seen)
		if gotIn, gotOut := m.bytes(); math.Abs(gotIn/in-1) > 0.05 || math.Abs(gotOut/out-1) > 0.05 || !m.explainsMemory(near) {
			t.Errorf("%.0f bytes in, %.0f out and %.0f of memory from\n%s", gotIn, gotOut, m.memory(), info)
		}
	}
}

func TestPartsOfADump(t *testing.T) {
	info, stats := fixture(t, "redis"), fixture(t, "memcached")
	expect(t, []string{"need: 103 #", "unlisted 7", "the mix is wrong"}, regexp.MustCompile(`cmdstat_get:.*\n`).ReplaceAllString(info, ""))
	if _, err := scenarioOf(0, info[:strings.Index(info, "db0:keys=")+len("db0:keys=25")]); err == nil || !strings.Contains(err.Error(), "cut off") {
		t.Errorf("half a count gave %v", err)
	}
	for pasted, text := range map[string]string{
		"STAT maxconns 1024\r\nSTAT evictions on\r\nEND\r\n" + stats: stats,
		strings.ReplaceAll(info, "_", `\_`):                          info,
		strings.ReplaceAll(info, "\n", "<br>"):                       info,
		strings.ReplaceAll(info, "\n", "\n2026-03-01T10:00:00Z "):    info,
		strings.ReplaceAll(info, "\n", "\n2026-03-01 10:00:00.12 "):  info,
	} {
		if got, want := expect(t, nil, pasted), expect(t, nil, text); got != want {
			t.Errorf("%.80q gave\n%s", pasted, got)
		}
	}
}

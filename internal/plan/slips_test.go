package plan

import (
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/gate"
)

func TestLikelySlipsGetANote(t *testing.T) {
	for _, test := range []struct{ line, file, note string }{
		{"run --rate 100,200,400", "", "--rate 100,200,400 is read as a list of 3 steps: 100, 200 and 400"},
		{"run --ttl 86,400", "", "2 values: 86 and 400"},
		{"run --rate 1,5k", "", "1 and 5k"},
		{"run --value-size 16..4,500", "", "refused"},
		{"run --value-size 1..4,500", "", "1..4 and 500"},
		{"run", "keys: 10\nvalue-size: 65,536", "standard input:2: value-size 65,536 is read as"},
		{"run --rate 2.500", "", "is read as 2.5"},
		{"run --keys 100.000", "", "is read as 100;"},
		{"run --mix get=1 --mix set=1", "", "write --mix get=1,set=1"},
		{"run --depth 1 --depth 2", "", `only the last counts: "2"`},
		{"run --threshold p0.99<2s", "", "you may mean p99"},
		{"capacity", "slo: {p0.999: 2s}", "you may mean p99.9"},
		{"capacity --slo p99=2ms", "", "p99=2ms is read as p99<=2ms"},
		{"run --threshold error-rate<1", "", "you may mean 1%"},

		{"sweep --depths 1,16,128 --connections 1,8", "", ""},
		{"run --rate 1k,2k,4k --value-size 100=9,200=1 --ttl 1..9,200..300", "", ""},
		{"run --depth 2 --depth 2 --threshold p99<1s --threshold errors=0 --label 1,500", "", ""},
		{"run", "rate: [50, 500]\nttl: [86, 400]", ""},
	} {
		p, err := fromLine(test.line, test.file)
		if err != nil {
			if test.note != "refused" || !strings.Contains(err.Error(), "commas divide a list") {
				t.Errorf("%s: %v", test.line, err)
			}
			continue
		}
		if notes := strings.Join(p.Notes, "\n"); !strings.Contains(notes, test.note) || (notes == "") != (test.note == "") {
			t.Errorf("%s %q: the notes are %q, want %q", test.line, test.file, notes, test.note)
		}
	}
	p := mustResolve(t, "run --rate 100,200,400 --password one --password two "+redis, "")
	same(t, "steps", len(p.Schedule.Stages), 3)
	if notes := strings.Join(p.Notes, " "); !strings.Contains(notes, "--password is given more than once") || strings.Contains(notes, "two") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, test := range []struct{ line, file, want string }{
		{"run --rate 2,500,000", "", "write 2,500,000 without commas, as 2500000"},
		{"run --rate 1k:1s,20,000:5s", "", "20,000"},
		{"run --rate 1,000..5,000", "", "1,000"},
		{"run --value-size 1,024B", "", "1,024"},
		{"run --mix get=1,000,set=1", "", "1,000"},
		{"run --ttl 1,05", "", "point for decimals"},
		{"sweep --depths 1,10,000", "", "without commas"},
		{"run", "ttl: [3,600,000]", "3,600,000"},
		{"run --keys 1,000,000", "", `"1000000"`},
		{"run --depth 1,024", "", `"1024"`},
		{"run --duration 1,5s", "", "decimal point"},
		{"run --threshold 'p99 < 2,500 ms'", "", "could mean 2500 ms or 2.500 ms"},
		{"run --threshold p99<1,500ms", "", "could mean 1500ms or 1.500ms"},
		{"run --value-size 100:9,200:1", "", "100=9"},
		{"run", "keys: 1\npassword: !Secret1", ":2: password: YAML drops a word that begins with !"},
		{"run", "key-prefix: !Secret1 b", "in quotes"},
		{"run", "label: ! Secret1", "in quotes"},
		{"run", "password: #Secret1", "in quotes"},
		{"run", "password: &Secret1", "in quotes"},
		{"run", "password: >2", "in quotes"},
		{"run", "keys: 1\npassword: @Secret1\nrate: 1", ":2: not valid YAML or JSON: password: YAML takes the punctuation"},
		{"run", "rate: 1k\nkey-prefix: user:", "key-prefix: YAML takes the punctuation in this value for its own: put the value in quotes"},
		{"run", `password: "Secret1\q"`, "single quotes"},
		{"run", "keys: 1\nrate:\u00a01k\ndepth: 2", "no-break"},
		{"run", "// mine\n{\"keys\": 1}", "begins with #"},
		{"run", "```yaml\nkeys: 1\n```", "Markdown"},
	} {
		_, err := fromLine(test.line, test.file)
		if refused(t, test.line+" "+test.file, err, test.want); err != nil && strings.Contains(err.Error(), "Secret1") {
			t.Errorf("%v shows the value", err)
		}
	}
}

func TestOtherSpellings(t *testing.T) {
	for other, usual := range map[string]string{
		"--key-dist zipf:0,99":       "--key-dist zipf:0.99",
		"--mix GET:9,SET:1":          "--mix get=9,set=1",
		"--mix 'get=3 set=1;incr=2'": "--mix get=3,set=1,incr=2",
		"--mix 'get 80%, set 20%'":   "--mix get=80,set=20",
		"--hit-ratio 0,8":            "--hit-ratio 80%",
		"--ttl '2 hours'":            "--ttl 2h",
	} {
		same(t, other, mustResolve(t, "run "+other, "").Workloads, mustResolve(t, "run "+usual, "").Workloads)
	}
	p := mustResolve(t, "run --duration 1min30sec --rate 10k/sec "+redis+"/2/", "label: !!str 5")
	same(t, "duration", p.Duration, 90*time.Second)
	same(t, "rate", p.Schedule.Stages[0].From, 10e3)
	same(t, "database", p.Targets[0].Database, 2)

	for file, want := range map[string]string{
		"slo: {p99: 50ms, errors: 5, throughput: 1k, hit-ratio: 90%}": "p99<=50ms,errors<=5,throughput>=1k,hit-ratio>=90%",
		"slo:\n- p99.9: < 5ms\n- errors: 0.1%":                        "p99.9<5ms,errors<=0.1%",
		"slo: p99=2ms,mean:1ms,errors=0":                              "p99<=2ms,mean<=1ms,errors=0",
		"slo: throughput>100,000,p99,9<1,5ms,errors<0,1%":             "throughput>100000,p99.9<1.5ms,errors<0.1%",
	} {
		same(t, file, gate.Join(mustResolve(t, "capacity", file).SLO), want)
	}
}

func TestBuffersCountEveryPlaceholder(t *testing.T) {
	command := "RPUSH {key}" + strings.Repeat(" {value}", 100)
	p := mustResolve(t, "run --value-size 1KiB --depth 256 --command '"+command+"'", "")
	same(t, "in 256 MiB", p.checkMemory(256<<20), nil)
	refused(t, "in 128 MiB", p.checkMemory(128<<20), "200")
	p.source.elsewhere = 0.5
	same(t, "half of the connections in 128 MiB", p.checkMemory(128<<20), nil)

	p = mustResolve(t, "run --value-size 1KiB --depth 256 --command '999: GET {key}' --command '"+command+"'", "")
	same(t, "a rare large command", p.checkMemory(16<<20), nil)

	huge := "connections: 1k\ndepth: 100k\nvalue-size: 1MiB\ncommand: " + command
	_, err := ResolveRemote("scenario", []byte(huge))
	refused(t, "a service's", err, "placeholders")
	_, err = ResolveShare("scenario", []byte(huge), 0)
	same(t, "for agents", err, nil)
	mustResolve(t, "gen --value-size 512MiB --command '"+command+"'", "")
}

package plan

import (
	"os/exec"
	"strings"
	"testing"
)

func checkSelfContained(t *testing.T, p *Plan) {
	t.Helper()
	data := must(p.SelfContained())
	there, err := ResolveRemote("sent", data)
	if err != nil {
		t.Fatalf("%s: %v", data, err)
	}
	same(t, string(data), meaning(there), meaning(p))
}

// throughShell resolves a command as a shell would pass it to pipegauge.
func throughShell(t *testing.T, command string) (*Plan, error) {
	t.Helper()
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not installed")
	}
	out := must(exec.Command("bash", "-c", `pipegauge() { printf '%s\0' "$@"; cat; }; `+command).Output())
	words := strings.Split(string(out), "\x00")
	return fromArgs(words[:len(words)-1], words[len(words)-1])
}

func TestPlanSurvivesEveryExport(t *testing.T) {
	cases := map[string]string{
		"run": "",
		"run --requests 5 --rate 1..9 --shard 2/3 --seed 18446744073709551615 --prefill=false": "",
		`run --label "it's $HOME; *\n\x1b[0m é" --key-prefix '' --workload-name null`:          "",
		`run --command "a=2: SET {key} \"x y\"" --command 'MULTI; INCR {key}; EXEC'`:           "",
		"run --driver unpipelined --label=--depth":                                             "depth: 16\nkeys: 5",
		"run --keys 9": "kind: capacity\nslo: p99<1ms\npreset: kv\nlabel: 007",
		"compare --value-size 100 " + redis + " memcached://127.0.0.1:1,127.0.0.1:2": "",
		"capacity --slo p99<2ms --slo errors<1% --need 2M --depths 1,4":              "",
		"sweep --keys 7": strings.NewReplacer("password: not-a-real-one", "", "app@", "").Replace(format1()),
	}
	for _, name := range presetNames() {
		cases["compare --preset "+name] = ""
	}
	for line, file := range cases {
		t.Run(line, func(t *testing.T) {
			p := mustResolve(t, line, file)
			checkSelfContained(t, p)
			same(t, "JSON", meaning(must(fromText(string(p.JSON())))), meaning(p))
			same(t, "YAML", meaning(must(fromText(p.YAML()))), meaning(p))
			same(t, p.Command(), meaning(must(throughShell(t, p.Command()))), meaning(p))
		})
	}
}

func TestCommandIsShort(t *testing.T) {
	p := mustResolve(t, "sweep --preset kv --slo p99<2ms --cleanup "+redis, "")
	same(t, "command", p.Command(), "pipegauge sweep "+redis+" --slo 'p99<2ms' --preset kv --cleanup")
}

func TestSecretsGoOnlyIntoTheSelfContainedScenario(t *testing.T) {
	const secret = "hunter2"
	dir := t.TempDir()
	pem := func(kind, body string) string {
		return "-----BEGIN " + kind + "-----\n" + body + "\n-----END " + kind + "-----\n"
	}
	key := writeFile(t, dir, "key", pem("PRIVATE KEY", secret))
	certificate := writeFile(t, dir, "certificate", pem("CERTIFICATE", "public"))
	both := writeFile(t, dir, "both", pem("CERTIFICATE", "public")+pem("PRIVATE KEY", secret))
	t.Setenv("MINE", secret)
	for _, args := range [][]string{
		{"redis://app:" + secret + "@127.0.0.1:6379"},
		{redis, "--password", secret},
		{redis, "--password-env", "MINE"},
		{redis, "--password-file", writeFile(t, dir, "password", secret+"\n")},
		{redis, "--tls-ca", certificate, "--tls-cert", certificate, "--tls-key", key},
		{redis, "--tls-cert", both},
		{redis, "--tls-ca", both},
	} {
		p := must(fromArgs(append([]string{"run"}, args...), ""))
		p.Access.CurrentPassword = nil // the file stays on this machine
		checkSelfContained(t, p)
		sent := string(must(p.SelfContained()))
		if !strings.Contains(sent, secret) {
			t.Errorf("%q: the secret is missing from %s", args, sent)
		}
		for _, p := range []*Plan{p, must(fromText(sent))} {
			if shown := string(p.JSON()) + p.YAML() + p.Command(); strings.Contains(shown, secret) {
				t.Errorf("%q: the secret is in %s", args, shown)
			}
			same(t, "TLS after reading the plan back", must(fromText(string(p.JSON()))).Access.TLS, p.Access.TLS)
		}
	}
}

func TestPasswordVariableIsTheLastResort(t *testing.T) {
	t.Setenv(passwordVariable, "variable")
	for line, want := range map[string]string{
		"run":                             "",
		"run " + redis:                    "variable",
		"run --password flag " + redis:    "flag",
		"run redis://:url@127.0.0.1:6379": "",
	} {
		same(t, line, mustResolve(t, line, "").Access.Password, want)
	}
}

func TestAnyTextSurvivesYAML(t *testing.T) {
	for _, text := range []string{
		"~", "null", "007", "1e3", "yes", "<<", " a", "a ", "a: b", "a #b", "- a", "*a", "&a", "[a, b]", "{a}", "'", `"\`, "a\n", " a\n\nb", "a\r\tb",
		"\x00\x1b\x7f", "\u0085\u2028\ufeff\uffff", "한글 🙂", "2026-01-02", strings.Repeat("long ", 39),
	} {
		p := must(fromArgs([]string{"run", "--label", text, "--command", "GET a", "--command", "SET {key} 'a, b]'"}, ""))
		same(t, p.YAML(), meaning(must(fromText(p.YAML()))), meaning(p))
		same(t, "lines for "+quoted(text), strings.Count(p.YAML(), "\n"), len(p.public().fields()))
	}
}

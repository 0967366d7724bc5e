package plan

import (
	"strings"
	"testing"
)

func TestWhereACommandEnds(t *testing.T) {
	for text, want := range map[string]string{
		"LPUSH {key} {value}; LTRIM {key} 0 9": "LPUSH,{key},{value} | LTRIM,{key},0,9",
		"SET {key} a;WAIT 1 100;":              "SET,{key},a | WAIT,1,100",
		"SET {key} a; MY.COMMAND {key}":        "SET,{key},a | MY.COMMAND,{key}",
		`SET {key} "a; GET b"; GET {key}`:      "SET,{key},a; GET b | GET,{key}",
		`SET {key} 'it\'s; GET b'`:             "SET,{key},it's; GET b",
		`SET {key} ";"`:                        "SET,{key},;",
		"SET {key} text/html;level=1":          "SET,{key},text/html;level=1",
		"LPUSH {key} a\nLTRIM {key} 0 9\n":     "LPUSH,{key},a | LTRIM,{key},0,9",
		"SET {key} a\n  EX 10\n  GET":          "SET,{key},a,EX,10,GET",
		"MULTI\nMY.COMMAND a;EXEC; WAIT 1 5":   "MULTI | MY.COMMAND,a | EXEC | WAIT,1,5",
		"feed=2: INCR {key}; EXPIRE {key} 60":  "INCR,{key} | EXPIRE,{key},60",
	} {
		template, err := parseTemplate(text)
		var commands []string
		for _, args := range template.Commands {
			commands = append(commands, strings.Join(args, ","))
		}
		if got := strings.Join(commands, " | "); err != nil || got != want {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
}

func TestKeyRange(t *testing.T) {
	p := mustResolve(t, "run --key-range 1..50k --key-prefix user:", "keys: 7")
	space := p.Workloads[0].Spec.Spaces[0]
	if !space.Exact || space.FirstKey != 1 || space.Keys != 50_000 || len(space.Mix) != 1 || !space.Mix[0].Kind.Reads() {
		t.Errorf("%+v", space)
	}
	checkSelfContained(t, p)
	for line, want := range map[string]string{
		"run --key-range 5":                  "1..1000",
		"run --key-range 9..1":               "ends before",
		"run --key-range 1..9 --keys 9":      "one or the other",
		"run --key-range 1..9 --hash-tags 2": "hash tags",
		"run --key-range 1..9 --verify":      "cannot be verified",
	} {
		_, err := fromLine(line, "")
		refused(t, line, err, want)
	}
}

func TestSetupSurvivesExport(t *testing.T) {
	p, err := fromText("setup: ['SCRIPT LOAD \"return 1\"', 'SET {key} a; EXPIRE {key} 9']\nspaces: [{name: a}, {name: b}]")
	if err != nil {
		t.Fatal(err)
	}
	checkSelfContained(t, p)
	if steps := must(p.Setup(0)); len(steps) != 5 {
		t.Errorf("the script is not loaded once, and the rest sent to each space: %+v", steps)
	}
	_, err = fromText("setup: [SELECT 3]")
	refused(t, "SELECT", err, "setup", "changes the database")
	_, err = fromText("trace: t.log\nsetup: ['SET {key} a']")
	refused(t, "a trace", err, "no key space")
}

package workload

import (
	"bytes"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// withCommands adds templates whose commands are parted by semicolons and their arguments by spaces.
func withCommands(lines ...string) func(*SpaceSpec) {
	return func(s *SpaceSpec) {
		for _, line := range lines {
			template := Template{Weight: 1}
			for command := range strings.SplitSeq(line, ";") {
				template.Commands = append(template.Commands, strings.Fields(command))
			}
			s.Commands = append(s.Commands, template)
		}
	}
}

func spell(op *Op) string {
	var commands []string
	var scratch Scratch
	for i := range op.NumCommands() {
		commands = append(commands, string(bytes.Join(op.Args(i, &scratch), []byte(" "))))
	}
	return strings.Join(commands, "; ")
}

func TestTemplates(t *testing.T) {
	for _, c := range []struct{ template, want, keys string }{
		{"SET {key} {value}", `SET p:\d \S{32}`, `p:\d`},
		{"hset __key__ f{rand:5-7} __data__", `hset p:H\d f[5-7] \S{32}`, `p:H\d`},
		{"GET key:__rand_int__", `GET key:0{11}\d`, `key:\d{12}`},
		{"LPUSH {{key}}:{rand:8-11} {rand}", `LPUSH \{p:L\d\}:\d+ \d+`, `\{p:L\d\}:(8|9|10|11)`},
		{`SET {user}:\{key} {"a":{rand:1-1}}`, `SET \{user\}:\{key\} \{"a":1\}`, `\{user\}:\{key\}`},
		{"MSET {key} a fixed b", `MSET p:\d a fixed b`, `p:\d fixed`},
		{"EVALSHA abc 1 {key} {key:hash}", `EVALSHA abc 1 p:U[a-z]{4}\d p:H\d`, `p:U[a-z]{4}\d`},
		{"EVAL redis.call('INCR',KEYS[1]) 1 {key}", `EVAL \S+ 1 p:c\d`, `p:c\d`},
		{"PING", `PING`, ``},
		{"MULTI; XADD {key} * a b; EXPIRE {key} 9; EXEC", `MULTI; XADD p:X\d \* a b; EXPIRE p:X\d 9; EXEC`, `p:X\d p:X\d`},
	} {
		g := generate(t, testSpec(nil, withKeys(10), withCommands(c.template), func(s *SpaceSpec) { s.KeyPrefix = "p:" }))
		want, wantKeys := regexp.MustCompile("^"+c.want+"$"), regexp.MustCompile("^"+c.keys+"$")
		for _, op := range take(g.Source(0, 1, false), 50) {
			got, keys := spell(&op), keysOf(&op)
			if !want.MatchString(got) || !wantKeys.MatchString(strings.Join(keys, " ")) || op.KeyLen() != len(keyOf(&op)) {
				t.Fatalf("%s gave %s with keys %q", c.template, got, keys)
			}
			for _, key := range keys {
				if !slices.Contains(strings.Fields(got), key) || op.NumCommands() > 1 && key != keys[0] {
					t.Fatalf("%s is routed by %s", got, key)
				}
			}
			if got != spell(&op) || len(strings.ReplaceAll(got, " ", "")) > g.Needs().LargestOp+op.NumCommands() {
				t.Fatalf("%s is not repeatable or outgrows %d bytes", got, g.Needs().LargestOp)
			}
		}
	}
}

func TestTemplatesHaveTheirOwnRowsAndKeys(t *testing.T) {
	g := generate(t, testSpec(evenMix(Get, MapGet), withKeys(1), withCommands(
		"GET {key}", "HSET {key} a b", "HSET {key} c d", "HGET {key} a", "PFADD {key} a", "JSON.SET {key} $ 1", "JSON.GET {key}", "DEL {key}")))
	keys := map[string]string{}
	for _, op := range take(g.Source(0, 1, false), 300) {
		keys[g.RowName(op.Row)] = keyOf(&op)
	}
	groups := [][]string{{"get", "GET", "DEL"}, {"HSET", "HSET#2", "HGET"}, {"JSON.SET", "JSON.GET"}, {"PFADD"}, {"map-get"}}
	for _, rows := range groups {
		for _, row := range rows {
			if keys[row] == "" || keys[row] != keys[rows[0]] {
				t.Errorf("%s uses %q and %s uses %q", row, keys[row], rows[0], keys[rows[0]])
			}
		}
	}
	if len(slices.Compact(slices.Sorted(maps.Values(keys)))) != len(groups) {
		t.Errorf("types share keys: %v", keys)
	}
}

func TestSpansSlots(t *testing.T) {
	for _, c := range []struct {
		template, prefix string
		tags             int
		want             string
	}{
		{"", "p:", 0, "mget"}, {"", "p:", 4, ""}, {"", "{p}:", 0, ""}, {"", "{}p:", 0, "mget"},
		{"MGET {key} {key}", "p:", 0, "MGET"}, {"MGET {key} {key}", "p:", 4, ""}, {"MGET {key} other", "p:", 4, "MGET"},
		{"MGET {a}1 {a}{key}", "p:", 0, ""}, {"MGET {{rand}}a {{rand}}b", "p:", 0, "MGET"},
		{"MULTI; INCR {key}; EXPIRE {key} 1; EXEC", "p:", 0, ""},
		{"MULTI; INCR {key}; LPOP {key}; EXEC", "p:", 0, "MULTI"}, {"MULTI; INCR {key}; LPOP {key}; EXEC", "p:", 4, ""},
		{"MULTI; GET {{key}}a; GET {{key}}b; EXEC", "p:", 0, ""},
	} {
		spec := testSpec(evenMix(MGet))
		if c.template != "" {
			spec = testSpec(nil, withCommands(c.template))
		}
		spec.Spaces[0].KeyPrefix, spec.Spaces[0].HashTags = c.prefix, c.tags
		if needs := generate(t, spec).Needs(); needs.SpansSlots != c.want {
			t.Errorf("%+v: %+v", c, needs)
		}
	}
}

func TestPrefillAndCleanupOfTemplates(t *testing.T) {
	g := generate(t, testSpec(nil, withKeys(3), withCommands(
		"HSET {key} a b", "SADD u:{key}:{rand:1-2} a", "SREM u:{key}:{rand:1-2} a", "INCR pipegauge:total")))
	written := map[string]bool{}
	for _, op := range take(g.Source(0, 1, false), 500) {
		written[keyOf(&op)] = true
	}
	var deleted []string
	for _, op := range take(g.Cleanup().Source(0, 1, false), math.MaxInt) {
		if deleted = append(deleted, keyOf(&op)); op.Kind != Delete && spell(&op) != "DEL "+keyOf(&op) {
			t.Errorf("cleanup sends %s", spell(&op))
		}
	}
	if slices.Sort(deleted); !slices.Equal(deleted, slices.Sorted(maps.Keys(written))) || g.Cleanup().Operations != 10 {
		t.Errorf("wrote %v, deleted %v", written, deleted)
	}

	for template, want := range map[string]int64{
		"GET {key}": 3, "HGET {key} a": 3, "GET u:{key}": 3, "GET theirs:{rand:1-5}": 0, "SET theirs:{rand:1-5} a": 0,
	} {
		g := generate(t, testSpec(nil, withKeys(3), withCommands(template)))
		if g.Prefill().Keys != want || g.Cleanup().Operations != want || g.Needs().Reads != (want > 0) {
			t.Errorf("%s: prefill %+v, cleanup %+v", template, g.Prefill(), g.Cleanup())
		}
	}
}

func FuzzTemplate(f *testing.F) {
	f.Add(`MULTI; HSET {key}:{rand:1-9} \{key} __data__; DEL {key:set}; EXEC`)
	f.Add(`bop smget 9 2 0..{rand} 5 unique {key} {key}; ms {key} 2 T1 ab`)
	f.Add(`GEOSEARCH {key} FROMLONLAT 1 2; HMGET u{key} a{rand:1-3}; mop get {key} 1 1 f`)
	f.Fuzz(func(t *testing.T, line string) {
		g, err := New(testSpec(nil, withCommands(line)))
		if err != nil {
			return
		}
		for _, op := range slices.Concat(take(g.Source(0, 1, false), 3), take(g.Cleanup().Source(0, 1, false), 3), take(g.Prefill().Source(0, 1, false), 3)) {
			if op.Kind == Command && !bytes.HasSuffix(op.AppendText(nil, "", &Scratch{}), []byte("\r\n")) {
				t.Errorf("the text of %s does not end", spell(&op))
			}
			if op.KeyLen() != len(keyOf(&op)) || op.Kind == Command && op.Step().Of == 0 && !strings.Contains(spell(&op), keyOf(&op)) { // a part may be routed by the key of another
				t.Errorf("the key %q of length %d", keyOf(&op), op.KeyLen())
			}
		}
	})
}

package workload

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func withSetup(lines ...string) func(*SpaceSpec) {
	return func(s *SpaceSpec) {
		var parsed SpaceSpec
		withCommands(lines...)(&parsed)
		s.Setup = parsed.Commands
	}
}

func small(s *SpaceSpec) { s.KeyPrefix, s.Keys, s.Elements, s.ValueSize = "p:", 1, 3, Fixed(4) }

// spellAll writes out a task, with its operations parted by bars.
func spellAll(task Task) string {
	var lines []string
	for _, op := range take(task.Source(0, 1, false), math.MaxInt) {
		if op.Kind == Command {
			lines = append(lines, spell(&op))
		} else {
			lines = append(lines, op.Kind.String()+" "+keyOf(&op))
		}
	}
	return strings.Join(lines, " | ")
}

func wantMatch(t *testing.T, what, got, want string) {
	t.Helper()
	if !regexp.MustCompile("^" + strings.NewReplacer(" | ", ` \| `, "V", `\S{4}`).Replace(want) + "$").MatchString(got) {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func TestPrefillMakesWhatCommandsName(t *testing.T) {
	for commands, want := range map[string]string{
		"HGET {key} f{rand:1-2}":                 "delete p:H0 | HSET p:H0 f1 V | HSET p:H0 f2 V | HSET p:H0 element2 V",
		"HMGET {key} a n, HINCRBY {key} n 1":     "delete p:H0 | HSET p:H0 n 0 | HSET p:H0 a V | HSET p:H0 element2 V",
		"SISMEMBER s:{key} m{rand:5-900}":        "delete s:p:S0 | SADD s:p:S0 m5 | SADD s:p:S0 m6 | SADD s:p:S0 m7",
		"ZRANGEBYSCORE {key} 1000 2000":          "delete p:Z0 | ZADD p:Z0 1000 V | ZADD p:Z0 1001 V | ZADD p:Z0 1002 V",
		"XREAD STREAMS {key} 0":                  "delete p:X0 | XADD p:X0 1-0 value V | XADD p:X0 2-0 value V | XADD p:X0 3-0 value V",
		"LPOP p:queue":                           "delete p:queue | RPUSH p:queue V | RPUSH p:queue V | RPUSH p:queue V",
		"GET {key}:{rand:1-2}":                   "set p:0:1 | set p:0:2",
		"EVALSHA abc 1 {key:list}":               "delete p:L0 | RPUSH p:L0 V | RPUSH p:L0 V | RPUSH p:L0 V",
		"EVAL redis.call('GET',KEYS[1]) 1 {key}": "set p:0",
		"incr {key} 5":                           "set p:c0",
		"HSET {key} a b":                         "",
		"LRANGE theirs 0 -1":                     "",
	} {
		g := generate(t, testSpec(nil, small, withCommands(strings.Split(commands, ", ")...)))
		wantMatch(t, commands, spellAll(g.Prefill()), want)
		if g.Needs().Reads != (want != "") {
			t.Errorf("%s: %+v", commands, g.Needs())
		}
	}
}

func TestASequenceSharesItsKey(t *testing.T) {
	for template, want := range map[string]string{
		"LPUSH {key} a; LTRIM {key} 0 9":               "p:L# p:L#",
		"GET {key}; INCR {key}; EXPIRE {key} 5":        "p:c# p:c# p:c#",
		"SET {key} a; WAIT 1 100":                      "p:# p:#",
		"EVALSHA abc 1 {key}; HGETALL {key}":           "p:H# p:H#",
		"MULTI; SADD {key} a; EXEC; SCARD {key}":       "p:S# p:S#",
		"RPUSH q:{rand:0-9} a; LTRIM q:{rand:0-9} 0 9": "q:# q:#",
		"GET {key}; HGETALL {key}":                     "p:# p:H#",
	} {
		g := generate(t, testSpec(nil, small, withKeys(10), withCommands(template)))
		parts := len(strings.Fields(want))
		for ops := range slices.Chunk(take(g.Source(0, 1, false), 20*parts), parts) {
			var keys []string
			for i, op := range ops {
				if keys = append(keys, keyOf(&op)); op.Step().Index != i || op.Step().Of != parts {
					t.Fatalf("%s: part %d is %+v", template, i, op.Step())
				}
			}
			if got := strings.ReplaceAll(strings.Join(keys, " "), keys[0][len(keys[0])-1:], "#"); got != want {
				t.Fatalf("%s went to %q", template, keys)
			}
		}
		if apart := g.Needs().SpansSlots != ""; apart != (want == "p:# p:H#") || g.CommandsPerDraw() != parts {
			t.Errorf("%s: %+v", template, g.Needs())
		}
	}
}

func TestSetupWorksOnTheKeysOfTheLoad(t *testing.T) {
	for _, c := range []struct{ setup, command, want, key, prefill string }{
		{"XGROUP CREATE {key} g 0", "XREADGROUP GROUP g c STREAMS {key} >", "XGROUP CREATE p:X0 g 0", "p:X0", "delete p:X0 | XADD .*"},
		{"SET {key} 5", "DECR {key}", "SET p:c0 5", "p:c0", ""},
		{"HSET {key} a 1", "EVALSHA abc 1 {key}", "HSET p:H0 a 1", "p:H0", ""},
		{"RPUSH {key} a", "LLEN {key}", "RPUSH p:L0 a", "p:L0", "delete p:L0"},
		{"EXPIRE {key} 9", "SADD {key} a", "EXPIRE p:S0 9", "p:S0", ""},
		{"SCRIPT LOAD redis.call('ZCARD',KEYS[1])", "EVALSHA " + "SHA" + " 1 {key}", `SCRIPT LOAD \S+`, "p:Z0", "delete p:Z0 | ZADD .*"},
	} {
		var setup SpaceSpec
		withSetup(c.setup)(&setup)
		for sha := range loadedScripts(setup.Setup) {
			c.command = strings.Replace(c.command, " SHA ", " "+sha+" ", 1)
		}
		g := generate(t, testSpec(nil, small, withCommands(c.command), withSetup(c.setup)))
		step := g.Setup()[0]
		wantMatch(t, c.setup, spellAll(step.Task), c.want)
		wantMatch(t, c.setup, spellAll(g.Prefill()), c.prefill)
		if op := take(g.Source(0, 1, false), 1)[0]; keyOf(&op) != c.key || step.Early != step.Keyless || step.EachKey == step.Keyless {
			t.Errorf("%s: the load works on %s; %+v", c.setup, keyOf(&op), step)
		}
	}
}

func TestExactKeys(t *testing.T) {
	exact := func(length int) func(*SpaceSpec) {
		return func(s *SpaceSpec) {
			s.KeyPrefix, s.Exact, s.FirstKey, s.Keys, s.KeyLength = "key:", true, 9, 2, length
			s.KeyDist = KeyDist{Shape: Sequential}
		}
	}
	for length, want := range map[int]string{0: "key:9 key:10", 16: "key:000000000009 key:000000000010"} {
		for _, spec := range []Spec{testSpec(evenMix(Get), exact(length)), testSpec(nil, exact(length), withCommands("HGETALL {key}"))} {
			g := generate(t, spec)
			var keys []string
			for _, op := range take(g.Source(0, 1, false), 2) {
				if keys = append(keys, keyOf(&op)); op.KeyLen() != len(keyOf(&op)) {
					t.Errorf("%s has a length of %d", keyOf(&op), op.KeyLen())
				}
			}
			if got := strings.Join(keys, " "); got != want || g.Needs().Reads || g.Prefill().Operations+g.Cleanup().Operations > 0 {
				t.Errorf("%s, with a prefill of %s and a cleanup of %s", got, spellAll(g.Prefill()), spellAll(g.Cleanup()))
			}
			if spec.OwnExact = true; generate(t, spec).Prefill().Keys != 2 {
				t.Error("a prefill that was asked for leaves the keys out")
			}
		}
	}
	if _, err := New(testSpec(evenMix(Get, ListGet), exact(0))); err == nil || !strings.Contains(err.Error(), "one type") {
		t.Errorf("two types under one name: %v", err)
	}
}

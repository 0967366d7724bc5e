package workload

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestBadSpecsAreRefused(t *testing.T) {
	mix := func(kinds ...Kind) func(*SpaceSpec) { return func(s *SpaceSpec) { s.Mix = evenMix(kinds...) } }
	ratio := func(s *SpaceSpec) { s.HitRatio = 0.8 }
	bad := func(edits ...func(*SpaceSpec)) Spec { return testSpec(evenMix(Get), edits...) }
	verify := func(spec Spec) Spec { spec.Verify = true; return spec }
	two := func(name string, weight float64, edit func(*SpaceSpec)) Spec {
		spec := Spec{Spaces: slices.Concat(bad().Spaces, bad(edit).Spaces)}
		spec.Spaces[0].Name, spec.Spaces[1].Name = "a", name
		spec.Spaces[0].Weight, spec.Spaces[1].Weight = weight, weight
		return spec
	}
	for want, spec := range map[string]Spec{
		"no key space":                       {},
		`space "b": the number of keys is 0`: two("b", 1, withKeys(0)),
		"the same name":                      two("a", 1, ratio),
		"a weight of 0":                      two("b", 0, ratio),
		"from 1 to 2^40":                     bad(withKeys(maxKeys + 1)),
		"no operation":                       bad(mix()),
		"cannot hold":                        bad(mix(Command)),
		"get: the weight NaN":                bad(func(s *SpaceSpec) { s.Mix[0].Weight = math.NaN() }),
		`"pipegauge:c999", which take 14`:    bad(mix(Incr), func(s *SpaceSpec) { s.KeyLength = 13 }),
		"hide the hash tags":                 bad(func(s *SpaceSpec) { s.KeyPrefix, s.HashTags = "{a}", 2 }),
		"from 0 to 5":                        bad(withDist(KeyDist{Shape: Zipf, Exponent: 5.1})),
		"deviation is 0":                     bad(withDist(KeyDist{Shape: Gaussian})),
		"hotspot's shares":                   bad(withDist(KeyDist{Shape: Hotspot, HotKeys: 2})),
		`distribution "pareto"`:              bad(withDist(KeyDist{Shape: "pareto"})),
		"value size: the range 9-1":          bad(withSize(Amount{Ranges: []Range{{9, 1, 1}}})),
		"over the limit of 536870912":        bad(withSize(Fixed(1 << 30))),
		"TTL: a log-normal":                  bad(func(s *SpaceSpec) { s.TTL.Sigma = 1 }),
		"keys in an mget is 65536":           bad(mix(MGet), func(s *SpaceSpec) { s.KeysPerGet = 1 << 16 }),
		"elements is 0":                      bad(mix(SetGet), func(s *SpaceSpec) { s.Elements = 0 }),
		"tell 100 elements apart":            bad(mix(SetGet), withSize(Fixed(1))),
		"hit ratio is 80":                    bad(func(s *SpaceSpec) { s.HitRatio = 80 }),
		"deletes what it reads":              bad(mix(Get, Delete), ratio),
		"a TTL of 1m0s":                      bad(ratio, func(s *SpaceSpec) { s.TTL = Fixed(60) }),
		"too small to verify":                verify(bad(withSize(Fixed(15)))),
		"limit of 4194304":                   verify(bad(mix(Incr), withKeys(5e6))),
		"cannot be verified":                 verify(bad(withCommands("PING"))),
		"held for your own":                  bad(ratio, withCommands("PING")),
		"the limit is 255":                   bad(withCommands(slices.Repeat([]string{"PING"}, 255)...)),
		"command 2: SUBSCRIBE makes":         bad(withCommands("PING", "subscribe a")),
		"MONITOR makes":                      bad(withCommands("MULTI; MONITOR; EXEC")),
		"CLIENT REPLY does not get":          bad(withCommands("client reply off")),
		"SELECT changes":                     bad(withCommands("SELECT 1")),
		"MULTI can only be used":             bad(withCommands("MULTI")),
		"a group must be":                    bad(withCommands("MULTI; GET a; GET b")),
		"it is empty":                        bad(withCommands("")),
		"where the name of a command":        bad(withCommands("{key} a")),
		`"{rand:9-1}" needs a range`:         bad(withCommands("GET {rand:9-1}")),
		`"{key:tree}" names no type`:         bad(withCommands("GET {key:tree}")),
	} {
		if _, err := New(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestNeeds(t *testing.T) {
	got := generate(t, testSpec(evenMix(ListInsert, MGet, Incr), func(s *SpaceSpec) { s.KeyPrefix = "a b" })).Needs()
	want := Needs{
		Kinds: []Kind{MGet, Incr, ListInsert}, Reads: true, LongestKey: 7, LargestElement: 32,
		MostElements: 100, LargestOp: 10*6 + 32, KeysHaveSpaces: true, SpansSlots: "mget",
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if generate(t, testSpec(evenMix(Set, Incr))).Needs().Reads {
		t.Error("a mix of writes asks for a prefill")
	}
}

func TestEveryReadCanBeSpelledWhenMeantToMiss(t *testing.T) {
	reads := slices.DeleteFunc(Kinds(), func(k Kind) bool { return !k.Reads() })
	for _, verify := range []bool{false, true} {
		// The TTL is long enough for a run of unknown length.
		spec := testSpec(evenMix(reads...), func(s *SpaceSpec) { s.HitRatio, s.TTL = 0.5, Fixed(3600) })
		spec.Verify = verify
		for _, op := range take(generate(t, spec).Source(0, 1, false), 500) {
			if value := op.AppendValue(nil); len(value) != int(op.Size) || len(op.AppendField(nil, 0)) == 0 {
				t.Fatalf("%s %s has the element %q, of size %d", op.Kind, keyOf(&op), value, op.Size)
			}
		}
	}
}

func TestPlaceholdersInAnyCase(t *testing.T) {
	first := func(template string) string {
		return spell(&take(generate(t, testSpec(nil, withCommands(template))).Source(0, 1, false), 1)[0])
	}
	if got, want := first("HSET {KEY:Hash} {Rand:1-9} __DATA__"), first("HSET {key:hash} {rand:1-9} __data__"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

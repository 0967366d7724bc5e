package workload

import (
	"strings"
	"testing"
)

func keySetsOf(t *testing.T, space SpaceSpec) []*KeySet {
	t.Helper()
	space.KeyDist, space.ValueSize, space.TTL, space.HitRatio = KeyDist{Shape: Uniform}, Fixed(32), Fixed(0), -1
	space.Elements, space.ElementsPerRead = 10, 2
	g, err := New(Spec{Spaces: []SpaceSpec{space}})
	if err != nil {
		t.Fatal(err)
	}
	return g.KeySets()
}

func TestKeySetsTellTheirKeysFromOthers(t *testing.T) {
	set := []Share{{Set, 1}}
	own := func(args ...string) []Template { return []Template{{Weight: 1, Commands: [][]string{args}}} }
	for _, c := range []struct {
		space  SpaceSpec
		others []string
	}{
		{SpaceSpec{Keys: 120, KeyPrefix: "v2", Mix: set}, []string{"v2120", "v27", "v20007", "v2c007", "v3007", ""}},
		{SpaceSpec{Keys: 120, KeyPrefix: "a:", HashTags: 7, KeyLength: 30, Mix: []Share{{Incr, 1}}}, []string{"a:{0}c007"}},
		{SpaceSpec{Keys: 120, FirstKey: 95, Exact: true, KeyPrefix: "u1", Mix: set}, []string{"u194", "u1095", "u1215"}},
		{SpaceSpec{Keys: 12, KeyPrefix: "a:", Commands: own("SET", "{key}{rand:5-14}:x", "1")}, []string{"a:014:x", "a:0115:x", "a:015", "a:0105:x"}},
	} {
		k := keySetsOf(t, c.space)[0]
		if k.Keys != 120 {
			t.Errorf("%d keys like %s", k.Keys, k.Name(0))
		}
		for number := range k.Keys {
			if got, in := k.Number(k.Name(number)); !in || got != number {
				t.Fatalf("%s is number %d, not %d (%t)", k.Name(number), number, got, in)
			}
		}
		for _, key := range c.others {
			if _, in := k.Number(key); in {
				t.Errorf("%q is taken for a key like %s", key, k.Name(0))
			}
		}
	}
}

func TestWhichMixesDrift(t *testing.T) {
	for _, c := range []struct {
		kinds               []Kind
		filled, fromScratch bool
	}{
		{[]Kind{Get, Set}, false, true},
		{[]Kind{Set}, false, false},
		{[]Kind{Incr, Decr}, false, false},
		{[]Kind{Get, Replace, Touch, CAS}, false, false},
		{[]Kind{Add}, false, true},
		{[]Kind{Get, Delete}, true, true},
		{[]Kind{Append}, true, true},
		{[]Kind{BTreeUpsert, BTreeGet}, false, true},
		{[]Kind{SetInsert, SetDelete}, true, true},
	} {
		space := SpaceSpec{Keys: 10}
		for _, kind := range c.kinds {
			space.Mix = append(space.Mix, Share{kind, 1})
		}
		if k := keySetsOf(t, space)[0]; k.Drifts(true) != c.filled || k.Drifts(false) != c.fromScratch {
			t.Errorf("%v drifts with a prefill: %t, without: %t", c.kinds, k.Drifts(true), k.Drifts(false))
		}
	}
}

func TestWhatOwnCommandsPileUp(t *testing.T) {
	for lines, elements := range map[string]float64{
		"LPUSH {key} {value}": 5000, "XADD {key} * f {value}": 5000, "SADD {key} {value}": 5000, "ZADD {key} {rand} m{rand:1-20}": 200,
		"HSET {key} name {value}": 10, "XADD {key} MAXLEN 9 * f {value}": 0, "LPUSH {key} {value};LTRIM {key} 0 9": 0, "SET {key} {value}": 0,
	} {
		own := Template{Weight: 1}
		for line := range strings.SplitSeq(lines, ";") {
			own.Commands = append(own.Commands, strings.Fields(line))
		}
		if v := keySetsOf(t, SpaceSpec{Keys: 10, Commands: []Template{own}})[0].Volume(5000, false); v.Elements != elements {
			t.Errorf("%s: %+v, want %g elements", lines, v, elements)
		}
	}
}

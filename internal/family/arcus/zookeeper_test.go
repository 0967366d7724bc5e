package arcus

import (
	"reflect"
	"strings"
	"testing"
	"unicode"

	"github.com/pipegauge/pipegauge/internal/family"
)

func TestParseMembers(t *testing.T) {
	got := parseMembers([]string{
		"10.0.0.1:11211-cache-1", "my-host:11212-my-host", "10.0.0.9:11211", "junk", ":1-x",
		"g0^S^10.0.1.2:11211-b", "g0^M^10.0.1.1:11211-a", "g1^S^10.0.1.3:11211-c",
	}, nil)
	want := []family.Member{
		{Name: "10.0.0.1:11211", Primary: "10.0.0.1:11211"},
		{Name: "10.0.0.9:11211", Primary: "10.0.0.9:11211"},
		{Name: "g0", Primary: "10.0.1.1:11211", Replicas: []string{"10.0.1.2:11211"}},
		{Name: "my-host:11212", Primary: "my-host:11212"},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestAGroupStaysOnTheRingThroughAFailover(t *testing.T) {
	const other = " g1^M^10.0.0.3:1-c"
	before := parseMembers(strings.Fields("g0^M^10.0.0.1:1-a g0^S^10.0.0.2:1-b"+other), nil)
	for _, listed := range []string{
		"g0^S^10.0.0.2:1-b", "g0^S^10.0.0.1:1-a g0^S^10.0.0.2:1-b", "g0^M^10.0.0.1:1-a g0^M^10.0.0.2:1-b", "g0^M^10.0.0.2:1-b g0^S^10.0.0.2:1-b",
	} {
		if got := parseMembers(strings.Fields(listed+other), before); !reflect.DeepEqual(got, before) {
			t.Errorf("%s: got %+v", listed, got)
		}
	}
	if got := parseMembers(strings.Fields(other), before); !reflect.DeepEqual(got, before[1:]) {
		t.Errorf("a group with no node at all: got %+v", got)
	}
}

func FuzzMembers(f *testing.F) {
	f.Add("g^M^127.0.0.1:11211-a g^S^127.0.0.1:11212-b 10.0.0.1:1-c \x1b:1")
	f.Fuzz(func(t *testing.T, names string) {
		for _, m := range parseMembers(strings.Fields(names), nil) {
			for _, address := range append(m.Replicas, m.Primary) {
				if address == "" || len(address) > 1000 || strings.ContainsFunc(address, unicode.IsControl) {
					t.Errorf("%q gave the address %q", names, address)
				}
			}
		}
	})
}

package workload

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
)

// ranged is a workload of own commands on the keys k1 to k10.
func ranged(shape KeyShape, commands ...string) Spec {
	space := SpaceSpec{
		Keys: 10, FirstKey: 1, Exact: true, KeyPrefix: "k", KeyDist: KeyDist{Shape: shape},
		ValueSize: Fixed(2), Constant: true, HitRatio: -1,
	}
	for _, text := range commands {
		space.Commands = append(space.Commands, Template{Weight: 1, Commands: [][]string{strings.Fields(text)}})
	}
	return Spec{Seed: 1, Spaces: []SpaceSpec{space}}
}

func sourceOf(t *testing.T, spec Spec, i, n int) Source {
	t.Helper()
	g, err := New(spec)
	if err != nil {
		t.Fatal(err)
	}
	return g.Source(i, n, false)
}

func wordsOf(op *Op) string { return string(bytes.Join(op.Args(0, &Scratch{}), []byte(" "))) }

func firstCommands(s Source, n int) string {
	var lines []string
	for op := (Op{}); len(lines) < n && s.Next(&op); {
		lines = append(lines, wordsOf(&op))
	}
	return strings.Join(lines, "|")
}

func TestFixedOrderAndSequencesOfKeys(t *testing.T) {
	both := ranged(InOrder, "GET {key}", "SET {key} {value}")
	both.Order = []Turn{{"SET", 1, false}, {"GET", 2, false}}
	both.Spaces[0].RowKeyDists = []RowKeyDist{{"SET", KeyDist{Shape: Partitioned}}}
	sized := ranged(InOrder, "SET {key} {value}")
	sized.Spaces[0].Keys, sized.Spaces[0].SizeByKey = 4, true
	sized.Spaces[0].ValueSize = Amount{Ranges: []Range{{1, 3, 1}}}
	for _, c := range []struct {
		spec Spec
		i, n int
		want string
	}{
		{both, 1, 4, "SET k4 xx|GET k1|GET k2|SET k5 xx|GET k3|GET k4"},
		{ranged(Partitioned, "MGET {key} {key}"), 1, 4, "MGET k4 k5|MGET k6 k4|MGET k5 k6"},
		{ranged(Partitioned, "GET {key}"), 3, 4, "GET k10|GET k10"},
		{ranged(Partitioned, "GET {key}"), 12, 20, "GET k3|GET k3"},
		{sized, 0, 1, "SET k1 x|SET k2 x|SET k3 xx|SET k4 xxx|SET k1 x"},
	} {
		if got := firstCommands(sourceOf(t, c.spec, c.i, c.n), strings.Count(c.want, "|")+1); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestSameSeed(t *testing.T) {
	spec := ranged(Uniform, "GET {key}")
	for _, spec.SameSeed = range []bool{false, true} {
		if same := firstCommands(sourceOf(t, spec, 0, 2), 30) == firstCommands(sourceOf(t, spec, 1, 2), 30); same != spec.SameSeed {
			t.Errorf("with SameSeed %v, two streams are the same: %v", spec.SameSeed, same)
		}
	}
}

func TestRankedAndShiftedKeys(t *testing.T) {
	for dist, weight := range map[KeyDist]func(key float64) float64{
		{Shape: Ranked, Exponent: 2}: func(key float64) float64 { return math.Pow(key+5, -2) },
		{Shape: Gaussian, Deviation: 0.2, Shift: -0.3}: func(key float64) float64 {
			return math.Erf((key-1)/2/math.Sqrt2) - math.Erf((key-2)/2/math.Sqrt2)
		},
	} {
		const draws = 50_000
		spec := ranged(Uniform, "GET {key}")
		spec.Spaces[0].KeyDist, spec.Spaces[0].FirstKey = dist, 5
		var counts [10]float64
		var sum float64
		source := sourceOf(t, spec, 0, 1)
		for range draws {
			var op Op
			source.Next(&op)
			counts[op.Key]++
		}
		for key := range counts {
			sum += weight(float64(key))
		}
		for key, count := range counts {
			if want := draws * weight(float64(key)) / sum; math.Abs(count-want) > 4*math.Sqrt(want)+1 {
				t.Errorf("%s: key %d was drawn %v times, want about %.0f", dist.Shape, key, count, want)
			}
		}
	}
}

func TestCursorIsFollowed(t *testing.T) {
	spec := ranged(InOrder, "HSCAN {key} {cursor}")
	spec.Spaces[0].CursorPages = 3
	source := sourceOf(t, spec, 0, 1)
	var got []string
	for _, cursor := range []uint64{7, 0, math.MaxUint64, 5, 6, 0} {
		var op Op
		source.Next(&op)
		got = append(got, fmt.Sprint(wordsOf(&op), " in ", op.Row))
		source.Done(&op, Missed, cursor)
	}
	want := "HSCAN k1 0 in 0|HSCAN k1 7 in 1|HSCAN k2 0 in 0|HSCAN k2 18446744073709551615 in 1|HSCAN k2 5 in 1|HSCAN k3 0 in 0"
	if strings.Join(got, "|") != want {
		t.Errorf("got %q", got)
	}
}

func TestSharedNumbersOwnSizesAndLiterals(t *testing.T) {
	const text = `{key}\__KEY__{cursor}{shared:1-2}{value:9}`
	spec := ranged(Uniform, "MSET {shared:0-999999} {value:each} {shared:0-999999} {value:each} a "+Literal(text))
	spec.Spaces[0].ValueSize = Amount{Ranges: []Range{{1, 100, 1}}}
	source, sizesDiffer := sourceOf(t, spec, 0, 1), false
	for range 10 {
		words := strings.Fields(firstCommands(source, 1))
		if sizesDiffer = sizesDiffer || words[2] != words[4]; words[1] != words[3] || words[6] != text {
			t.Errorf("got %q", words)
		}
	}
	if !sizesDiffer {
		t.Error("the values of a command always had one size")
	}
}

func TestOrdersThatAreRefused(t *testing.T) {
	for want, c := range map[string]struct {
		commands []string
		order    []Turn
	}{
		"leaves out TTL":       {[]string{"GET {key}", "TTL {key}"}, []Turn{{"GET", 1, false}}},
		`named "get"`:          {[]string{"GET {key}"}, []Turn{{"get", 1, false}}},
		"after each MULTI":     {[]string{"MULTI", "EXEC"}, []Turn{{"EXEC", 1, false}, {"MULTI", 1, false}}},
		"only be used in a":    {[]string{"MULTI", "EXEC"}, nil},
		"no other placeholder": {[]string{"SCAN {cursor} MATCH {rand}"}, nil},
	} {
		spec := ranged(Uniform, c.commands...)
		spec.Order = c.order
		if _, err := New(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAppendDecimal(t *testing.T) {
	for power := uint64(1); power < 1e12; power *= 10 {
		for _, n := range []uint64{power - 1, power, power + 1, 7 * power} {
			if got := string(appendDecimal([]byte("k"), n)); got != fmt.Sprint("k", n) {
				t.Errorf("%d is written %q", n, got)
			}
		}
	}
}

package workload

import (
	"strings"
	"testing"
)

func TestTextForms(t *testing.T) {
	for command, want := range map[string]string{
		"GET {key}":                                     "get p:0/",
		"gat 60 {key} {key}":                            "gat 60 p:0 p:0/",
		"set {key} 0 60 {value}":                        "set p:0 0 60 4/V/",
		"set {key} 0 0 6":                               `set p:0 0 0 6/\S{6}/`,
		"set {key} 0 0 0":                               `set p:0 0 0 0//`,
		"set {key} 0 0 6 {value}":                       `set p:0 0 0 6/\S{6}/`,
		"set {key} 0 0 2 17":                            "set p:0 0 0 2/17/",
		`add {key} 0 0 5\r\nhello\r\n`:                  "add p:0 0 0 5/hello/",
		"ms {key} a{rand:7-7} T60 MA":                   "ms p:0 2 T60 MA/a7/",
		"ms {key} 5 T60 hello":                          "ms p:0 5 T60/hello/",
		"mget {key} {key}":                              "mget 7 2/p:0 p:0/",
		"mop get {key} a b delete":                      "mop get p:H0 3 2 delete/a b/",
		"mop get {key}":                                 "mop get p:H0 0 0/",
		"mop get {key} 0 0":                             "mop get p:H0 0 0/",
		"bop update {key} 1 0x01 -1":                    "bop update p:Z0 1 0x01 -1/",
		"bop insert {key} 1 0x01 {value} create 0 0 10": "bop insert p:Z0 1 0x01 4 create 0 0 10/V/",
		"bop smget {key} {key} 0..9 5 unique":           `bop smget 9 2 0\.\.9 5 unique/p:Z0 p:Z1/`,
		"bop smget 99 2 0..9 5 unique {key} {key}":      `bop smget 9 2 0\.\.9 5 unique/p:Z0 p:Z1/`,
	} {
		g := generate(t, testSpec(nil, small, withCommands(command), func(s *SpaceSpec) {
			if strings.Contains(command, "smget") {
				s.Keys, s.KeyDist = 2, KeyDist{Shape: Sequential}
			}
		}))
		op := take(g.Source(0, 1, false), 1)[0]
		wantMatch(t, command, strings.ReplaceAll(string(op.AppendText(nil, "", &Scratch{})), "\r\n", "/"), want)
		if o := g.Needs().Objections; o.Memcached != "" && o.Arcus != "" || !strings.HasPrefix(keyOf(&op), "p:") {
			t.Errorf("%s: %+v, routed by %q", command, o, keyOf(&op))
		}
	}
}

func TestCommandsWhoseReplyHasNoKnownEndAreRefused(t *testing.T) {
	for command, want := range map[string]string{
		"set {key} 0 0 {value} noreply": "leave the noreply out",
		"mg {key} v q":                  "leave the q out",
		"lop delete {key} 0 pipe":       "leave the pipe out",
		"SET {key} {value}":             "set {key} FLAGS EXPTIME {value}",
		"set {key} 0 0 4 hello":         "set {key} FLAGS EXPTIME {value}",
		"get {value}":                   "get {key}",
		"watch_all":                     "not a command of the text protocol",
		"HGETALL {key}":                 "not a command of the text protocol",
		"MULTI; GET {key}; EXEC":        "only Redis",
		"bop get {key} 0..9":            "only ARCUS",
	} {
		if got := generate(t, testSpec(nil, withCommands(command))).Needs().Objections.Memcached; !strings.Contains(got, want) {
			t.Errorf("%s: %q, want %q", command, got, want)
		}
	}
	spec := testSpec(nil, withCommands("get a"))
	spec.Spaces[0].Commands[0].Commands[0][1] = "a\r\nflush_all"
	if o := generate(t, spec).Needs().Objections; o.Memcached == "" || o.Arcus == "" || o.Redis != "" {
		t.Errorf("a key with a line end: %+v", o)
	}
}

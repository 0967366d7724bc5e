package workload

import (
	"bytes"
	"fmt"
	"testing"
)

func TestUnquote(t *testing.T) {
	var u Unquoter
	var scratch Scratch
	spec := testSpec(nil, withCommands("HSET {key} group {rand:1-100} {value}"), withSize(Fixed(100)))
	for _, op := range take(generate(t, spec).Source(0, 1, false), 100) {
		args := op.Args(0, &scratch)
		text := fmt.Appendf(nil, "ERR no '%s' in %s: %s is under 1000, near '%.40s'", args[2], args[1], args[3], args[4])
		if got := string(u.Unquote(text, &op)); got != "ERR no 'group' in …: … is under 1000, near '…'" {
			t.Fatalf("%s became %s", text, got)
		}
	}
	args := bytes.Fields([]byte("XREAD key user:7 of"))
	recorded := Op{Kind: Command, Data: &Data{Keys: args[1:2], Commands: [][][]byte{args}}}
	for text, want := range map[string]string{
		"NOGROUP No such key 'key' or group user:7 in XREAD":                  "NOGROUP No such key '…' or group … in XREAD",
		"WRONGTYPE Operation against a key holding the wrong kind of value":   "WRONGTYPE Operation against a key holding the wrong kind of value",
		"ERR unknown command 'XREAD', with args beginning with: 'key' 'use' ": "ERR unknown command 'XREAD'",
	} {
		if got := string(u.Unquote([]byte(text), &recorded)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

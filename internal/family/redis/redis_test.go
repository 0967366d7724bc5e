package redis

import (
	"bytes"
	"fmt"
	"net"
	"testing"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestKeyFinderAgreesWithTheServer(t *testing.T) {
	server := testserver.Redis(t)
	conn, err := net.Dial("tcp", server.Addr)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	find, err := client{}.KeyFinder(family.NewConn(conn))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{
		"MSET a 1 b 2", "bitop AND a b c", "ZUNIONSTORE a 2 b c WEIGHTS 1 2", "EVAL s 2 a b c", "BLPOP a b 0",
		"XREAD COUNT 1 STREAMS a b 0 0", "LMPOP 2 a b LEFT", "RENAME a b", "GEORADIUS a 0 0 1 km STORE b",
	} {
		args, question := bytes.Fields([]byte(line)), []any{"COMMAND", "GETKEYS"}
		for _, arg := range args {
			question = append(question, string(arg))
		}
		positions, _ := find(nil, args)
		var keys []string
		for _, at := range positions {
			keys = append(keys, string(args[at]))
		}
		if want := server.Do(question...); fmt.Sprint(keys) != fmt.Sprint(want) {
			t.Errorf("%s has the keys %v, not %v", line, want, keys)
		}
	}
	for _, line := range []string{"GET a", "EVAL s", "EVAL s -1 a", "EVAL s x a", "XREAD a b"} {
		if positions, found := find(nil, bytes.Fields([]byte(line))); found {
			t.Errorf("%s: %v", line, positions)
		}
	}
}

func TestOnlyTheNewestViewOfSentinelsCounts(t *testing.T) {
	s := &service{runIDs: map[string]string{}}
	for i, step := range []struct {
		sentinel, primary string
		epoch             int64
		want              string
	}{
		{"cut off", "old", 1, "old"}, {"a", "new", 2, "new"}, {"cut off", "old", 1, "new"}, {"b", "other", 2, "new"},
		{"a", "", 0, "new"}, {"cut off", "old", 1, "new"}, {"b", "moved", 2, "moved"},
	} {
		if s.hear(step.sentinel, view{group: family.Member{Primary: step.primary}, epoch: step.epoch}); s.current.group.Primary != step.want {
			t.Errorf("step %d: the primary is %s, want %s", i, s.current.group.Primary, step.want)
		}
	}
}

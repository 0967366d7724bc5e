package loader

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// between is an empty part of an input, which does something when the reader gets to it.
type between func()

func (do between) Read([]byte) (int, error) {
	do()
	return 0, io.EOF
}

func keyCount(cluster *testserver.Cluster) (keys int64) {
	for _, node := range cluster.Primaries {
		keys += node.Int("DBSIZE")
	}
	return keys
}

func TestCluster(t *testing.T) {
	t.Parallel()
	cluster := testserver.RedisCluster(t, 3, 0)
	owner := func(key string) *testserver.Server { return cluster.Owner(route.Slot([]byte(key))) }
	other := func(key string) *testserver.Server {
		return cluster.Primaries[(slices.Index(cluster.Primaries, owner(key))+1)%3]
	}

	t.Run("commands without keys", func(t *testing.T) {
		const sha = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"
		load(t, cluster.URL, repeat(20, "SET old%[1]d 1\n")+"SELECT 0\nFLUSHALL\nSCRIPT LOAD 'return 1'\n"+
			repeat(20, "SET new%[1]d 1\nEVALSHA "+sha+" 1 new%[1]d\nOBJECT ENCODING new%[1]d\n")).expect(t, 83)
		if keys := keyCount(cluster); keys != 20 {
			t.Errorf("%d keys", keys)
		}
	})

	t.Run("a failure spares the other commands of its key", func(t *testing.T) {
		o := load(t, cluster.URL, "RPUSH l 1\nINCR l\nRPUSH l 2\nRPUSH l\nRPUSH l 3\nMSET a 1 b 2\nMULTI\nSET a 1\nSET b 1\nEXEC\n").
			expect(t, 10, "line 2: WRONGTYPE", "line 4: ERR", "line 6: CROSSSLOT", "line 7: CROSSSLOT")
		if got := fmt.Sprint(owner("l").Do("LRANGE", "l", 0, -1)); got != "[1 2 3]" || strings.Count(o.rejects, "\n") != 7 {
			t.Errorf("the list is %s, and the rejects %q", got, o.rejects)
		}
	})

	t.Run("order holds through ASK and MOVED", func(t *testing.T) {
		const each = 1500
		part := func() io.Reader {
			return strings.NewReader(repeat(each, "RPUSH {t}list %[1]d\n") +
				"RENAME {t}list {t}moved\nMULTI\nRPUSH {t}moved x\nRPOP {t}moved\nEXEC\nRENAME {t}moved {t}list\n")
		}
		deployment, slot := deploy(t, cluster.URL), route.Slot([]byte("t"))
		loadInto(t.Context(), deployment, Config{Input: part()}).expect(t, each+6)
		finish := cluster.BeginMigration(slot, other("t"))
		// RENAME gets TRYAGAIN until the slot has moved.
		finished := make(chan outcome, 1)
		go func() { finished <- loadInto(t.Context(), deployment, Config{Input: part()}) }()
		testserver.Eventually(t, "a TRYAGAIN", func() bool {
			return slices.ContainsFunc(cluster.Primaries, func(s *testserver.Server) bool { return s.Stats()["errorstat_TRYAGAIN"] != "" })
		})
		finish()
		if o := (<-finished).expect(t, each+6); o.Resent < each {
			t.Errorf("only %d commands were redirected", o.Resent)
		}
		want := "[" + strings.TrimSpace(strings.Repeat(repeat(each, "%[1]d "), 2)) + "]"
		if got := fmt.Sprint(owner("t").Do("LRANGE", "{t}list", 0, -1)); got != want {
			t.Errorf("the list is %.100s…, of %d characters rather than %d", got, len(got), len(want))
		}
	})

	t.Run("a user without MULTI or ECHO", func(t *testing.T) {
		for _, node := range cluster.Primaries {
			node.Do("ACL", "SETUSER", "plain", "on", ">secret", "~*", "+@all", "-@transaction", "-echo")
		}
		load(t, "redis://plain:secret@"+cluster.Addr, strings.Repeat("INCR n\n", 50)).expect(t, 50)
		if got := owner("n").Int("GET", "n"); got != 50 {
			t.Errorf("the counter is %d", got)
		}
	})

	t.Run("a node dies", func(t *testing.T) {
		half := repeat(100, "SET k%[1]d 1\n")
		input := io.MultiReader(strings.NewReader(half), between(cluster.Primaries[2].Kill), strings.NewReader(half))
		o := loadInto(t.Context(), deploy(t, cluster.URL), Config{Input: input}).expectError(t, cluster.Primaries[2].Addr)
		if o.Through >= 200 || o.Through+o.Beyond != o.Replies || o.Replies+o.InDoubt > 200 {
			t.Errorf("%+v", o.Summary)
		}
	})
}

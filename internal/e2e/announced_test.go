package e2e_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// setsFile writes n SETs of different keys.
func setsFile(t *testing.T, n int) string {
	t.Helper()
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "SET key%d %d\n", i, i)
	}
	return tempFile(t, "sets.txt", text.String())
}

func keysOn(servers []*testserver.Server) int64 {
	return totalOver(servers, func(s *testserver.Server) int64 { return s.Int("DBSIZE") })
}

// addPlainUser lets "plain" read and write data, and nothing else.
func addPlainUser(servers ...*testserver.Server) (login []string) {
	for _, s := range servers {
		s.Do("ACL", "SETUSER", "plain", "on", ">secret", "~*", "+@read", "+@write")
	}
	return []string{"--user", "plain", "--password", "secret"}
}

func TestClusterThatAnnouncesOtherAddresses(t *testing.T) {
	t.Parallel()
	c, bystander, sets := testserver.RedisCluster(t, 3, 0), testserver.Redis(t), setsFile(t, 300)
	plain := addPlainUser(append(c.Nodes(), bystander)...)
	var maps, announced []string
	for i, port := range []int{testserver.FreePort(t), bystander.Port, testserver.FreePort(t)} {
		announced = append(announced, c.Announce(c.Primaries[i], port))
		maps = append(maps, "--address-map="+announced[i]+"="+c.Primaries[i].Addr)
	}

	for _, login := range [][]string{nil, plain} {
		for _, command := range [][]string{{"load", c.URL, sets}, {"run", c.URL, "--requests", "300"}} {
			pipegauge(t, slices.Concat(command, login)...).expect(t, 1, bystander.Addr, "outside the cluster", "announced", "--address-map")
			pipegauge(t, slices.Concat(command, login, maps[:2])...).expect(t, 1, "cannot connect to "+announced[2], "announced", "--address-map")
		}
	}
	pipegauge(t, "load", c.URL, sets, maps[0], "--address-map", announced[1]+"="+c.Primaries[2].Addr, "--address-map", announced[2]+"="+c.Primaries[1].Addr).
		expect(t, 1, "it is the node that announces")
	if keysOn(c.Primaries) != 0 {
		t.Error("a command that was refused has written to the cluster")
	}
	alone := measure(t, "run", c.URL, "--cluster=false", "--mix", "set", "--key-prefix", "{b}", "--requests", "300", "--cleanup")
	if alone.Targets[0].Nodes != 1 || alone.Runs[0].OK != 300 {
		t.Errorf("%+v served %+v", alone.Targets[0], alone.Runs[0].Counts)
	}
	pipegauge(t, "load", c.URL, sets, "--cluster=false").expect(t, 1, "MOVED")
	for _, login := range [][]string{nil, plain} {
		pipegauge(t, slices.Concat([]string{"load", c.URL, sets}, maps, login)...).expectTotals(t, 0, 300)
		if keys := keysOn(c.Primaries); keys != 300 {
			t.Errorf("%d keys", keys)
		}
		for _, node := range c.Primaries {
			node.Do("FLUSHALL")
		}
	}

	stop := startLoad(t, c.URL, append(maps, "--mix", "incr", "--keys", "60", "--timeout", "30s")...)
	moveCounters(t, c, 4)
	run := stop()
	if sum := totalOver(c.Primaries, sumOfCounters); sum != run.OK || run.Failed() != 0 || len(run.Nodes) != 3 {
		t.Errorf("the counters sum to %d after %+v on %d nodes: %v", sum, run.Counts, len(run.Nodes), run.ErrorCauses)
	}
	if stats := bystander.Stats(); stats["rdb_changes_since_last_save"] != "0" || stats["cmdstat_set"]+stats["cmdstat_incr"] != "" {
		t.Errorf("the bystander ran %v", bystander.Do("INFO", "commandstats"))
	}
}

func TestAnotherClusterAtAnAnnouncedAddress(t *testing.T) {
	t.Parallel()
	c, other := testserver.RedisCluster(t, 3, 0), testserver.RedisCluster(t, 3, 0)
	c.Announce(c.Primaries[1], other.Primaries[1].Port)
	for _, login := range [][]string{nil, addPlainUser(append(c.Nodes(), other.Nodes()...)...)} {
		pipegauge(t, append([]string{"load", c.URL, setsFile(t, 300)}, login...)...).expect(t, 1, "another cluster")
	}
	if keysOn(other.Primaries) != 0 {
		t.Error("the other cluster was written to")
	}
}

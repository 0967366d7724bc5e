package e2e_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestUserWhoMayOnlyReadAndWrite(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 0, 1, 200, 1000) // a sample of the slots would miss the first
	plain := addPlainUser(c.Nodes()...)
	// The seed is not spelled as the cluster announces it, and the one before it is down.
	url := fmt.Sprintf("redis://%s,localhost:%d", testserver.FreeAddr(t), c.Primaries[1].Port)
	file := tempFile(t, "order.txt", strings.Repeat("RPUSH a 1\nRPUSH b 2\nRPUSH a 3\n", 5))

	var data []string
	for _, login := range [][]string{nil, plain} {
		pipegauge(t, append([]string{"load", url, setsFile(t, 1000)}, login...)...).expectTotals(t, 0, 1000)
		pipegauge(t, append([]string{"load", url, file}, login...)...).expectTotals(t, 0, 15)
		result := measure(t, append([]string{"run", url, "--keys", "500", "--requests", "2000"}, login...)...)
		if run := result.Runs[0]; result.Targets[0].Nodes != 3 || !result.Targets[0].Cluster || run.OK != 2000 || run.Traffic.Moved != 0 {
			t.Errorf("%v: %+v served %+v, %+v", login, result.Targets[0], run.Counts, run.Traffic)
		}
		result = measure(t, append([]string{
			"capacity", url, "--keys", "500", "--slo", "p50<1s", "--depths", "1", "--connections", "1", "--duration", "50ms", "--warmup", "0",
			"--rtt", "2ms", // keeps the rates low enough for a busy machine
		}, login...)...)
		if found := result.Capacity; result.Targets[0].Nodes != 3 || *found.PerNode != *found.Rate/3 {
			t.Errorf("%v: %v for each of %d nodes, and %v in all", login, *found.PerNode, result.Targets[0].Nodes, *found.Rate)
		}
		if s := result.Capacity.Sizing; s.BytesPerKeyFrom != report.FromKeys || strings.Contains(result.Answer, "proxy") {
			t.Errorf("%v: a key takes %v bytes by %s: %s", login, *s.BytesPerKey, s.BytesPerKeyFrom, result.Answer)
		}
		held := fmt.Sprint(c.Owner(c.Slot("a")).Do("LRANGE", "a", 0, -1))
		for _, node := range c.Primaries {
			held += fmt.Sprint(" ", node.Do("DBSIZE"))
			node.Do("FLUSHALL")
		}
		data = append(data, held)
	}
	if data[0] != data[1] {
		t.Errorf("the default user left %s, and the plain one %s", data[0], data[1])
	}

	for _, node := range c.Primaries {
		node.Do("ACL", "SETUSER", "narrow", "on", ">secret", "~app:*", "+get", "+set")
	}
	result := measure(t, "run", url, "--user", "narrow", "--password", "secret", "--key-prefix", "app:", "--keys", "100", "--requests", "300")
	if result.Targets[0].Nodes != 3 || result.Runs[0].OK != 300 {
		t.Errorf("%+v served %+v", result.Targets[0], result.Runs[0].Counts)
	}

	to := c.Primaries[(slices.Index(c.Primaries, c.Owner(c.Slot("a")))+1)%3]
	c.BeginMigration(c.Slot("a"), to)
	pipegauge(t, append([]string{"load", url, file, "--timeout", "300ms"}, plain...)...).expect(t, 1, "ASKING", "NOPERM")
	o := pipegauge(t, append([]string{"run", url, "--mix", "get", "--prefill=false", "--key-prefix", "{a}", "--requests", "5"}, plain...)...)
	if !strings.Contains(o.stdout+o.stderr, "ASKING: NOPERM") {
		t.Errorf("%s\n%s", o.stderr, o.stdout)
	}
}

func TestUserWhoMayOnlyReadAndWriteFollowsAFailover(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 1)
	stop := startLoad(t, c.URL, append(addPlainUser(c.Nodes()...), "--mix", "get", "--timeout", "1s")...)
	awaitCalls(t, c.Primaries[0], "get")
	c.Primaries[0].Kill()
	awaitCalls(t, c.Replicas[0], "get")
	if roles := rolesOf(stop()); roles[c.Primaries[0].Addr] != report.Left || roles[c.Replicas[0].Addr] != report.Joined || len(roles) != 4 {
		t.Errorf("roles %v", roles)
	}
}

package e2e_test

import (
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func threeOf(t *testing.T, start func(testing.TB, ...string) *testserver.Server) []*testserver.Server {
	return []*testserver.Server{start(t), start(t), start(t)}
}

func TestShardsHoldKeysWhereNutcrackerPutsThem(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Memcached)
	proxy := testserver.Nutcracker(t, "md5", nodes...)
	if run := measure(t, "run", proxy.URL, "--mix", "get", "--keys", "2000", "--requests", "1000").Runs[0]; run.Hits != 1000 {
		t.Fatalf("through the proxy: %+v, %v", run.Counts, run.ErrorCauses)
	}
	pipegauge(t, "run", proxy.URL, "--driver", "binary-quiet").expect(t, 1, "text-pipeline")

	url := "memcached://" + testserver.Addresses(nodes...)
	for _, c := range []struct {
		driver, mix string
		keysEach    int64
	}{{"binary-quiet", "get", 1}, {"meta-quiet", "get", 1}, {"unpipelined", "get", 1}, {"text-pipeline", "mget", 10}} {
		before := callsOn(nodes, "get")
		run := measure(t, "run", url, "--driver", c.driver, "--mix", c.mix, "--keys", "2000", "--prefill=false", "--requests", "1003").Runs[0]
		if want := 1003 * c.keysEach; run.OK != 1003 || run.Hits != want || callsOn(nodes, "get")-before != want || len(run.Nodes) != 3 {
			t.Errorf("%s: %+v on %d nodes", c.driver, run.Counts, len(run.Nodes))
		}
	}
}

func TestRedisBehindNutcracker(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Redis)
	proxy := testserver.Nutcracker(t, "fnv1a_64", nodes...)
	run := measure(t, "run", proxy.Addr, "--mix", "get", "--keys", "500", "--requests", "1003").Runs[0]
	if run.Hits != 1003 || callsOn(nodes, "get") != 1003 || run.Server != nil {
		t.Errorf("%+v, server figures %+v", run.Counts, run.Server)
	}
}

func TestArcusPipesAreSplitByNode(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Arcus)
	run := measure(t, "run", "arcus://"+testserver.Addresses(nodes...), "--mix", "list-insert", "--requests", "6000", "--depth", "60").Runs[0]
	if run.OK != 6000 || callsOn(nodes, "lop_insert") != 6000 || run.Traffic.Piped < 5900 || len(run.Nodes) != 3 {
		t.Errorf("%+v, %+v", run.Counts, run.Traffic)
	}
}

func TestArcusMembershipIsFollowedUnderLoad(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Arcus)
	keeper := testserver.ZooKeeper(t)
	znode := func(i int) string { return "/arcus/cache_list/shop/" + nodes[i].Addr + "-host" }
	keeper.Create(znode(0))
	stop := startLoad(t, "arcus+zk://"+keeper.Addr+"/shop", "--mix", "set")
	awaitCalls(t, nodes[0], "set")
	keeper.Create(znode(1))
	awaitCalls(t, nodes[1], "set")
	keeper.Delete(znode(0))
	keeper.Create(znode(2))
	awaitCalls(t, nodes[2], "set")

	// Stopping a node that has left is no outage.
	var served int64
	testserver.Eventually(t, "load to leave the first node", func() bool {
		before := nodes[0].Calls("set")
		awaitCalls(t, nodes[2], "set")
		served = nodes[0].Calls("set")
		return served == before
	})
	nodes[0].Kill()
	awaitCalls(t, nodes[2], "set")
	run := stop()
	if run.OK != run.Issued || run.OK != served+callsOn(nodes[1:], "set") || warns(run, "outage") {
		t.Errorf("%+v, %v", run.Counts, run.ErrorCauses)
	}
	if roles := rolesOf(run); len(roles) != 3 || roles[nodes[0].Addr] != report.Left || roles[nodes[2].Addr] != report.Joined {
		t.Errorf("roles %v", roles)
	}

	keeper.Create("/arcus_repl/cache_list/paired/g0^M^" + nodes[1].Addr + "-host")
	keeper.Create("/arcus_repl/cache_list/paired/g0^S^" + nodes[2].Addr + "-host")
	reads := measure(t, "run", "arcus+zk://"+keeper.Addr+"/paired", "--mix", "get", "--prefill=false", "--requests", "500", "--read-from", "replicas").Runs[0]
	if nodes[1].Calls("get") != 0 || nodes[2].Calls("get") != 500 || rolesOf(reads)[nodes[2].Addr] != report.Replica {
		t.Errorf("the replica served %d of %+v", nodes[2].Calls("get"), reads.Counts)
	}
}

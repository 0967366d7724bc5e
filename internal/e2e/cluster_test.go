package e2e_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// totalOver adds up a figure of each server.
func totalOver(servers []*testserver.Server, figure func(*testserver.Server) int64) (total int64) {
	for _, server := range servers {
		total += figure(server)
	}
	return total
}

func callsOn(servers []*testserver.Server, command string) int64 {
	return totalOver(servers, func(s *testserver.Server) int64 { return s.Calls(command) })
}

// awaitCalls waits until a server has run a command another hundred times.
func awaitCalls(t *testing.T, server *testserver.Server, command string) {
	t.Helper()
	enough := server.Calls(command) + 100
	testserver.Eventually(t, command+" to reach "+server.Addr, func() bool { return server.Calls(command) >= enough })
}

// startLoad runs at a modest rate until stop, which returns what was measured.
func startLoad(t *testing.T, url string, args ...string) (stop func() report.Run) {
	t.Helper()
	p := start(t, append([]string{
		"run", url, "--rate", "5000", "--linger", "3ms", "--depth", "16", "--connections", "2", "--duration", "100s",
		"--warmup", "0", "--prefill=false", "--format", "json",
	}, args...)...)
	return func() report.Run { return interruptForResult(t, p).Runs[0] }
}

func interruptForResult(t *testing.T, p *process) *report.Result {
	t.Helper()
	if err := p.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	return p.finish(t).expect(t, 130).result(t)
}

func rolesOf(run report.Run) map[string]string {
	roles := map[string]string{}
	for _, node := range run.Nodes {
		roles[node.Name] = node.Role
	}
	return roles
}

func warns(run report.Run, code string) bool {
	return slices.ContainsFunc(run.Warnings, func(w report.Warning) bool { return w.Code == code })
}

func sumOfCounters(server *testserver.Server) (sum int64) {
	for _, key := range server.Do("KEYS", "*").([]any) {
		sum += server.Int("GET", key)
	}
	return sum
}

// moveCounters moves the slots of n counters off the first primary, each once the load has followed an ASK for it.
func moveCounters(t *testing.T, c *testserver.Cluster, n int) {
	t.Helper()
	var keys []any
	testserver.Eventually(t, "counters to appear", func() bool {
		keys = c.Primaries[0].Do("KEYS", "*").([]any)
		return len(keys) >= n
	})
	for i, key := range keys[:n] {
		to := c.Primaries[1+i%2]
		asked := to.Calls("asking")
		finish := c.BeginMigration(c.Slot(key.(string)), to)
		testserver.Eventually(t, "an ASK to be followed", func() bool { return to.Calls("asking") > asked })
		finish()
	}
	awaitCalls(t, c.Primaries[1], "incr")
}

func TestClusterReshardingLosesNoIncrement(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 1)
	stop := startLoad(t, c.Replicas[0].URL, "--mix", "incr", "--keys", "60", "--timeout", "30s")
	moveCounters(t, c, 8)
	run := stop()
	if run.Errors != 0 || run.Unanswered != 0 || run.Traffic.Asked == 0 || run.Traffic.Moved == 0 || len(run.Nodes) != 3 {
		t.Errorf("%+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
	}
	if sum := totalOver(c.Primaries, sumOfCounters); sum != run.OK {
		t.Errorf("the counters sum to %d after %d acknowledged increments", sum, run.OK)
	}
}

func TestClusterLoadResumesOnThePromotedReplica(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 1)

	reads := measure(t, "run", c.URL, "--mix", "get", "--prefill=false", "--requests", "3000", "--read-from", "replicas").Runs[0]
	if onReplicas := callsOn(c.Replicas, "get"); reads.OK != 3000 || onReplicas != 3000 {
		t.Errorf("the replicas served %d of %+v", onReplicas, reads.Counts)
	}
	if roles := rolesOf(reads); roles[c.Replicas[0].Addr] != report.Replica || len(roles) != 6 || warns(reads, "imbalance") {
		t.Errorf("roles %v, warnings %v", roles, reads.Warnings)
	}

	// Replication carries no reads, so those on the replica are ours.
	stop := startLoad(t, c.URL, "--mix", "get", "--timeout", "1s")
	awaitCalls(t, c.Primaries[0], "get")
	c.Primaries[0].Kill()
	awaitCalls(t, c.Replicas[0], "get")
	run := stop()
	if run.Unanswered == 0 || run.Traffic.Retried != 0 || run.Issued != run.OK+run.Errors+run.Unanswered || len(run.Nodes) != 4 {
		t.Errorf("%+v, %+v on %d nodes", run.Counts, run.Traffic, len(run.Nodes))
	}
	if roles := rolesOf(run); roles[c.Addr] != report.Left || roles[c.Replicas[0].Addr] != report.Joined {
		t.Errorf("roles %v", roles)
	}
	if _, reads := run.Unavailable(); reads < 0.1 || run.Outages[len(run.Outages)-1].Unfinished == report.StillUnavailable {
		t.Errorf("the outage does not end with the failover: %+v", run.Outages)
	}
	if !slices.ContainsFunc(run.Series, func(s report.Sample) bool { return s.Down > 0 }) {
		t.Errorf("the outage is missing from the series: %+v", run.Series)
	}
	if longest := run.Histograms.Latency.Percentile(100); longest.Seconds() < 1 {
		t.Errorf("the outage is missing from latency, which is at most %v", longest)
	}
}

func TestClusterSweepOutlastsAFailover(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 1)
	// The points are many and short, so that one is due while the primary is dead and not yet replaced.
	p := start(t, "sweep", c.URL, "--mix", "get", "--prefill=false", "--depths", "1,2,3,4,5,6,7,8", "--repeat", "20",
		"--connections", "2", "--rtt", "2ms", "--duration", "300ms", "--warmup", "0", "--timeout", "1s", "--format", "json")
	awaitCalls(t, c.Primaries[0], "get")
	c.Primaries[0].Kill()
	awaitCalls(t, c.Replicas[0], "get")
	if runs := interruptForResult(t, p).Runs; len(runs) < 2 {
		t.Errorf("the sweep did not go on: %d runs", len(runs))
	}
}

func TestClusterWithUnevenSlots(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 0, 80, 15, 5)
	run := measure(t, "run", c.URL, "--mix", "get", "--keys", "100k", "--requests", "20000", "--depth", "100").Runs[0]
	if stored := totalOver(c.Primaries, func(s *testserver.Server) int64 { return s.Int("DBSIZE") }); stored != 100_000 {
		t.Errorf("the prefill stored %d keys", stored)
	}
	if run.Hits != 20000 || run.Traffic.Moved != 0 || len(run.Nodes) != 3 || !warns(run, "imbalance") {
		t.Fatalf("%+v, %+v on %d nodes", run.Counts, run.Traffic, len(run.Nodes))
	}
	for _, node := range run.Nodes {
		if calls := testserver.RESPClient(t, node.Name).Calls("get"); calls != node.OK {
			t.Errorf("%s served %d reads and is reported with %d", node.Name, calls, node.OK)
		}
		if depth := node.Written / node.Batches; node.Name == c.Addr && (depth < 70 || depth > 90) {
			t.Errorf("the node with 80%% of the slots saw depth %d of 100", depth)
		}
	}

	pipegauge(t, "run", c.URL, "--mix", "mget", "--requests", "10").expect(t, 2, "hash")
	tagged := measure(t, "run", c.URL, "--mix", "mget", "--keys", "1000", "--hash-tags", "20", "--requests", "100").Runs[0]
	if tagged.OK != 100 || tagged.Misses != 0 {
		t.Errorf("with hash tags: %+v, %v", tagged.Counts, tagged.ErrorCauses)
	}

	// A slot that is left half moved answers ASK for as long as we like.
	c.BeginMigration(c.Slot("{a}"), c.Primaries[0])
	args := []string{"run", c.URL, "--mix", "set", "--key-prefix", "{a}:", "--requests", "50", "--format", "json"}
	if run := pipegauge(t, args...).expect(t, 0).result(t).Runs[0]; run.OK != 50 || run.Traffic.Asked != 50 {
		t.Errorf("following redirects: %+v, %+v", run.Counts, run.Traffic)
	}
	run = pipegauge(t, append(args, "--follow-redirects=false")...).expect(t, 1).result(t).Runs[0]
	if run.Errors != 50 || !strings.Contains(fmt.Sprint(run.ErrorCauses), "ASK") {
		t.Errorf("not following redirects: %+v, %v", run.Counts, run.ErrorCauses)
	}
}

func TestClusterRateIsATotal(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 0)
	run := measure(t, "run", c.URL, "--mix", "set", "--rate", "10", "--duration", "10s", "--warmup", "0").Runs[0]
	if calls := callsOn(c.Primaries, "set"); run.Issued != 100 || calls != 100 {
		t.Errorf("issued %d, and the nodes ran %d", run.Issued, calls)
	}
}

func TestClusterThatHidesItsSlotMap(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 2, 0)
	for _, node := range c.Primaries {
		node.Do("ACL", "SETUSER", "limited", "on", ">secret", "~*", "+set")
		node.Do("CONFIG", "SET", "cluster-announce-hostname", "localhost", "cluster-preferred-endpoint-type", "hostname")
	}
	named := fmt.Sprint("localhost:", c.Primaries[1].Port)
	testserver.Eventually(t, "redirects to give a host name", func() bool {
		_, err := c.Primaries[0].Try("GET", "a")
		return strings.HasSuffix(fmt.Sprint(err), named)
	})
	run := measure(t, "run", "redis://limited:secret@"+c.Addr, "--mix", "set", "--keys", "200", "--requests", "2000").Runs[0]
	if run.OK != 2000 || run.Traffic.Moved == 0 || callsOn(c.Primaries, "set") != 2000 || rolesOf(run)[named] != report.Joined {
		t.Errorf("%+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
	}
}

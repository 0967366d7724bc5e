package e2e_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// untilWritable times how long a client of the test's own cannot write to the server that locate names.
func untilWritable(t *testing.T, since time.Time, locate func() string) float64 {
	t.Helper()
	for ; time.Since(since) < time.Minute; time.Sleep(2 * time.Millisecond) {
		if _, err := testserver.RESPClient(t, locate()).Try("DEL", "witness"); err == nil {
			return time.Since(since).Seconds()
		}
	}
	t.Fatal("no server took a write again")
	return 0
}

// expectOutage checks the accounts of a run of increments, of which held are on the server that took over.
// It returns for how long the run says that writes were unavailable.
func expectOutage(t *testing.T, run report.Run, held int64) (reported float64) {
	t.Helper()
	var cost int64
	for _, outage := range run.Outages {
		reported, cost = reported+outage.WritesSeconds, cost+outage.Failed
	}
	if cost != run.Errors+run.Unanswered || held > run.OK+run.Unanswered || run.Issued != run.OK+run.Failed() {
		t.Errorf("the counters sum to %d, and the outages cost %d of %+v", held, cost, run.Counts)
	}
	return reported
}

// expectSameTime stages an outage until the run and the test agree on its length. A busy machine can hold up
// either of them, so only that comparison gets another try.
func expectSameTime(t *testing.T, outage func(*testing.T) (reported, seen float64)) {
	t.Helper()
	for range 4 {
		reported, seen := outage(t)
		t.Logf("writes were unavailable for %.3f s, and the test saw %.3f s", reported, seen)
		if math.Abs(reported-seen) <= seen/10 {
			return
		}
	}
	t.Error("the times never agreed")
}

// This test and the next compare times, so they do not run beside the others.
func TestSentinelFailover(t *testing.T) { expectSameTime(t, failOver) }

func TestDemotionBehindOneAddress(t *testing.T) { expectSameTime(t, demote) }

func failOver(t *testing.T) (reported, seen float64) {
	primary := testserver.Redis(t)
	replica := testserver.Replica(t, primary)
	sentinels, url := testserver.Sentinels(t, primary, 3)

	reads := measure(t, "run", url+"/2", "--mix", "get=3,set=1", "--keys", "50", "--requests", "2000", "--read-from", "replicas").Runs[0]
	if roles := rolesOf(reads); reads.OK != 2000 || roles[replica.Addr] != report.Replica || replica.Calls("get") < 1000 || primary.Calls("get") != 0 {
		t.Errorf("%v served %+v", roles, reads.Counts)
	}
	pipegauge(t, "load", url, tempFile(t, "a.txt", "SELECT 3\nSET a 1\n")).expectTotals(t, 0, 2)
	if stats := primary.Stats(); stats["db0"] != "" || stats["db2"] == "" || stats["db3"] == "" {
		t.Errorf("the databases are %q, %q and %q", stats["db0"], stats["db2"], stats["db3"])
	}

	stop := startLoad(t, url, "--mix", "incr", "--keys", "20", "--timeout", "30s")
	awaitCalls(t, primary, "incr")
	killed := time.Now()
	primary.Kill()
	turn := 0
	seen = untilWritable(t, killed, func() string {
		turn++
		address := sentinels[turn%3].Do("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main").([]any)
		return fmt.Sprint(address[0], ":", address[1])
	})
	awaitCalls(t, replica, "incr")
	run := stop()
	held := sumOfCounters(replica)
	reported = expectOutage(t, run, held)
	// Only what was in flight to the replica can have been acknowledged and lost.
	if roles := rolesOf(run); roles[primary.Addr] != report.Left || roles[replica.Addr] != report.Joined || held < run.OK-200 {
		t.Errorf("roles %v, and the counters sum to %d of %+v", roles, held, run.Counts)
	}
	return reported, seen
}

func demote(t *testing.T) (reported, seen float64) {
	primary := testserver.Redis(t)
	replica := testserver.Replica(t, primary)
	service := testserver.Forward(t, primary.Addr)
	stop := startLoad(t, "redis://"+service.Addr, "--mix", "incr", "--keys", "20")
	awaitCalls(t, primary, "incr")

	demoted := time.Now()
	primary.Do("FAILOVER")
	time.AfterFunc(1500*time.Millisecond, func() { service.Switch(replica.Addr) })
	seen = untilWritable(t, demoted, func() string { return service.Addr })
	awaitCalls(t, replica, "incr")
	run := stop()
	held := sumOfCounters(replica)
	reported = expectOutage(t, run, held)
	if held != run.OK || run.Errors == 0 || run.Traffic.Reconnects == 0 {
		t.Errorf("the counters sum to %d after %+v and %+v", held, run.Counts, run.Traffic)
	}
	pipegauge(t, "load", primary.URL, tempFile(t, "a.txt", "SET a 1\n")).expect(t, 1, "stopped taking commands", "READONLY")
	return reported, seen
}

func TestSentinelLoginAndTLS(t *testing.T) {
	t.Parallel()
	certificates, port := testserver.NewCertificates(t), testserver.FreePort(t)
	primary := testserver.Redis(t, "--requirepass", "data-secret")
	sentinel := testserver.Sentinel(t, primary, 1, "sentinel auth-pass main data-secret", "requirepass sentinel-secret",
		fmt.Sprint("tls-port ", port), "tls-auth-clients no", "tls-cert-file "+certificates.ServerCert, "tls-key-file "+certificates.ServerKey)
	run := func(url string, args ...string) outcome {
		return pipegauge(t, append([]string{"run", url, "--requests", "100", "--keys", "10", "--password", "data-secret", "--format", "json"}, args...)...)
	}
	login := []string{"--sentinel-password", "sentinel-secret"}
	secure := fmt.Sprintf("redis+sentinel://%s,127.0.0.1:%d/main", testserver.FreeAddr(t), port)
	for _, o := range []outcome{
		run(sentinel.URL, "--sentinel-password-file", tempFile(t, "password", "sentinel-secret\n")),
		run(secure, append(login, "--sentinel-tls-ca", certificates.CA)...),
	} {
		if o.expect(t, 0).result(t).Runs[0].OK != 100 || strings.Contains(o.stdout+o.stderr, "-secret") {
			t.Errorf("%s\n%.1500s", o.stderr, o.stdout)
		}
	}
	run(sentinel.URL).expect(t, 1, "password of its own")
	run(sentinel.URL, "--sentinel-password", "wrong").expect(t, 1, "wrong password", "--sentinel-password")
	run(secure, login...).expect(t, 1, "--sentinel-tls")
	run(sentinel.URL+"x", login...).expect(t, 1, `no primary named "mainx"`, `"main"`)
	run("redis+sentinel://"+primary.Addr+"/main").expect(t, 1, "not a Sentinel")
	pipegauge(t, "run", "redis://:sentinel-secret@"+sentinel.Addr).expect(t, 1, "is a Sentinel", "use "+sentinel.URL)

	sentinel.Password = "sentinel-secret"
	testserver.Eventually(t, "the Sentinel to know the primary", func() bool {
		return strings.Contains(fmt.Sprint(sentinel.Do("SENTINEL", "MASTER", "main")), primary.Stats()["run_id"])
	})
	bystander := testserver.Redis(t, "--requirepass", "data-secret")
	run(sentinel.URL, append(login, "--address-map", primary.Addr+"="+bystander.Addr)...).expect(t, 1, "not the server that the Sentinels watch")
	if bystander.Int("DBSIZE") != 0 {
		t.Error("the bystander was written to")
	}
}

func TestSentinelAndServersOverTLS(t *testing.T) {
	t.Parallel()
	certificates, port := testserver.NewCertificates(t), testserver.FreePort(t)
	primary := testserver.RedisTLS(t, certificates, "--tls-auth-clients", "no")
	testserver.Sentinel(t, primary, 1, fmt.Sprint("tls-port ", port), "tls-auth-clients no",
		"tls-cert-file "+certificates.ServerCert, "tls-key-file "+certificates.ServerKey)
	result := measure(t, "run", fmt.Sprintf("rediss+sentinel://localhost:%d/main", port), "--tls-ca", certificates.CA, "--requests", "100", "--keys", "10",
		"--address-map", primary.Addr+"="+strings.TrimPrefix(primary.URL, "rediss://"))
	if result.Runs[0].OK != 100 {
		t.Errorf("%+v", result.Runs[0].Counts)
	}
}

func TestReadTarget(t *testing.T) {
	t.Parallel()
	primary, reader := testserver.Redis(t), testserver.Redis(t, "--requirepass", "reader-secret")
	o := pipegauge(t, "run", primary.URL+"/1", "--read-target", "redis://:reader-secret@"+reader.Addr, "--keys", "50", "--requests", "2000",
		"--command", "MGET a b", "--command", "SET c 1", "--setup", "FLUSHDB", "--overwrite", "--format", "json").expect(t, 0)
	run, reads := o.result(t).Runs[0], reader.Calls("mget")
	if run.OK != 2000 || reads == 0 || reads+primary.Calls("set") != 2000 || primary.Calls("mget") != 0 || rolesOf(run)[reader.Addr] != report.Replica {
		t.Errorf("the read target served %d of %+v", reads, run.Counts)
	}
	if reader.Calls("set")+reader.Calls("flushdb") != 0 || reader.Calls("select") == 0 || strings.Contains(o.stdout+o.stderr, "reader-secret") {
		t.Errorf("the read target ran %v, and the result is %.1500s", reader.Do("INFO", "commandstats"), o.stdout)
	}
	pipegauge(t, "run", primary.URL, "--read-target", primary.Addr).expect(t, 1, "named twice")
	if o := pipegauge(t, "run", primary.URL, "--read-target", "redis://:reader-secret@a:b:c").expect(t, 2); strings.Contains(o.stderr, "reader-secret") {
		t.Error(o.stderr)
	}
}

func TestServiceAndAgentsReachServersTheSameWay(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	sentinel := testserver.Sentinel(t, f.redis, 1, "requirepass sentinel-secret")
	tunnel, reader := testserver.Forward(t, f.redis.Addr), testserver.Redis(t, "--requirepass", "reader-secret")
	_, service := startService(t, t.TempDir(), "--allow-target", sentinel.Addr+","+tunnel.Addr+","+reader.Addr)
	password := tempFile(t, "password", "sentinel-secret\n")
	for _, where := range [][]string{{"--server", service}, {"--nats", f.broker.URL, "--agents", "3", "--agent-timeout", "1m"}} {
		for node, args := range map[string][]string{
			tunnel.Addr: {sentinel.URL, "--sentinel-password-file", password, "--address-map", f.redis.Addr + "=" + tunnel.Addr},
			reader.Addr: {"redis://" + tunnel.Addr, "--read-target", "redis://:reader-secret@" + reader.Addr},
		} {
			o := pipegauge(t, slices.Concat([]string{"run", "--requests", "300", "--keys", "10", "--format", "json"}, args, where)...).expect(t, 0)
			run := o.result(t).Runs[0]
			if _, used := rolesOf(run)[node]; !used || run.OK != 300 || strings.Contains(o.stdout+o.stderr, "-secret") {
				t.Errorf("%v %v: %v served %+v\n%.1000s", args, where, rolesOf(run), run.Counts, o.stdout)
			}
		}
	}
	for _, args := range [][]string{{sentinel.URL, "--sentinel-password-file", password}, {"redis://" + tunnel.Addr, "--read-target", f.redis.URL}} {
		if o := pipegauge(t, append([]string{"run", "--server", service}, args...)...); o.status == 0 || !strings.Contains(o.stderr, "not on --allow-target") {
			t.Errorf("%v: exit status %d: %s", args, o.status, o.stderr)
		}
	}
}

func TestLoadEndsWhenSentinelsNameAnotherPrimary(t *testing.T) {
	t.Parallel()
	primary := testserver.Redis(t)
	replica := testserver.Replica(t, primary)
	sentinels, url := testserver.Sentinels(t, primary, 1)
	p := command(t, "load", url, "-")
	in, err := p.StdinPipe()
	if err != nil || p.Start() != nil {
		t.Fatal("cannot start the load")
	}
	fmt.Fprint(in, "SELECT 1\n"+strings.Repeat("INCR n\n", 1000))
	testserver.Eventually(t, "the load to begin", func() bool { return primary.Calls("incr") > 0 })
	sentinels[0].Do("SENTINEL", "FAILOVER", "main")
	testserver.Eventually(t, "the load to end", func() bool {
		fmt.Fprint(in, "INCR n\n")
		return strings.Contains(p.stderr.String(), "--skip")
	})
	p.finish(t).expect(t, 1, replica.Addr+" has replaced "+primary.Addr)
	if stats := replica.Stats(); stats["db0"] != "" {
		t.Errorf("database 0 has %s", stats["db0"])
	}
}

package e2e_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// record returns what redis-cli monitor prints while the commands, in RESP, run.
func record(t *testing.T, redis *testserver.Server, commands []byte) string {
	t.Helper()
	var log output
	monitor := redisCLI(t, redis, "monitor")
	monitor.Stdout = &log
	if err := monitor.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = monitor.Process.Kill()
		_ = monitor.Wait()
	}()
	testserver.Eventually(t, "MONITOR to begin", func() bool { return strings.HasPrefix(log.String(), "OK") })
	redis.Exchange(append(commands, "ECHO end\r\nQUIT\r\n"...))
	testserver.Eventually(t, "the log to end", func() bool { return strings.Contains(log.String(), "\"end\"\n") })
	text, _, _ := strings.Cut(log.String(), "\"end\"\n")
	return text + "\"end\"\n"
}

func TestReplayOfARealMonitorLog(t *testing.T) {
	t.Parallel()
	redis := digestingRedis(t)
	log := record(t, redis, append([]byte(`FLUSHALL
HELLO 2
SELECT 4
RPUSH queue a b
BLPOP queue 0
MULTI
INCR n
SELECT 5
INCR n
EXEC
EVAL "return redis.call('INCR', KEYS[1])" 1 n
SELECT 0
`), mixedCommands(2000)...))
	want := takeDigest(t, redis)
	redis.Do("CONFIG", "RESETSTAT")
	o := withInput(t, strings.NewReader(log), "replay", redis.URL, "-", "--format", "json").expect(t, 0)
	if run := o.result(t).Runs[0]; run.Issued != 2004 || run.OK != 2004 {
		t.Errorf("%d commands, %d ok", run.Issued, run.OK)
	}
	if !strings.Contains(o.stdout, "1 administrative") || !strings.Contains(o.stdout, "1 issued by scripts") || redis.Calls("flushall") != 0 {
		t.Errorf("the skipped commands are not accounted for: %.3000s", o.stdout)
	}
	if got := takeDigest(t, redis); got != want {
		t.Errorf("the digest is %s, and was %s", got, want)
	}
}

func TestReplayOnAClusterFindsTheKeys(t *testing.T) {
	t.Parallel()
	cluster := testserver.RedisCluster(t, 3, 0)
	text := []byte("SCRIPT LOAD 'return 1'\n")
	for i := range 30 {
		text = fmt.Appendf(text, "EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 1 k%[1]d\n"+
			"EVAL \"return redis.call('SET', KEYS[1], 1)\" 1 k%[1]d\nOBJECT ENCODING k%[1]d\n", i)
	}
	run := measure(t, "replay", cluster.URL, tempFile(t, "commands.txt", string(text)), "--follow-redirects=false").Runs[0]
	if run.OK != 91 || run.Errors != 0 {
		t.Errorf("%d ok, %d errors", run.OK, run.Errors)
	}
	pipegauge(t, "replay", cluster.URL, tempFile(t, "wide.txt", "MGET a b\n")).expect(t, 2, `mget of "a" and "b"`)
}

// twitterTrace has 100 sets and 200 gets, of which half find their key, in two seconds.
func twitterTrace(t *testing.T) string {
	t.Helper()
	var text bytes.Buffer
	for i := range 100 {
		fmt.Fprintf(&text, "%[2]d,k%[1]d,3,40,1,set,5000000\n%[2]d,k%[1]d,3,40,1,get,0\n%[2]d,none,4,0,1,get,0\n", i, i/50)
	}
	return tempFile(t, "trace.csv", text.String())
}

func TestTwitterTraceOnEveryDriver(t *testing.T) {
	t.Parallel()
	trace := twitterTrace(t)
	for _, test := range []struct {
		start   func(testing.TB, ...string) *testserver.Server
		hits    string
		drivers []string
	}{
		{testserver.Redis, "keyspace_hits", []string{"resp-pipeline", "unpipelined"}},
		{testserver.Memcached, "get_hits", []string{"binary-quiet", "text-pipeline", "meta-quiet"}},
		{testserver.Arcus, "get_hits", []string{"arcus-pipe"}},
	} {
		t.Run(test.drivers[0], func(t *testing.T) {
			server := test.start(t)
			for _, driver := range test.drivers {
				before := server.Stat(test.hits)
				run := measure(t, "replay", server.URL, trace, "--driver", driver).Runs[0]
				if hits := server.Stat(test.hits) - before; run.OK != 300 || run.Hits != 100 || run.Misses != 100 || hits != 100 {
					t.Errorf("%s: %d ok, %d hits, %d misses; the server counts %d hits", driver, run.OK, run.Hits, run.Misses, hits)
				}
			}
		})
	}
}

func TestReplayTimingAndLoop(t *testing.T) {
	t.Parallel()
	redis, trace := testserver.Redis(t), twitterTrace(t)
	run := measure(t, "replay", redis.URL, trace, "--speed", "10", "--loop", "--requests", "900").Runs[0]
	if run.OK != 900 || redis.Calls("set") != 300 || run.Seconds < 0.59 {
		t.Errorf("%d ok in %v s, and the server counts %d sets", run.OK, run.Seconds, redis.Calls("set"))
	}
}

func TestTraceInStudies(t *testing.T) {
	t.Parallel()
	trace := twitterTrace(t)
	for _, args := range [][]string{
		{"sweep", "--depths", "1,8"},
		{"compare", "--repeat", "1"},
		{"capacity", "--slo", "p99<4s", "--duration", "50ms"},
	} {
		t.Run(args[0], func(t *testing.T) {
			redis := testserver.Redis(t)
			o := pipegauge(t, append(args, redis.URL, "--trace", trace, "--format", "json")...)
			var issued int64
			runs := o.result(t).Runs
			for _, run := range runs {
				if issued += run.Issued; args[0] != "capacity" && run.Issued != 300 {
					t.Errorf("a run sent %d commands of the trace", run.Issued)
				}
			}
			// The search for capacity also sends load that it does not list.
			// Its short trials may end before the trace does.
			served, keys := redis.Calls("get")+redis.Calls("set"), redis.Int("DBSIZE")
			if len(runs) < 2 || served < issued || keys == 0 || keys > 100 || keys < 100 && args[0] != "capacity" {
				t.Errorf("%d runs issued %d commands; the server ran %d and has %d keys", len(runs), issued, served, keys)
			}
		})
	}
}

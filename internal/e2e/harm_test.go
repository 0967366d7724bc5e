package e2e_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestNoCommandHarmsForeignKeys(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	redis := f.redis
	_, service := startService(t, t.TempDir())
	trace := tempFile(t, "trace.csv", "0,user:17,7,100,1,get,0\n")
	var keys []string
	put := func(key string, command ...any) {
		redis.Do(slices.Insert(command, 1, any(key))...)
		redis.Do("EXPIRE", key, 10_000+len(keys))
		keys = append(keys, key)
	}
	describe := func() (all string) {
		for _, key := range keys {
			all += fmt.Sprintf("%s %q %v\n", key, redis.Do("DUMP", key), redis.Do("PEXPIRETIME", key))
		}
		return all
	}
	brief := []string{"--duration", "20ms", "--connections", "3"}
	commands := [][]string{
		{"run"}, {"sweep", "--depths", "1,8"}, {"compare", "--repeat", "1"}, {"capacity", "--slo", "p99<1s"},
		{"run", "--shard", "2/3"}, {"run", "--server", service},
		{"sweep", "--depths", "1,8", "--mix", "get=1,delete=1", "--nats", f.broker.URL, "--agents", "3", "--agent-timeout", "1m"},
	}
	runAll := func(status int, flags ...string) {
		t.Helper()
		before := describe()
		for _, args := range commands {
			for _, cleanup := range []string{"--cleanup=false", "--cleanup"} {
				if o := pipegauge(t, slices.Concat(args, []string{redis.URL, cleanup}, brief, flags)...); o.status != status ||
					status != 0 && !strings.Contains(o.stderr, "that pipegauge did not write") {
					t.Errorf("%v %s: exit status %d, want %d: %s", args, cleanup, o.status, status, o.stderr)
				}
			}
		}
		if after := describe(); after != before {
			t.Fatalf("the keys were\n%s\nand are\n%s", before, after)
		}
	}

	// Beside the workload's keys, inside its prefix and outside it.
	put("user:17", "SET", "Ada Lovelace")
	put("pipegauge:config", "SET", "a real value")
	put("pipegauge:170", "HSET", "name", "Ada Lovelace")
	runAll(0, "--keys", "100")
	if left := redis.Int("DBSIZE"); left >= 100 {
		t.Errorf("the cleanups left %d keys", left)
	}

	// In their places.
	put("pipegauge:4242", "SET", "a real value")
	put("pipegauge:0017", "RPUSH", "first job")
	runAll(2)
	before := describe()
	pipegauge(t, "replay", redis.URL, trace, "--prefill").expect(t, 2, `"user:17"`)
	pipegauge(t, "replay", redis.URL, trace).expect(t, 0)
	openDash(t, t.TempDir(), "NO_COLOR=1", redis.URL, "--cleanup").await(`2 keys that`)
	if after := describe(); after != before {
		t.Errorf("the keys were\n%s\nand are\n%s", before, after)
	}
}

func TestResultsSayWhatWasWritten(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	args := f.args("sweep", "--depths", "1,8", "--mix", "get=1,delete=1", "--keys", "1001", "--requests", "900", "--connections", "3")
	measure(t, "run", f.redis.URL, "--keys", "1001", "--requests", "1")
	saved := pipegauge(t, args...).expect(t, 0)
	r := saved.result(t)
	if p := r.Prefills[0]; p.Keys != 1001 || p.Bytes != 1001*(14+32) || *p.Found != 1001 || p.Restores != 1 || r.Sweep.Points[1].SpeedUp == nil {
		t.Errorf("%+v, %+v", p, r.Sweep.Points)
	}
	for _, format := range []string{"text", "markdown", "html"} {
		if page := pipegauge(t, "report", tempFile(t, "r.json", saved.stdout), "--format", format).expect(t, 0).stdout; !strings.Contains(page, "wrote 1.00k keys, 45.0 KiB") {
			t.Errorf("the %s report lacks the prefill: %.1500s", format, page)
		}
	}
	long := start(t, "run", f.redis.URL, "--keys", "5M", "--value-size", "8")
	awaitLog(t, long, "the prefill writes 5.00M keys")
	_ = long.Process.Kill() // it has said enough
	long.finish(t)
}

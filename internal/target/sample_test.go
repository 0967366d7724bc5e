package target

import (
	"cmp"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// sampleAll waits for a sample of every node, which a busy machine can delay.
func sampleAll(t *testing.T, d *Deployment) (samples []Sample) {
	t.Helper()
	testserver.Eventually(t, "a sample of every node", func() bool {
		samples = d.Sample(t.Context())
		return len(samples) == len(d.Layout().Nodes)
	})
	return samples
}

func TestRedisUsage(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t, "--maxmemory", "4mb", "--maxmemory-policy", "allkeys-random")
	d := open(t, redis.URL, Options{})
	before := sampleAll(t, d)
	for key := range 100 {
		redis.Do("SET", key, strings.Repeat("x", 100_000))
	}
	after := sampleAll(t, d)
	u := Usage(before, after)
	if *u.Evictions == 0 || *u.Evictions > redis.Stat("evicted_keys") || *u.CPUSeconds <= 0 || *u.MemoryBytes < 1<<20 || u.ReplyBufferBytes == nil || u.Threads != 1 {
		t.Errorf("%+v with %d evictions", u, *u.Evictions)
	}
	redis.Restart()
	if u := Usage(after, sampleAll(t, d)); *u.Evictions != 0 || *u.CPUSeconds < 0 {
		t.Errorf("after a restart: %d evictions, %v s of CPU", *u.Evictions, *u.CPUSeconds)
	}
}

func TestFrozenNodeIsLeftOut(t *testing.T) {
	t.Parallel()
	a, b := testserver.Memcached(t, "-t", "2"), testserver.Memcached(t, "-t", "2")
	d := open(t, "memcached://"+testserver.Addresses(a, b), Options{Timeout: time.Minute})
	before := sampleAll(t, d)
	a.Freeze()
	start := time.Now()
	var after []Sample
	testserver.Eventually(t, "a sample of one node", func() bool {
		after = d.Sample(t.Context())
		return len(after) == 1
	})
	if u := Usage(before, after); time.Since(start) > 20*time.Second || u.Threads != 2 || u.CPUSeconds == nil {
		t.Errorf("%+v after %v", u, time.Since(start))
	}
	a.Thaw()
	sampleAll(t, d)
}

func TestUsageAddsNodesUp(t *testing.T) {
	start := time.Now()
	sample := func(node int, process string, second time.Duration, cpu float64) Sample {
		return Sample{family.Counters{Process: process, CPU: &cpu, Memory: new(100.0)}, node, start.Add(second * time.Second)}
	}
	before := []Sample{sample(0, "a", 0, 10), sample(1, "b", 0, 0.25), sample(2, "gone", 0, 5)}
	after := []Sample{sample(0, "a", 2, 11.5), sample(1, "restarted", 2, 0.5), sample(3, "new", 2, 99)}
	u := Usage(before, after)
	if u.Seconds != 2 || *u.CPUSeconds != 2 || *u.BusiestCPU != 1.5 || *u.MemoryBytes != 300 || u.Evictions != nil {
		t.Errorf("%+v: CPU %v, busiest %v", u, *u.CPUSeconds, *u.BusiestCPU)
	}
	if Usage(nil, after) != nil || Usage(before, nil) != nil {
		t.Error("one sample gave a usage")
	}
}

// sampleOf reads "name=figure;…" as the stats of a product.
func sampleOf(product, text string) (family.Product, []Sample) {
	stats, f := family.Stats{}, known.Family(drivers.Redis)
	if strings.HasPrefix(product, "m") {
		f = known.Family(drivers.Memcached)
	}
	for field := range strings.SplitSeq(text, ";") {
		name, figure, _ := strings.Cut(field, "=")
		stats[name] = figure
	}
	return known.Describe(f, stats), []Sample{{Counters: f.New(nil).Counters(stats)}}
}

func TestOnlyServingThreadsCanShowSaturation(t *testing.T) {
	const redis = "redis_version=7.2.4;multiplexing_api=epoll;"
	for _, c := range []struct {
		product, always, before, after string
		total, serving                 float64 // -1 is unknown
		threads                        int
	}{
		{"Redis", redis + "io_threads_active=1", "used_cpu_user=1;used_cpu_user_main_thread=1;used_cpu_sys_main_thread=0",
			"used_cpu_user=4;used_cpu_user_main_thread=1.25;used_cpu_sys_main_thread=0.25", 3, 0.5, 1},
		{"Valkey", redis + "valkey_version=9.1.0", "used_cpu_sys=1;used_cpu_sys_main_thread=1;used_active_time_main_thread=1",
			"used_cpu_sys=4;used_cpu_sys_main_thread=2;used_active_time_main_thread=1.25", 3, 0.25, 1},
		{"Redis", redis + "io_threads_active=0", "used_cpu_user=1", "used_cpu_user=2", 1, 1, 1},
		{"Redis", redis + "io_threads_active=1", "used_cpu_user=1", "used_cpu_user=2", 1, -1, 0},
		{"Redis", "redis_version=7.0.0", "used_cpu_user=1", "used_cpu_user=2", 1, -1, 0},
		{"Kvrocks", redis + "kvrocks_version=2.9.0", "used_cpu_user=1", "used_cpu_user=2", 1, -1, 0},
		{"Garnet", redis + "garnet_version=1.0.0", "used_cpu_user=1", "used_cpu_user=2", 1, -1, 0},
		{"Dragonfly", redis + "dragonfly_version=df-v1.2;thread_count=4;process_id=7", "used_cpu_user=5000.62500", "used_cpu_user=5000.125000", 0.0625, 0.0625, 4},
		{"Dragonfly", "dragonfly_version=df-v1.2;thread_count=4", "process_id=7;used_cpu_user=5000.0", "process_id=8;used_cpu_user=2.0", 2, 2, 4},
		{"Redis", redis + "process_id=1", "used_cpu_user=5000.5", "used_cpu_user=5000.25", 0, 0, 1},
		{"memcached", "libevent=2;pid=1;threads=4", "uptime=90;rusage_user=50", "uptime=1;rusage_user=0.5", 0.5, 0.5, 4},
	} {
		_, before := sampleOf(c.product, c.always+";"+c.before)
		found, after := sampleOf(c.product, c.always+";"+c.after)
		u := Usage(before, after)
		if serving := *cmp.Or(u.ServingCPU, new(-1.0)); found.Name != c.product || *u.CPUSeconds != c.total || serving != c.serving || u.Threads != c.threads {
			t.Errorf("%+v: %s used %v s, %v s of them on %d serving threads", c, found.Name, *u.CPUSeconds, serving, u.Threads)
		}
	}
}

func TestAProxyDoesNotKnowItsServersMemory(t *testing.T) {
	for product, text := range map[string]string{
		"memcached proxy": "version=1.6.45;libevent=2;proxy_conn_requests=0;bytes=0;evictions=0",
		"mcrouter":        "version=41.0.0 mcrouter;num_servers=3;bytes=0",
	} {
		found, samples := sampleOf(product, text)
		if u := Usage(samples, samples); found.Name != product || !found.Proxy || u.MemoryBytes != nil || u.Evictions != nil {
			t.Errorf("%s: %+v, %+v", product, found, u)
		}
	}
}

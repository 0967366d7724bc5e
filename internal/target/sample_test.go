package target

import (
	"strings"
	"testing"
	"time"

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
		return Sample{node: node, process: process, at: start.Add(second * time.Second), cpu: &cpu, memory: new(100.0)}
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

package benchmarks

import (
	"fmt"
	"math"
	"net/http"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// BenchmarkCost measures client CPU per GET against the peers and the floor.
func BenchmarkCost(b *testing.B) {
	for _, kind := range []struct {
		name  string
		start func(*testing.B) server
	}{{"redis", redis}, {"no-work", noWork}} {
		for _, depth := range []int{1, 16, 128} {
			b.Run(fmt.Sprintf("%s/depth=%d", kind.name, depth), func(b *testing.B) {
				s := kind.start(b)
				others := peers(b, s, depth)
				all := inTurns(b, append(others, pipegauge(b, "pipegauge", s, depth), floor(b, s, connections, depth))...)
				all.report(b, cost, "ns")
				all.report(b, func(r reading) float64 { return r.perSecond / 1e3 }, "k/s")
				b.ReportMetric(all.ratio("pipegauge", "floor", cost), "cost/floor")
				costRatio, rateRatio := 0.0, math.Inf(1)
				for _, peer := range others {
					costRatio = max(costRatio, all.ratio("pipegauge", peer.name, cost))
					rateRatio = min(rateRatio, all.ratio("pipegauge", peer.name, rate))
				}
				b.ReportMetric(costRatio, "cost/better-peer")
				b.ReportMetric(rateRatio, "rate/better-peer")
			})
		}
	}
}

// BenchmarkMemcached sets the binary protocol beside memtier_benchmark's.
func BenchmarkMemcached(b *testing.B) {
	for _, depth := range []int{1, 16, 128} {
		b.Run(fmt.Sprintf("depth=%d", depth), func(b *testing.B) {
			s := memcached(b)
			others := memtier(s, depth, "--protocol", "memcache_binary")
			all := inTurns(b, append(others, pipegauge(b, "pipegauge", s, depth))...)
			all.report(b, cost, "ns")
			for _, peer := range others {
				b.ReportMetric(all.ratio("pipegauge", peer.name, cost), "cost/memtier")
			}
		})
	}
}

// BenchmarkFeatures measures what other drivers, Zipf keys and cluster routing cost beside plain RESP.
func BenchmarkFeatures(b *testing.B) {
	const depth, nodes = 16, 3
	plain, cache := redis(b), memcached(b)
	variants := []client{
		pipegauge(b, "zipf", plain, depth, "--key-dist", "zipf:0.99"),
		pipegauge(b, "cluster", redisCluster(b, nodes), depth*nodes),
		pipegauge(b, "binary-quiet", cache, depth, "--driver", "binary-quiet"),
		pipegauge(b, "meta-quiet", cache, depth, "--driver", "meta-quiet"),
	}
	if os.Getenv("PIPEGAUGE_ARCUS") != "" {
		variants = append(variants, pipegauge(b, "arcus-pipe", arcus(b), depth, "--mix", "set-exist=1", "--keys", "100", "--prefill"))
	}
	reportBeside(b, pipegauge(b, "resp", plain, depth), variants...)
}

func reportBeside(b *testing.B, base client, variants ...client) readings {
	b.Helper()
	all := inTurns(b, append(variants, base)...)
	all.report(b, cost, "ns")
	for _, variant := range variants {
		b.ReportMetric(all.ratio(variant.name, base.name, cost), variant.name+"/"+base.name)
	}
	return all
}

// BenchmarkViews measures what metrics, scraped every second, and the dashboard add.
func BenchmarkViews(b *testing.B) {
	s, addr := redis(b), testserver.FreeAddr(b)
	scrapes := time.NewTicker(time.Second)
	defer scrapes.Stop()
	go func() {
		for {
			select {
			case <-b.Context().Done():
				return
			case <-scrapes.C:
				if response, err := http.Get("http://" + addr + "/metrics"); err == nil {
					response.Body.Close()
				}
			}
		}
	}()
	both := pipegauge(b, "dash+metrics", s, 16, "--metrics", addr)
	both.argv[1], both.terminal = "dash", true
	reportBeside(b, pipegauge(b, "plain", s, 16), pipegauge(b, "metrics", s, 16, "--metrics", addr), both)
}

// BenchmarkScale shows that cost and memory are flat at ten times the keys and the duration.
func BenchmarkScale(b *testing.B) {
	s := noWork(b) // a real server would slow down with more keys, and change the client's batching
	base := pipegauge(b, "base", s, 16)
	all := reportBeside(b, base, pipegauge(b, "10×keys", s, 16, "--keys", strconv.Itoa(10*keys)))
	all.report(b, memory, "MB")
	short, long := base.watch(b, 5*time.Second), base.watch(b, 50*time.Second)
	b.ReportMetric(cost(long)/cost(short), "10×duration/base")
	b.ReportMetric(memory(short), "5s-MB")
	b.ReportMetric(memory(long), "50s-MB")
}

// BenchmarkConnections measures memory at 10,000 connections.
func BenchmarkConnections(b *testing.B) {
	s := redis(b)
	all := inTurns(b, append(memtier(s, 1, "--clients", "10000"),
		redisBenchmark(b, s, 1, "-c", "10000"),
		pipegauge(b, "pipegauge", s, 1, "--connections", "10000"),
		pipegauge(b, "pipegauge-depth-16", s, 16, "--connections", "10000"),
	)...)
	all.report(b, memory, "MB")
	all.report(b, func(r reading) float64 { return r.ownMegabytes }, "own-MB")
}

package study

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

const sampleKeys = 20_000

// weightOf does what capacity does before its search.
func weightOf(t testing.TB, url, settings string) *Weight {
	t.Helper()
	p := planOf(t, "kind: capacity; slo: p99<1s; key-length: 20; target: "+url+"; "+settings)
	s, err := Open(t.Context(), p, Local(p), Observer{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close(t.Context())
	weight, err := s.weigh(t.Context(), s.Point())
	if err != nil {
		t.Fatal(err)
	}
	return weight
}

func fillWith(t testing.TB, url string, keys int, settings string) {
	t.Helper()
	measured(t, fmt.Sprintf("requests: 1; prefill: true; key-length: 20; keys: %d; %s", keys, settings), url)
}

func wantWeight(t testing.TB, got *Weight, from string, truth, within float64) {
	t.Helper()
	if got == nil || got.From != from || math.Abs(got.BytesPerKey/truth-1) > within {
		t.Errorf("got %+v, want %.1f bytes by %s", got, truth, from)
	}
}

// weighing is a kind of data on a kind of server.
type weighing struct {
	server, name, settings string
}

// against returns the weight of a sample, and the truth from a fill so many times as large. On Redis that is the
// growth of its memory. On the others it is their limit ÷ the items that fit before they evict.
func (w weighing) against(t testing.TB, sample, times int) (*Weight, float64) {
	t.Helper()
	start := map[string]func(testing.TB, ...string) *testserver.Server{
		"redis": testserver.Redis, "memcached": testserver.Memcached, "arcus": testserver.Arcus,
	}[w.server]
	var roomy []string
	if w.server != "redis" {
		roomy = []string{"-m", "1024"}
	}
	small := start(t, roomy...)
	weight := weightOf(t, small.URL, fmt.Sprintf("keys: %d; %s", sample, w.settings))
	if small.Kill(); weight == nil {
		t.Fatal("the server did not tell")
	}
	keys := sample * times
	if w.server == "redis" {
		large := start(t)
		defer large.Kill()
		before := large.Stat("used_memory")
		fillWith(t, large.URL, keys, w.settings)
		return weight, float64(large.Stat("used_memory")-before) / float64(large.Int("DBSIZE"))
	}
	megabytes := max(32, int(weight.BytesPerKey*float64(keys))>>20)
	large := start(t, "-m", strconv.Itoa(megabytes))
	defer large.Kill()
	fillWith(t, large.URL, int(1.25*float64(megabytes<<20)/weight.BytesPerKey), w.settings)
	if large.Stat("evictions") == 0 {
		t.Fatalf("a quarter more than %+v allows did not fill the server", weight)
	}
	return weight, float64(megabytes<<20) / float64(large.Stat("curr_items"))
}

func TestASampleWeighsWhatALargerFillDoes(t *testing.T) {
	t.Parallel()
	for _, w := range []weighing{
		{"redis", "expiring", "mix: get=1; value-size: 100; ttl: 1h"},
		{"redis", "hashes", "mix: map-get=1; elements: 3; value-size: 60"},
		{"memcached", "strings", "mix: get=1; value-size: 700"},
		{"arcus", "strings", "mix: get=1; value-size: 700"},
	} {
		t.Run(w.server+" "+w.name, func(t *testing.T) {
			t.Parallel()
			weight, truth := w.against(t, 8000, 5)
			wantWeight(t, weight, report.FromGrowth, truth, 0.1)
		})
	}
}

// BenchmarkBytesPerKey holds a sample of 20,000 keys against a real fill 20 times as large.
func BenchmarkBytesPerKey(b *testing.B) {
	var all []weighing
	add := func(server, name, settings string, sizes ...int) {
		for _, size := range sizes {
			all = append(all, weighing{server, fmt.Sprintf("%s/%dB", name, size), fmt.Sprintf("%s; value-size: %d", settings, size)})
		}
	}
	add("redis", "strings", "mix: get=1", 10, 100, 1000)
	add("redis", "expiring", "mix: get=1; ttl: 1h", 10, 100, 1000)
	add("redis", "hashes", "mix: map-get=1; elements: 5", 10, 50, 200)
	add("redis", "sorted-sets", "mix: btree-get=1; elements: 5", 16, 50, 200)
	add("memcached", "strings", "mix: get=1", 10, 100, 1000)
	add("arcus", "strings", "mix: get=1", 10, 100, 1000)
	add("arcus", "b-trees", "mix: btree-get=1; elements: 5", 50)
	for _, w := range all {
		b.Run(w.server+"/"+w.name, func(b *testing.B) {
			weight, truth := w.against(b, sampleKeys, 20)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(weight.BytesPerKey, "B/key-sample")
			b.ReportMetric(truth, "B/key-fill")
			b.ReportMetric(100*(weight.BytesPerKey/truth-1), "%off")
		})
	}
}

func TestKeysThatWereThereWeighTheSame(t *testing.T) {
	t.Parallel()
	const data = "mix: get=1; keys: 5000; value-size: 300; ttl: 1h"
	for name, c := range map[string]struct {
		start    func(testing.TB, ...string) *testserver.Server
		readOnly string
	}{"redis": {testserver.Redis, report.FromKeys}, "memcached": {testserver.Memcached, report.FromKeys}, "arcus": {testserver.Arcus, report.FromMean}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := c.start(t)
			first := weightOf(t, server.URL, data)
			if first == nil {
				t.Fatal("the server did not tell")
			}
			wantWeight(t, weightOf(t, server.URL, data+"; prefill: false"), c.readOnly, first.BytesPerKey, 0.1)

			// Now they are there at another size, among more keys that are not the workload's.
			fillWith(t, server.URL, 5000, "mix: get=1; value-size: 900")
			fillWith(t, server.URL, 15_000, "mix: get=1; value-size: 20; key-prefix: other")
			wantWeight(t, weightOf(t, server.URL, data), report.FromGrowth, first.BytesPerKey, 0.1)
		})
	}
}

func TestWeighingDeletesNothingOfOthers(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	const value = "a value that an application wrote"
	for i := range 20 {
		redis.Do("SET", fmt.Sprintf("user:%015d", i), value)
	}
	truth := float64(redis.Int("MEMORY", "USAGE", "user:000000000000007"))
	wantWeight(t, weightOf(t, redis.URL, `mix: get=1; key-prefix: "user:"; key-range: 0..99`), report.FromKeys, truth, 0.2)
	if redis.Calls("del") > 0 || redis.Calls("set") != 20 {
		t.Errorf("%d deletes and %d sets", redis.Calls("del"), redis.Calls("set"))
	}
}

func TestAClusterWeighsAllItsPrimaries(t *testing.T) {
	t.Parallel()
	const data = "mix: get=1; keys: 9000; value-size: 500"
	alone := weightOf(t, testserver.Redis(t).URL, data)
	wantWeight(t, weightOf(t, testserver.RedisCluster(t, 3, 0).Primaries[0].URL, data), report.FromGrowth, alone.BytesPerKey, 0.1)
}

func TestAProxyGivesAnEstimateThatSaysSo(t *testing.T) {
	t.Parallel()
	proxy := testserver.Nutcracker(t, "md5", testserver.Redis(t))
	r := measured(t, "kind: capacity; slo: p99<5s; duration: 20ms; warmup: 0s; keys: 50; value-size: 1000; data-keys: 1M; node-memory: 1GiB", proxy.URL)
	if s := r.Capacity.Sizing; s.BytesPerKeyFrom != report.FromEstimate || *s.BytesPerKey < 1000 || *s.ByMemory != 2 {
		t.Errorf("%+v", s)
	}
	wantText(t, r.Answer, "are an estimate")
}

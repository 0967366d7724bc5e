package study

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestOthersDataIsNotPushedOut(t *testing.T) {
	for name, start := range map[string]func(t *testing.T) *testserver.Server{
		"redis": func(t *testing.T) *testserver.Server {
			return testserver.Redis(t, "--maxmemory", "8mb", "--maxmemory-policy", "allkeys-lru")
		},
		"memcached": func(t *testing.T) *testserver.Server { return testserver.Memcached(t, "-m", "8") },
		"arcus":     func(t *testing.T) *testserver.Server { return testserver.Arcus(t, "-m", "32") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := start(t)
			const large = "keys: 10k; value-size: 4000; mix: get=1; requests: 100"
			store(server, "session:1", "a real value")
			for _, load := range []string{large, "keys: 1G; requests: 100", "keys: 1M; value-size: 4000; mix: set=1; requests: 20k"} {
				refused(t, load, server.URL, "push out", `"session:1"`)
			}
			measured(t, "keys: 1G; mix: set=1; requests: 100", server.URL)
			if got := fetch(server, "session:1"); got != "a real value" {
				t.Fatalf("it holds %q", got)
			}

			// What other runs of pipegauge have left does not count.
			evictions := "evictions"
			if isRedis(server) {
				evictions = "evicted_keys"
				server.Do("DEL", "session:1")
			} else {
				server.Text("delete session:1")
			}
			var notices []string
			r, err := execute(t.Context(), t, Observer{Notice: func(text string) { notices = append(notices, text) }}, large, server.URL)
			if err != nil {
				t.Fatal(err)
			}
			wantText(t, strings.Join(notices, "\n"), "warning: the prefill takes about")
			wantText(t, warning(&r.Runs[0], prefillIncomplete), "evicted")
			if r.Prefills[0].Evicted == 0 || r.Prefills[0].Evicted > server.Stat(evictions) {
				t.Errorf("%+v", r.Prefills[0])
			}
		})
	}
}

func TestOtherDatabasesAreOthersData(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t, "--maxmemory", "8mb", "--maxmemory-policy", "allkeys-lru")
	store(redis, "session:1", "a real value")
	refused(t, "keys: 1M; requests: 1", redis.URL+"/3", "1 key in other databases")
}

package testserver

import (
	"fmt"
	"strings"
	"testing"
)

// Replica starts a Redis that follows primary, and waits until it has its data.
func Replica(t testing.TB, primary *Server, args ...string) *Server {
	t.Helper()
	primary.Do("CONFIG", "SET", "repl-diskless-sync", "no")
	replica := Redis(t, append([]string{"--replicaof", primary.Host, fmt.Sprint(primary.Port), "--repl-diskless-sync", "no"}, args...)...)
	Eventually(t, "a replica to have the data", func() bool { return replica.Stats()["master_link_status"] == "up" })
	return replica
}

// Sentinel starts one that watches primary as "main", and takes it for dead after a second.
// The lines are added to its configuration.
func Sentinel(t testing.TB, primary *Server, quorum int, lines ...string) *Server {
	t.Helper()
	at := onTCP(t, loopback)
	config := fmt.Sprintf("bind %s\nport %d\nsentinel monitor main %s %d %d\n"+
		"sentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 2000\n%s\n",
		at.Host, at.Port, primary.Host, primary.Port, quorum, strings.Join(lines, "\n"))
	server := start(t, "redis", Binary(t, "redis-server"), at, []string{writeFile(t, t.TempDir(), "sentinel.conf", config), "--sentinel"})
	server.URL = "redis+sentinel://" + at.Addr + "/main"
	return server
}

// Sentinels starts n that need a majority, waits until they know each other and a replica, and returns them with their URL.
func Sentinels(t testing.TB, primary *Server, n int) (sentinels []*Server, url string) {
	t.Helper()
	for range n {
		sentinels = append(sentinels, Sentinel(t, primary, n/2+1))
	}
	for _, s := range sentinels {
		Eventually(t, "the Sentinels to meet", func() bool {
			return len(s.Do("SENTINEL", "SENTINELS", "main").([]any)) == n-1 &&
				strings.Contains(fmt.Sprint(s.Do("SENTINEL", "REPLICAS", "main")), "master-link-status ok")
		})
	}
	return sentinels, "redis+sentinel://" + Addresses(sentinels...) + "/main"
}

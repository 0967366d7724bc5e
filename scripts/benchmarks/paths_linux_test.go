package benchmarks

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// BenchmarkTLS measures client CPU per GET over TLS against the peers.
func BenchmarkTLS(b *testing.B) {
	for _, load := range []struct{ depth, size int }{{1, 32}, {16, 32}, {128, 32}, {10, 1024}} {
		b.Run(fmt.Sprintf("depth=%d/size=%d", load.depth, load.size), func(b *testing.B) {
			certificates := testserver.NewCertificates(b)
			secure := testserver.RedisTLS(b, certificates, "--tls-auth-clients", "no")
			fillWith(b, "redis://"+secure.Addr, keys, load.size)
			s := pinned(b, secure.URL, strings.TrimPrefix(secure.URL, "rediss://"),
				func() int64 { return secure.Stat("keyspace_hits") }, secure.Pid())
			flags := []string{"--tls", "--cacert", certificates.CA}
			reportAgainst(b, pipegauge(b, "pipegauge", s, load.depth, "--tls-ca", certificates.CA),
				append(memtier(s, load.depth, flags...), redisBenchmark(b, s, load.depth, flags...)))
		})
	}
}

// BenchmarkLargeValues measures client CPU per SET against the peers, which send the same bytes every time.
func BenchmarkLargeValues(b *testing.B) {
	const few = 1000 // keys, to keep the server small
	for _, bytes := range []int{16 << 10, 100_000} {
		b.Run(fmt.Sprintf("size=%d", bytes), func(b *testing.B) {
			store, size := testserver.Redis(b), strconv.Itoa(bytes)
			s := pinned(b, store.URL, store.Addr, func() int64 { return store.Calls("set") }, store.Pid())
			reportAgainst(b, pipegauge(b, "pipegauge", s, 1, "--mix", "set=1", "--value-size", size, "--keys", strconv.Itoa(few)), append(
				memtier(s, 1, "--ratio", "1:0", "--data-size", size, "--key-maximum", strconv.Itoa(keys+few-1)),
				redisBenchmark(b, s, 1, "-t", "set", "-d", size, "-r", strconv.Itoa(few))))
		})
	}
}

// reportAgainst gives each client's cost, and ours as a share of the better peer's.
func reportAgainst(b *testing.B, ours client, others []client) {
	b.Helper()
	all := inTurns(b, append(others, ours)...)
	all.report(b, cost, "ns")
	ratio := 0.0
	for _, peer := range others {
		ratio = max(ratio, all.ratio(ours.name, peer.name, cost))
	}
	b.ReportMetric(ratio, "cost/better-peer")
}

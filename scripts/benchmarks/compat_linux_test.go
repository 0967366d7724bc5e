package benchmarks

import (
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// BenchmarkLines sets other tools' command lines beside the same load in pipegauge's own flags.
func BenchmarkLines(b *testing.B) {
	const depth = 16
	shared := " -c " + strconv.Itoa(connections) + " "
	memtier := "memtier -t 1 --pipeline 16 --test-time " + lifetime + " --distinct-client-seed --key-prefix " + memtierPrefix + shared +
		"--key-minimum " + strconv.Itoa(keys) + " --key-maximum " + strconv.Itoa(2*keys-1)
	sameKeys := "--key-prefix " + memtierPrefix + "1 --flow window --overwrite --mix set=1,get=10"
	for _, c := range []struct{ name, line, flags string }{
		{"memtier", memtier, sameKeys},
		{"memtier-expiry", memtier + " --expiry-range 600-900", sameKeys + " --ttl 600..900"},
		{"redis-benchmark", "redis-benchmark -t get -P 16 -n 1000000000 -r " + strconv.Itoa(keys) + shared, "--key-prefix key: --key-length 16"},
		{"redis-benchmark-one-key", "redis-benchmark -t get -P 16 -n 1000000000" + shared, "--key-prefix key: --key-length 16 --keys 1"},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := redis(b)
			mustRun(b, testserver.Pipegauge(b), "redis-benchmark", "-h", "127.0.0.1", "-p", s.port, "-t", "set", "-d", "32", "-n", "1")
			line := client{name: "line", server: s, argv: append(append([]string{testserver.Pipegauge(b)}, strings.Fields(c.line)...), "-h", "127.0.0.1", "-p", s.port)}
			reportBeside(b, pipegauge(b, "flags", s, depth, strings.Fields(c.flags)...), line)
		})
	}
}

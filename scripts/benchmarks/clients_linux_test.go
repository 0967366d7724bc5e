package benchmarks

import (
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

const (
	connections = 50
	keys        = 10_000
	// With the digit that every key number starts with, memtier_benchmark's keys are as long as ours.
	memtierPrefix = "memtier::"
	// Every client is stopped long before this many seconds; the limit is for one that is left behind.
	lifetime = "60"
)

// client is a load generator's command line, with the server that it is aimed at.
type client struct {
	name     string
	server   server
	argv     []string
	terminal bool // it needs one
}

// Later flags override the ones given here.
func pipegauge(b *testing.B, name string, s server, depth int, flags ...string) client {
	b.Helper()
	return client{name: name, server: s, argv: append([]string{
		testserver.Pipegauge(b), "run", s.url, "--mix", "get=1", "--keys", strconv.Itoa(keys), "--prefill=false",
		"--connections", strconv.Itoa(connections), "--threads", "1", "--depth", strconv.Itoa(depth),
		"--duration", lifetime + "s", "--warmup", "0s",
	}, flags...)}
}

func floor(b *testing.B, s server, conns, depth int) client {
	b.Helper()
	return client{name: "floor", server: s, argv: []string{
		compile(b, "floor"), s.port, strconv.Itoa(conns), strconv.Itoa(depth), lifetime,
		"pipegauge:%04d", strconv.Itoa(keys),
	}}
}

func redisBenchmark(b *testing.B, s server, depth int, flags ...string) client {
	b.Helper()
	return client{name: "redis-benchmark", server: s, argv: append([]string{
		testserver.Binary(b, "redis-benchmark"), "-h", "127.0.0.1", "-p", s.port, "-t", "get", "-r", strconv.Itoa(keys),
		"-c", strconv.Itoa(connections), "-P", strconv.Itoa(depth), "-n", "100000000", "--csv",
	}, flags...)}
}

// memtier returns no client unless PIPEGAUGE_MEMTIER or PATH has memtier_benchmark.
func memtier(s server, depth int, flags ...string) []client {
	program := os.Getenv("PIPEGAUGE_MEMTIER")
	if program == "" {
		var err error
		if program, err = exec.LookPath("memtier_benchmark"); err != nil {
			return nil
		}
	}
	return []client{{name: "memtier", server: s, argv: append([]string{
		program, "--server", "127.0.0.1", "--port", s.port, "--ratio", "0:1", "--threads", "1",
		"--key-prefix", memtierPrefix, "--key-minimum", strconv.Itoa(keys), "--key-maximum", strconv.Itoa(2*keys - 1),
		"--clients", strconv.Itoa(connections), "--pipeline", strconv.Itoa(depth),
		"--distinct-client-seed", "--hide-histogram", "--test-time", lifetime,
	}, flags...)}}
}

func peers(b *testing.B, s server, depth int) []client {
	b.Helper()
	return append(memtier(s, depth), redisBenchmark(b, s, depth))
}

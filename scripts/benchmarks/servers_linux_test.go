package benchmarks

import (
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// server is something to put load on, pinned to the servers' core.
type server struct {
	url  string
	port string
	// served is its own count of commands, so that no client is taken at its word.
	served func() int64
}

func pinned(b *testing.B, url, addr string, served func() int64, pids ...int) server {
	b.Helper()
	for _, pid := range pids {
		mustRun(b, "taskset", "--all-tasks", "--pid", "--cpu-list", serverCore, strconv.Itoa(pid))
	}
	_, port, _ := net.SplitHostPort(addr)
	return server{url: url, port: port, served: served}
}

func mustRun(b *testing.B, argv ...string) string {
	b.Helper()
	var stderr strings.Builder
	command := exec.Command(argv[0], argv[1:]...)
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		b.Fatalf("%s: %v\n%s", strings.Join(argv, " "), err, stderr.String())
	}
	return string(out)
}

// compile builds one of the programs in c/.
func compile(b *testing.B, name string) string {
	b.Helper()
	program := filepath.Join(b.TempDir(), name)
	mustRun(b, testserver.Binary(b, "cc"), "-O3", "-march=native", "-o", program, filepath.Join("c", name+".c"))
	return program
}

// fill stores 32 bytes under every key that any of the clients asks for.
func fill(b *testing.B, url string, keys int) {
	b.Helper()
	fillWith(b, url, keys, 32)
}

func fillWith(b *testing.B, url string, keys, size int) {
	b.Helper()
	for _, naming := range [][]string{
		nil,
		{"--key-prefix", "key:", "--key-length", "16"}, // redis-benchmark's
		{"--key-prefix", memtierPrefix + "1"},
	} {
		count := strconv.Itoa(keys)
		mustRun(b, append([]string{
			testserver.Pipegauge(b), "run", url, "--mix", "set=1", "--key-dist", "sequential",
			"--keys", count, "--requests", count, "--value-size", strconv.Itoa(size),
		}, naming...)...)
	}
}

func redis(b *testing.B) server {
	b.Helper()
	s := testserver.Redis(b, "--maxclients", "11000")
	fill(b, s.URL, keys)
	return pinned(b, s.URL, s.Addr, func() int64 { return s.Stat("keyspace_hits") }, s.Pid())
}

func redisCluster(b *testing.B, nodes int) server {
	b.Helper()
	c := testserver.RedisCluster(b, nodes, 0)
	fill(b, c.URL, keys)
	var pids []int
	for _, node := range c.Primaries {
		pids = append(pids, node.Pid())
	}
	return pinned(b, c.URL, c.Primaries[0].Addr, func() (hits int64) {
		for _, node := range c.Primaries {
			hits += node.Stat("keyspace_hits")
		}
		return hits
	}, pids...)
}

func memcached(b *testing.B) server {
	b.Helper()
	s := testserver.Memcached(b, "-t", "1")
	fill(b, s.URL, keys)
	return pinned(b, s.URL, s.Addr, func() int64 { return s.Stat("get_hits") }, s.Pid())
}

// arcus counts the one pipeable read.
func arcus(b *testing.B) server {
	b.Helper()
	s := testserver.Arcus(b, "-t", "1")
	return pinned(b, s.URL, s.Addr, func() int64 { return s.Stat("cmd_sop_exist") }, s.Pid())
}

func noWork(b *testing.B) server {
	b.Helper()
	addr := testserver.FreeAddr(b)
	_, port, _ := net.SplitHostPort(addr)
	process := testserver.Start(b, "tcp", addr, compile(b, "nowork"), port)
	return pinned(b, "redis://"+addr, addr, func() (count int64) {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			b.Fatal(err)
		}
		defer conn.Close()
		if _, err = io.WriteString(conn, "#"); err == nil {
			_, err = fmt.Fscan(conn, &count)
		}
		if err != nil {
			b.Fatal(err)
		}
		return count
	}, process.Pid())
}

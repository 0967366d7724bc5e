package testserver

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
)

// Server is a real cache server.
type Server struct {
	*Process
	*Client
	URL string // the server as a target
}

// Redis starts redis-server without persistence. The arguments are added to its command line.
func Redis(t testing.TB, args ...string) *Server {
	t.Helper()
	return redis(t, onTCP(t, loopback), args)
}

// RedisIPv6 is [Redis] on ::1.
func RedisIPv6(t testing.TB, args ...string) *Server {
	t.Helper()
	return redis(t, onIPv6(t), args)
}

// RedisUnix is [Redis] on a Unix socket.
func RedisUnix(t testing.TB, args ...string) *Server {
	t.Helper()
	return redis(t, onUnix(t), args)
}

// Memcached starts memcached with one worker thread. The arguments are added to its command line.
func Memcached(t testing.TB, args ...string) *Server {
	t.Helper()
	return memcached(t, "memcached", Binary(t, "memcached"), onTCP(t, loopback), args)
}

// MemcachedIPv6 is [Memcached] on ::1.
func MemcachedIPv6(t testing.TB, args ...string) *Server {
	t.Helper()
	return memcached(t, "memcached", Binary(t, "memcached"), onIPv6(t), args)
}

// MemcachedUnix is [Memcached] on a Unix socket.
func MemcachedUnix(t testing.TB, args ...string) *Server {
	t.Helper()
	return memcached(t, "memcached", Binary(t, "memcached"), onUnix(t), args)
}

// Arcus starts the ARCUS server that PIPEGAUGE_ARCUS names, by its install prefix or its binary.
// Debian has no package of it, so without that variable the test is always skipped.
func Arcus(t testing.TB, args ...string) *Server {
	t.Helper()
	return arcus(t, onTCP(t, loopback), args)
}

// ArcusIPv6 is [Arcus] on ::1.
func ArcusIPv6(t testing.TB, args ...string) *Server {
	t.Helper()
	return arcus(t, onIPv6(t), args)
}

// ArcusUnix is [Arcus] on a Unix socket.
func ArcusUnix(t testing.TB, args ...string) *Server {
	t.Helper()
	return arcus(t, onUnix(t), args)
}

func redis(t testing.TB, at endpoint, extra []string) *Server {
	t.Helper()
	args := []string{"--save", "", "--appendonly", "no", "--port", strconv.Itoa(at.Port)}
	if at.Network == "unix" {
		args = append(args, "--unixsocket", at.Addr)
	} else {
		args = append(args, "--bind", at.Host)
	}
	server := start(t, "redis", Binary(t, "redis-server"), at, append(args, extra...))
	if i := slices.Index(extra, "--requirepass"); i >= 0 {
		server.Password = extra[i+1]
	}
	return server
}

func memcached(t testing.TB, scheme, program string, at endpoint, extra []string) *Server {
	t.Helper()
	args := []string{"-U", "0", "-t", "1", "-m", "256"}
	if at.Network == "unix" {
		args = append(args, "-s", at.Addr)
	} else {
		args = append(args, "-l", at.Host, "-p", strconv.Itoa(at.Port))
	}
	if os.Geteuid() == 0 {
		args = append(args, "-u", "root")
	}
	return start(t, scheme, program, at, append(args, extra...))
}

func arcus(t testing.TB, at endpoint, extra []string) *Server {
	t.Helper()
	location := os.Getenv("PIPEGAUGE_ARCUS")
	if location == "" {
		t.Skip("ARCUS is not installed: PIPEGAUGE_ARCUS names its install prefix or binary")
	}
	program, engine := findArcus(t, location)
	return memcached(t, "arcus", program, at, append([]string{"-E", engine}, extra...))
}

func findArcus(t testing.TB, location string) (program, engine string) {
	t.Helper()
	for _, program := range []string{filepath.Join(location, "bin", "memcached"), location} {
		if _, err := exec.LookPath(program); err != nil {
			continue
		}
		for _, dir := range []string{"../lib", ".libs", "."} { // installed, or in its build tree
			engine := filepath.Join(filepath.Dir(program), dir, "default_engine.so")
			if _, err := os.Stat(engine); err == nil {
				return program, engine
			}
		}
	}
	t.Fatalf("%s does not lead to ARCUS's memcached and default_engine.so", location)
	return "", ""
}

func start(t testing.TB, scheme, program string, at endpoint, args []string) *Server {
	t.Helper()
	return &Server{
		Process: Start(t, at.Network, at.Addr, program, args...),
		Client:  &Client{endpoint: at, t: t, resp: scheme == "redis"},
		URL:     at.url(scheme),
	}
}

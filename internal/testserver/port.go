package testserver

import (
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

const loopback = "127.0.0.1"

// FreePort returns a TCP port on loopback that stays free for this test, even while nothing listens.
//
// The port lies below the range from which kernels number outgoing connections, and a UDP socket
// of the same number serves as a lock between test processes.
func FreePort(t testing.TB) int {
	t.Helper()
	const first, count = 20000, 7000
	for range 1000 {
		port := first + rand.IntN(count)
		addr := joinPort(loopback, port)
		lock, err := net.ListenPacket("udp", addr)
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = lock.Close() })
		if probe, err := net.Listen("tcp", addr); err == nil && probe.Close() == nil {
			return port
		}
	}
	t.Fatal("no free port on loopback")
	return 0
}

// FreeAddr returns "127.0.0.1:port" for a [FreePort].
func FreeAddr(t testing.TB) string {
	t.Helper()
	return joinPort(loopback, FreePort(t))
}

func joinPort(host string, port int) string { return net.JoinHostPort(host, strconv.Itoa(port)) }

// endpoint is where a server listens.
type endpoint struct {
	Network string // "tcp" or "unix"
	Addr    string // host:port, or the path of the socket
	Host    string
	Port    int
}

func onTCP(t testing.TB, host string) endpoint {
	t.Helper()
	port := FreePort(t)
	return endpoint{Network: "tcp", Addr: joinPort(host, port), Host: host, Port: port}
}

func onIPv6(t testing.TB) endpoint {
	t.Helper()
	probe, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skipf("no IPv6 loopback: %v", err)
	}
	_ = probe.Close()
	return onTCP(t, "::1")
}

func onUnix(t testing.TB) endpoint {
	t.Helper()
	dir, err := os.MkdirTemp("", "pg") // t.TempDir can be too long for a socket's path
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return endpoint{Network: "unix", Addr: filepath.Join(dir, "sock")}
}

func (e endpoint) url(scheme string) string {
	if e.Network == "unix" {
		scheme += "+unix"
	}
	return scheme + "://" + e.Addr
}

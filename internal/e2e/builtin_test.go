//go:build unix

package e2e_test

import (
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestBuiltinServesUntilSignalled(t *testing.T) {
	t.Parallel()
	port := strconv.Itoa(testserver.FreePort(t))
	addr := "127.0.0.1:" + port
	server := start(t, "builtin", "--redis", port, "--memory", "2MiB")
	testserver.Eventually(t, "three URLs", func() bool { return strings.Count(server.stdout.String(), "\n") == 3 })
	urls := strings.Fields(server.stdout.String())
	if urls[0] != "redis://"+addr || !strings.HasPrefix(urls[1], "memcached://127.0.0.1:") || !strings.HasPrefix(urls[2], "arcus://127.0.0.1:") {
		t.Errorf("it listens on %q", urls)
	}
	if bound := testserver.RESPClient(t, addr).Stat("maxmemory"); bound != 2<<20 {
		t.Errorf("its bound is %d bytes", bound)
	}
	pipegauge(t, "builtin", "--arcus", addr).expect(t, 1, addr, "in use")
	if err := server.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	server.finish(t).expect(t, 0)
}

func TestBuiltinRefusesBadFlags(t *testing.T) {
	t.Parallel()
	for _, flag := range [][2]string{{"--memory", "0"}, {"--memory", "lots"}, {"--redis", "localhost"}, {"--arcus", "70000"}} {
		pipegauge(t, "builtin", flag[0], flag[1]).expect(t, 2, flag[0], flag[1])
	}
}

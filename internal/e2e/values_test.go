package e2e_test

import (
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// Both directions carry more than the sockets can buffer, so a client that writes before it reads would hang.
func TestHugeBatchesDoNotDeadlock(t *testing.T) {
	redis := testserver.Redis(t)
	for _, path := range []string{"--portable=false", "--portable"} {
		run := measure(t, "run", redis.URL, path, "--mix", "set=1,get=1", "--keys", "1", "--value-size", "16MiB",
			"--connections", "1", "--depth", "16", "--requests", "16", "--timeout", "100s").Runs[0]
		if run.OK != 16 || run.Traffic.BytesSent < 64<<20 || run.Traffic.BytesReceived < 64<<20 {
			t.Errorf("%s: %+v, %+v", path, run.Counts, run.Traffic)
		}
	}
}

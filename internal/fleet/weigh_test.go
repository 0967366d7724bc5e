package fleet

import (
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestAgentsWeighKeysThatWereThere(t *testing.T) {
	t.Parallel()
	broker, memcached := testserver.NATS(t), testserver.Memcached(t)
	startAgents(t, broker, 2, nil)
	common := []string{"target: " + memcached.URL, "keys: 500", "mix: get=1", "warmup: 0s", "duration: 10ms"}
	if _, err := execute(t, planOf(t, append(common, "value-size: 1000")...), broker, 2); err != nil {
		t.Fatal(err)
	}
	r, err := execute(t, planOf(t, append(common, "value-size: 100", "kind: capacity", "slo: p99<1us", "connections: 2")...), broker, 2)
	if err != nil {
		t.Fatal(err)
	}
	// These items take chunks of 192 bytes.
	if s := r.Capacity.Sizing; s.BytesPerKeyFrom != report.FromGrowth || int(*s.BytesPerKey) != 192 || memcached.Stat("curr_items") != 500 {
		t.Errorf("%.1f bytes by %s, and %d items", *s.BytesPerKey, s.BytesPerKeyFrom, memcached.Stat("curr_items"))
	}
}

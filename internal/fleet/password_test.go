package fleet

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestAPasswordThatChangesCostsOnlyTheCommandsInFlight(t *testing.T) {
	t.Parallel()
	for _, where := range []string{"here", "on agents"} {
		t.Run(where, func(t *testing.T) {
			t.Parallel()
			redis, file := testserver.Redis(t, "--requirepass", "first"), filepath.Join(t.TempDir(), "token")
			write := func(password string) {
				if err := os.WriteFile(file, []byte(password+"\n"), 0o600); err != nil {
					t.Error(err)
				}
			}
			write("first")
			p := planOf(t, "target: "+redis.URL, "password-file: "+file, "mix: set=1", "connections: 4", "depth: 2",
				"rate: 1000", "requests: 2500", "warmup: 0", "timeout: 1m")
			r := study.Local(p)
			if where == "on agents" {
				broker := testserver.NATS(t)
				startAgents(t, broker, 2, nil)
				r = rigOf(t, p, broker, 2, time.Minute)
			}
			// Held writes keep the run from ending before the change, however late that comes.
			redis.Do("CLIENT", "PAUSE", "120000", "WRITE")
			_, wait := begin(t, p, r)
			testserver.Eventually(t, "commands in flight on every connection", func() bool { return redis.Stat("blocked_clients") == 4 })
			write("second")
			redis.Do("CONFIG", "SET", "requirepass", "second")
			redis.Password = "second"
			redis.Do("CLIENT", "KILL", "TYPE", "normal")
			redis.Do("CLIENT", "UNPAUSE")
			run := wait().Runs[0]
			if ran := redis.Calls("set"); run.Issued != 2500 || run.Errors != 0 || run.Unanswered > 4*2 || run.Traffic.Reconnects != 4 ||
				ran < run.OK || ran > run.OK+run.Unanswered {
				t.Errorf("Redis ran %d: %+v, %+v, %v", ran, run.Counts, run.Traffic, run.ErrorCauses)
			}
		})
	}
}

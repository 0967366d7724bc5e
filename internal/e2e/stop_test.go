package e2e_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// monitorLog has a GET every millisecond.
func monitorLog(t *testing.T, commands int) string {
	var log strings.Builder
	for i := range commands {
		fmt.Fprintf(&log, "%.6f [0 127.0.0.1:5000] \"GET\" \"key%d\"\n", 1e9+float64(i)/1000, i)
	}
	return tempFile(t, "monitor.log", log.String())
}

func TestARunWhoseServerDiesIsIncomplete(t *testing.T) {
	t.Parallel()
	const commands = 60_000
	log := monitorLog(t, commands)
	var all sync.WaitGroup // these mostly wait, so more run side by side than t.Parallel would allow
	for _, line := range []string{
		"replay URL LOG --rtt 20ms",
		"replay URL LOG --rtt 200ms --depth 4096", // it is used up before the run would give up
		"replay URL LOG --speed 1",
		"replay URL LOG --rate 500",
		"run URL --requests 60k --rtt 20ms --prefill=false --warmup 0 --connections 1",
		"run URL --requests 60k --rate 500 --prefill=false --warmup 0 --connections 1",
	} {
		all.Go(func() {
			t.Run(line, func(t *testing.T) {
				redis := testserver.Redis(t)
				p := start(t, strings.Fields(strings.NewReplacer("URL", redis.URL, "LOG", log).Replace(line)+" --timeout 400ms --format json")...)
				testserver.Eventually(t, "the load to begin", func() bool { return redis.Calls("get") > 20 })
				redis.Kill()
				result := p.finish(t).expect(t, 1, "gave up on the server", redis.Addr).result(t)
				if run := result.Runs[0]; result.Complete || !strings.Contains(result.Problem, "gave up") || run.Issued+run.Unsent != commands {
					t.Errorf("complete %t (%s) with %+v and %d unsent", result.Complete, result.Problem, run.Counts, run.Unsent)
				}
			})
		})
	}
	all.Wait()
}

func TestTheBacklogOfALoopIsCountedWithoutReadingIt(t *testing.T) {
	t.Parallel()
	run := measure(t, "replay", testserver.Redis(t).URL, monitorLog(t, 1000), "--speed", "1M", "--loop",
		"--duration", "300ms", "--connections", "8").Runs[0]
	const due = 300_000_000 // a billion a second
	if got := float64(run.Issued + run.Unsent); math.Abs(got-due) > 2 || run.Seconds > 4 {
		t.Errorf("%d were issued and %d unsent in %.1f s", run.Issued, run.Unsent, run.Seconds)
	}
}

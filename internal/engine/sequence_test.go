package engine_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// commandsOf makes a load of templates whose commands are parted by semicolons.
func commandsOf(t *testing.T, lines ...string) *workload.Generator {
	t.Helper()
	space := spaceOf(8)
	for _, line := range lines {
		template := workload.Template{Weight: 1}
		for command := range strings.SplitSeq(line, ";") {
			template.Commands = append(template.Commands, strings.Fields(command))
		}
		space.Commands = append(space.Commands, template)
	}
	return generatorOf(t, space)
}

func rowsOf(run *report.Run) map[string]report.Part {
	rows := map[string]report.Part{}
	for _, part := range run.Operations {
		rows[part.Name] = part
	}
	return rows
}

func TestSequencesAreWholeAndCounted(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	steady := new(workload.Steady(20_000, 60*time.Millisecond, false))
	for name, change := range map[string]func(*engine.Config){
		"requests":        func(c *engine.Config) { c.Requests = 1200 },
		"window":          func(c *engine.Config) { c.Requests, c.Window = 1200, true },
		"duration":        func(c *engine.Config) { c.Duration = 30 * time.Millisecond },
		"rate":            func(c *engine.Config) { c.Requests, c.Schedule, c.Window = 1200, steady, true },
		"rate of batches": func(c *engine.Config) { c.Requests, c.Schedule, c.WholeBatches = 1200, steady, true },
	} {
		for _, depth := range []int{1, 2, 16} {
			t.Run(fmt.Sprint(name, depth), func(t *testing.T) {
				server.Do("FLUSHALL")
				server.Do("CONFIG", "RESETSTAT")
				config := configFor(t, server.URL)
				// LREM finds its element only after the RPUSH of the same sequence.
				config.Load = commandsOf(t, "RPUSH {key} {value}; LLEN {key}; LREM {key} 1 {value}")
				config.Connections, config.Threads, config.Depth = 7, 1, depth
				change(&config)
				run := measure(t, config)

				rows := rowsOf(&run)
				whole := rows["RPUSH; LLEN; LREM"]
				if whole.Role != report.Sequence || whole.OK == 0 || 3*whole.OK != run.OK || config.Requests > 0 && run.OK != config.Requests {
					t.Errorf("%d sequences in %d commands", whole.OK, run.OK)
				}
				for row, status := range map[string]string{"RPUSH": "ok", "LLEN": "hit", "LREM": "ok"} {
					if got := rows[row].Statuses; got[status] != whole.OK || server.Calls(row) != whole.OK {
						t.Errorf("%s: %v, and the server ran %d, for %d sequences", row, got, server.Calls(row), whole.OK)
					}
				}
				if seen := float64(run.Traffic.Written) / float64(run.Traffic.Batches); seen > float64(depth)+0.5 {
					t.Errorf("batches of %.1f", seen)
				}
			})
		}
	}
}

func TestRequestsAreExactBesideShorterCommands(t *testing.T) {
	t.Parallel()
	config := configFor(t, testserver.Redis(t).URL)
	config.Load, config.Requests = commandsOf(t, "GET {key}", "INCR {key}; TTL {key}; GET {key}"), 1001
	config.Connections, config.Depth = 9, 4
	if run := measure(t, config); run.OK != 1001 {
		t.Errorf("%+v", run.Counts)
	}
}

func TestRequestsAreExactUnderASchedule(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	const two, three = "GET {key}; TTL {key}", "GET {key}; TTL {key}; TYPE {key}"
	for _, lines := range [][]string{{three}, {"GET {key}", three}, {two, three}} {
		for _, requests := range []int64{303, 309, 321} {
			for _, batches := range []bool{false, true} {
				config := configFor(t, server.URL)
				config.Load, config.Requests = commandsOf(t, lines...), requests
				config.Connections, config.Threads, config.Depth = 4, 2, 8
				config.Schedule = new(workload.Steady(50_000, time.Second, false))
				config.WholeBatches, config.Window = batches, !batches
				if run := measure(t, config); run.OK != requests {
					t.Errorf("%q, whole batches %v: %d of %d commands", lines, batches, run.OK, requests)
				}
			}
		}
	}
}

func TestASequenceIsTimedInPartsAndWhole(t *testing.T) {
	t.Parallel()
	config := configFor(t, testserver.Redis(t).URL)
	// There is no replica, so WAIT takes its whole timeout.
	config.Load, config.Requests = commandsOf(t, "SET {key} {value}; WAIT 1 30; NOSUCH {key}"), 9
	run := measure(t, config)
	rows := rowsOf(&run)
	whole, wait := rows["SET; WAIT; NOSUCH"], rows["WAIT"]
	if *wait.Latency.P50 < 29_000 || *whole.Latency.P50 < *wait.Latency.P50 || *rows["SET"].Latency.P50 >= *whole.Latency.P50 {
		t.Errorf("SET %v, WAIT %v, the whole %v", *rows["SET"].Latency.P50, *wait.Latency.P50, *whole.Latency.P50)
	}
	if whole.Errors != 3 || run.Errors != 3 || run.OK != 6 {
		t.Errorf("the whole %+v, the run %+v", whole.Counts, run.Counts)
	}
}

func TestOwnCommandsThatOnlyReadGoToReplicas(t *testing.T) {
	t.Parallel()
	cluster := testserver.RedisCluster(t, 2, 1)
	parsed, _ := target.Parse(cluster.Primaries[0].URL)
	deployment, err := target.Open(t.Context(), parsed, target.Options{Timeout: 30 * time.Second, ReadFromReplicas: true})
	if err != nil {
		t.Fatal(err)
	}
	defer deployment.Close()
	config := configFor(t, cluster.Primaries[0].URL)
	config.Deployment, config.Requests, config.Depth = deployment, 1200, 8
	config.Load = commandsOf(t, "GET {key}", "HLEN {key}; TTL {key}", "MULTI; ZCARD {key}; EXEC", "EVAL_RO return(1) 1 {key}",
		"LLEN {key}; LPUSH {key} a", "SET {key} a; WAIT 0 1")
	run := measure(t, config)
	rows := rowsOf(&run)
	if run.Failed()+run.Traffic.Moved > 0 {
		t.Errorf("%+v, %+v", run.ErrorCauses, run.Traffic)
	}
	for command, row := range map[string]string{"get": "GET", "hlen": "HLEN", "ttl": "TTL", "zcard": "MULTI", "eval_ro": "EVAL_RO"} {
		var served int64
		for _, node := range cluster.Replicas {
			served += node.Calls(command)
		}
		if served == 0 || served != rows[row].OK {
			t.Errorf("the replicas served %d of %d %s", served, rows[row].OK, command)
		}
	}
	var llen int64
	for _, node := range cluster.Primaries {
		if llen += node.Calls("llen"); node.Calls("wait") != node.Calls("set") {
			t.Errorf("%s ran %d SET and %d WAIT", node.URL, node.Calls("set"), node.Calls("wait"))
		}
	}
	if llen != rows["LLEN"].OK {
		t.Errorf("the primaries served %d of the %d LLEN that go with a write", llen, rows["LLEN"].OK)
	}
}

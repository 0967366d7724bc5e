package e2e_test

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// runShards runs the three shards of a run side by side, and returns the files of their results.
func runShards(t *testing.T, args ...string) []string {
	t.Helper()
	dir := t.TempDir()
	var files []string
	var shards []*process
	for i := 1; i <= 3; i++ {
		file := filepath.Join(dir, fmt.Sprintf("shard-%d.json", i))
		// Machines differ in their threads, which must not change anyone's share.
		own := []string{"--shard", fmt.Sprintf("%d/3", i), "--threads", fmt.Sprint(i), "--out", file}
		files, shards = append(files, file), append(shards, start(t, slices.Concat([]string{"run"}, args, own)...))
	}
	for _, shard := range shards {
		shard.finish(t).expect(t, 0)
	}
	return files
}

func mergeShards(t *testing.T, args ...string) *report.Result {
	t.Helper()
	return measure(t, append([]string{"report", "--merge"}, args...)...)
}

func savedRun(t *testing.T, path string) report.Run {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return outcome{stdout: string(text)}.result(t).Runs[0]
}

func TestShardsShareTheRequestsAndThePrefill(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	files := runShards(t, redis.URL, "--mix", "get=1", "--keys", "1001", "--requests", "10001", "--connections", "2")
	whole := mergeShards(t, files...)
	run := whole.Runs[0]
	if !whole.Complete || run.OK != 10001 || redis.Calls("get") != 10001 || run.Hits != redis.Stat("keyspace_hits") {
		t.Errorf("complete %t with %+v; Redis ran %d gets with %d hits", whole.Complete, run.Counts, redis.Calls("get"), redis.Stat("keyspace_hits"))
	}
	if sets, keys := redis.Calls("set"), redis.Int("DBSIZE"); sets != 1001 || keys != 1001 {
		t.Errorf("the prefill made %d keys with %d sets, want each of 1001 once", keys, sets)
	}
	if len(run.Agents) != 3 || run.Connections != 6 {
		t.Errorf("%d rows and %d connections", len(run.Agents), run.Connections)
	}
	buckets := map[time.Duration]int64{}
	for _, file := range files {
		for latency, count := range savedRun(t, file).Histograms.Latency.Buckets() {
			buckets[latency] += count
		}
	}
	if !maps.Equal(buckets, maps.Collect(run.Histograms.Latency.Buckets())) {
		t.Error("the merged histogram is not the sum of the shards', bucket by bucket")
	}

	verifying := []string{redis.URL, "--mix", "get=1", "--keys", "1001", "--requests", "30", "--connections", "2", "--verify"}
	measure(t, append([]string{"run"}, verifying...)...) // so that the keys are there, whichever shard is first
	others := runShards(t, verifying...)
	if summary := mergeShards(t, others...).Runs[0].Verification.Summary; summary != "All 30 values read belonged to their keys." {
		t.Errorf("--verify says: %s", summary)
	}
	for phrase, given := range map[string][]string{
		"shard 2/3 is missing":              {files[0], files[2]},
		"shard 2/3 is given more than once": {files[0], files[1], files[1], files[2]},
		"requests 10001 against 30":         {files[0], files[1], others[2]},
	} {
		pipegauge(t, append([]string{"report", "--merge"}, given...)...).expect(t, 2, phrase, "--force")
		forced := mergeShards(t, append(given, "--force")...)
		if forced.Complete || !strings.Contains(forced.Problem, phrase) || forced.Runs[0].OK > 10001 {
			t.Errorf("forced: complete %t, %d commands, problem %q", forced.Complete, forced.Runs[0].OK, forced.Problem)
		}
	}
}

func TestShardsKeepOneSchedule(t *testing.T) {
	t.Parallel()
	for _, arrivals := range []string{"uniform", "poisson"} {
		t.Run(arrivals, func(t *testing.T) {
			t.Parallel()
			redis := testserver.Redis(t)
			at := time.Now().Add(time.Second)
			files := runShards(t, redis.URL, "--mix", "set=1", "--rate", "2000", "--duration", "500ms", "--warmup", "0",
				"--arrivals", arrivals, "--start-at", at.Format(time.RFC3339Nano))
			run := mergeShards(t, files...).Runs[0]
			if run.Issued+run.Unsent != 1000 || run.OK != redis.Calls("set") || math.Abs(*run.Rate-2000) > 1e-6 {
				t.Errorf("%+v and %d unsent at %g/s; Redis ran %d", run.Counts, run.Unsent, *run.Rate, redis.Calls("set"))
			}
			if early := at.Sub(run.Started); early > 50*time.Millisecond {
				t.Errorf("a shard began %s before --start-at", early)
			}
		})
	}
}

func TestShardsKeepTheKeysPopularity(t *testing.T) {
	t.Parallel()
	const keys, requests = 50, 30_000
	// Each counter ends up holding how often its key was drawn.
	draws := func(distribution string, sharded bool) map[string]int64 {
		redis := testserver.Redis(t)
		args := []string{redis.URL, "--mix", "incr=1", "--keys", fmt.Sprint(keys), "--key-dist", distribution, "--requests", fmt.Sprint(requests)}
		if sharded {
			runShards(t, args...)
		} else {
			measure(t, append([]string{"run"}, args...)...)
		}
		counts := map[string]int64{}
		for _, key := range redis.Do("KEYS", "*").([]any) {
			counts[key.(string)] = redis.Int("GET", key)
		}
		if len(counts) != keys {
			t.Fatalf("%s drew %d of %d keys", distribution, len(counts), keys)
		}
		return counts
	}

	whole, sharded := draws("zipf:0.99", false), draws("zipf:0.99", true)
	for key, count := range whole {
		if math.Abs(float64(count-sharded[key])) > 5*math.Sqrt(float64(count+sharded[key])) {
			t.Errorf("%s was drawn %d times by the whole and %d by the shards", key, count, sharded[key])
		}
	}
	for key, count := range draws("sequential", true) {
		if count != requests/keys {
			t.Errorf("in sequence, %s was drawn %d times, want %d", key, count, requests/keys)
		}
	}
}

//go:build unix

package e2e_test

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestRedisReadsBatchesOfTheDepthNamed(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	for _, depth := range []int{16, 128} {
		load := []string{"run", redis.URL, "--mix", "get", "--prefill=false", "--depth", strconv.Itoa(depth), "--flow", "batch"}
		flatOut := measure(t, append(load, "--duration", "200ms")...).Runs[0].Throughput
		for _, share := range []float64{0.1, 0.5} {
			requests := int64(1000*depth + 3)
			reads, gets := redis.Stat("total_reads_processed"), redis.Stat("keyspace_misses")
			measure(t, append(load, "--rate", fmt.Sprintf("%.0f", share*flatOut), "--requests", fmt.Sprint(requests))...)
			reads, gets = redis.Stat("total_reads_processed")-reads, redis.Stat("keyspace_misses")-gets
			if seen := float64(gets) / float64(reads); gets != requests || math.Abs(seen/float64(depth)-1) > 0.1 {
				t.Errorf("depth %d at %g of flat out: Redis got %d of %d commands, %.1f a read", depth, share, gets, requests, seen)
			}
		}
	}
}

func TestWholeBatchesOnEveryDriverAndOnAgents(t *testing.T) {
	t.Parallel()
	wantBatches := func(r *report.Result) {
		t.Helper()
		for _, run := range r.Runs {
			if batches := (1003 + int64(run.Depth) - 1) / int64(run.Depth); run.OK != 1003 || run.Traffic.Batches != batches || !run.WholeBatches {
				t.Errorf("%s at depth %d: %d ok in %d batches", run.Driver, run.Depth, run.OK, run.Traffic.Batches)
			}
		}
	}
	paced := []string{"--rate", "20k", "--requests", "1003", "--keys", "10", "--arrivals", "poisson"}
	wantBatches(measure(t, append([]string{"compare", "--repeat", "1", "--rtt", "0"}, paced...)...))
	wantBatches(measure(t, startFleet(t).args("sweep", append(paced, "--depths", "1,16")...)...))
}

func TestAnAnswerGivesTheDepthThatWasSeen(t *testing.T) {
	t.Parallel()
	paced := []string{"--rate", "5k", "--requests", "1600", "--keys", "1000", "--depth", "48", "--connections", "2"}
	split := measure(t, append([]string{"run", testserver.RedisCluster(t, 3, 0).URL, "--flow", "batch"}, paced...)...)
	if seen := split.Runs[0].BatchSize(); seen < 14 || seen > 18 || !strings.Contains(split.Answer, "Each pipeline of 48 is split") {
		t.Errorf("%.1f: %s", seen, split.Answer)
	}
	if single := measure(t, append([]string{"run"}, paced...)...); !strings.Contains(single.Answer, "not 48; --flow batch") {
		t.Error(single.Answer)
	}
}

func TestAFreezeIsPutDownToTheSideThatFroze(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ frozen, flags string }{
		{"client", "--flow window"}, {"client", "--flow batch --connections 1"}, {"client", "--portable"}, {"client", "--busy-poll"},
		{"server", "--flow window"},
	} {
		t.Run(c.frozen+" "+c.flags, func(t *testing.T) {
			t.Parallel()
			redis := testserver.Redis(t)
			p := start(t, append([]string{"run", redis.URL, "--mix", "get", "--prefill=false", "--rate", "2000", "--requests", "4000",
				"--threshold", "p99<500ms", "--format", "json"}, strings.Fields(c.flags)...)...)
			testserver.Eventually(t, "load", func() bool { return redis.Stat("keyspace_misses") > 100 })
			frozen := map[string]int{"client": p.Process.Pid, "server": redis.Pid()}[c.frozen]
			for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGCONT} {
				if err := syscall.Kill(frozen, signal); err != nil {
					t.Fatal(err)
				}
				time.Sleep(time.Second)
			}

			r := p.finish(t).expect(t, 3).result(t)
			run, ours := &r.Runs[0], c.frozen == "client"
			warned := slices.ContainsFunc(run.Warnings, func(w report.Warning) bool {
				return w.Code == "client-stalled" && strings.Contains(w.Message, "at p99.")
			})
			if p99 := *run.Latency.P99; p99 < 900e3 || warned != ours || (r.Thresholds[0].WithoutClient != "") != ours {
				t.Errorf("p99 %v µs, %+v, %+v", p99, run.Warnings, r.Thresholds)
			}
			if ours && (run.Client.StalledSeconds < 0.95 || *run.ClientLag.P99 < 900e3 || !strings.Contains(r.Answer, "The load machine caused")) {
				t.Errorf("stalled for %v s, own p99 %v µs: %s", run.Client.StalledSeconds, *run.ClientLag.P99, r.Answer)
			}
		})
	}
}

func TestCapacityPrintsACommandThatChecksIt(t *testing.T) {
	t.Parallel()
	found := measure(t, "capacity", testserver.Limited(t, 4000).URL, "--slo", "p99<5s", "--duration", "150ms", "--mix", "get", "--prefill=false", "--connections", "2").Capacity
	check := exec.CommandContext(t.Context(), "sh", "-c", found.Check+" --format json")
	check.Env = append(os.Environ(), "PATH="+filepath.Dir(testserver.Pipegauge(t))+":"+os.Getenv("PATH"))
	out, err := check.Output()
	if err != nil {
		t.Fatalf("%s: %v", found.Check, err)
	}
	r := outcome{stdout: string(out)}.result(t)
	if run := r.Runs[0]; *run.Rate != *found.Rate || !run.WholeBatches || run.Depth != 16 || run.Connections != 2 || len(r.Thresholds) != 1 {
		t.Errorf("%s made %s", found.Check, r.Answer)
	}
}

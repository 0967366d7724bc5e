package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func execute(ctx context.Context, t testing.TB, observer Observer, scenario string, targets ...string) (*report.Result, error) {
	t.Helper()
	if len(targets) > 0 {
		scenario += `; targets: ["` + strings.Join(targets, `", "`) + `"]`
	}
	p := planOf(t, scenario)
	return Execute(ctx, p, Local(p), observer)
}

func measured(t testing.TB, scenario string, targets ...string) *report.Result {
	t.Helper()
	r, err := execute(t.Context(), t, Observer{}, scenario, targets...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestBuiltinPersonalityFollowsDriverAndMix(t *testing.T) {
	t.Parallel()
	for settings, want := range map[string]string{
		"mix: get=1":         "resp-pipeline builtin:resp",
		"mix: cas=1":         "binary-quiet builtin:memcache",
		"driver: meta-quiet": "meta-quiet builtin:memcache",
		"driver: text-pipeline; mix: list-insert=1": "text-pipeline builtin:pipe",
	} {
		r := measured(t, "requests: 103; keys: 20; "+settings)
		run := &r.Runs[0]
		if got := run.Driver + " " + run.Target; got != want || run.OK != 103 || !r.Complete || warning(run, "builtin") == "" {
			t.Errorf("%s: %s, %+v", settings, got, run.Counts)
		}
		if len(r.Targets) != 1 || r.Targets[0].Product != "built-in" {
			t.Errorf("%s: %+v", settings, r.Targets)
		}
	}
}

func TestBareCompareShowsEveryWireMode(t *testing.T) {
	t.Parallel()
	r := measured(t, "kind: compare; repeat: 1; duration: 50ms; warmup: 0s; keys: 20")
	var have []string
	for _, entry := range r.Comparison.Entries {
		if entry.Unavailable == "" {
			have = append(have, entry.Workload+" "+entry.Driver)
			if entry.SpeedUp == nil || r.Runs[entry.Runs[0]].Errors > 0 {
				t.Errorf("%+v", entry)
			}
		}
	}
	for _, want := range []string{
		"key-value unpipelined", "key-value resp-pipeline", "key-value binary-quiet", "collections arcus-pipe", "collections resp-pipeline",
	} {
		if !slices.Contains(have, want) {
			t.Errorf("%q lacks %s", have, want)
		}
	}
	if slices.Contains(have, "key-value arcus-pipe") {
		t.Error("arcus-pipe ran a workload that it cannot pipeline")
	}
	wantText(t, strings.Join(r.Notes, " "), "emulated")
}

func TestRefusalsComeBeforeAnyLoad(t *testing.T) {
	t.Parallel()
	server := testserver.Delayed(t, 0)
	r, err := execute(t.Context(), t, Observer{}, "mix: cas=1", strings.TrimPrefix(server.URL, "redis://"))
	if _, usage := errors.AsType[UsageError](err); !usage || r != nil || server.Received() != 0 {
		t.Fatalf("%v; the server received %d commands", err, server.Received())
	}
	wantText(t, err.Error(), "cas")
}

func TestClusterRefusesKeysAcrossSlots(t *testing.T) {
	t.Parallel()
	cluster := testserver.RedisCluster(t, 3, 0, 80, 15, 5)
	_, err := execute(t.Context(), t, Observer{}, "mix: mget=1", cluster.URL)
	if _, usage := errors.AsType[UsageError](err); !usage {
		t.Fatal(err)
	}
	wantText(t, err.Error(), "hash tag")

	run := &measured(t, "mix: get=1; keys: 5000; requests: 5000", cluster.URL).Runs[0]
	if run.Hits != 5000 {
		t.Errorf("%+v", run.Counts)
	}
	wantText(t, warning(run, "imbalance"), cluster.Primaries[0].Addr)
}

func TestSilentServerEndsWithCommandsUnanswered(t *testing.T) {
	t.Parallel()
	r := measured(t, "duration: 200ms; warmup: 1h; timeout: 300ms; connections: 2; depth: 3", testserver.Silent(t).URL)
	if run := &r.Runs[0]; run.Unanswered != 6 || run.Issued != 6 || warning(run, "outage") == "" {
		t.Errorf("%+v", run.Counts)
	}
	wantText(t, r.Answer, "No command succeeded")
}

func TestPrefillAndCleanupTouchOnlyOurKeys(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	server.Do("SET", "theirs", "1")
	const load = "mix: get=1; keys: 3000; requests: 1003; driver: unpipelined"
	measured(t, load+"; shard: 1/3", server.URL)
	if stored, reads := server.Int("DBSIZE"), server.Calls("get"); stored != 1001 || reads != 335 {
		t.Errorf("one shard of three stored %d keys and read %d", stored-1, reads)
	}

	// An interruption still cleans up.
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var phases []string
	r, err := execute(ctx, t, Observer{
		Progress: func(p Progress) { phases = appendNew(phases, p.Phase) },
		Interval: func(report.Run, report.Interval) { interrupt() },
	}, "mix: get=1; keys: 3000; duration: 1h; warmup: 0s; rate: 500; cleanup: true", server.URL)
	if !errors.Is(err, context.Canceled) || r.Complete || !r.Runs[0].Partial || r.Runs[0].Misses > 0 {
		t.Fatalf("%v: %+v", err, r)
	}
	if server.Int("DBSIZE") != 1 || !slices.Equal(phases, []string{"connect", "prefill", "measure", "cleanup"}) {
		t.Errorf("%d keys are left after %q", server.Int("DBSIZE"), phases)
	}
	if usage := r.Runs[0].Server; usage == nil || usage.MemoryBytes == nil || usage.Seconds <= 0 {
		t.Errorf("server usage: %+v", usage)
	}
}

func TestPrefillThatFailsStopsAndSaysWhy(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	server.Do("ACL", "SETUSER", "default", "-set")
	_, err := execute(t.Context(), t, Observer{}, "keys: 1G; requests: 10", server.URL)
	wantText(t, fmt.Sprint(err), "prefill", "NOPERM")
}

func TestPrefillOutOfMemoryIsAWarning(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t, "--maxmemory", "4mb", "--maxmemory-policy", "noeviction")
	run := &measured(t, "mix: get=1; keys: 1M; value-size: 1KiB; requests: 1000; connections: 1", server.URL).Runs[0]
	wantText(t, warning(run, "prefill-incomplete"), "out of memory")
	wantText(t, warning(run, "low-hit-ratio"), "--prefill")
}

func TestMissesThatWereAskedForRaiseNoWarning(t *testing.T) {
	t.Parallel()
	for settings, want := range map[string]bool{"prefill: false": true, "hit-ratio: 0.1": false} {
		run := &measured(t, "mix: get=1; keys: 100; requests: 2000; "+settings).Runs[0]
		if (warning(run, "low-hit-ratio") != "") != want {
			t.Errorf("%s: %+v", settings, run.Warnings)
		}
	}
}

func TestVerifyAuditsEachRun(t *testing.T) {
	t.Parallel()
	for _, driver := range []string{"resp-pipeline", "binary-quiet", "text-pipeline"} {
		r := measured(t, "mix: get=1,incr=1; keys: 50; requests: 2000; verify: true; repeat: 2; driver: "+driver)
		for i := range r.Runs {
			v := r.Runs[i].Verification
			if !v.Passed || v.Sum != v.Acknowledged || v.Sum+v.Checked != 2000 {
				t.Errorf("%s: %+v", driver, v)
			}
		}
	}
}

// untilRight repeats a measurement that a busy machine can spoil. One good try shows that the code is right.
// Its tests do not run in parallel, because their fake servers share this process.
func untilRight(t *testing.T, try func() (problem string)) {
	t.Helper()
	var problem string
	for range 6 {
		if problem = try(); problem == "" {
			return
		}
	}
	t.Error(problem)
}

func TestMissedRateBlamesASlowServer(t *testing.T) {
	untilRight(t, func() string {
		run := &measured(t, "mix: set=1; duration: 400ms; warmup: 0s; depth: 1; connections: 8; rate: 2000", testserver.Limited(t, 200).URL).Runs[0]
		if text := warning(run, "rate-missed"); !strings.Contains(text, "The server was the limit") {
			return "the warning is: " + text
		}
		return ""
	})
}

func TestMissedRateBlamesTheRoundTrip(t *testing.T) {
	t.Parallel()
	// The round trip is long beside any delay of a busy machine.
	run := &measured(t, "mix: set=1; duration: 1s; warmup: 0s; depth: 1; connections: 2; rate: 200; rtt: 3s; timeout: 1m").Runs[0]
	wantText(t, warning(run, "rate-missed"), "connections × depth ÷ RTT")
	if run.Throughput > 2.0/3 {
		t.Errorf("%v commands a second is above the RTT-bound ceiling", run.Throughput)
	}
}

func TestCapacityOfAServerThatDoesTwoThousand(t *testing.T) {
	untilRight(t, func() string {
		r := measured(t, "kind: capacity; slo: p99<5s; mix: set=1; duration: 400ms; warmup: 0s; connections: 4; depth: 64",
			testserver.Limited(t, 2000).URL)
		// A busy machine can only lower the answer, so the lower bound is generous.
		if rate := r.Capacity.Rate; rate == nil || *rate < 1000 {
			return r.Answer
		}
		wantRate(t, r, 1000, 2000)
		t.Log(r.Answer)
		return ""
	})
}

// BenchmarkPrediction fits the model at one RTT and reports how far it is from a real sweep at four times that.
// Each round has a mean and a greatest error over its depths, and the figures are the medians of those.
func BenchmarkPrediction(b *testing.B) {
	const rounds = 5
	for _, connections := range []int{4, 16, 50} {
		b.Run(fmt.Sprintf("connections=%d", connections), func(b *testing.B) {
			url := testserver.Redis(b).URL
			means, worsts := make([]float64, rounds), make([]float64, rounds)
			for i := range rounds {
				means[i], worsts[i] = predictionErrors(b, url, connections)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(100*stats.Median(means), "mean-error-%")
			b.ReportMetric(100*stats.Median(worsts), "max-error-%")
			b.ReportMetric(100*slices.Max(worsts), "worst-round-%")
		})
	}
}

func predictionErrors(b *testing.B, url string, connections int) (mean, worst float64) {
	b.Helper()
	const rtt = 500 * time.Microsecond
	const sweep = "kind: sweep; depths: 1,2,4,8,16,32,64,128,256; duration: 500ms; warmup: 100ms; keys: 1000; threads: 1"
	near := fmt.Sprintf("%s; connections: %d; rtt: ", sweep, connections)
	far := measured(b, near+(4*rtt).String(), url)
	predicted := measured(b, fmt.Sprintf("%s%s; predict-rtt: %s", near, rtt, fromMicros(*far.Runs[0].RTT)), url).Sweep
	var misses []float64
	for i, point := range far.Sweep.Points {
		miss := predicted.Predictions[0].Throughput[i]/point.Throughput - 1
		misses = append(misses, 100*miss)
		miss = max(miss, -miss)
		mean, worst = mean+miss/float64(len(far.Sweep.Points)), max(worst, miss)
	}
	b.Logf("error by depth, in %%: %+.0f", misses)
	return mean, worst
}

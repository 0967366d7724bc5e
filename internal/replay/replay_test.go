package replay

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/pipegauge/pipegauge/drivers"
	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/workload"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func tryOpen(t *testing.T, text string, trace plan.Trace) (*Replay, error) {
	t.Helper()
	trace.Path = filepath.Join(t.TempDir(), "trace")
	if err := os.WriteFile(trace.Path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := Open(trace)
	if err == nil {
		t.Cleanup(func() { r.Close() })
	}
	return r, err
}

func open(t *testing.T, text string, trace plan.Trace) *Replay {
	t.Helper()
	r, err := tryOpen(t, text, trace)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func fitTo(r *Replay, cluster bool) {
	r.Fit(drivers.Default(drivers.Redis), drivers.Options{Server: drivers.Redis}, cluster)
}

func describe(op *workload.Op) string {
	if op.Kind != workload.Command {
		return fmt.Sprintf("%s %s %d %d", op.Kind, op.Data.Keys[0], op.Size, op.TTL)
	}
	var lines []string
	for _, args := range op.Data.Commands {
		lines = append(lines, string(cmdfile.AppendLine(nil, args)))
	}
	if op.Data.Select {
		lines[0] = fmt.Sprintf("%d: %s", op.Data.Database, lines[0])
	}
	return strings.Join(lines, "; ")
}

func drain(source workload.Source) (ops []string) {
	for op := new(workload.Op); source.Next(op); source.Done(op, workload.Applied, 0) {
		ops = append(ops, describe(op))
	}
	return ops
}

func expect(t *testing.T, source workload.Source, want ...string) {
	t.Helper()
	if got := drain(source); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

const monitorLog = `OK
1.000001 [0 127.0.0.1:1] "HELLO" "3"
1.000002 [0 [::1]:2] "SET" "k" "\x00\xff\r\n\"\\] \""
1.000003 [2 127.0.0.1:1] "select" "2"
1.000004 [2 127.0.0.1:1] "multi"
1.000005 [0 unix:/run/redis.sock] "eval" "script" "1" "k"
1.000006 [0 lua] "incr" "k"
1.000007 [2 127.0.0.1:1] "incr" "n"
1.000008 [3 127.0.0.1:1] "incr" "n"
1.000009 [3 127.0.0.1:1] "exec"
1.000010 [0 127.0.0.1:3] "FLUSHALL"
1.000011 [0 127.0.0.1:3] "config" "set" "a" "b"
1.000012 [0 127.0.0.1:3] "SUBSCRIBE" "news"
1.000013 [0 127.0.0.1:4] "MULTI"
1.000014 [0 127.0.0.1:4] "DEL" "k"
`

func TestMonitorLog(t *testing.T) {
	r := open(t, monitorLog, plan.Trace{})
	expect(t, r.Source(0, 1, true))
	expect(t, r.Source(0, 1, false),
		`0: SET k "\x00\xff\r\n\"\\] \""`, "0: eval script 1 k", "2: multi; incr n; SELECT 3; incr n; SELECT 2; exec", "0: DEL k")
	want := "Skipped 8 of the trace's entries: 2 administrative, 2 connection, 1 in transactions that did not run, " +
		"1 issued by scripts, 1 not commands, 1 subscription."
	if got := r.Notes(); !slices.Equal(got, []string{want}) {
		t.Errorf("notes: %q", got)
	}
}

func TestBlockingCommandsDoNotWait(t *testing.T) {
	r := open(t, `BLPOP a 0
BRPOP a b 0
BLMOVE a b LEFT RIGHT 0
BZMPOP 0 1 z MIN
XREADGROUP GROUP block c BLOCK 0 STREAMS s >
XREAD STREAMS block 0`, plan.Trace{})
	expect(t, r.Source(0, 1, false), "LPOP a", "LMPOP 2 a b RIGHT", "LMOVE a b LEFT RIGHT", "ZMPOP 1 z MIN",
		"XREADGROUP GROUP block c STREAMS s >", "XREAD STREAMS block 0")
}

func TestOnACluster(t *testing.T) {
	const sha = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"
	r := open(t, strings.ReplaceAll(`SELECT 1
MULTI
INCR a
SELECT 2
INCR a
EXEC
SCRIPT LOAD "return 1"
EVALSHA sha 1 a
EVALSHA sha 1 {a}2
EVALSHA sha 1 b
MGET a b`, "sha", sha), plan.Trace{})
	fitTo(r, true)
	expect(t, r.Source(0, 1, false), "MULTI; INCR a; INCR a; EXEC", `SCRIPT LOAD "return 1"`,
		`EVAL "return 1" 1 a`, "EVALSHA "+sha+" 1 {a}2", `EVAL "return 1" 1 b`, "MGET a b")
	if got := r.Needs().SpansSlots; got != `the recorded mget of "a" and "b"` {
		t.Errorf("spans slots: %q", got)
	}
}

const twitterTrace = `0,a,1,100,7,get,0
0,b,c,3,20,7,set,60
0,"b,c",3,20,7,GETS,0
0,d,1,0,7,get,0
1,a,1,30.0,7,cas,5
3,a,1,2,7,prepend,0
`

func TestTwitterTrace(t *testing.T) {
	for _, heading := range []string{"", "Cluster 52,,,\ntimestamp,key,key size,value size,client,operation,TTL\n"} {
		r := open(t, heading+twitterTrace, plan.Trace{})
		fitTo(r, false)
		expect(t, r.Source(0, 1, false), "get a 0 0", "set b,c 20 60", "get b,c 0 0", "get d 0 0", "replace a 30 5", "append a 2 0")
		prefill := r.Prefill()
		if expect(t, prefill.Source(0, 1, false), "set a 100 0"); prefill.Keys != 1 {
			t.Errorf("a prefill of %d keys", prefill.Keys)
		}
	}
}

func TestRecordedTiming(t *testing.T) {
	const ms = time.Millisecond
	for text, want := range map[string][]time.Duration{
		// Whole seconds are divided among their requests.
		twitterTrace: {0, 125 * ms, 250 * ms, 375 * ms, 500 * ms, 1500 * ms, 1800 * ms, 1925 * ms},
		// The clock steps back, and the loop begins again after one mean gap.
		"5.0 [0 c] \"GET\" \"a\"\n5.4 [0 c] \"GET\" \"a\"\n5.1 [0 c] \"GET\" \"a\"\n": {0, 200 * ms, 200 * ms, 300 * ms, 500 * ms},
	} {
		pacer := open(t, text, plan.Trace{Speed: 2, Loop: true}).Pacer()
		for i, due := range want {
			if at, ok := pacer.Next(); !ok || at != due {
				t.Errorf("%.10q: command %d is due at %v, want %v", text, i, at, due)
			}
		}
	}
	pacer := open(t, twitterTrace, plan.Trace{Speed: 1}).Pacer()
	if pacer.Next(); pacer.Left(2*time.Second) != 4 {
		t.Error("the backlog is miscounted")
	}
}

func numbered(n int) string {
	var text []byte
	for i := range n {
		text = fmt.Appendf(text, "0,k%d,1,1,1,get,0\n", i)
	}
	return string(text)
}

func TestEachCommandIsDrawnOnce(t *testing.T) {
	const commands = (segmentsAhead + 10) * segmentRecords
	r := open(t, numbered(commands), plan.Trace{})
	var (
		drawing sync.WaitGroup
		drawn   [3][]string
	)
	for i := range drawn {
		drawing.Go(func() { drawn[i] = drain(r.Source(i, len(drawn), false)) })
	}
	drawing.Wait()
	all := slices.Concat(drawn[:]...)
	slices.Sort(all)
	if n := len(all); n != commands || len(slices.Compact(all)) != commands {
		t.Errorf("drew %d commands of %d, or some twice", n, commands)
	}
}

func TestALoopReusesPagesButNotThoseInFlight(t *testing.T) {
	const draws = 2 * segmentsAhead * segmentRecords
	for _, length := range []int{7, 20_000} { // from memory, and from the file
		r := open(t, numbered(length), plan.Trace{Loop: true})
		source := r.Source(0, 1, false)
		var held, op workload.Op
		source.Next(&held)
		source.Next(&op)
		for range draws - 1 {
			source.Done(&op, workload.Applied, 0)
			source.Next(&op)
		}
		first, last := describe(&held), describe(&op)
		if first != "get k0 0 0" || last != fmt.Sprintf("get k%d 0 0", draws%length) || len(r.main.segments) > segmentsAhead+5 {
			t.Errorf("a loop of %d: %q is first and %q last, with %d segments", length, first, last, len(r.main.segments))
		}
	}
}

func TestShardsDivideTheTraceByKey(t *testing.T) {
	seen := map[string]int{}
	for shard := range 2 {
		r := open(t, numbered(100)+numbered(100), plan.Trace{})
		r.Share(shard, 2)
		for _, op := range drain(r.Source(0, 1, false)) {
			seen[op] += 1 + 10*shard
		}
	}
	totals := map[int]int{}
	for _, total := range seen {
		totals[total]++
	}
	if totals[2] == 0 || totals[22] == 0 || totals[2]+totals[22] != 100 {
		t.Errorf("keys by where their two commands went: %v", totals)
	}
}

func TestAKeyThatTheDriverCannotCarryEndsTheTrace(t *testing.T) {
	r := open(t, numbered(2)+"0,a b,1,1,1,get,0\n", plan.Trace{})
	text, err := drivers.Lookup("text-pipeline")
	if err != nil {
		t.Fatal(err)
	}
	r.Fit(text, drivers.Options{Server: drivers.Memcached}, false)
	expect(t, r.Source(0, 1, false), "get k0 0 0", "get k1 0 0")
	if err := r.Err(); err == nil || !strings.Contains(err.Error(), `line 3: the key "a b"`) {
		t.Errorf("error: %v", err)
	}
}

func TestBadTraces(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "nothing to replay",
		"PING\nFLUSHALL\n":                   "1 administrative, 1 connection",
		"key,value\na,b\n":                   "it looks like csv",
		"GET a\nSELECT x\n":                  "line 2",
		monitorLog + "GET a\n":               "line 16: \"GET a\" is not a line of MONITOR",
		monitorLog + `2.0 [0 c] "SET" "a`:    "line 16: a quote is not closed",
		twitterTrace + "4,a,1,1,1,fetch,0\n": "line 7: unknown operation",
		twitterTrace + "4,a,1,1\n":           "line 7: \"4,a,1,1\" has fewer than the 7 fields",
		twitterTrace + "4,a,1,-1,1,set,0\n":  "line 7: the value size",
		"n/a,a,1,1,1,get,0\n" + twitterTrace: "line 1: the timestamp",
	} {
		if _, err := tryOpen(t, text, plan.Trace{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: %v, want %q", text, err, want)
		}
	}
	if _, err := tryOpen(t, "GET a\n", plan.Trace{Speed: 1}); err == nil || !strings.Contains(err.Error(), "no timestamps") {
		t.Errorf("a command file at recorded timing: %v", err)
	}
}

// fuzzTrace checks that time never runs backwards, and that nothing which is to be skipped gets out.
func fuzzTrace(f *testing.F, format string, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, cluster bool) {
		r := &Replay{trace: plan.Trace{Speed: 1}, shards: 1, file: &file{content: bytes.NewReader(data), format: format}}
		fitTo(r, cluster)
		var last time.Duration
		_ = r.feed(func(rec *record, _ uint8) bool {
			if rec.at < last || (rec.kind == workload.Command) != (len(rec.commands) > 0) {
				t.Fatalf("%+v follows %v", rec, last)
			}
			for _, args := range rec.commands {
				ours := len(rec.commands) > 1 && string(args[0]) == "SELECT" && !cluster
				if !ours && (skipReason(args) != "" || cmdfile.RoleOf(args) == cmdfile.Unordered) {
					t.Fatalf("%q is replayed", args)
				}
			}
			last = rec.at
			return true
		})
	})
}

func FuzzMonitor(f *testing.F) { fuzzTrace(f, monitorFormat, monitorLog) }

func FuzzTwitter(f *testing.F) {
	fuzzTrace(f, twitterFormat, twitterTrace, "t\n0.5;\"a\"\"\";1;1;1;incr;0;;")
}

func FuzzCommandFile(f *testing.F) {
	fuzzTrace(f, commandsFormat, "MULTI\nSELECT 1\nGET a\nEXEC\nBLPOP a b 0\nXREAD BLOCK 0 STREAMS a 0\nSCRIPT LOAD x\nEVALSHA x 1 a",
		"*3\r\n$6\r\nBLMPOP\r\n$1\r\n0\r\n$1\r\n1\r\n")
}

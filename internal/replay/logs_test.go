package replay

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/workload"
)

func TestASteadyLoadIsSteadyInEveryServersLog(t *testing.T) {
	for server, format := range map[string]string{
		"Redis":     `%d.%06d [0 10.0.0.1:5] "GET" "k"`,
		"Dragonfly": `%d.%d6 [0 10.0.0.1:5] "GET" "k"`,
		"Kvrocks":   `%d.%d [__namespace 10.0.0.1:5] "GET" "k"`,
		"unpadded":  `%d.%d [0 10.0.0.1:5] "GET" "k"`,
		"proxy":     `[ proxy1 ] %d.%06d [0 10.0.0.1:5] "GET" "k"`,
		"no client": `+%d.%06d "GET" "k"`,
	} {
		// At the shorter gap, all that the clock is judged by lies within one second.
		for _, gap := range []int{7001, 101} {
			log, n := []byte("OK\n"), 1_200_000/gap
			for i := range n {
				at := 100_000 + i*gap
				log = fmt.Appendf(log, format+"\n", 1700000000+at/1e6, at%1e6)
			}
			r := open(t, string(log), plan.Trace{Speed: 1})
			pacer, source, op := r.Pacer(), r.Source(0, 1, false), new(workload.Op)
			for i := range n {
				if at, _ := pacer.Next(); at != time.Duration(i*gap)*time.Microsecond {
					t.Fatalf("%s, %d µs apart: command %d is due at %v", server, gap, i, at)
				}
				source.Next(op)
				source.Done(op, workload.Applied, 0)
			}
		}
	}
}

func TestALoggedCommandHasRun(t *testing.T) {
	r := open(t, strings.ReplaceAll(`1.000001 @ "MULTI"
1.000002 @ "SET" "a" "1"
1.000003 @ "MULTI"
1.000004 @ "SET" "b" "1"
1.000005 @ "EXEC"
1.000006 @ "SET" "c" "1"
1.000007 @ "EXEC"
1.000008 @ "MULTI"
1.000009 @ "BLPOP" "d" "0"
1.000010 @ "DISCARD"
1.000011 @ "MULTI"
1.000012 @ "SET" "e" "1"
2.000001 @ "SET" "f" "1"
2.000002 @ "EXEC"
2.000003 @ "MULTI"
2.000004 @ "SET" "g" "1"`, "@", "[0 unix:/run/redis.sock]"), plan.Trace{})
	expect(t, r.Source(0, 1, false), "0: SET a 1", "0: MULTI; SET b 1; EXEC", "0: SET c 1", "0: LPOP d", "0: SET e 1", "0: MULTI; SET f 1; EXEC", "0: SET g 1")
	// A file of commands is no log.
	expect(t, open(t, "MULTI\nSET a 1\nDISCARD\nGET a\nMULTI\nSET b 1\n", plan.Trace{}).Source(0, 1, false), "GET a")
}

func TestAFileWithoutCommandsIsRefused(t *testing.T) {
	for _, text := range []string{"12:00:01 GET a\n12:00:02 GET b\n", "[worker] GET a\n", "once upon a time\nthere was a cache\n"} {
		if _, err := tryOpen(t, text, plan.Trace{}); err == nil || !strings.Contains(err.Error(), "begins with a command") {
			t.Errorf("%q: %v", text, err)
		}
	}
	open(t, "CL.THROTTLE a 1 1 1\n", plan.Trace{})
	open(t, "newcommand a\n", plan.Trace{Format: commandsFormat})
}

func TestScriptsReachEachNodeHoweverTheyCame(t *testing.T) {
	const sha, library = "E0E1F9FABFC9D4800C877A703B823AC0578FF8DB", `"#!lua name=l\n-- f"`
	for _, supply := range []string{`EVAL "return 1" 1 a`, `eval_ro "return 1" 0`, `script load "return 1"`} {
		r := open(t, supply+"\nEVALSHA "+sha+" 1 b\nEVALSHA "+sha+" 1 b\nevalsha_ro "+sha+" 1 c\n", plan.Trace{})
		fitTo(r, true)
		expect(t, r.Source(0, 1, false), supply, `EVAL "return 1" 1 b`, "EVALSHA "+sha+" 1 b", `EVAL_RO "return 1" 1 c`)
	}
	r := open(t, "FUNCTION LOAD "+library+"\nFCALL f 1 b\nFCALL f 1 b\nFCALL other 1 c\n", plan.Trace{})
	fitTo(r, true)
	expect(t, r.Source(0, 1, false), "FUNCTION LOAD "+library, "FUNCTION LOAD REPLACE "+library+"; FCALL f 1 b", "FCALL f 1 b", "FCALL other 1 c")

	for shard := range 2 {
		r := open(t, "SCRIPT LOAD \"return 1\"\nEVALSHA "+sha+" 1 a\nEVALSHA "+sha+" 1 b\n", plan.Trace{})
		fitTo(r, true)
		r.Share(shard, 2)
		if sent := strings.Join(drain(r.Source(0, 1, false)), "\n"); strings.Contains(sent, "EVALSHA") || !strings.Contains(sent, "EVAL") {
			t.Errorf("shard %d sends %q", shard, sent)
		}
	}
}

package resp

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/drivertest"
	"github.com/pipegauge/pipegauge/workload"
)

type batch = []drivers.Command

var (
	op, own, with = drivertest.Op, drivertest.Own, drivertest.With
	get, set      = op(workload.Get, "a"), op(workload.Set, "a")
	group         = own("MULTI", "INCR a", "INCR b", "EXEC")
)

func asking(cmd drivers.Command) drivers.Command {
	cmd.Asking = true
	return cmd
}

func inDatabase(n int, cmd drivers.Command) drivers.Command {
	cmd.Data.Select, cmd.Data.Database = true, n
	return cmd
}

// request spells commands out in RESP.
func request(lines ...string) string {
	var out strings.Builder
	for _, line := range lines {
		words := strings.Fields(line)
		fmt.Fprintf(&out, "*%d\r\n", len(words))
		for _, word := range words {
			fmt.Fprintf(&out, "$%d\r\n%s\r\n", len(word), word)
		}
	}
	return out.String()
}

var cases = []drivertest.Case{
	{
		Name:    "keys of one, two and three digits",
		Batch:   batch{get, op(workload.Get, "0123456789"), op(workload.Set, strings.Repeat("k", 100))},
		Request: request("GET a", "GET 0123456789", "SET "+strings.Repeat("k", 100)+" v"),
		Reply:   "$4\r\n\r\n\r\n\r\n$-1\r\n+OK\r\n", Want: "hit miss ok",
	},
	{Name: "an empty value is a hit", Batch: batch{get}, Reply: "$0\r\n\r\n", Want: "hit"},
	{
		Name: "mget counts keys", Batch: batch{op(workload.MGet, "a", "b", "c")},
		Reply: "*3\r\n$1\r\nx\r\n_\r\n$0\r\n\r\n", Want: "hit(2/3)",
	},
	{
		Name: "pushes and attributes are skipped", Batch: batch{get, op(workload.MGet, "a", "b")},
		Reply: ">2\r\n$1\r\nx\r\n*1\r\n-ERR x\r\n|1\r\n+a\r\n%1\r\n$1\r\nb\r\n,1.5\r\n_\r\n" +
			"*2\r\n|1\r\n+a\r\n$1\r\nb\r\n_\r\n|0\r\n$1\r\nx\r\n>1\r\n$1\r\nx\r\n",
		Want: "miss hit(1/2)",
	},
	{
		Name:  "numbers",
		Batch: batch{with(workload.Numeric, get), with(workload.Numeric, op(workload.Decr, "a")), with(workload.Numeric, get)},
		Reply: "$2\r\n42\r\n:-3\r\n$1\r\nx\r\n", Want: "hit=42 ok=-3 corrupt",
	},
	{
		Name: "errors that pass", Batch: batch{get, get, get, get, get, get, set},
		Reply: "-MOVED 1 ::1:7000\r\n-ASK 1 :7001\r\n-TRYAGAIN x\r\n-CLUSTERDOWN x\r\n-LOADING x\r\n-MASTERDOWN x\r\n!5\r\nOOM x\r\n",
		Want:  "moved ask try-again try-again try-again try-again error",
		Errors: []string{
			"get moved: MOVED 1 ::1:7000", "get ask: ASK 1 :7001", "get try-again: TRYAGAIN x", "get try-again: CLUSTERDOWN x",
			"get try-again: LOADING x", "get try-again: MASTERDOWN x", "set error: OOM x",
		},
	},
	{
		Name: "ASKING is framing", Batch: batch{asking(get), get}, Request: request("ASKING", "GET a", "GET a"),
		Reply: "+OK\r\n$1\r\nx\r\n$-1\r\n", Want: "hit miss",
	},
	{
		Name: "LTRIM is framing", Batch: batch{with(workload.Trim, op(workload.ListInsert, "l"))}, Next: batch{set},
		Request: request("LPUSH l v", "LTRIM l 0 49999", "SET a v"), Reply: ":1\r\n+OK\r\n", Want: "ok",
	},
	{
		Name: "LTRIM is answered when nothing is pending", Batch: batch{with(workload.Trim, op(workload.ListInsert, "l"))},
		Reply: ":1\r\n+OK\r\n", Want: "ok",
	},
	{
		Name: "SELECT is sent on a change", Options: drivers.Options{Database: 1},
		Batch:   batch{inDatabase(1, own("PING")), inDatabase(2, own("PING")), inDatabase(2, own("PING")), get},
		Request: request("PING", "SELECT 2", "PING", "PING", "SELECT 1", "GET a"),
		Reply:   "+PONG\r\n+OK\r\n+PONG\r\n+PONG\r\n+OK\r\n$-1\r\n", Want: "ok ok ok miss",
	},
	{
		Name:  "a failed SELECT fails all that it was for",
		Batch: batch{inDatabase(99, own("PING")), inDatabase(99, op(workload.Get, "a")), get},
		Reply: "-ERR range\r\n+PONG\r\n$-1\r\n+OK\r\n$-1\r\n", Want: "error error miss",
		Errors: []string{"command error: SELECT: ERR range", "get error: SELECT: ERR range"},
	},
	{
		Name: "own commands", Batch: batch{own("get a"), own("MGET a b"), own("HGET a b"), own("HGETALL a")},
		Reply: "$1\r\nx\r\n*2\r\n$-1\r\n$1\r\nx\r\n$-1\r\n%1\r\n=5\r\ntxt:a\r\n~2\r\n#t\r\n(1\r\n", Want: "hit hit(1/2) miss hit",
	},
	{
		Name: "groups", Batch: batch{group, group, group},
		Reply: "+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n:1\r\n:1\r\n" + "+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n:1\r\n-WRONGTYPE x\r\n" +
			"+OK\r\n-MOVED 1 a:1\r\n-MOVED 1 a:1\r\n-EXECABORT x\r\n",
		Want: "ok error moved", Errors: []string{"command error: WRONGTYPE x", "command moved: MOVED 1 a:1"},
	},
	{Name: "swapped replies", Batch: batch{get, set}, Reply: "+OK\r\n$1\r\nx\r\n", Want: "corrupt corrupt"},
	{Name: "a foreign value", Batch: batch{with(workload.Verify, get)}, Reply: "$1\r\nx\r\n", Want: "corrupt"},
	{Name: "unsolicited", Batch: batch{set}, Reply: "+OK\r\n+\x1b[2J\r\n", Want: "ok", Err: `unsolicited reply: "+\x1b[2J"`},
	{Name: "full, while idle", Reply: "-ERR max number of clients reached\r\n", Err: "max number of clients reached"},
	{Name: "full, while waiting", Batch: batch{get}, Reply: "-ERR max number of clients reached\r\n", Err: "max number of clients"},
	{Name: "another protocol", Batch: batch{get}, Reply: "ERROR\r\n", Err: `not RESP: "ERROR"`},
	{Name: "absurd length", Batch: batch{get}, Reply: "$99999999999999999999\r\n", Err: "impossible length"},
	{Name: "negative length", Batch: batch{get}, Reply: "*-2\r\n", Err: "impossible length"},
	{Name: "wrong length", Batch: batch{get}, Reply: "$1\r\nxy\r\n", Err: "past its stated length"},
	{Name: "deep nesting", Batch: batch{get}, Reply: strings.Repeat("*1\r\n", 100), Err: "nested too deeply"},
}

func TestExchanges(t *testing.T) { drivertest.Run(t, Driver(), cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver(), drivers.Options{}, cases) }

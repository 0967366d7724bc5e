package text

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/drivertest"
	"github.com/pipegauge/pipegauge/workload"
)

type batch = []drivers.Command

var (
	op, with    = drivertest.Op, drivertest.With
	get, set    = op(workload.Get, "a"), op(workload.Set, "a")
	withNoReply = drivers.Options{Server: drivers.Arcus, NoReply: true}
)

var cases = []drivertest.Case{
	{
		Name: "back to back", Batch: batch{set, get, get, op(workload.MGets, "a", "b"), with(workload.Numeric, op(workload.Incr, "n"))},
		Request: "set a 0 0 1\r\nv\r\nget a\r\nget a\r\ngets a b\r\nincr n 1\r\n",
		Reply:   "STORED\r\nVALUE a 0 5\r\nEND\r\n\r\nEND\r\nEND\r\nVALUE b 7 0 9\r\n\r\nEND\r\n12\r\n", Want: "ok hit miss hit(1/2)=9 ok=12",
	},
	{Name: "a padded counter", Batch: batch{with(workload.Numeric, get)}, Reply: "VALUE a 0 2\r\n9 \r\nEND\r\n", Want: "hit=9"},
	{
		Name: "an error in place of END", Batch: batch{op(workload.MGet, "a", "b"), get},
		Reply: "VALUE a 0 1\r\nx\r\nSERVER_ERROR x\r\nEND\r\n", Want: "error miss", Errors: []string{"mget error: SERVER_ERROR x"},
	},
	{
		Name: "noreply", Options: withNoReply, Batch: batch{set, get, set}, Next: batch{set},
		Request: "set a 0 0 1 noreply\r\nv\r\nget a\r\nset a 0 0 1 noreply\r\nv\r\nversion\r\nset a 0 0 1\r\nv\r\n",
		Reply:   "END\r\nVERSION 1\r\nSTORED\r\n", Want: "unconfirmed miss unconfirmed ok",
	},
	{
		Name: "VERSION comes when nothing is pending", Options: withNoReply, Batch: batch{set, get},
		Reply: "END\r\nVERSION 1\r\n", Want: "unconfirmed miss",
	},
	{
		Name: "VERSION closes one batch", Options: withNoReply, Batch: batch{set, set}, Next: batch{set, set},
		Reply: "VERSION 1\r\n", Want: "unconfirmed unconfirmed",
	},
	{
		Name: "an error in spite of noreply", Options: withNoReply, Batch: batch{op(workload.Delete, "a"), set, get},
		Reply: "SERVER_ERROR out of memory\r\nEND\r\nVERSION 1\r\n", Want: "unconfirmed error miss",
		Errors: []string{"set error: SERVER_ERROR out of memory"},
	},
	{
		Name: "a read's error after noreply is the read's", Options: withNoReply, Batch: batch{set, get}, Next: batch{get},
		Reply: "SERVER_ERROR x\r\nVERSION 1\r\nEND\r\n", Want: "unconfirmed error miss", Errors: []string{"get error: SERVER_ERROR x"},
	},
	{
		Name: "the reads after one that fails keep their replies", Options: withNoReply,
		Batch: batch{set, op(workload.SetExist, "s"), set, op(workload.MapGet, "m"), get, set},
		Reply: "CLIENT_ERROR too large value\r\nVALUE 0 1\r\nf 1 x\r\nEND\r\nVALUE a 0 9\r\nVERSION 1\r\nEND\r\nVERSION 1\r\n",
		Want:  "unconfirmed error unconfirmed hit hit unconfirmed", Errors: []string{"set-exist error: CLIENT_ERROR too large value"},
	},
	{
		Name: "a proxy fails both writes and reads", Options: withNoReply, Batch: batch{set, get, set, get, set},
		Reply: "SERVER_ERROR x\r\nSERVER_ERROR x\r\nEND\r\nVERSION 1\r\n", Want: "error error unconfirmed miss unconfirmed",
		Errors: []string{"set error: SERVER_ERROR x", "get error: SERVER_ERROR x"},
	},
	{
		Name: "an error for each key", Options: drivers.Options{ErrorPerKey: true},
		Batch: batch{op(workload.MGet, "a", "b", "c"), get, op(workload.MGet, "a"), get},
		Reply: "SERVER_ERROR x\r\nVALUE b 0 1\r\nx\r\nSERVER_ERROR y\r\nEND\r\nSERVER_ERROR x\r\nSERVER_ERROR x\r\nEND\r\n",
		Want:  "error error error miss", Errors: []string{"mget error: SERVER_ERROR x", "get error: SERVER_ERROR x", "mget error: SERVER_ERROR x"},
	},
	{
		Name: "the redirects of ARCUS", Batch: batch{set, set, set, get, op(workload.MGet, "a", "b"), get},
		Reply:  "SWITCHOVER h:1\r\nREPL_SLAVE\r\nNOT_MY_KEY 1 2 g\r\nNOT_MY_KEY 1 2 g\r\na\r\nEND\r\nNOT_MY_KEY 1 2\r\nb\r\nEND\r\nEND\r\n",
		Want:   "moved moved ask ask error miss",
		Errors: []string{"set moved: SWITCHOVER h:1", "set moved: REPL_SLAVE", "set ask: NOT_MY_KEY 1 2 g", "get ask: NOT_MY_KEY 1 2 g", "mget error: NOT_MY_KEY 1 2"},
	},
	{Name: "swapped replies", Batch: batch{get, set}, Reply: "STORED\r\nVALUE a 0 1\r\nx\r\nEND\r\n", Want: "corrupt corrupt"},
	{Name: "a foreign key", Batch: batch{with(workload.Numeric, get)}, Reply: "VALUE b 0 1\r\n1\r\nEND\r\n", Want: "corrupt"},
	{Name: "too many values", Batch: batch{get}, Reply: "VALUE a 0 0\r\n\r\nVALUE a 0 0\r\n\r\nEND\r\n", Want: "corrupt"},
	{Name: "full, while idle", Reply: "ERROR Too many open connections\r\n", Err: "Too many open connections"},
	{Name: "full, while waiting", Batch: batch{get}, Reply: "ERROR Too many open connections\r\n", Err: "Too many open connections"},
	{Name: "another protocol", Batch: batch{get}, Reply: "$-1\r\n", Err: `not a reply of the text protocol: "$-1"`},
	{Name: "absurd length", Batch: batch{get}, Reply: "VALUE a 0 99999999999\r\n", Err: "impossible length"},
	{Name: "wrong length", Batch: batch{get}, Reply: "VALUE a 0 1\r\nxy\r\nEND\r\n", Err: "past its stated length"},
}

func TestExchanges(t *testing.T) { drivertest.Run(t, Driver(), cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver(), withNoReply, cases) }

func TestLongTTLIsSentAsATime(t *testing.T) {
	const month = 30 * 24 * 60 * 60
	for ttl, least := range map[uint32]int64{month: month, month + 1: time.Now().Unix() + month} {
		touch := op(workload.Touch, "a")
		touch.TTL = ttl
		var sent int64
		request := Driver().NewCodec(drivers.Options{}).Encode(nil, batch{touch})
		if _, err := fmt.Sscanf(string(request), "touch a %d", &sent); err != nil || sent < least || sent > least+3600 {
			t.Errorf("a TTL of %d is sent as %q", ttl, request)
		}
	}
}

func TestRecordings(t *testing.T) {
	want := map[string]string{
		"commands back to back": "ok ok hit(1/2) ok miss",
		"noreply":               "unconfirmed unconfirmed unconfirmed hit",
		"key of 251 bytes":      "error",
	}
	for _, r := range drivertest.Recordings(t, "memcached-1.6.18-text.jsonl") {
		if want[r.Case] == "" {
			continue
		}
		step, options := r.Steps[0], drivers.Options{}
		var commands batch
		for _, request := range drivertest.TextRequests(Driver(), options, step.Send) {
			commands = append(commands, request.Command)
		}
		options.NoReply = strings.Contains(step.Send, "noreply")
		got := drivertest.AtEverySplit(t, drivertest.Encoded(Driver(), options, commands), []byte(step.Reply))
		if drivertest.Describe(got.Done) == want[r.Case] && got.Err == nil {
			delete(want, r.Case)
		} else {
			t.Errorf("%s: got %s", r.Case, got)
		}
	}
	if len(want) > 0 {
		t.Errorf("not seen: %q", want)
	}
}

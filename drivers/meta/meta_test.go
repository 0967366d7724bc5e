package meta

import (
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/drivertest"
	"github.com/pipegauge/pipegauge/workload"
)

type batch = []drivers.Command

var (
	op             = drivertest.Op
	get, set, incr = op(workload.Get, "a"), op(workload.Set, "a"), op(workload.Incr, "n")
)

var cases = []drivertest.Case{
	{Name: "a lone command is plain", Batch: batch{get}, Next: batch{set}, Request: "mg a v\r\nms a 1\r\nv\r\n", Reply: "EN\r\nHD\r\n", Want: "miss ok"},
	{
		Name: "a lone counter tells its value", Batch: batch{drivertest.With(workload.Numeric, incr)},
		Request: "ma n N0 J1 v\r\n", Reply: "VA 1\r\n7\r\n", Want: "ok=7",
	},
	{
		Name: "quiet", Batch: batch{set, get, get, op(workload.Touch, "a")},
		Request: "ms a 1 q O0\r\nv\r\nmg a v q O1\r\nmg a v q O2\r\nmg a T0 q O3\r\nmn\r\n",
		Reply:   "VA 0 O2\r\n\r\nMN\r\n", Want: "ok miss hit not-found",
	},
	{Name: "a later reply is proof", Batch: batch{set, get, get}, Reply: "VA 1 O1\r\nx\r\n", Want: "ok hit"},
	{
		Name: "MN comes before the next batch", Batch: batch{get, get}, Next: batch{get, get},
		Reply: "VA 1 O1\r\nx\r\nMN\r\nVA 1 O0\r\nx\r\nVA 1 O1\r\nx\r\nMN\r\n", Want: "miss hit hit hit",
	},
	{
		Name: "mget is one command", Batch: batch{op(workload.MGets, "a", "b", "c"), op(workload.MGet, "a", "b"), get},
		Reply: "VA 1 c5 O1\r\nx\r\nVA 1 O3\r\nx\r\nVA 1 O4\r\nx\r\nMN\r\n", Want: "hit(1/3)=5 hit(2/2) miss",
	},
	{
		Name: "errors without an opaque", Batch: batch{set, get, incr, incr, get},
		Reply: "CLIENT_ERROR non-numeric\r\nCLIENT_ERROR non-numeric\r\nVA 1 O4\r\nx\r\nMN\r\n", Want: "ok miss error error hit",
		Errors: []string{"incr error: CLIENT_ERROR non-numeric", "incr error: CLIENT_ERROR non-numeric"},
	},
	{
		Name: "an error within an mget", Batch: batch{op(workload.MGet, "a", "b", "c"), get},
		Reply: "SERVER_ERROR x\r\nVA 1 O1\r\nx\r\nMN\r\n", Want: "error miss", Errors: []string{"mget error: SERVER_ERROR x"},
	},
	{Name: "a lone error", Batch: batch{set}, Reply: "SERVER_ERROR x\r\n", Want: "error", Errors: []string{"set error: SERVER_ERROR x"}},
	{Name: "swapped replies", Batch: batch{get, get, get}, Reply: "VA 1 O1\r\nx\r\nVA 1 O0\r\nx\r\nMN\r\n", Want: "miss hit corrupt"},
	{Name: "an opaque never sent", Batch: batch{get, get}, Next: batch{get, get}, Reply: "VA 1 O2\r\nx\r\n", Err: "unsolicited"},
	{Name: "full", Batch: batch{get, get}, Reply: "ERROR Too many open connections\r\n", Err: "Too many open connections"},
	{Name: "absurd length", Batch: batch{get}, Reply: "VA 99999999999\r\n", Err: "impossible number"},
	{Name: "another protocol", Batch: batch{get}, Reply: "END\r\n", Err: "not a reply of the meta protocol"},
}

func TestExchanges(t *testing.T) { drivertest.Run(t, Driver(), cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver(), drivers.Options{}, cases) }

func TestRecording(t *testing.T) {
	all := drivertest.Recordings(t, "memcached-1.6.18-text.jsonl")
	step := all[slices.IndexFunc(all, func(r drivertest.Recording) bool { return r.Case == "meta quiet" })].Steps[0]
	remove := op(workload.Delete, "a")
	// The recording numbers its requests from 1, so a miss takes the place of number 0.
	commands := batch{get, set, get, get, incr, incr, remove, remove}
	if sent := strings.Count(step.Send, " O"); sent != len(commands)-1 {
		t.Fatalf("the recording has %d requests", sent)
	}
	got := drivertest.AtEverySplit(t, drivertest.Encoded(Driver(), drivers.Options{}, commands), []byte(step.Reply))
	if drivertest.Describe(got.Done) != "miss ok hit miss error not-found ok not-found" || got.Err != nil {
		t.Errorf("got %s", got)
	}
}

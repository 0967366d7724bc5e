package arcus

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
	op       = drivertest.Op
	pop, get = op(workload.ListDelete, "l"), op(workload.Get, "a")
	unmap    = op(workload.MapDelete, "m")
)

var cases = []drivertest.Case{
	{Name: "a lone command is unframed", Batch: batch{pop}, Request: "lop delete l -1\r\n", Reply: "DELETED\r\n", Want: "ok"},
	{
		Name:  "a pipe is closed before what cannot be in one",
		Batch: batch{op(workload.SetInsert, "s"), op(workload.SetExist, "s"), op(workload.MGet, "a", "b"), pop, get},
		Request: "sop insert s 1 create 0 0 50000 pipe\r\nv\r\nsop exist s 1\r\nv\r\nmget 3 2\r\na b\r\n" +
			"lop delete l -1\r\nget a\r\n",
		Reply: "RESPONSE 2\r\nCREATED_STORED\r\nEXIST\r\nEND\r\nEND\r\nNOT_FOUND\r\nEND\r\n", Want: "ok hit miss(0/2) not-found miss",
	},
	{
		Name: "a switchover takes the rest of the pipe along", Batch: batch{pop, pop, pop, get},
		Reply: "RESPONSE 2\r\nDELETED\r\nSWITCHOVER h:1\r\nPIPE_ERROR bad error\r\nEND\r\n", Want: "ok moved moved miss",
		Errors: []string{"list-delete moved: SWITCHOVER h:1", "list-delete moved: SWITCHOVER h:1"},
	},
	{
		Name: "before mgets", Options: drivers.Options{Lacks: []string{"mgets"}}, Batch: batch{op(workload.MGets, "a", "b"), op(workload.MGet, "a", "b")},
		Request: "gets a b\r\nmget 3 2\r\na b\r\n", Reply: "END\r\nEND\r\n", Want: "miss(0/2) miss(0/2)",
	},
	{Name: "nothing to update", Batch: batch{op(workload.BTreeUpdate, "t")}, Reply: "NOTHING_TO_UPDATE\r\n", Want: "not-stored"},
	{Name: "commands are done before END", Batch: batch{pop, pop}, Reply: "RESPONSE 2\r\nDELETED\r\nDELETED\r\n", Want: "ok ok"},
	{
		Name: "bad error", Batch: batch{pop, pop, pop}, Next: batch{pop, pop},
		Reply: "RESPONSE 1\r\nSERVER_ERROR x\r\nPIPE_ERROR bad error\r\nRESPONSE 2\r\nDELETED\r\nTYPE_MISMATCH\r\nEND\r\n",
		Want:  "error skipped skipped ok error", Errors: []string{"list-delete error: SERVER_ERROR x", "list-delete error: TYPE_MISMATCH"},
	},
	{
		Name: "a dropped mop delete ends the dropping", Batch: batch{pop, pop, unmap, pop, pop, get},
		Reply: "RESPONSE 1\r\nSERVER_ERROR x\r\nPIPE_ERROR bad error\r\nERROR unknown command\r\n" +
			"RESPONSE 2\r\nDELETED\r\nNOT_FOUND\r\nEND\r\nEND\r\n",
		Want: "error skipped skipped ok not-found miss", Errors: []string{"list-delete error: SERVER_ERROR x"},
	},
	{
		Name: "a dropped mop delete comes last", Batch: batch{pop, unmap}, Next: batch{pop},
		Reply: "RESPONSE 1\r\nSERVER_ERROR x\r\nPIPE_ERROR bad error\r\nERROR unknown command\r\nDELETED\r\n",
		Want:  "error skipped ok", Errors: []string{"list-delete error: SERVER_ERROR x"},
	},
	{
		Name: "a mop delete is dropped whole", Batch: batch{pop, unmap, pop, get},
		Reply: "RESPONSE 1\r\nSERVER_ERROR x\r\nPIPE_ERROR bad error\r\nEND\r\n",
		Want:  "error skipped skipped miss", Errors: []string{"list-delete error: SERVER_ERROR x"},
	},
	{
		Name: "memory overflow", Batch: batch{pop, pop, pop, get},
		Reply: "RESPONSE 1\r\nDELETED\r\nPIPE_ERROR memory overflow\r\nEND\r\n", Want: "ok unconfirmed skipped miss",
	},
	{
		Name: "command overflow", Batch: batch{pop, pop, pop, get},
		Reply: "RESPONSE 1\r\nDELETED\r\nPIPE_ERROR command overflow\r\nEND\r\n", Want: "ok skipped skipped miss",
	},
	{
		Name: "refused before the pipe opened", Batch: batch{pop, pop, pop},
		Reply: "ERROR x\r\nRESPONSE 2\r\nDELETED\r\nDELETED\r\nEND\r\n", Want: "error ok ok", Errors: []string{"list-delete error: ERROR x"},
	},
	{
		Name: "elements", Batch: batch{op(workload.ListGet, "l"), op(workload.MapGet, "m"), op(workload.BTreeGet, "b"), op(workload.BTreeGet, "b")},
		Reply: "VALUE 0 2\r\n3 a b\r\n0 \r\nEND\r\nVALUE 0 1\r\nf 2 \r\n\r\nEND\r\n" +
			"VALUE 0 2\r\n1 0x0A 1 x\r\n0x01 1 y\r\nTRIMMED\r\nOUT_OF_RANGE\r\n",
		Want: "hit hit hit miss",
	},
	{
		Name: "a foreign element", Batch: batch{drivertest.With(workload.Verify, op(workload.SetGet, "s"))},
		Reply: "VALUE 0 1\r\n1 x\r\nEND\r\n", Want: "corrupt",
	},
	{Name: "too many lines", Batch: batch{pop, pop, pop, get}, Reply: "RESPONSE 4\r\n" + strings.Repeat("DELETED\r\n", 4), Want: "ok ok ok", Err: "more replies"},
	{Name: "too few lines", Batch: batch{pop, pop}, Reply: "RESPONSE 1\r\nDELETED\r\nEND\r\n", Want: "ok", Err: "the rest of a pipe's replies"},
	{Name: "absurd count", Batch: batch{pop, pop}, Reply: "RESPONSE 99999\r\n", Err: "impossible count"},
	{Name: "unsolicited", Reply: "END\r\n", Err: `unsolicited reply: "END"`},
}

func TestExchanges(t *testing.T) { drivertest.Run(t, Driver(), cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver(), drivers.Options{}, cases) }

func TestPipesAreSplitAt500(t *testing.T) {
	for depth, want := range map[int][2]int{1: {0, 0}, 2: {1, 2}, 500: {499, 500}, 501: {499, 500}, 502: {500, 502}, 1100: {1097, 1100}} {
		commands := slices.Repeat(batch{pop}, depth)
		request := Driver().NewCodec(drivers.Options{}).Encode(nil, commands)
		piped := slices.DeleteFunc(commands, func(cmd drivers.Command) bool { return !cmd.Piped })
		if got := [2]int{strings.Count(string(request), " pipe"), len(piped)}; got != want {
			t.Errorf("depth %d: %v commands say pipe and are in one, want %v", depth, got, want)
		}
	}
}

func TestFourteenCommandsArePipeable(t *testing.T) {
	kinds := slices.DeleteFunc(workload.Kinds(), func(k workload.Kind) bool { return !Driver().Support(k, drivers.Options{}).Pipelined })
	if len(kinds) != 14 {
		t.Errorf("pipeable: %v", kinds)
	}
}

// recorded makes the pending commands and the replies of a recording. It marks the commands itself,
// because some recorded pipes are longer than Encode makes them.
func recorded(r drivertest.Recording) (pending batch, replies []byte) {
	for _, step := range r.Steps {
		requests := drivertest.TextRequests(Driver(), drivers.Options{}, step.Send)
		for _, request := range requests {
			if request.Last == "pipe" && pipeable(request.Kind) {
				request.Mark = continues
			}
			if request.Last != "noreply" {
				pending = append(pending, request.Command)
			}
		}
		if requests != nil {
			replies = append(replies, step.Reply...)
		}
	}
	return pending, replies
}

func TestRecordings(t *testing.T) {
	endings := map[string]string{
		"pipe of 501": "ok ok skipped",
		"pipe of 503, then a second pipe in the same write": "ok skipped skipped skipped ok ok",
		"client error stops a pipe, the rest is swallowed":  "ok ok error skipped skipped",
		"client error in the closing command of a pipe":     "ok ok ok error",
		"type mismatch does not stop a pipe":                "ok error ok",
	}
	for _, r := range drivertest.Recordings(t, "arcus-1.15.0-text.jsonl") {
		if r.Case == "get inside an open pipe" { // answered out of order, which is why Encode never sends it
			continue
		}
		t.Run(r.Case, func(t *testing.T) {
			t.Parallel()
			pending, replies := recorded(r)
			got := drivertest.AtEverySplit(t, func(options drivers.Options) (drivers.Codec, batch) {
				return Driver().NewCodec(options), slices.Clone(pending)
			}, replies)
			statuses := drivertest.Describe(got.Done)
			if got.Err != nil || got.Left > 0 || len(got.Done) != len(pending) ||
				strings.Contains(statuses, "corrupt") || !strings.HasSuffix(statuses, endings[r.Case]) {
				t.Errorf("%d commands gave %s", len(pending), got)
			}
		})
	}
}

package drivertest

import (
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// In a fuzzed script each byte is a command: its kind, and these bits.
const (
	kindBits  = 0x3f
	flagged   = 0x40
	endsBatch = 0x80
)

// Fuzz feeds arbitrary replies to arbitrary batches, starting from the cases. The codec must not panic,
// must give the same result however the reply is cut, and must keep its errors fit to print.
func Fuzz(f *testing.F, d drivers.Driver, options drivers.Options, cases []Case) {
	for _, c := range cases {
		f.Add(append(script(c.Batch), script(c.Next)...), []byte(c.Reply), uint8(3))
	}
	f.Fuzz(func(t *testing.T, script, reply []byte, cut uint8) {
		setup := Encoded(d, options, batchesOf(script[:min(len(script), 64)], d, options)...)
		whole := feed(t, setup, reply)
		for _, size := range []int{1, 1 + int(cut)} {
			same(t, whole, feed(t, setup, slices.Collect(slices.Chunk(reply, size))...), size)
		}
		if whole.Err != nil && (len(whole.Err.Error()) > 1000 || strings.ContainsFunc(whole.Err.Error(), unicode.IsControl)) {
			t.Fatalf("the error is not fit to print: %q", whole.Err)
		}
		told := 0
		for _, cmd := range whole.Done {
			if cmd.Status >= drivers.Failed && cmd.Status <= drivers.TryAgain && cmd.Status != drivers.Corrupt {
				told++
			}
		}
		if len(whole.Errors) != told {
			t.Fatalf("OnError was not called once for each failure: %s", whole)
		}
	})
}

func script(batch []drivers.Command) []byte {
	var script []byte
	for i, cmd := range batch {
		script = append(script, byte(cmd.Kind))
		if cmd.Flags != 0 || cmd.Asking {
			script[i] |= flagged
		}
		if i == len(batch)-1 {
			script[i] |= endsBatch
		}
	}
	return script
}

func batchesOf(script []byte, d drivers.Driver, options drivers.Options) [][]drivers.Command {
	batches := make([][]drivers.Command, 1)
	for _, b := range script {
		cmd := fuzzedCommand(b)
		if d.Support(cmd.Kind, options).Wire != "" {
			batches[len(batches)-1] = append(batches[len(batches)-1], cmd)
		}
		if b&endsBatch != 0 {
			batches = append(batches, nil)
		}
	}
	return batches
}

// fuzzedCommand gives the values past the last kind to groups, framing and numeric reads.
func fuzzedCommand(b byte) drivers.Command {
	var cmd drivers.Command
	switch kind := workload.Kind(b & kindBits); {
	case kind == workload.MGet || kind == workload.MGets:
		cmd = Op(kind, "a", "b", "c")
	case kind < workload.Command:
		cmd = Op(kind, "a")
	case kind == workload.Command:
		cmd = Own("MULTI", "GET a", "EXEC")
	case kind < 48:
		cmd = Own([]string{"GET a", "MGET a b", "PING"}[kind%3])
		cmd.Data.Select, cmd.Data.Database, cmd.Asking = true, int(kind%2), kind&4 != 0
	default:
		cmd = With(workload.Numeric, Op([]workload.Kind{workload.Get, workload.Incr}[kind%2], "a"))
	}
	if b&flagged != 0 {
		cmd.Flags |= workload.Verify | workload.Trim
	}
	return cmd
}

package binary

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/drivertest"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/workload"
)

type batch = []drivers.Command

var (
	op             = drivertest.Op
	get, set, incr = op(workload.Get, "a"), op(workload.Set, "a"), op(workload.Incr, "n")
)

const flags = "\x00\x00\x00\x00"

func packet(magic, opcode byte, status uint16, opaque uint32, extras, key, value string) string {
	p := binary.BigEndian.AppendUint16([]byte{magic, opcode}, uint16(len(key)))
	p = binary.BigEndian.AppendUint16(append(p, byte(len(extras)), 0), status)
	p = binary.BigEndian.AppendUint32(p, uint32(len(extras+key+value)))
	return string(binary.BigEndian.AppendUint32(p, opaque)) + flags + flags + extras + key + value
}

func hit(opcode byte, opaque uint32, value string) string {
	return packet(mcbin.ResponseMagic, opcode, 0, opaque, flags, "", value)
}

func answer(opcode byte, status uint16, opaque uint32, value string) string {
	return packet(mcbin.ResponseMagic, opcode, status, opaque, "", "", value)
}

var cases = []drivertest.Case{
	{
		Name: "the last request is loud", Batch: batch{get, set, get},
		Request: packet(mcbin.RequestMagic, 0x09, 0, 1, "", "a", "") + packet(mcbin.RequestMagic, 0x11, 0, 2, flags+flags, "a", "v") +
			packet(mcbin.RequestMagic, 0x00, 0, 3, "", "a", ""),
		Reply: hit(0x09, 1, "") + answer(0x00, mcbin.KeyNotFound, 3, "Not found"), Want: "hit ok miss",
	},
	{Name: "a later reply is proof", Batch: batch{get, set, get, get}, Reply: hit(0x09, 3, "x"), Want: "miss ok hit"},
	{
		Name: "mget is one command", Batch: batch{op(workload.MGet, "a", "b", "c")}, Next: batch{op(workload.MGet, "a", "b"), get},
		Reply: hit(0x09, 2, "x") + hit(0x00, 3, "x") + hit(0x09, 4, "x") + hit(0x00, 6, "x"), Want: "hit(2/3) hit(1/2) hit",
	},
	{
		Name: "failed increments are named", Batch: batch{incr, incr, incr, drivertest.With(workload.Numeric, incr)},
		Reply: answer(0x15, 6, 2, "Non-numeric") + answer(0x15, 0x82, 3, "") + answer(0x05, 0, 4, flags+"\x00\x00\x00\x07"),
		Want:  "ok error error ok=7", Errors: []string{"incr error: Non-numeric", "incr error: status 130"},
	},
	{
		Name: "swapped replies", Batch: batch{get, get, get},
		Reply: hit(0x09, 2, "x") + hit(0x09, 1, "x") + hit(0x00, 3, "x"), Want: "miss hit corrupt",
	},
	{Name: "a loud command is passed over", Batch: batch{set}, Next: batch{get}, Reply: hit(0x00, 2, "x"), Want: "corrupt hit"},
	{Name: "an opaque never sent", Batch: batch{get, get}, Reply: hit(0x09, 3, "x"), Err: "unsolicited"},
	{Name: "unsolicited", Reply: answer(0, 0x86, 0, "Going down"), Err: `unsolicited reply: "Going down"`},
	{Name: "full", Batch: batch{get}, Reply: "ERROR Too many open connections\r\n", Err: "Too many open connections"},
	{Name: "another protocol", Batch: batch{get}, Reply: "$-1\r\n", Err: "not the binary protocol"},
	{Name: "absurd length", Batch: batch{get}, Reply: "\x81" + strings.Repeat("\xff", 23), Err: "impossible length"},
}

func TestExchanges(t *testing.T) { drivertest.Run(t, Driver(), cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver(), drivers.Options{}, cases) }

func TestOpaquesWrapAround(t *testing.T) {
	const last = 1<<32 - 1
	got := drivertest.AtEverySplit(t, func(drivers.Options) (drivers.Codec, batch) {
		c, pending := &codec{next: last}, batch{get, get, get}
		c.sequence.First = last
		c.Encode(nil, pending)
		return c, pending
	}, []byte(hit(0x09, 0, "x")+hit(0x00, 1, "x")))
	if drivertest.Describe(got.Done) != "miss hit hit" {
		t.Errorf("got %s", got)
	}
}

func packets(t *testing.T, hexText string) (all [][]byte) {
	t.Helper()
	raw, err := hex.DecodeString(hexText)
	if err != nil {
		t.Fatal(err)
	}
	for len(raw) > 0 {
		n := mcbin.HeaderSize + binary.BigEndian.Uint32(raw[8:])
		all, raw = append(all, raw[:n]), raw[n:]
	}
	return all
}

// recorded makes the commands of a recording, and its replies with the opaques that Encode gives them.
// The opcodes that the driver never sends stand in for ones that it does: getkq for getq, noop for a loud set.
func recorded(t *testing.T, r drivertest.Recording) (pending batch, replies []byte) {
	t.Helper()
	standIn := map[byte]byte{0x0d: mcbin.GetQ, 0x0a: 0x01}
	numbers := map[string]uint32{}
	for _, step := range r.Steps {
		for _, p := range append(packets(t, step.Send), packets(t, step.Reply)...) {
			if opcode, ok := standIn[p[1]]; ok {
				p[1] = opcode
			}
			if p[0] == mcbin.ResponseMagic {
				binary.BigEndian.PutUint32(p[12:], numbers[string(p[12:16])])
				replies = append(replies, p...)
				continue
			}
			at := slices.IndexFunc(workload.Kinds(), func(k workload.Kind) bool { return commands[k].loud == p[1] || commands[k].quiet == p[1] })
			pending = append(pending, op(workload.Kind(at), "a"))
			numbers[string(p[12:16])] = uint32(len(pending))
		}
	}
	return pending, replies
}

func TestRecordings(t *testing.T) {
	want := map[string]string{
		"quiet gets: hits answer, misses do not":       "ok hit miss hit ok",
		"quiet get without a closing command":          "ok hit ok",
		"quiet writes: only failures answer":           "ok not-stored not-stored",
		"four quiet increments":                        "ok ok ok ok ok hit",
		"failing quiet increments are named by opaque": "ok ok error",
	}
	for _, file := range []string{"memcached-1.6.18-binary.jsonl", "arcus-1.15.0-binary.jsonl"} {
		for _, r := range drivertest.Recordings(t, file) {
			pending, replies := recorded(t, r)
			got := drivertest.AtEverySplit(t, drivertest.Encoded(Driver(), drivers.Options{}, pending), replies)
			statuses := drivertest.Describe(got.Done)
			if got.Err != nil || got.Left > 0 || !strings.HasPrefix(statuses, want[r.Case]) || strings.Contains(statuses, "corrupt") {
				t.Errorf("%s, %s: got %s", file, r.Case, got)
			}
		}
	}
}

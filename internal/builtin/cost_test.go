package builtin

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// steadyLoad is a store and a read of the same key in each protocol.
func steadyLoad() map[string]load {
	value := strings.Repeat("v", 32)
	return map[string]load{
		"resp":   {drivers.Redis, testserver.AppendCommand(testserver.AppendCommand(nil, "SET", "k", value, "EX", 100), "GET", "k")},
		"text":   {drivers.Memcached, []byte("set k 0 100 32\r\n" + value + "\r\nget k\r\n")},
		"meta":   {drivers.Memcached, []byte("ms k 32 T100 q O1\r\n" + value + "\r\nmg k v q O2\r\n")},
		"binary": {drivers.Memcached, append(packet(0x11, 0, make([]byte, 8), "k", value), packet(0x09, 0, nil, "k", "")...)},
		"pipe":   {drivers.Arcus, []byte("sop insert k 1 create 0 0 0 pipe\r\nv\r\nsop exist k 1\r\nv\r\n")},
	}
}

type load struct {
	family drivers.Server
	pair   []byte
}

// The server may share a garbage collector with the client that is being timed.
func TestASteadyLoadMakesNoGarbage(t *testing.T) {
	const pairs = 5000
	for name, l := range steadyLoad() {
		request := bytes.Repeat(l.pair, pairs)
		if allocs := testing.AllocsPerRun(1, func() { play(l.family, request) }); allocs > pairs/5 {
			t.Errorf("%s: %.0f allocations for %d commands", name, allocs, 2*pairs)
		}
	}
}

// BenchmarkCommand is the time of one command in a batch of 128, over loopback.
func BenchmarkCommand(b *testing.B) {
	const depth = 128
	for name, l := range steadyLoad() {
		b.Run(name, func(b *testing.B) {
			conn, batch := dial(b, start(b, Options{}), l.family), bytes.Repeat(l.pair, depth/2)
			sample, _ := play(l.family, batch, batch)
			exchange := func(replies []byte) {
				_, _ = conn.Write(batch)
				if _, err := io.ReadFull(conn, replies); err != nil {
					b.Fatal(err)
				}
			}
			exchange(sample[0]) // the first batch creates the key, and is answered differently
			for b.Loop() {
				exchange(sample[1])
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*depth), "ns/command")
		})
	}
}

package engine

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/resp"
	"github.com/pipegauge/pipegauge/workload"
)

// shortLink takes any share of what it is offered.
type shortLink struct {
	link
	random   *rand.Rand
	got      []byte
	gathered int
}

func (l *shortLink) write(data []byte) int {
	n := len(data)
	if l.random.IntN(3) > 0 {
		n = l.random.IntN(n + 1)
	}
	l.got = append(l.got, data[:n]...)
	return n
}

func (l *shortLink) writeParts(parts [][]byte) int {
	l.gathered = max(l.gathered, len(parts))
	return l.write(bytes.Join(parts, nil))
}

func TestLentBytesLeaveAsCopiedOnesDo(t *testing.T) {
	for seed, load := range []struct {
		size  uint32
		depth int
	}{{64 << 10, 1}, {100_000, 5}, {70_000, 2 * mostParts}, {1<<20 + 9000, 2}} {
		g, err := workload.New(workload.Spec{Spaces: []workload.SpaceSpec{{
			Mix:  []workload.Share{{Kind: workload.Set, Weight: 3}, {Kind: workload.Get, Weight: 1}},
			Keys: 10, KeyPrefix: "k", ValueSize: workload.Fixed(load.size), HitRatio: -1,
		}}})
		if err != nil {
			t.Fatal(err)
		}
		w := &worker{config: &Config{}, recorder: recorder{stats: newStats(false)}}
		socket := &shortLink{random: rand.New(rand.NewPCG(uint64(seed), 1))}
		c := (&client{source: g.Source(0, 1, false)}).connTo(0)
		c.link, c.codec = socket, resp.Driver().NewCodec(drivers.Options{Lend: w.lend})
		for range 1 + 16/load.depth {
			w.draw(c, load.depth)
			w.flush(c)
		}
		for c.out != nil {
			w.write(c)
		}
		want := resp.Driver().NewCodec(drivers.Options{}).Encode(nil, c.queue.commands)
		if !bytes.Equal(socket.got, want) || w.stats.traffic.BytesSent != int64(len(want)) {
			t.Errorf("%+v: %d bytes left, which are not the %d that were encoded", load, len(socket.got), len(want))
		}
		if socket.gathered < 3 || socket.gathered > mostParts {
			t.Errorf("%+v: up to %d parts in a write", load, socket.gathered)
		}
	}
}

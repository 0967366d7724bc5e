package resp

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

func mixedSource(t *testing.T, random *rand.Rand) workload.Source {
	t.Helper()
	space := workload.SpaceSpec{
		Mix:  []workload.Share{{Kind: workload.Get, Weight: 9}, {Kind: workload.Set, Weight: 1}},
		Keys: 1 + random.Uint64N(1<<random.IntN(32)), KeyPrefix: "pipegauge:"[:1+random.IntN(10)], ValueSize: workload.Fixed(32), HitRatio: -1,
	}
	if random.IntN(2) == 0 {
		space.KeyLength = 24 + random.IntN(30)
	}
	if random.IntN(3) == 0 {
		space.HitRatio = 0.7
	}
	g, err := workload.New(workload.Spec{Seed: random.Uint64(), Spaces: []workload.SpaceSpec{space}})
	if err != nil {
		t.Fatal(err)
	}
	return g.Source(0, 1, false)
}

func TestTemplatesEncodeAsTheEncoderDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		source, fast, plain := mixedSource(t, random), Driver().NewCodec(drivers.Options{}), encoder{}
		var got, want []byte
		for range 5 {
			batch := make([]drivers.Command, 1+random.IntN(60))
			for i := range batch {
				cmd := &batch[i]
				switch source.Next(&cmd.Op); random.IntN(40) {
				case 0:
					cmd.Asking = true
				case 1:
					cmd.Flags |= workload.Verify
				case 2:
					cmd.Data = &workload.Data{Keys: [][]byte{[]byte("a recorded key")}, Database: random.IntN(2), Select: true}
				}
			}
			same := slices.Clone(batch)
			got, want = fast.Encode(got, batch), plain.Encode(want, same)
			if !bytes.Equal(got, want) || !slices.Equal(batch, same) {
				t.Fatalf("got %q\n%v\nwant %q\n%v", got, batch, want, same)
			}
		}
	}
}

func TestRepliesAreTheSameWheneverTheDecoderIsMade(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	replies := map[workload.Kind][]string{
		workload.Get: {"$3\r\nabc\r\n", "$3\r\nabc\r\n", "$12\r\nhello, world\r\n", "$-1\r\n", "-ERR no\r\n"},
		workload.Set: {"+OK\r\n", "-OOM no\r\n"},
	}
	for range 200 {
		source, lazy, batch := mixedSource(t, random), Driver().NewCodec(drivers.Options{}), make([]drivers.Command, 20)
		var all, in []byte
		for i := range batch {
			source.Next(&batch[i].Op)
			choices := replies[batch[i].Kind]
			all = append(all, choices[random.IntN(len(choices))]...)
		}
		lazy.Encode(nil, batch)
		want := slices.Clone(batch)
		if _, _, err := new(decoder).Decode(all, want); err != nil {
			t.Fatal(err)
		}
		for pending := batch; len(all) > 0; {
			n := 1 + random.IntN(len(all))
			in, all = append(in, all[:n]...), all[n:]
			done, used, err := lazy.Decode(in, pending)
			if err != nil {
				t.Fatal(err)
			}
			in, pending = in[used:], pending[done:]
		}
		if !slices.Equal(batch, want) {
			t.Fatalf("got %v\nwant %v", batch, want)
		}
	}
}

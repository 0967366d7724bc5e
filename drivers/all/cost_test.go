package all

import (
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// tape is a run of batches with the server's replies, which a new codec can go through without a server.
type tape struct {
	link    *link
	batches []batch
	replies [][]byte

	codec   drivers.Codec
	at      int
	in, out []byte
}

func record(l *link, g *workload.Generator, rounds, depth int) *tape {
	t := &tape{link: l}
	l.keep = true
	prefill := g.Prefill()
	t.batches = append(t.batches, draw(prefill.Source(0, 1, false), int(prefill.Operations)))
	for source := g.Source(0, 1, false); len(t.batches) <= rounds; {
		t.batches = append(t.batches, draw(source, depth))
	}
	for _, commands := range t.batches {
		l.succeed(l.send(len(commands), commands))
		t.replies = append(t.replies, l.received)
	}
	return t
}

// rewind starts a new codec and takes it past the prefill.
func (t *tape) rewind() {
	t.codec, t.at, t.in = t.link.driver.NewCodec(t.link.options), 0, t.in[:0]
	t.play()
}

func (t *tape) play() {
	commands, in := t.batches[t.at], t.replies[t.at]
	for i := range commands {
		commands[i].Reply = drivers.Reply{}
	}
	t.out = t.codec.Encode(t.out[:0], commands)
	if len(t.in) > 0 {
		in = append(t.in, in...)
	}
	done, used, err := t.codec.Decode(in, commands)
	if done != len(commands) || err != nil {
		t.link.Fatalf("%d of %d commands are done: %v", done, len(commands), err)
	}
	t.at, t.in = t.at+1, append(t.in[:0], in[used:]...)
}

func TestNoAllocationPerCommand(t *testing.T) {
	for _, d := range drivers.All()[1:] { // unpipelined has no codec of its own
		server := d.Info().Servers[len(d.Info().Servers)-1]
		for name, options := range variants(d, server) {
			t.Run(name, func(t *testing.T) {
				options.RESP3 = false
				for _, verify := range []bool{false, true} {
					l := connect(t, d, options, false)
					space := spaceOf()
					for _, kind := range workload.Kinds() {
						if l.carries(kind) {
							space.Mix = append(space.Mix, workload.Share{Kind: kind, Weight: 1})
						}
					}
					if l.carries(workload.Command) && !verify {
						space.Commands = []workload.Template{{Weight: 1, Commands: [][]string{{"HSET", "{key:hash}", "{rand}", "{value}"}}}}
						if server != drivers.Redis {
							space.Commands[0].Commands = [][]string{{"set", "{key}", "0", "0", "{value}"}, {"get", "{key}", "{key}"}}
						}
					}
					const warmups, rounds = 3, 10
					tape := record(l, generate(t, verify, space), warmups+rounds, 256)
					for tape.rewind(); tape.at < warmups; {
						tape.play()
					}
					if allocations := testing.AllocsPerRun(rounds, tape.play); allocations > 0 {
						t.Errorf("verify %t: %v allocations in a batch", verify, allocations)
					}
				}
			})
		}
	}
}

// BenchmarkCodec gives the cost of encoding a command and parsing its reply, at depth 128 with 32-byte values.
func BenchmarkCodec(b *testing.B) {
	const rounds, depth = 16, 128
	for _, d := range drivers.All()[1:] {
		for _, kind := range []workload.Kind{workload.Get, workload.Set, workload.ListInsert, workload.BTreeUpsert} {
			options := drivers.Options{Server: d.Info().Servers[0]}
			if d.Support(kind, options).Wire == "" {
				continue
			}
			b.Run(d.Info().Name+"/"+kind.String(), func(b *testing.B) {
				space := spaceOf(kind)
				space.Keys, space.Elements = 10, 1
				tape := record(connect(b, d, options, false), generate(b, false, space), rounds, depth)
				for b.Loop() {
					for tape.rewind(); tape.at <= rounds; {
						tape.play()
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*rounds*depth), "ns/command")
			})
		}
	}
}

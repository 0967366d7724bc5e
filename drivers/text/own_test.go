package text_test

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/drivertest"
	"github.com/pipegauge/pipegauge/drivers/text"
	"github.com/pipegauge/pipegauge/workload"
)

// The data in these replies looks like the lines around it. Bars stand for line ends.
func TestRepliesToOwnCommandsHoweverTheyAreCut(t *testing.T) {
	for _, c := range []struct{ command, reply, want string }{
		{"gat 1 a b c", "VALUE a 0 5|END||VALUE c 0 0||END|", "hit(2/3)"},
		{"mg a v t", "VA 2 t-1|EN|", "hit"},
		{"mg a v", "EN|", "miss"},
		{"ma a v", "VA 1|7|", "ok"},
		{"ms a 1 ME", "NS|", "not-stored"},
		{"stats", "STAT pid 1|END|", "ok"},
		{"lop get a 0..1 delete", "VALUE 0 2|3 END|0 |DELETED|", "hit"},
		{"mop get a 0x1", "VALUE 0 1|0x1 3 a b|END|", "hit"},
		{"bop pwg a 1 asc", "VALUE 7 0 1 0|0x01 0x02 3 END|END|", "hit"},
		{"bop count a 1..2", "COUNT=0|", "miss"},
		{"bop insert a 1 1 getrim", "VALUE 0 1|9 1 x|TRIMMED|", "ok"},
		{"bop mget a b 1..2 1", "VALUE a NOT_FOUND|VALUE b OK 0 1|ELEMENT 1 0x01 3 END|END|", "hit(1/2)"},
		{"bop smget a END 1..2 2 unique", "ELEMENTS 1|a 0 1 1 x|MISSED_KEYS 1|END NOT_FOUND|TRIMMED_KEYS 1|a 1|DUPLICATED|", "hit(1/2)"},
		{"bop smget a b 1..2 2", "VALUE 0|MISSED_KEYS 0|END|", "miss(0/2)"},
		{"getattr a nosuch", "ATTR_ERROR not found|", "error"},
	} {
		reply := strings.ReplaceAll(c.reply, "|", "\r\n")
		load, err := workload.New(workload.Spec{Spaces: []workload.SpaceSpec{{
			Keys: 1, HitRatio: -1, Commands: []workload.Template{{Weight: 1, Commands: [][]string{strings.Fields(c.command)}}},
		}}})
		if err != nil {
			t.Fatal(err)
		}
		for size := 1; size <= 2*len(reply); size++ {
			batch := make([]drivers.Command, 2)
			load.Source(0, 1, false).Next(&batch[0].Op)
			batch[1] = batch[0]
			codec := text.Driver().NewCodec(drivers.Options{Server: drivers.Arcus})
			codec.Encode(nil, batch)
			var in []byte
			pending := batch
			for rest := reply + reply; rest != ""; rest = rest[min(size, len(rest)):] {
				in = append(in, rest[:min(size, len(rest))]...)
				done, used, err := codec.Decode(in, pending)
				if err != nil {
					t.Fatalf("%s in pieces of %d: %v", c.command, size, err)
				}
				in, pending = in[used:], pending[done:]
			}
			if got := drivertest.Describe(batch); got != c.want+" "+c.want || len(in)+len(pending) > 0 {
				t.Fatalf("%s in pieces of %d: %s, with %q left", c.command, size, got, in)
			}
		}
	}
}

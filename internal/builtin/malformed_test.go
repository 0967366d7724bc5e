package builtin

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
)

func TestAClaimedLengthAllocatesNothing(t *testing.T) {
	huge := packet(0x01, 0, make([]byte, 8), "k", "")
	copy(huge[8:], "\x7f\xff\xff\xff")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, request := range []string{
		"*1000000\r\n$500000000\r\nx", "*99999999999\r\n", "*1\r\n$-5\r\n", "set k 0 0 2000000000\r\nx",
		"ms k 2000000000\r\nx", "mget 16000000 16000000\r\nx", "lop insert k 0 2000000000\r\nx", string(huge),
	} {
		for _, family := range families {
			play(family, []byte(request))
		}
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 8<<20 {
		t.Errorf("allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

// checkSplitting requires that any input, however wrong, gets the same replies whole as a byte at a time.
func checkSplitting(t *testing.T, family drivers.Server, request []byte) {
	t.Helper()
	whole, _ := play(family, request)
	split := playBytewise(family, request)
	varies := func(word string) bool { return bytes.Contains(bytes.ToLower(request), []byte(word)) }
	if !bytes.Equal(whole[0], split) && !slices.ContainsFunc(varyingCommands, varies) {
		t.Errorf("%s answers %q\nwhole with %q\nsplit with %q", family, request, whole[0], split)
	}
}

// varyingCommands answer by chance, or by the clock, or by the bytes read so far.
var varyingCommands = []string{"rand", "spop", "sop get", "keys", "scan", "info", "stats", "\x80\x10", "ttl", "ex", "px"}

func TestDamagedRequests(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(3, 4))
	for _, p := range pairings() {
		for range 150 {
			var request []byte
			for range 20 {
				request = append(request, p.request(r)...)
			}
			for range 6 {
				at := r.IntN(len(request))
				junk := oneOf(r, "", " ", "\r\n", "-", "\xff", "99999999999999999999", "9223372036854775807", "*2\r\n$")
				request = slices.Replace(request, at, min(at+r.IntN(4), len(request)), []byte(junk)...)
			}
			checkSplitting(t, p.family, request)
		}
	}
}

func FuzzServer(f *testing.F) {
	r := rand.New(rand.NewPCG(5, 6))
	for _, p := range pairings() {
		for range 10 {
			f.Add(uint8(slices.Index(families, p.family)), slices.Concat(p.request(r), p.request(r), p.request(r), p.request(r)))
		}
	}
	f.Fuzz(func(t *testing.T, family uint8, request []byte) {
		checkSplitting(t, families[int(family)%len(families)], request)
	})
}

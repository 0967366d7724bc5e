package builtin

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// pairing is one protocol of one personality, and the real server to hold it against.
type pairing struct {
	name    string
	family  drivers.Server
	real    func(testing.TB, ...string) *testserver.Server
	request func(*rand.Rand) []byte
	// Start opens a connection, mark follows each request so that the replies can be told apart, and quit ends it.
	start, mark, quit string
}

func pairings() []pairing {
	resp := func(name, start string) pairing {
		return pairing{name, drivers.Redis, testserver.Redis, redisScript.request,
			start + "echo MARK\r\n", "echo MARK\r\n", "quit\r\n"}
	}
	text := func(family drivers.Server, start func(testing.TB, ...string) *testserver.Server, s script) pairing {
		const mark = "version\r\n"
		return pairing{string(family) + "-text", family, start, s.request, mark, mark, "quit\r\n"}
	}
	binary := func(family drivers.Server, start func(testing.TB, ...string) *testserver.Server) pairing {
		mark := string(packet(0x0b, 0, nil, "", ""))
		return pairing{string(family) + "-binary", family, start, binaryRequest,
			mark, mark, string(packet(0x07, 0, nil, "", ""))}
	}
	return []pairing{
		resp("resp2", ""), resp("resp3", "hello 3\r\n"),
		text(drivers.Memcached, testserver.Memcached, textScript+metaScript[1:]),
		text(drivers.Arcus, testserver.Arcus, textScript+arcusScript[1:]),
		binary(drivers.Memcached, testserver.Memcached), binary(drivers.Arcus, testserver.Arcus),
	}
}

// replies sends the requests on one connection, and returns the reply to each.
func (p pairing) replies(t *testing.T, client *testserver.Client, requests [][]byte) []string {
	t.Helper()
	all := p.start + string(bytes.Join(requests, []byte(p.mark))) + p.mark + p.quit
	marked := bytes.TrimSuffix(client.Exchange([]byte(p.mark+p.quit)), client.Exchange([]byte(p.quit)))
	replies := strings.Split(string(client.Exchange([]byte(all))), string(marked))[1:]
	if len(replies) != len(requests)+1 {
		t.Fatalf("%s gave %d replies to %d requests", client.Addr, len(replies)-1, len(requests))
	}
	return replies
}

// counter matches the statistics that must equal the real server's.
var counter = regexp.MustCompile(`^cmd_|_hits$|_misses$|_oks$|^cas_badval$|^curr_items$|^cmdstat_`)

func TestAnswersAndCountsAsTheRealServersDo(t *testing.T) {
	for _, p := range pairings() {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			theirs, ours := p.real(t).Client, client(t, start(t, Options{}), p.family)
			r := rand.New(rand.NewPCG(1, 2))
			requests := make([][]byte, 3000)
			for i := range requests {
				requests[i] = p.request(r)
			}
			got, want := p.replies(t, ours, requests), p.replies(t, theirs, requests)
			wrong := 0
			for i, request := range requests {
				if withoutTokens([]byte(got[i])) != withoutTokens([]byte(want[i])) {
					t.Errorf("request %d: %q\n got %q\nwant %q", i, request, got[i], want[i])
					if wrong++; wrong == 5 {
						t.FailNow()
					}
				}
			}
			if p.name == "arcus-binary" {
				return // ARCUS leaves binary deletes and failed increments out of its counters
			}
			theirStats := theirs.Stats()
			for name, value := range ours.Stats() {
				value, _, _ = strings.Cut(value, ",")
				if want, _, _ := strings.Cut(theirStats[name], ","); counter.MatchString(name) && value != want {
					t.Errorf("%s is %s, want %s", name, value, want)
				}
			}
		})
	}
}

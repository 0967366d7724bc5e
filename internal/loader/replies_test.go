package loader

import (
	"bufio"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

const loading = "-LOADING Redis is loading the dataset in memory\r\n"

// startingUp is a Redis that answers LOADING to its first so many PINGs, and to every SET until then.
func startingUp(t *testing.T, pings int64, stored *atomic.Int64) string {
	var seen atomic.Int64
	return "redis://" + testserver.Serve(t, func(conn net.Conn) {
		for in := bufio.NewReader(conn); ; {
			command, err := testserver.ReadRESP(in)
			if err != nil {
				return
			}
			reply := "-ERR unknown command\r\n"
			switch name := command.([]any)[0]; {
			case name == "PING" && seen.Add(1) <= pings, name == "SET" && seen.Load() <= pings:
				reply = loading
			case name == "PING":
				reply = "+PONG\r\n"
			case name == "SET":
				reply = ok
				stored.Add(1)
			}
			_, _ = io.WriteString(conn, reply)
		}
	})
}

func TestAServerThatIsLoadingIsWaitedFor(t *testing.T) {
	t.Parallel()
	var stored atomic.Int64
	loadInto(t.Context(), deploy(t, startingUp(t, 5, &stored)), Config{Input: sets(100)}).expect(t, 100)
	if stored.Load() != 100 {
		t.Errorf("%d commands ran", stored.Load())
	}
	o := loadInto(t.Context(), deploy(t, startingUp(t, 1<<30, &stored)), Config{Input: sets(100), Timeout: 200 * time.Millisecond}).
		expectError(t, "LOADING")
	if o.Summary != (Summary{}) {
		t.Errorf("%+v", o.Summary)
	}
}

func TestLoadingMidwayEndsWhereItCanResume(t *testing.T) {
	t.Parallel()
	o := loadInto(t.Context(), scripted(t, after(130, loading)), Config{Input: sets(1000), Window: 100}).expectError(t, "LOADING")
	if o.Summary != (Summary{Replies: 130, Through: 130}) || o.rejects != "" {
		t.Errorf("%+v, rejects %.40q", o.Summary, o.rejects)
	}
}

func TestAFullServerIsNotTheFaultOfACommand(t *testing.T) {
	t.Parallel()
	o := loadInto(t.Context(), scripted(t, after(0, "-ERR max number of clients reached\r\n")), Config{Input: sets(3)}).
		expectError(t, "turned the connection away")
	if o.Errors != 0 || o.Through != 0 {
		t.Errorf("%+v", o.Summary)
	}
}

func TestABlobErrorKeepsItsWords(t *testing.T) {
	t.Parallel()
	loadInto(t.Context(), scripted(t, after(1, "!8\r\nOOM full\r\n")), Config{Input: sets(2)}).expect(t, 2, "line 2: OOM")
}

func TestAPipeThatOverflows(t *testing.T) {
	t.Parallel()
	const replies = "RESPONSE 2\r\nNOTHING_TO_UPDATE\r\nOVERFLOWED\r\nPIPE_ERROR memory overflow\r\nVERSION 1\r\n"
	k := &link{in: proto.NewReader(strings.NewReader(replies), readSize)}
	b := &batch{requests: []request{{piped: 4}, {}, {}, {}}}
	if err := k.readText(b); err != nil || b.answered != 4 || b.unmet != 1 || len(b.problems) != 3 {
		t.Fatalf("%v: %+v", err, b)
	}
	for i, want := range []problemKind{refused, refused, dropped} {
		if p := b.problems[i]; p.request != i+1 || p.kind != want {
			t.Errorf("%+v", p)
		}
	}
}

package loader

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/workload"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// outcome is all that a load told.
type outcome struct {
	Summary
	err      error
	failures []string
	rejects  string
}

func deploy(t *testing.T, url string) *target.Deployment {
	t.Helper()
	parsed, err := target.Parse(url)
	if err != nil {
		t.Fatal(err)
	}
	deployment, err := target.Open(t.Context(), parsed, target.Options{Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(deployment.Close)
	return deployment
}

func loadInto(ctx context.Context, deployment *target.Deployment, config Config) (o outcome) {
	var rejects bytes.Buffer
	config.Rejects = &rejects
	config.OnError = func(place cmdfile.Place, text string) {
		code, _, _ := strings.Cut(text, " ")
		o.failures = append(o.failures, fmt.Sprintf("%s: %s", place, code))
	}
	o.Summary, o.err = Run(ctx, deployment, config)
	o.rejects = rejects.String()
	return o
}

func load(t *testing.T, url, text string) outcome {
	t.Helper()
	return loadInto(t.Context(), deploy(t, url), Config{Input: strings.NewReader(text)})
}

// expect checks that a load reached its end, with so many replies and just these failures.
func (o outcome) expect(t *testing.T, replies int, failures ...string) outcome {
	t.Helper()
	if o.err != nil || o.Replies != int64(replies) || o.Errors != int64(len(failures)) || !slices.Equal(o.failures, failures) {
		t.Fatalf("%+v, error %v, failures %.20q; want %d replies, failures %.20q", o.Summary, o.err, o.failures, replies, failures)
	}
	return o
}

func (o outcome) expectError(t *testing.T, phrase string) outcome {
	t.Helper()
	if o.err == nil || !strings.Contains(o.err.Error(), phrase) {
		t.Fatalf("error %v, want %q", o.err, phrase)
	}
	return o
}

// repeat fills in the format, whose verbs are all %[1]d, with 0 to n-1.
func repeat(n int, format string) string {
	var text []byte
	for i := range n {
		text = fmt.Appendf(text, format, i)
	}
	return string(text)
}

func TestFailuresAreNamedAndKept(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	const text = `SET a "x\x00"
INCR a

SELECT 3
HELLO 3
GET missing
MULTI
SET b x
INCR b
EXEC
MULTI
SET c
SET d 1
EXEC
EVAL "return {1, {err='data'}}" 0
QUIT
SET e 1
`
	o := load(t, redis.URL, text).expect(t, 16, "line 2: ERR", "line 9: ERR", "line 12: ERR", "line 14: EXECABORT")
	if want := "INCR a\nSELECT 3\nINCR b\nMULTI\nSET c\nSET d 1\nEXEC\n"; o.rejects != want {
		t.Errorf("rejects: %q", o.rejects)
	}
	load(t, redis.URL, o.rejects).expect(t, 7, "line 1: ERR", "line 3: ERR", "line 5: ERR", "line 7: EXECABORT")
	if got := redis.Calls("echo"); got != 2 {
		t.Errorf("%d ECHOs ended two loads", got)
	}

	good, bad := testserver.AppendCommand(nil, "GET", "a"), testserver.AppendCommand(nil, "LPUSH", "a", "\r\n\xff")
	o = load(t, redis.URL, string(good)+string(bad)).expect(t, 2, fmt.Sprintf("command 2 at byte %d: WRONGTYPE", len(good)))
	if o.rejects != string(bad) {
		t.Errorf("rejects of RESP: %q", o.rejects)
	}
}

func TestFaultyInputStopsAfterWhatIsSound(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	const sound = 5000
	for i, test := range []struct{ rest, want string }{
		{"SET \"a\nINCR n\n", "line 5001: a quote is not closed"},
		{"MULTI\nINCR n\n", "line 5001: MULTI has no EXEC"},
		{"MULTI\nINCR n\nMULTI\n", "line 5003: MULTI inside"},
		{"CLIENT REPLY OFF\nINCR n\n", "line 5001: \"CLIENT\" cannot be loaded"},
	} {
		text := strings.Repeat("INCR n\n", sound) + test.rest
		o := load(t, redis.URL, text).expectError(t, test.want)
		if _, input := errors.AsType[*InputError](o.err); !input || o.Through != sound || redis.Int("GET", "n") != int64(sound*(i+1)) {
			t.Errorf("%q: %+v, and the server has %d", test.rest, o.Summary, redis.Int("GET", "n"))
		}
		if n, err := Check(t.Context(), Config{Input: strings.NewReader(text)}); n != sound || err == nil || err.Error() != o.err.Error() {
			t.Errorf("%q: the check found %d commands, %v", test.rest, n, err)
		}
	}
}

func TestSkipAndSelect(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	deployment := deploy(t, redis.URL)
	skip := func(n int64) outcome {
		return loadInto(t.Context(), deployment, Config{Input: strings.NewReader("SELECT 2\nMULTI\nSET a 1\nEXEC\nSET b 1\n"), Skip: n})
	}
	skip(3).expectError(t, "use --skip 1")
	skip(6).expectError(t, "only 5 commands")
	skip(5).expect(t, 0)
	skip(4).expect(t, 1)
	o := load(t, redis.URL, "PING\nSELECT 99\nSET c 1\n").expectError(t, "line 2: SELECT failed")
	if stats := redis.Stats(); o.Through != 1 || stats["db0"] != "" || !strings.HasPrefix(stats["db2"], "keys=1,") {
		t.Errorf("%+v; database 0 has %q and 2 has %q", o.Summary, stats["db0"], stats["db2"])
	}
}

func TestLargeValuesBothWays(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	pair := testserver.AppendCommand(testserver.AppendCommand(nil, "SET", "a", strings.Repeat("x", 3*windowBytes)), "GET", "a")
	load(t, redis.URL, strings.Repeat(string(pair), 3)).expect(t, 6)
	if got := redis.Int("STRLEN", "a"); got != 3*windowBytes {
		t.Errorf("%d bytes arrived", got)
	}
}

// scripted is a RESP server that leaves the answer to each SET, counted from 1, to a function.
// The reply "close" ends its side of the connection.
func scripted(t *testing.T, answer func(n int64) string) *target.Deployment {
	var sets atomic.Int64
	return deploy(t, "redis://"+testserver.Serve(t, func(conn net.Conn) {
		for in := bufio.NewReader(conn); ; {
			command, err := testserver.ReadRESP(in)
			if err != nil {
				return
			}
			reply := "-ERR unknown command\r\n"
			switch args := command.([]any); args[0] {
			case "PING":
				reply = "+PONG\r\n"
			case "ECHO":
				reply = fmt.Sprintf("$20\r\n%s\r\n", args[1])
			case "SET":
				reply = answer(sets.Add(1))
			}
			if reply == "close" {
				_ = conn.(*net.TCPConn).CloseWrite() // a reset could overtake the replies
			} else {
				_, _ = io.WriteString(conn, reply)
			}
		}
	}))
}

const ok = "+OK\r\n"

// after answers n commands, and then always the same.
func after(n int64, reply string) func(int64) string {
	return func(i int64) string {
		if i > n {
			return reply
		}
		return ok
	}
}

func sets(n int) io.Reader { return strings.NewReader(strings.Repeat("SET a 1\n", n)) }

func TestLostConnection(t *testing.T) {
	t.Parallel()
	for reply, want := range map[string]string{"close": "closed the connection", "HTTP/1.1 400\r\n": "malformed"} {
		o := loadInto(t.Context(), scripted(t, after(130, reply)), Config{Input: sets(1000), Window: 100}).expectError(t, want)
		if o.Through != 130 || o.Replies != 130 || o.InDoubt < 1 || o.InDoubt > 100 {
			t.Errorf("%s: %+v", reply, o.Summary)
		}
	}
}

func TestASilentServerGetsOneWindow(t *testing.T) {
	t.Parallel()
	var received atomic.Int64
	silent := scripted(t, func(n int64) string { received.Store(n); return "" })

	o := loadInto(t.Context(), silent, Config{Input: sets(10_000), Window: 100, Timeout: 200 * time.Millisecond}).expectError(t, "no reply for 200ms")
	if o.Through != 0 || o.InDoubt > 100 || received.Load() > o.InDoubt {
		t.Errorf("%+v, and the server received %d", o.Summary, received.Load())
	}
}

// With thousands due, the reader waits for more replies than these.
func TestAFewRepliesCountThoughManyAreDue(t *testing.T) {
	t.Parallel()
	for then, want := range map[string]string{"": "no reply for 1s", "close": "closed the connection"} {
		server := scripted(t, func(n int64) string {
			if n == 1 {
				time.Sleep(20 * time.Millisecond) // until the reader waits
			}
			return after(130, then)(n)
		})
		o := loadInto(t.Context(), server, Config{Input: sets(10_000), Timeout: time.Second}).expectError(t, want)
		if o.Through != 130 || o.Replies != 130 {
			t.Errorf("%s: %+v", want, o.Summary)
		}
	}
}

func TestTheEchoExposesAReplyTooMany(t *testing.T) {
	t.Parallel()
	loadInto(t.Context(), scripted(t, after(9, ok+ok)), Config{Input: sets(10)}).expectError(t, "did not confirm the end")
	loadInto(t.Context(), scripted(t, after(9, ok+"-ERR\r\n")), Config{Input: sets(10)}).expectError(t, "did not confirm the end")
}

func TestASlowPipeIsSentAsItComesAndCanBeInterrupted(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	input, producer := io.Pipe()
	defer producer.Close()
	go func() { _, _ = io.WriteString(producer, "SET a 1\nSET a 2\n\nSET a") }()
	o := loadInto(ctx, scripted(t, after(2, "")), Config{Input: input, OnProgress: func(s Summary) {
		if s.Replies == 2 {
			interrupt()
		}
	}})
	if !errors.Is(o.err, context.Canceled) || o.Through != 2 || o.InDoubt != 0 {
		t.Errorf("%+v, %v", o.Summary, o.err)
	}
}

// FuzzReplies feeds a link whatever a server might say.
func FuzzReplies(f *testing.F) {
	f.Add([]byte("+OK\r\n*2\r\n-ERR\r\n$1\r\na\r\n>1\r\n:1\r\n%1\r\n_\r\n!1\r\nx\r\n"))
	f.Add([]byte("RESPONSE 1\r\nSTORED\r\nPIPE_ERROR memory overflow\r\nVERSION 1\r\nVALUE 0 1\r\n1 0x01 1 a\r\nEND\r\n"))
	f.Fuzz(func(t *testing.T, replies []byte) {
		for _, read := range []func(*link, *batch) error{(*link).readRESP, (*link).readText, (*link).readBinary} {
			k := &link{in: proto.NewReader(bytes.NewReader(replies), readSize)}
			b := &batch{requests: []request{{piped: 3}, {}, {}, {reply: workload.TextNamedElements}, {reply: workload.TextItems}}}
			for before := 0; b.answered < len(b.requests) && read(k, b) == nil; before = b.answered {
				if b.answered <= before || b.answered > len(b.requests) {
					t.Fatalf("from %d replies to %d", before, b.answered)
				}
			}
		}
	})
}

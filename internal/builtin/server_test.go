package builtin

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

var families = []drivers.Server{drivers.Redis, drivers.Memcached, drivers.Arcus}

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t testing.TB, options Options) *Server {
	t.Helper()
	s, err := Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func client(t testing.TB, s *Server, family drivers.Server) *testserver.Client {
	if family == drivers.Redis {
		return testserver.RESPClient(t, s.Addr(family))
	}
	return testserver.TextClient(t, s.Addr(family))
}

func dial(t testing.TB, s *Server, family drivers.Server) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", s.Addr(family))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestPersonalitiesNameThemselvesAndKeepTheirOwnKeys(t *testing.T) {
	s := start(t, Options{})
	client(t, s, drivers.Memcached).Text("set k 0 0 1", "v")
	for _, family := range families {
		c := client(t, s, family)
		if name := c.Stats()["server_name"]; name != Name {
			t.Errorf("%s calls itself %q", family, name)
		}
		if reply := c.Text("get k"); strings.Contains(reply, "VALUE") != (family == drivers.Memcached) {
			t.Errorf("%s answers %q", family, reply)
		}
	}
}

func TestStartNamesATakenPort(t *testing.T) {
	taken := start(t, Options{}).Addr(drivers.Redis)
	if _, err := Start(Options{Arcus: taken}); err == nil || !strings.Contains(err.Error(), taken) {
		t.Errorf("got %v", err)
	}
}

func TestCloseDropsConnections(t *testing.T) {
	s := start(t, Options{})
	conn := dial(t, s, drivers.Redis)
	c := client(t, s, drivers.Redis)
	testserver.Eventually(t, "the connection to count", func() bool { return c.Stat("connected_clients") == 2 })
	_ = s.Close()
	if _, err := conn.Read(make([]byte, 1)); err == nil {
		t.Error("the connection is still open")
	}
}

func TestEvictionKeepsTheBoundAndTheKeysInUse(t *testing.T) {
	const keys = 5000
	c := client(t, start(t, Options{Memory: MinMemory}), drivers.Redis)
	lines := []string{"set hot 1"}
	for i := range keys {
		lines = append(lines, fmt.Sprintf("%s k%d %s", []string{"set", "rpush", "sadd"}[i%3], i, strings.Repeat("v", 1000)), "get hot")
	}
	c.Text(lines...)
	if used := c.Stat("used_memory"); used > MinMemory || used < MinMemory*9/10 {
		t.Errorf("%d bytes used of %d", used, MinMemory)
	}
	if kept, evicted := c.Int("DBSIZE"), c.Stat("evicted_keys"); kept+evicted != keys+1 || c.Stat("keyspace_misses") != 0 {
		t.Errorf("%d kept, %d evicted, %d misses of the hot key", kept, evicted, c.Stat("keyspace_misses"))
	}
	if c.Do("FLUSHALL"); c.Stat("used_memory") != 0 {
		t.Errorf("%d bytes used when empty", c.Stat("used_memory"))
	}
}

func TestValuesTooLargeAreRefusedAndTheConnectionGoesOn(t *testing.T) {
	value := strings.Repeat("v", MinMemory)
	text := fmt.Sprintf("set k 0 0 %d\r\n%s\r\nget k\r\n", len(value), value)
	for _, c := range []struct {
		family           drivers.Server
		request          []byte
		refusal, closing string
	}{
		{drivers.Redis, append(testserver.AppendCommand(nil, "SET", "k", value), "GET k\r\n"...), "-OOM", "$-1\r\n"},
		{drivers.Memcached, []byte(text), "too large", "END\r\n"},
		{drivers.Arcus, []byte(text), "too large", "END\r\n"},
		{drivers.Memcached, append(packet(1, 0, make([]byte, 8), "k", value), packet(0, 0, nil, "k", "")...), "Too large", "Not found"},
	} {
		replies, _ := play(c.family, c.request)
		if reply := string(replies[0]); !strings.Contains(reply, c.refusal) || !strings.HasSuffix(reply, c.closing) {
			t.Errorf("%s answers %q", c.family, reply)
		}
	}
}

func TestKeysExpireUnasked(t *testing.T) {
	t.Parallel()
	s := start(t, Options{})
	resp, text := client(t, s, drivers.Redis), client(t, s, drivers.Arcus)
	began := time.Now()
	resp.Text("set short v px 50", "set long v ex 1000", "set saved v px 50", "persist saved")
	text.Text("set short 0 1 1", "v", "lop create list 0 1 0", "set long 0 1000 1", "v")
	testserver.Eventually(t, "expiry", func() bool { return resp.Int("DBSIZE") == 2 && text.Stat("curr_items") == 1 })
	if took := time.Since(began); took < 990*time.Millisecond {
		t.Errorf("a second's life ended after %v", took)
	}
	if long, saved := resp.Int("TTL", "long"), resp.Int("TTL", "saved"); long < 900 || long > 999 || saved != -1 {
		t.Errorf("times to live are %d and %d", long, saved)
	}
}

func TestAClientMayWriteEverythingBeforeItReads(t *testing.T) {
	t.Parallel()
	const rounds = 4
	value := strings.Repeat("v", 16<<20)
	conn := dial(t, start(t, Options{}), drivers.Redis)
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	request := append(testserver.AppendCommand(nil, "SET", "k", value), "GET k\r\n"...)
	for range rounds {
		if _, err := conn.Write(request); err != nil {
			t.Fatal(err)
		}
	}
	want := fmt.Appendf(nil, "+OK\r\n$%d\r\n%s\r\n", len(value), value)
	got := make([]byte, len(want))
	for i := range rounds {
		if _, err := io.ReadFull(conn, got); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("round %d: %.40q, %v", i, got, err)
		}
	}
}

func TestRedisCLI(t *testing.T) {
	t.Parallel()
	program, url := testserver.Binary(t, "redis-cli"), start(t, Options{}).URL(drivers.Redis)
	for _, c := range []struct{ args, input, want string }{
		{"--pipe", strings.Repeat("INCR n\r\n", 1000), "errors: 0, replies: 1000"},
		{"get n", "", "1000"},
		{"-3 zrange none 0 -1", "", "\n"},
		{"-3 info server", "", Name},
		{"--scan --pattern n*", "", "n\n"},
		{"-n 2", "hset h a b\nhgetall h\ndbsize\n", "1\na\nb\n1\n"},
	} {
		cli := exec.Command(program, append([]string{"-u", url}, strings.Fields(c.args)...)...)
		cli.Stdin = strings.NewReader(c.input)
		if out, err := cli.CombinedOutput(); err != nil || !strings.Contains(string(out), c.want) {
			t.Errorf("redis-cli %s: %q, %v", c.args, out, err)
		}
	}
}

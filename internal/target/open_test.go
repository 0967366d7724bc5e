package target

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func tryOpen(t *testing.T, url string, options Options) (*Deployment, error) {
	t.Helper()
	parsed, err := Parse(url)
	if err != nil {
		t.Fatal(err)
	}
	d, err := Open(t.Context(), parsed, options)
	if err == nil {
		t.Cleanup(d.Close)
	}
	return d, err
}

// open tries again if a busy machine has kept a real server from answering the probe in time.
func open(t *testing.T, url string, options Options) (d *Deployment) {
	t.Helper()
	testserver.Eventually(t, url+" to answer", func() bool {
		var err error
		if d, err = tryOpen(t, url, options); err != nil {
			t.Fatalf("Open(%s): %v", url, err)
		}
		return !d.About().Silent
	})
	return d
}

func refused(t *testing.T, url string, options Options, want ...string) {
	t.Helper()
	_, err := tryOpen(t, url, options)
	wantError(t, err, want...)
}

func wantError(t *testing.T, err error, want ...string) {
	t.Helper()
	for _, text := range want {
		if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("got error %v; want %q in it, and no secret", err, text)
		}
	}
}

func dial(t *testing.T, d *Deployment, node int, p drivers.Protocol) *family.Conn {
	t.Helper()
	conn, err := d.Dial(t.Context(), node, p)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return family.NewConn(conn)
}

func command(c *family.Conn, words ...string) (resp.Value, error) {
	c.Send(resp.Command(words...))
	return resp.Read(c.In)
}

func expect(c *family.Conn, words ...string) error {
	reply, err := command(c, words...)
	if reply.Failed() {
		return errors.New(reply.Text)
	}
	return err
}

// respServer answers each command by its name. An empty answer hangs up.
func respServer(t *testing.T, answer func(command string) string) string {
	return testserver.Serve(t, func(conn net.Conn) {
		for in := bufio.NewReader(conn); ; {
			request, _ := testserver.ReadRESP(in)
			words, _ := request.([]any)
			if len(words) == 0 {
				return
			}
			name, _ := words[0].(string)
			if n, _ := io.WriteString(conn, answer(name)); n == 0 {
				return
			}
		}
	})
}

func TestOpenRecognisesRealServers(t *testing.T) {
	t.Parallel()
	type starter = func(testing.TB, ...string) *testserver.Server
	for product, starters := range map[string][]starter{
		"Redis":     {testserver.Redis, testserver.RedisUnix, testserver.RedisIPv6},
		"memcached": {testserver.Memcached, testserver.MemcachedUnix},
		"ARCUS":     {testserver.Arcus, testserver.ArcusUnix},
	} {
		t.Run(product, func(t *testing.T) {
			t.Parallel()
			for _, start := range starters {
				server := start(t)
				for _, url := range []string{server.URL, server.Addr} {
					d := open(t, url, Options{})
					if a := d.About(); a.Target != server.URL || a.Product != product || a.Version == "" || a.Cluster || d.Layout().Sharded {
						t.Errorf("%s: %+v", url, a)
					}
					if rtt, ok := d.RTT(t.Context()); !ok || rtt <= 0 {
						t.Errorf("%s: RTT %v, %v", url, rtt, ok)
					}
				}
				if calls := server.Calls("get"); calls != 0 {
					t.Errorf("the probes read %d keys", calls)
				}
			}
		})
	}
}

func TestAnotherProtocolIsRefusedWithTheRightURL(t *testing.T) {
	t.Parallel()
	redis, memcached := testserver.Redis(t), testserver.Memcached(t)
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	mail := testserver.Serve(t, func(conn net.Conn) {
		_, _ = io.WriteString(conn, "220 \x1b[2Jmail\r\n")
		_, _ = io.Copy(io.Discard, conn)
	})
	for url, want := range map[string][]string{
		"memcached://" + redis.Addr:               {"speaks RESP", "use " + redis.URL},
		"arcus://" + redis.Addr:                   {"speaks RESP", "use " + redis.URL},
		"rediss://" + redis.Addr:                  {"does not speak TLS", "use " + redis.URL},
		"redis://:SECRET@" + memcached.Addr:       {"memcached protocol", "use " + memcached.URL},
		"arcus://" + memcached.Addr:               {"not ARCUS", "use " + memcached.URL},
		"memcached+tls://" + memcached.Addr:       {"does not speak TLS", "use " + memcached.URL},
		memcached.URL + "," + redis.Addr:          {redis.Addr + " speaks RESP"},
		redis.URL + "," + memcached.Addr:          {"no Redis Cluster"},
		memcached.Addr + "/2":                     {"no database numbers"},
		"redis://" + web.Listener.Addr().String(): {"speaks HTTP"},
		"arcus://" + web.Listener.Addr().String(): {"speaks HTTP"},
		"redis://" + mail:                         {"neither", `220 \x1b[2Jmail`},
	} {
		refused(t, url, Options{}, want...)
	}
}

func TestArcusUnderOtherSchemes(t *testing.T) {
	t.Parallel()
	arcus := testserver.Arcus(t)
	refused(t, "redis://"+arcus.Addr, Options{}, "use "+arcus.URL)
	d := open(t, "memcached://"+arcus.Addr, Options{})
	if err := d.Speaks(t.Context(), drivers.Binary); err != nil || d.About().Product != "ARCUS" {
		t.Errorf("%+v, %v", d.About(), err)
	}
	wantError(t, d.Speaks(t.Context(), drivers.Meta), "does not speak the meta protocol")
}

func TestSpeaks(t *testing.T) {
	t.Parallel()
	memcached := testserver.Memcached(t)
	for url, want := range map[string]string{
		memcached.URL: "text meta binary",
		testserver.Memcached(t, "-B", "ascii").URL:     "text meta",
		testserver.Memcached(t, "-B", "binary").URL:    "binary",
		testserver.Nutcracker(t, "md5", memcached).URL: "text",
	} {
		d := open(t, url, Options{})
		for _, p := range []drivers.Protocol{drivers.RESP, drivers.Text, drivers.Meta, drivers.Binary} {
			if err := d.Speaks(t.Context(), p); (err == nil) != strings.Contains(want, string(p)) {
				t.Errorf("a server of %s, asked for %s: %v", want, p, err)
			}
		}
	}
}

func TestClosedPortIsNamed(t *testing.T) {
	t.Parallel()
	addr := testserver.FreeAddr(t)
	for _, url := range []string{addr, "rediss://" + addr, "memcached://" + addr, "arcus+zk://" + addr + "/code"} {
		start := time.Now()
		refused(t, url, Options{Timeout: time.Minute}, addr, "refused")
		if took := time.Since(start); took > 10*time.Second {
			t.Errorf("%s took %v", url, took)
		}
	}
}

func TestSilentServer(t *testing.T) {
	t.Parallel()
	silent := testserver.Silent(t)
	for _, scheme := range []string{"redis://", "memcached://"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			start := time.Now()
			d, err := tryOpen(t, scheme+silent.Addr, Options{Timeout: time.Minute})
			if err != nil {
				t.Fatal(err)
			}
			if _, ok := d.RTT(t.Context()); ok || !d.About().Silent || d.Sample(t.Context()) != nil || time.Since(start) > longestSilence+10*time.Second {
				t.Errorf("%+v after %v", d.About(), time.Since(start))
			}
		})
	}
	short := Options{Timeout: 100 * time.Millisecond}
	refused(t, silent.Addr, short, "say what it is")
	refused(t, "rediss://"+silent.Addr, short, "TLS handshake", "no answer")
	refused(t, "redis://:SECRET@"+silent.Addr, short, "authentication", "no answer")
	refused(t, "arcus+zk://"+silent.Addr+"/code", short, "ZooKeeper", "no answer")

	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	parsed, _ := Parse("redis://:SECRET@" + silent.Addr)
	if _, err := Open(ctx, parsed, Options{Timeout: time.Hour}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Open outlived its context: %v", err)
	}
}

func TestMocksAndProxiesAreAccepted(t *testing.T) {
	t.Parallel()
	urls := []string{testserver.Nutcracker(t, "md5", testserver.Redis(t)).URL, "memcached://" + testserver.Serve(t, func(net.Conn) {})}
	for _, reply := range []string{
		"", "+OK\r\n", "$-1\r\n", "*0\r\n", "-ERR unknown command\r\n", "$999999999999\r\n", "*2000000000\r\n:1\r\n$x\r\n",
		strings.Repeat("*1\r\n", 100), "+" + strings.Repeat("x", 2*drivers.MaxUnparsed),
	} {
		urls = append(urls, "redis://"+respServer(t, func(string) string { return reply }))
	}
	for _, url := range urls {
		d := open(t, url, Options{})
		if a := d.About(); a.Product != "" || a.Cluster || d.Sample(t.Context()) != nil || len(d.Layout().Nodes) != 1 {
			t.Errorf("%+v", a)
		}
	}
}

func TestRTTOfASlowServer(t *testing.T) {
	t.Parallel()
	const delay = 30 * time.Millisecond
	addr := respServer(t, func(string) string {
		time.Sleep(delay)
		return "+OK\r\n"
	})
	if rtt, ok := open(t, addr, Options{}).RTT(t.Context()); !ok || rtt < delay {
		t.Errorf("RTT %v, %v", rtt, ok)
	}
}

func TestPlainDialGivesTheSocketItself(t *testing.T) {
	t.Parallel()
	echo := respServer(t, func(command string) string { return "+" + command + "\r\n" })
	s := dial(t, open(t, echo, Options{}), 0, drivers.RESP)
	if _, ok := s.Conn.(*net.TCPConn); !ok {
		t.Errorf("Dial gave a %T", s.Conn)
	}
	if reply, err := command(s, "FIRST"); reply.Text != "FIRST" {
		t.Errorf("the first reply is %q, %v", reply.Text, err)
	}
}

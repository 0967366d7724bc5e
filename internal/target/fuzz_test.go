package target

import (
	"bytes"
	"context"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// scriptedConn gives the same bytes whatever it is asked, and then hangs up.
type scriptedConn struct {
	net.Conn
	reply io.Reader
}

func (c scriptedConn) Read(p []byte) (int, error) { return c.reply.Read(p) }
func (scriptedConn) Write(p []byte) (int, error)  { return len(p), nil }
func (scriptedConn) SetDeadline(time.Time) error  { return nil }
func (scriptedConn) Close() error                 { return nil }

func scripted(reply []byte) *family.Conn {
	c := family.NewConn(scriptedConn{reply: bytes.NewReader(reply)})
	c.Send("")
	return c
}

// scriptedTarget gives its client scripted connections, and follows nothing.
type scriptedTarget struct {
	*Deployment
	reply []byte
}

func (s scriptedTarget) Open(context.Context, string, func(*family.Conn) error) (*family.Conn, error) {
	return scripted(s.reply), nil
}

func (scriptedTarget) FollowSlots(func(context.Context, string, time.Duration) ([]family.Member, error)) {
}

// FuzzReplies gives arbitrary bytes to everything that reads a server outside the load. Nothing may
// panic, what is shown must be fit to print, and any layout that results must route to its own nodes.
func FuzzReplies(f *testing.F) {
	response := func(status byte, key, value string) string {
		packet := []byte(mcbin.Request(mcbin.Stat, key, value))
		packet[0], packet[7] = mcbin.ResponseMagic, status
		return string(packet)
	}
	info := "redis_version:7.0.15\r\ncluster_enabled:1\r\nused_cpu_user:1.5\r\nused_memory:1024\r\n"
	const owner = "*3\r\n$9\r\n127.0.0.1\r\n:7000\r\n$2\r\nid\r\n"
	for _, seed := range []string{
		"+PONG\r\n", "-NOAUTH Authentication required.\r\n", "-DENIED protected mode\r\n", "-WRONGPASS no\r\n",
		"-ERR max number of clients reached\r\n", "VERSION 1.6.18\r\n", "HTTP/1.1 400 Bad Request\r\n", "\x15\x03\x03",
		"%1\r\n+proto\r\n:3\r\n", strings.TrimPrefix(resp.Command(info), "*1\r\n"),
		"STAT version 1.15.0\r\nSTAT cmd_lop_insert 0\r\nSTAT bytes 10\r\nEND\r\n",
		response(0, "version", "1.6.18") + response(0, "", ""), response(mcbin.AuthError, "", "Auth failure."),
		"*1\r\n*3\r\n:0\r\n:16383\r\n" + owner + resp.Command("id2 127.0.0.1:7001@17001 slave id"),
		"*2\r\n*4\r\n:0\r\n:99\r\n" + owner + "*2\r\n$0\r\n\r\n:7001\r\n*3\r\n:200\r\n:300\r\n*2\r\n$3\r\n::1\r\n:7002\r\n",
		"MOVED 3999 127.0.0.1:7001", "ASK 0 :7002",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		for _, kind := range known.Families {
			for _, p := range kind.Protocols {
				d := &Deployment{target: Target{Server: kind.Server}, options: Options{ReadFromReplicas: true}, numbers: map[string]int{}}
				d.base = &family.Base{
					Deployment: scriptedTarget{d, reply}, User: "user", Password: "SECRET", Database: 1,
					RESP3: true, ReadFromReplicas: true, Timeout: time.Minute, Found: family.Finding{Protocol: p.Name},
				}
				d.client = kind.New(d.base)
				var a answer
				if a.listen(scripted(reply)) == nil {
					wantPrintableError(t, d.checkAdmitted(a))
				}
				wantPrintableError(t, d.client.Prepare(scripted(reply), p.Name))
				checkStats(t, d, scripted(reply))
				checkLayouts(t, d, reply)
			}
		}
	})
}

func checkStats(t *testing.T, d *Deployment, c *family.Conn) {
	t.Helper()
	stats, err := d.client.Stats(c)
	wantPrintableError(t, err)
	wantPrintable(t, shortVersion(known.Describe(d.target.Family(), stats).Version))
	d.client.Counters(stats)
	for name := range stats {
		if n := stats.Count(name); n < 0 {
			t.Errorf("%q is read as %d", stats[name], n)
		}
	}
}

// checkLayouts takes the bytes as a redirect and as a slot map.
func checkLayouts(t *testing.T, d *Deployment, reply []byte) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		wantPrintableError(t, err)
		l := d.Layout()
		for _, node := range l.Nodes {
			wantPrintable(t, d.Address(node))
		}
		for _, read := range []bool{false, true} {
			if node := l.Route(reply, read, len(reply)); !slices.Contains(l.Nodes, node) {
				t.Errorf("a key goes to node %d, which is not among %v", node, l.Nodes)
			}
		}
	}
	check(d.PlaceOnRing([]family.Member{{Name: "seed", Primary: "127.0.0.1:7000"}}))
	_, err := d.Redirect(0, reply)
	check(err)
	check(d.client.Discover(t.Context(), []string{"127.0.0.1:7000"}, "127.0.0.1:7000"))
}

func wantPrintableError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		wantPrintable(t, err.Error())
	}
}

func wantPrintable(t *testing.T, text string) {
	t.Helper()
	if len(text) > 1000 || strings.ContainsFunc(text, unicode.IsControl) {
		t.Errorf("not fit to print: %q", text)
	}
}

package target

import (
	"bytes"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/pipegauge/pipegauge/drivers"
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

func scripted(reply []byte) *session {
	s := newSession(scriptedConn{reply: bytes.NewReader(reply)})
	s.send("")
	return s
}

// FuzzReplies gives arbitrary bytes to everything that reads a server outside the load. Nothing may
// panic, what is shown must be fit to print, and any layout that results must route to its own nodes.
func FuzzReplies(f *testing.F) {
	response := func(status byte, key, value string) string {
		packet := []byte(binaryRequest(opStat, key, value))
		packet[0], packet[7] = responseMagic, status
		return string(packet)
	}
	info := "redis_version:7.0.15\r\ncluster_enabled:1\r\nused_cpu_user:1.5\r\nused_memory:1024\r\n"
	const owner = "*3\r\n$9\r\n127.0.0.1\r\n:7000\r\n$2\r\nid\r\n"
	for _, seed := range []string{
		"+PONG\r\n", "-NOAUTH Authentication required.\r\n", "-DENIED protected mode\r\n", "-WRONGPASS no\r\n",
		"-ERR max number of clients reached\r\n", "VERSION 1.6.18\r\n", "HTTP/1.1 400 Bad Request\r\n", "\x15\x03\x03",
		"%1\r\n+proto\r\n:3\r\n", strings.TrimPrefix(respRequest(info), "*1\r\n"),
		"STAT version 1.15.0\r\nSTAT cmd_lop_insert 0\r\nSTAT bytes 10\r\nEND\r\n",
		response(0, "version", "1.6.18") + response(0, "", ""), response(statusAuthError, "", "Auth failure."),
		"*1\r\n*3\r\n:0\r\n:16383\r\n" + owner + respRequest("id2 127.0.0.1:7001@17001 slave id"),
		"*2\r\n*4\r\n:0\r\n:99\r\n" + owner + "*2\r\n$0\r\n\r\n:7001\r\n*3\r\n:200\r\n:300\r\n*2\r\n$3\r\n::1\r\n:7002\r\n",
		"MOVED 3999 127.0.0.1:7001", "ASK 0 :7002", "g^M^127.0.0.1:11211-a g^S^127.0.0.1:11212-b",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		d := &Deployment{
			target:  Target{Server: drivers.Redis, User: "user", Password: "SECRET", Database: 1},
			options: Options{RESP3: true, ReadFromReplicas: true}, numbers: map[string]int{},
		}
		var a answer
		if a.listen(scripted(reply)) == nil {
			wantPrintableError(t, d.checkAdmitted(a))
		}
		wantPrintableError(t, d.prepare(scripted(reply), drivers.RESP))
		wantPrintableError(t, d.loginSASL(scripted(reply)))
		for _, p := range []drivers.Protocol{drivers.RESP, drivers.Text, drivers.Binary} {
			checkStats(t, scripted(reply), p)
		}
		checkLayouts(t, d, reply)
	})
}

func checkStats(t *testing.T, s *session, p drivers.Protocol) {
	t.Helper()
	figures, err := readStats(t.Context(), s, p, time.Minute)
	wantPrintableError(t, err)
	var found finding
	found.learn(figures)
	wantPrintable(t, found.version)
	for name := range figures {
		if n := whole(figures.number(name)); n != nil && *n < 0 {
			t.Errorf("%q is read as %d", figures[name], *n)
		}
	}
}

// checkLayouts takes the bytes as ZooKeeper's names, as a slot map, and as a redirect.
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
	check(d.placeOnRing([]member{{name: "seed", primary: "127.0.0.1:7000"}}))
	_, err := d.Redirect(0, reply)
	check(err)
	if members := parseMembers(strings.Fields(string(reply))); len(members) > 0 {
		check(d.placeOnRing(members))
	}
	s := scripted(reply)
	slots, _ := s.value(0)
	if members, err := parseSlots(slots, "127.0.0.1"); err == nil {
		wantPrintableError(t, addIdleReplicas(s, members))
		check(d.placeInSlots(members))
	}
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

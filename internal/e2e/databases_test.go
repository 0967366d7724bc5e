package e2e_test

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// newerCluster plays what Debian's Redis lacks: several databases, as in Valkey 9, MSETEX, and a module's
// command whose key is its second argument. It does not answer COMMAND.
type newerCluster struct {
	ports [3]string

	mu     sync.Mutex
	stored map[string]int // writes by database
	moved  int
}

func startNewerCluster(t *testing.T) (*newerCluster, string) {
	t.Helper()
	c := &newerCluster{stored: map[string]int{}}
	c.mu.Lock()
	defer c.mu.Unlock()
	for node := range c.ports {
		_, c.ports[node], _ = net.SplitHostPort(testserver.Serve(t, func(conn net.Conn) {
			session := newerSession{cluster: c, node: node, database: "0"}
			for in := bufio.NewReader(conn); ; {
				request, _ := testserver.ReadRESP(in)
				if request == nil {
					return
				}
				_, _ = io.WriteString(conn, session.answer(strings.Fields(strings.Trim(fmt.Sprint(request), "[]")))+"\r\n")
			}
		}))
	}
	return c, "redis://127.0.0.1:" + c.ports[0]
}

type newerSession struct {
	cluster  *newerCluster
	node     int
	database string

	inMulti, aborted bool
	queued           int
}

func (s *newerSession) answer(words []string) string {
	const share = route.Slots/3 + 1
	c := s.cluster
	c.mu.Lock()
	defer c.mu.Unlock()
	switch name := strings.ToUpper(words[0]); name {
	case "CLUSTER":
		reply := "*3"
		for i, port := range c.ports {
			reply += fmt.Sprintf("\r\n*3\r\n:%d\r\n:%d\r\n*3\r\n+127.0.0.1\r\n:%s\r\n+id%d", i*share, min((i+1)*share, route.Slots)-1, port, i)
		}
		return reply
	case "SELECT":
		s.database = words[1]
	case "MULTI":
		s.inMulti, s.aborted, s.queued = true, false, 0
	case "EXEC":
		if s.inMulti = false; s.aborted {
			return "-EXECABORT Transaction discarded because of previous errors."
		}
		c.stored[s.database] += s.queued
		return fmt.Sprint("*", s.queued) + strings.Repeat("\r\n+OK", s.queued)
	case "SET", "MSETEX", "MOD.PUT":
		slot := route.Slot([]byte(words[min(2, len(name)-2)]))
		if slot/share != s.node {
			c.moved++
			s.aborted = true
			return fmt.Sprintf("-MOVED %d 127.0.0.1:%s", slot, c.ports[slot/share])
		}
		if s.queued++; s.inMulti {
			return "+QUEUED"
		}
		c.stored[s.database]++
	default:
		return "-ERR unknown command"
	}
	return "+OK"
}

// expect checks the writes since the last call, and returns the redirects.
func (c *newerCluster) expect(t *testing.T, want map[string]int) (moved int) {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	if !maps.Equal(c.stored, want) {
		t.Errorf("the databases took %v, want %v", c.stored, want)
	}
	clear(c.stored)
	moved, c.moved = c.moved, 0
	return moved
}

func numberedLines(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format+"\n", i)
	}
	return text.String()
}

func TestClusterWithSeveralDatabases(t *testing.T) {
	t.Parallel()
	c, url := startNewerCluster(t)
	file := tempFile(t, "dbs.txt", numberedLines(10, "SET a%d 1")+"SELECT 0\n"+numberedLines(100, "SET b%d 1")+"SELECT 2\n"+numberedLines(30, "SET c%d 1"))
	pipegauge(t, "load", url+"/1", file).expectTotals(t, 0, 142)
	c.expect(t, map[string]int{"1": 10, "0": 100, "2": 30})
	pipegauge(t, "load", url+"/1", file, "--skip", "112").expectTotals(t, 0, 30)
	c.expect(t, map[string]int{"2": 30})
	measure(t, "replay", url+"/1", file, "--overwrite")
	c.expect(t, map[string]int{"1": 10, "0": 100, "2": 30})
	pipegauge(t, "load", url, tempFile(t, "multi.txt", "MULTI\nSELECT 1\nSET a 1\nEXEC\n")).expect(t, 2, "line 2", "before the MULTI")

	older := testserver.RedisCluster(t, 1, 0)
	pipegauge(t, "load", older.URL, file).expect(t, 1, "line 112", "SELECT failed")
	if keys := keysOn(older.Primaries); keys != 110 {
		t.Errorf("%d keys", keys)
	}
}

func TestLoadFindsKeysThatAreNotFirst(t *testing.T) {
	t.Parallel()
	c, url := startNewerCluster(t)
	pipegauge(t, "load", url, tempFile(t, "counted.txt", numberedLines(60, "MSETEX 1 k%d v EX 10"))).expectTotals(t, 0, 60)
	if moved := c.expect(t, map[string]int{"0": 60}); moved != 0 {
		t.Errorf("%d redirects", moved)
	}
	pipegauge(t, "load", url, tempFile(t, "module.txt", numberedLines(60, "MOD.PUT fast k%d v")), "--timeout", "5s").expectTotals(t, 0, 60)
	c.expect(t, map[string]int{"0": 60})
}

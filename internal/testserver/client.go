package testserver

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Client asks a server questions, on a new connection each time. It is safe for concurrent use.
type Client struct {
	endpoint
	Password string // sent with AUTH ahead of each RESP command, if set

	t    testing.TB
	resp bool
}

// RESPClient returns a client for a RESP server at host:port.
func RESPClient(t testing.TB, addr string) *Client {
	return &Client{endpoint: endpoint{Network: "tcp", Addr: addr}, t: t, resp: true}
}

// TextClient returns a client for a memcached or ARCUS server at host:port.
func TextClient(t testing.TB, addr string) *Client {
	return &Client{endpoint: endpoint{Network: "tcp", Addr: addr}, t: t}
}

func (c *Client) dial() (net.Conn, error) {
	conn, err := net.DialTimeout(c.Network, c.Addr, patience)
	if err != nil {
		return nil, err
	}
	return conn, conn.SetDeadline(time.Now().Add(patience))
}

// Try sends a RESP2 command. The reply is a string, an int64, nil or a []any of these;
// an error reply is returned as a [ReplyError].
func (c *Client) Try(args ...any) (any, error) {
	conn, err := c.dial()
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	in := bufio.NewReader(conn)
	if c.Password != "" {
		if _, err := roundTrip(conn, in, "AUTH", c.Password); err != nil {
			return nil, err
		}
	}
	return roundTrip(conn, in, args...)
}

// Do is [Client.Try] that fails the test on an error.
func (c *Client) Do(args ...any) any {
	c.t.Helper()
	reply, err := c.Try(args...)
	if err != nil {
		c.t.Fatalf("%v on %s: %v", args, c.Addr, err)
	}
	return reply
}

// Int is [Client.Do] for a reply that is a number, or a string that holds one. Nil is 0.
func (c *Client) Int(args ...any) int64 {
	c.t.Helper()
	reply := c.Do(args...)
	if reply == nil {
		return 0
	}
	return c.number(fmt.Sprint(args...), fmt.Sprint(reply))
}

// Exchange writes request and returns all that the server sends until it hangs up,
// so the request should end with the protocol's way to quit.
func (c *Client) Exchange(request []byte) []byte {
	c.t.Helper()
	conn, err := c.dial()
	if err != nil {
		c.t.Fatal(err)
	}
	defer conn.Close()
	// A failed write shows in the reply.
	go func() { _, _ = conn.Write(request) }()
	reply, err := io.ReadAll(conn)
	if err != nil && len(reply) == 0 {
		c.t.Fatalf("reading from %s: %v", c.Addr, err)
	}
	return reply
}

// Text sends lines of the memcached text protocol, and returns the replies as they came.
func (c *Client) Text(lines ...string) string {
	c.t.Helper()
	return string(c.Exchange([]byte(strings.Join(lines, "\r\n") + "\r\nquit\r\n")))
}

// Stats returns the fields of "INFO everything" or of "stats".
func (c *Client) Stats() map[string]string {
	c.t.Helper()
	text, separator := "", " "
	if c.resp {
		text, separator = fmt.Sprint(c.Do("INFO", "everything")), ":"
	} else {
		text = c.Text("stats")
	}
	stats := map[string]string{}
	for line := range strings.SplitSeq(text, "\r\n") {
		if name, value, ok := strings.Cut(strings.TrimPrefix(line, "STAT "), separator); ok {
			stats[name] = value
		}
	}
	return stats
}

// Stat returns one of [Client.Stats] that is a whole number, such as keyspace_hits or get_hits.
func (c *Client) Stat(name string) int64 {
	c.t.Helper()
	return c.number(name, c.Stats()[name])
}

// Calls returns how often the server has run a command: Redis's cmdstat_<command>, or memcached's
// cmd_<command> (or else its hits and misses together). memcached counts each key of a get.
func (c *Client) Calls(command string) int64 {
	c.t.Helper()
	stats, command := c.Stats(), strings.ToLower(command)
	if c.resp {
		calls, _, _ := strings.Cut(strings.TrimPrefix(stats["cmdstat_"+command], "calls="), ",")
		if calls == "" {
			return 0
		}
		return c.number(command, calls)
	}
	if calls, ok := stats["cmd_"+command]; ok {
		return c.number(command, calls)
	}
	return c.number(command, stats[command+"_hits"]) + c.number(command, stats[command+"_misses"])
}

func (c *Client) number(what, text string) int64 {
	c.t.Helper()
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		c.t.Fatalf("%s on %s is %q, not a number", what, c.Addr, text)
	}
	return n
}

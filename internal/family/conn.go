package family

import (
	"context"
	"io"
	"net"
	"time"

	"github.com/pipegauge/pipegauge/internal/proto"
)

// MaxReply bounds the bytes that a server can make us hold. A slot map with every slot apart still fits.
const MaxReply = 4 << 20

// Conn is a connection for our own questions: probes, logins and samples. After an error it is beyond use.
type Conn struct {
	net.Conn
	In      *proto.Reader
	Version string // of the server, if it told that in the handshake
}

// NewConn wraps a connection that has carried nothing yet.
func NewConn(conn net.Conn) *Conn { return &Conn{Conn: conn, In: proto.NewReader(conn, 512)} }

// Read takes what is in the buffer first.
func (c *Conn) Read(p []byte) (int, error) { return c.In.Read(p) }

// Send reports no error: a server that has hung up has often said why, and the read finds that.
func (c *Conn) Send(request string) {
	c.In.Budget = MaxReply
	_, _ = io.WriteString(c.Conn, request)
}

// Within runs an exchange that must end by the limit and with ctx.
func (c *Conn) Within(ctx context.Context, limit time.Duration, exchange func() error) error {
	_ = c.SetDeadline(time.Now().Add(limit))
	stop := context.AfterFunc(ctx, func() { _ = c.Close() })
	err := exchange()
	if !stop() {
		return ctx.Err()
	}
	_ = c.SetDeadline(time.Time{})
	return err
}

// Ask is [Conn.Within] for an exchange that has an answer, which is the zero value after an error.
func Ask[T any](ctx context.Context, c *Conn, limit time.Duration, question func(*Conn) (T, error)) (answer T, err error) {
	err = c.Within(ctx, limit, func() (err error) {
		answer, err = question(c)
		return err
	})
	if err != nil {
		return *new(T), err
	}
	return answer, nil
}

// Pipeline reads n replies while it writes their requests, which may be more than the sockets hold.
// Each reply has the whole timeout.
func (c *Conn) Pipeline(requests string, n int, timeout time.Duration, read func(i int) error) error {
	written := make(chan struct{})
	go func() {
		defer close(written)
		_, _ = io.WriteString(c.Conn, requests) // a failure shows in the replies
	}()
	defer func() { <-written }()
	for i := range n {
		if c.In.Budget = MaxReply; c.In.Buffered() == 0 {
			_ = c.SetDeadline(time.Now().Add(timeout))
		}
		if err := read(i); err != nil {
			_ = c.Close()
			return err
		}
	}
	return nil
}

// Package serve moves bytes between a connection and the protocol that the built-in server speaks on it.
package serve

import (
	"errors"
	"net"
	"os"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

// Name is how the server tells itself from those that it imitates.
const Name = "pipegauge-builtin"

// maxBuffer is the most that one connection may hold in either direction.
const maxBuffer = 1 << 30

const (
	firstBuffer = 4 << 10
	keptBuffer  = 1 << 20   // larger buffers are given up once they are empty
	writeAfter  = 256 << 10 // bytes of replies; this also bounds how long a batch holds the lock
	stalled     = 20 * time.Millisecond
)

// Session speaks a protocol on one connection. It is called with the store locked.
type Session interface {
	// Step runs the command at the start of in, which is not empty, and returns the bytes that it took.
	// If the command is not all there, it does nothing and returns 0.
	Step(in []byte) int
}

// Service is a server's personality.
type Service interface {
	// Open returns the session of a new connection, which replies to out.
	Open(out *Output) Session
	// Traffic returns the counters that its connections add to.
	Traffic() *Traffic
}

// Traffic counts connections and bytes. It is guarded by the store's lock.
type Traffic struct {
	Connected, Accepted int64
	Read, Written       int64
}

type connection struct {
	net.Conn
	store   *store.Store
	session Session
	traffic *Traffic
	in      []byte
	taken   int // bytes at the start of in that have been run
	out     Output
}

// Conn answers the commands on a connection until either side ends it.
func Conn(conn net.Conn, data *store.Store, service Service) {
	c := &connection{Conn: conn, store: data, traffic: service.Traffic()}
	data.Lock()
	c.traffic.Accepted++
	c.traffic.Connected++
	c.session = service.Open(&c.out)
	data.Unlock()

	for c.read() && c.answer() {
		c.compact()
	}

	data.Lock()
	c.traffic.Connected--
	data.Unlock()
}

// read adds to the input. The buffer grows only as bytes arrive, never by what a command claims.
func (c *connection) read() bool {
	if len(c.in) >= maxBuffer {
		return false
	}
	if len(c.in) == cap(c.in) {
		c.in = slices.Grow(c.in, max(len(c.in), firstBuffer))
	}
	n, err := c.Read(c.in[len(c.in):cap(c.in)])
	c.in = c.in[:len(c.in)+n]
	if len(c.in) == cap(c.in) && len(c.in) < writeAfter {
		c.in = slices.Grow(c.in, len(c.in)) // so that the next batch of this size takes one read
	}
	return err == nil
}

// answer runs every complete command, and reports whether the connection goes on.
func (c *connection) answer() bool {
	for c.run() {
		if !c.write() || c.out.Closing {
			return false
		}
		if c.taken == len(c.in) {
			break
		}
	}
	return true
}

// run steps through commands until a write is due, and reports whether there were any.
func (c *connection) run() bool {
	c.store.Lock()
	defer c.store.Unlock()
	before := c.taken
	for c.taken < len(c.in) && len(c.out.buf) < writeAfter && !c.out.Closing {
		n := c.session.Step(c.in[c.taken:])
		if n == 0 {
			break
		}
		c.taken += n
		c.store.Evict()
	}
	c.traffic.Read += int64(c.taken - before)
	c.traffic.Written += int64(len(c.out.buf))
	return c.taken > before || c.out.Closing
}

func (c *connection) write() bool {
	replies := c.out.buf
	if len(replies) == 0 {
		return true
	}
	if c.out.buf = replies[:0]; cap(replies) > keptBuffer {
		c.out.buf = nil
	}
	_ = c.SetWriteDeadline(time.Now().Add(stalled))
	n, err := c.Write(replies)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return c.writeWhileReading(replies[n:])
	}
	return err == nil
}

// writeWhileReading serves a client that reads nothing until it has written its whole pipeline.
// Without taking its input meanwhile, each side would wait for the other.
func (c *connection) writeWhileReading(replies []byte) bool {
	if c.taken > len(c.in)/2 {
		c.compact()
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		for more := true; more; {
			more = c.read() // a lasting failure is met again by the next read
		}
	}()
	_ = c.SetWriteDeadline(time.Time{})
	_, err := c.Write(replies)
	_ = c.SetReadDeadline(time.Now())
	<-done
	_ = c.SetReadDeadline(time.Time{})
	return err == nil
}

// compact drops the input that has been run.
func (c *connection) compact() {
	switch {
	case c.taken == len(c.in) && cap(c.in) > keptBuffer:
		c.in = nil
	case c.taken > 0:
		c.in = c.in[:copy(c.in, c.in[c.taken:])]
	}
	c.taken = 0
}

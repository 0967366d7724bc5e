package target

import (
	"crypto/tls"
	"io"
	"net"
)

// transport is the socket under a TLS connection, until an event loop takes over the moving of its bytes.
type transport struct {
	net.Conn
	through io.ReadWriter

	splitsTail bool // see [Write]
	wasLong    bool // the last write filled a record
}

// recordSize is the most plaintext in a TLS record.
const recordSize = 16 << 10

// Write writes to a connection that a deployment opened. Some servers read a part of a TLS record, and then wait
// for the socket although the rest is already decrypted. For those, a write of several records ends with a record
// of one byte, which keeps the socket readable until all before it has been read.
func Write(conn net.Conn, data []byte) (int, error) {
	t := transportOf(conn)
	if t == nil || !t.splitsTail || len(data) < 2 {
		return conn.Write(data)
	}
	goesOn := t.wasLong // this may be the end of a long write that came in pieces
	if t.wasLong = len(data) >= recordSize; !t.wasLong && !goesOn {
		return conn.Write(data)
	}
	n, err := conn.Write(data[:len(data)-1])
	if err != nil {
		return n, err
	}
	last, err := conn.Write(data[n:])
	return n + last, err
}

// transportOf returns nil without TLS.
func transportOf(conn net.Conn) *transport {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn().(*transport)
	}
	return nil
}

func (t *transport) Read(p []byte) (int, error)  { return t.through.Read(p) }
func (t *transport) Write(p []byte) (int, error) { return t.through.Write(p) }

// Socket returns the socket of a connection that a deployment opened, with or without TLS.
func Socket(conn net.Conn) net.Conn {
	if t := transportOf(conn); t != nil {
		return t.Conn
	}
	return conn
}

// Divert has a deployment's TLS connection read and write its records through something other than its socket.
func Divert(secure *tls.Conn, through io.ReadWriter) {
	transportOf(secure).through = through
}

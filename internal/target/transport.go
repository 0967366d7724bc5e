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
}

func (t *transport) Read(p []byte) (int, error)  { return t.through.Read(p) }
func (t *transport) Write(p []byte) (int, error) { return t.through.Write(p) }

// Socket returns the socket of a connection that a deployment opened, with or without TLS.
func Socket(conn net.Conn) net.Conn {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn().(*transport).Conn
	}
	return conn
}

// Divert has a deployment's TLS connection read and write its records through something other than its socket.
func Divert(secure *tls.Conn, through io.ReadWriter) {
	secure.NetConn().(*transport).through = through
}

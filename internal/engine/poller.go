package engine

import "net"

// poller is a worker's way of waiting for its connections: epoll, or goroutines on net.Conn.
// Only wake may be called from another goroutine.
type poller interface {
	// attach takes over an open socket, which it closes if it fails.
	attach(c *conn, socket net.Conn) (link, error)
	// wait blocks until a link is ready, wake is called or the deadline passes. It may return early.
	wait(now, deadline instant) []event
	wake()
	// syncClock notes where the wall clock stands, on which the kernel gives times of arrival.
	syncClock()
	// close follows the closing of all links.
	close()
}

// event says that a link may be read or written.
type event struct {
	conn               *conn
	readable, writable bool
}

// link is an open socket that never blocks.
type link interface {
	// read returns what has arrived, which may be nothing; when the last of it reached the kernel,
	// if a stamp is asked for and the system has one, or else zero; and when it was read.
	read(into []byte, stamp bool) (n int, arrived, at instant, err error)
	// write takes what it can; after a short count the poller reports when it can take more.
	// Failures are left for read to report, so that the server's last words are not lost.
	write(data []byte) int
	close()
}

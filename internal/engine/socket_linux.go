package engine

import (
	"io"
	"syscall"

	"golang.org/x/sys/unix"
)

// rawLink is a socket of an epoller.
type rawLink struct {
	poller *epoller
	fd     int
	full   bool // waiting for room in the send buffer
}

func (l *rawLink) read(into []byte) (int, instant, error) {
	n := transfer(unix.SYS_RECVFROM, uintptr(l.fd), into, 0)
	at := clock()
	switch {
	case n > 0:
		if n == len(into) {
			l.arm()
		}
		return n, at, nil
	case n == 0:
		return 0, at, io.EOF
	case notNow(n):
		return 0, at, nil
	}
	return 0, at, syscall.Errno(-n)
}

func (l *rawLink) write(data []byte) int {
	n := transfer(unix.SYS_SENDTO, uintptr(l.fd), data, unix.MSG_NOSIGNAL)
	if notNow(n) {
		n = 0
	} else if n < 0 {
		n = len(data)
	}
	if full := n < len(data); full != l.full {
		l.full = full
		l.arm()
	}
	return n
}

// arm has the socket reported if it is ready now, and whenever it becomes so.
func (l *rawLink) arm() {
	events := uint32(socketEvents)
	if l.full {
		events |= unix.EPOLLOUT
	}
	_ = l.poller.watch(unix.EPOLL_CTL_MOD, l.fd, events) // a failure ends in a timeout
}

func notNow(result int) bool { return result == -int(unix.EAGAIN) || result == -int(unix.EINTR) }

func (l *rawLink) close() {
	// A child between fork and exec may hold the socket open, and with it the registration.
	_ = l.poller.watch(unix.EPOLL_CTL_DEL, l.fd, 0)
	_ = unix.Close(l.fd)
}

package engine

import (
	"io"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rawLink is a socket of an epoller.
type rawLink struct {
	poller *epoller
	fd     int
	full   bool // waiting for room in the send buffer
}

// receipt is the arguments of recvmsg, with room for the one control message that is asked for.
type receipt struct {
	message unix.Msghdr
	part    unix.Iovec
	control struct {
		unix.Cmsghdr
		arrived unix.Timespec
	}
	wallAhead time.Duration // of the wall clock over ours
}

func (p *epoller) syncClock() {
	now := time.Now()
	p.receipt.wallAhead = time.Duration(now.UnixNano()) - now.Sub(epoch)
}

func (l *rawLink) read(into []byte, stamp bool) (n int, arrived, at instant, err error) {
	if r := &l.poller.receipt; stamp {
		r.part.Base = unsafe.SliceData(into)
		r.part.SetLen(len(into))
		r.message.SetControllen(int(unsafe.Sizeof(r.control)))
		if n = transfer(unix.SYS_RECVMSG, uintptr(l.fd), unsafe.Pointer(&r.message), 0, 0); n > 0 && r.message.Controllen != 0 {
			arrived = time.Duration(r.control.arrived.Nano()) - r.wallAhead
		}
	} else {
		n = transfer(unix.SYS_RECVFROM, uintptr(l.fd), unsafe.Pointer(unsafe.SliceData(into)), uintptr(len(into)), 0)
	}
	at = clock()
	switch {
	case n > 0:
		if n == len(into) {
			l.arm()
		}
		return n, arrived, at, nil
	case n == 0:
		return 0, 0, at, io.EOF
	case notNow(n):
		return 0, 0, at, nil
	}
	return 0, 0, at, syscall.Errno(-n)
}

func (l *rawLink) write(data []byte) int {
	n := transfer(unix.SYS_SENDTO, uintptr(l.fd), unsafe.Pointer(unsafe.SliceData(data)), uintptr(len(data)), unix.MSG_NOSIGNAL)
	if n == len(data) && !l.full {
		return n
	}
	return l.taken(n, len(data))
}

func (l *rawLink) writeParts(parts [][]byte) int {
	p, size := l.poller, 0
	for i, part := range parts {
		p.gathered[i].Base = unsafe.SliceData(part)
		p.gathered[i].SetLen(len(part))
		size += len(part)
	}
	p.gather.Iov = &p.gathered[0]
	p.gather.SetIovlen(len(parts))
	return l.taken(transfer(unix.SYS_SENDMSG, uintptr(l.fd), unsafe.Pointer(&p.gather), unix.MSG_NOSIGNAL, 0), size)
}

// taken turns the result of a write into a count, and waits for room if that is short.
func (l *rawLink) taken(n, size int) int {
	if notNow(n) {
		n = 0
	} else if n < 0 {
		n = size
	}
	if full := n < size; full != l.full {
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

package engine

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pipegauge/pipegauge/internal/target"
)

// epoller waits in epoll and moves bytes with raw system calls, which spares each of them the
// scheduler's bookkeeping. The runtime can still stop the thread: its signal interrupts the wait.
type epoller struct {
	epoll, waker int
	timer        timer   // epoll's own timeout counts whole milliseconds
	conns        []*conn // by descriptor
	ready        [128]unix.EpollEvent
	events       []event
	receipt      receipt
	gather       unix.Msghdr // the arguments of sendmsg
	gathered     [mostParts]unix.Iovec

	cipherIn, cipherOut []byte // shared by the links with TLS
}

func newEpoller() (poller, error) {
	p := &epoller{timer: timer{armed: never}}
	r := &p.receipt
	r.message = unix.Msghdr{Iov: &r.part, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&r.control))}
	var errs [5]error
	p.epoll, errs[0] = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	p.timer.fd, errs[1] = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	p.waker, errs[2] = unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	// Edge-triggered, so that neither ever has to be read.
	errs[3] = p.watch(unix.EPOLL_CTL_ADD, p.timer.fd, unix.EPOLLIN|unix.EPOLLET)
	errs[4] = p.watch(unix.EPOLL_CTL_ADD, p.waker, unix.EPOLLIN|unix.EPOLLET)
	reserveProcs(1)
	for _, err := range errs {
		if err != nil {
			p.close()
			return nil, fmt.Errorf("set up epoll: %w", err)
		}
	}
	return p, nil
}

func (p *epoller) watch(operation, fd int, events uint32) error {
	return unix.EpollCtl(p.epoll, operation, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

// socketEvents are edge-triggered, which spares the kernel a second look at each socket that was read.
// A read that does not fill the buffer has emptied the socket, unless the stream has ended too.
const socketEvents = unix.EPOLLIN | unix.EPOLLRDHUP | unix.EPOLLET

func (p *epoller) attach(c *conn, opened net.Conn) (link, error) {
	socket := target.Socket(opened)
	// Closing the original takes the socket out of the runtime's own poller.
	defer socket.Close()
	fd, err := duplicate(socket)
	if err != nil {
		return nil, err
	}
	if err := p.watch(unix.EPOLL_CTL_ADD, fd, socketEvents); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) // without it the read lag is unknown
	p.conns = withIndex(p.conns, fd)
	p.conns[fd] = c
	raw := &rawLink{poller: p, fd: fd}
	if secure, ok := opened.(*tls.Conn); ok {
		return newTLSLink(raw, secure), nil
	}
	return raw, nil
}

func duplicate(socket net.Conn) (fd int, err error) {
	plain, ok := socket.(syscall.Conn)
	if !ok {
		return -1, errors.New("not a plain socket")
	}
	raw, err := plain.SyscallConn()
	if err != nil {
		return -1, err
	}
	if failed := raw.Control(func(original uintptr) { fd, err = unix.FcntlInt(original, unix.F_DUPFD_CLOEXEC, 0) }); failed != nil {
		return -1, failed
	}
	return fd, err
}

// preemptible is false where GODEBUG has turned the runtime's signal off. It must then be told of each
// wait, or a garbage collection would stop the rest of the program until the wait was over.
var preemptible = func() bool {
	on := true
	for setting := range strings.SplitSeq(os.Getenv("GODEBUG"), ",") {
		if value, found := strings.CutPrefix(setting, "asyncpreemptoff="); found {
			on = value == "0"
		}
	}
	return on
}()

func (p *epoller) wait(now, deadline instant) []event {
	timeout := 0
	if p.timer.covers(now, deadline) {
		timeout = -1
	}
	var n uintptr
	var errno syscall.Errno
	if preemptible {
		n, _, errno = syscall.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll),
			uintptr(unsafe.Pointer(&p.ready[0])), uintptr(len(p.ready)), uintptr(timeout), 0, 0)
	} else {
		n, _, errno = syscall.Syscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll),
			uintptr(unsafe.Pointer(&p.ready[0])), uintptr(len(p.ready)), uintptr(timeout), 0, 0)
	}
	if errno == unix.EINTR && timeout != 0 {
		return p.wait(now, now) // what came while the process was stopped belongs to this wait
	}
	if errno != 0 {
		return nil
	}
	p.events = p.events[:0]
	for _, e := range p.ready[:n] {
		switch int(e.Fd) {
		case p.timer.fd:
			p.timer.fired(clock())
		case p.waker:
		default:
			if e.Events&(unix.EPOLLRDHUP|unix.EPOLLHUP|unix.EPOLLERR) != 0 {
				p.conns[e.Fd].link.(interface{ arm() }).arm() // so that it is reported until the end is read
			}
			p.events = append(p.events, event{
				conn: p.conns[e.Fd], readable: e.Events&^unix.EPOLLOUT != 0, writable: e.Events&unix.EPOLLOUT != 0,
			})
		}
	}
	return p.events
}

func (p *epoller) wake() {
	one := uint64(1)
	_, _ = unix.Write(p.waker, unsafe.Slice((*byte)(unsafe.Pointer(&one)), 8))
}

func (p *epoller) close() {
	for _, fd := range []int{p.epoll, p.timer.fd, p.waker} {
		_ = unix.Close(fd)
	}
	reserveProcs(-1)
}

var procs struct {
	sync.Mutex
	base, reserved int
}

// reserveProcs adds to GOMAXPROCS. A worker keeps its P while it waits, and the rest of the
// program must not go short. The last worker to close gives them all back.
func reserveProcs(n int) {
	procs.Lock()
	defer procs.Unlock()
	if procs.reserved == 0 {
		procs.base = runtime.GOMAXPROCS(0)
	}
	procs.reserved += n
	if want := procs.base + procs.reserved; want > runtime.GOMAXPROCS(0) || procs.reserved == 0 {
		runtime.GOMAXPROCS(want)
	}
}

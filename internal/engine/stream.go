package engine

import (
	"net"
	"runtime"
	"sync"

	"github.com/pipegauge/pipegauge/internal/target"
)

const (
	streamReadSize  = 16 << 10 // one TLS record
	streamWriteSize = 256 << 10
)

// streamPoller is the portable poller, for systems without epoll. Each link has a
// goroutine that reads and one that writes; the worker still does all the parsing and counting.
type streamPoller struct {
	signal     chan struct{}
	alarm      *alarm
	armed      instant
	goroutines sync.WaitGroup

	mu             sync.Mutex
	posted, events []event
}

func newStreamPoller() (poller, error) {
	p := &streamPoller{signal: make(chan struct{}, 1), armed: never}
	var err error
	if p.alarm, err = newAlarm(p.wake); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *streamPoller) attach(c *conn, socket net.Conn) (link, error) {
	l := &streamLink{
		poller: p, conn: c, socket: socket,
		consumed: make(chan struct{}, 1), outgoing: make(chan []byte, 1),
	}
	p.goroutines.Go(l.readLoop)
	p.goroutines.Go(l.writeLoop)
	return l, nil
}

func (p *streamPoller) post(e event) {
	p.mu.Lock()
	p.posted = append(p.posted, e)
	p.mu.Unlock()
	p.wake()
}

func (p *streamPoller) wait(now, deadline instant) []event {
	if deadline <= now {
		runtime.Gosched() // the links' goroutines may have no other processor
	} else {
		if deadline < p.armed || p.armed <= now {
			p.armed = deadline
			p.alarm.set(deadline - now)
		}
		<-p.signal
	}
	p.mu.Lock()
	p.events, p.posted = p.posted, p.events[:0]
	p.mu.Unlock()
	return p.events
}

func (p *streamPoller) wake() {
	select {
	case p.signal <- struct{}{}:
	default:
	}
}

func (*streamPoller) syncClock() {}

func (p *streamPoller) close() {
	p.alarm.close()
	p.goroutines.Wait()
}

type streamLink struct {
	poller   *streamPoller
	conn     *conn
	socket   net.Conn
	consumed chan struct{} // the worker is done with the last arrival
	outgoing chan []byte

	mu      sync.Mutex
	arrival arrival
	buffer  []byte // being written, while writing is set
	writing bool
	wanted  bool // the worker has more to write
}

// arrival is the outcome of one read.
type arrival struct {
	data []byte
	at   instant
	err  error
}

func (l *streamLink) readLoop() {
	buffer := make([]byte, streamReadSize)
	for {
		n, err := l.socket.Read(buffer)
		at := clock()
		l.mu.Lock()
		l.arrival = arrival{data: buffer[:n], at: at, err: err}
		l.mu.Unlock()
		l.poller.post(event{conn: l.conn, readable: true})
		if _, open := <-l.consumed; !open {
			return
		}
	}
}

func (l *streamLink) read(into []byte, _ bool) (n int, arrived, at instant, err error) {
	l.mu.Lock()
	got := l.arrival
	l.arrival = arrival{}
	l.mu.Unlock()
	if got.at == 0 { // the event was for an earlier link of this conn
		return 0, 0, clock(), nil
	}
	n = copy(into, got.data)
	l.consumed <- struct{}{}
	return n, 0, got.at, got.err
}

func (l *streamLink) writeLoop() {
	for data := range l.outgoing {
		_, _ = target.Write(l.socket, data)
		l.mu.Lock()
		wanted := l.wanted
		l.writing, l.wanted = false, false
		l.mu.Unlock()
		if wanted {
			l.poller.post(event{conn: l.conn, writable: true})
		}
	}
}

func (l *streamLink) write(data []byte) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	n := 0
	if !l.writing {
		n = min(len(data), streamWriteSize)
		l.buffer = append(l.buffer[:0], data[:n]...)
		l.writing = true
		l.outgoing <- l.buffer
	}
	l.wanted = n < len(data)
	return n
}

func (l *streamLink) close() {
	close(l.consumed)
	close(l.outgoing)
	_ = target.Socket(l.socket).Close() // a TLS goodbye to a stalled server would block the worker
}

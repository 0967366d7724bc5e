package loader

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/target"
)

const readSize = 64 << 10

// link is the connection to one node. It writes and reads on two goroutines, so that neither side's
// full buffer can stop the other.
type link struct {
	conn    net.Conn
	in      *proto.Reader
	timeout time.Duration
	writes  chan *batch
	reads   chan *batch
	loops   sync.WaitGroup
	release func() bool // frees it from the life of the load

	due     atomic.Int64 // requests that were submitted and are not answered
	gathers bool         // every request gets a reply

	submitted time.Time // when it was last given work
	session   session
}

func newLink(life context.Context, conn net.Conn, d dialect, timeout time.Duration) *link {
	k := &link{conn: conn, timeout: timeout, writes: make(chan *batch, chunksInFlight), reads: make(chan *batch, chunksInFlight)}
	k.in, k.gathers = proto.NewReader(k, readSize), !d.text
	k.in.Keep = maxText
	k.submitted, k.release = time.Now(), context.AfterFunc(life, func() { conn.Close() })
	read := k.readRESP
	if d.binary {
		read = k.readBinary
	} else if d.text {
		read = k.readText
	}
	k.loops.Go(k.writeLoop)
	k.loops.Go(func() { k.readLoop(read) })
	return k
}

func (k *link) submit(b *batch, busy *sync.WaitGroup) {
	b.busy, k.submitted = busy, time.Now()
	busy.Add(2)
	k.due.Add(int64(len(b.requests)))
	k.writes <- b
	k.reads <- b
}

func (k *link) close() {
	k.release()
	k.conn.Close()
	close(k.writes)
	close(k.reads)
	k.loops.Wait()
}

// writeLoop leaves failures to the reader, which may yet find the server's last words.
func (k *link) writeLoop() {
	const piece = 1 << 20
	var err error
	for b := range k.writes {
		for rest := b.bytes(); len(rest) > 0 && err == nil; {
			var n int
			n, err = target.Write(k.conn, rest[:min(len(rest), piece)])
			if rest = rest[n:]; len(rest) > 0 && err == nil {
				// A server that is taking in a long value is not silent.
				err = k.conn.SetReadDeadline(time.Now().Add(k.timeout))
			}
		}
		b.busy.Done()
	}
}

func (k *link) readLoop(readReply func(*batch) error) {
	var err error
	for b := range k.reads {
		for err == nil && b.answered < len(b.requests) {
			before := b.answered
			if err = readReply(b); err != nil {
				k.conn.Close() // frees the writer
			}
			k.due.Add(int64(before - b.answered))
		}
		b.err = err
		b.busy.Done()
	}
}

var errClosed = errors.New("the server closed the connection")

// Read reads from the connection, for no longer than the timeout.
func (k *link) Read(p []byte) (int, error) {
	if err := k.conn.SetReadDeadline(time.Now().Add(k.timeout)); err != nil {
		return 0, err
	}
	n, err := k.gather(p)
	switch {
	case errors.Is(err, io.EOF):
		err = errClosed
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("no reply for %s (see --timeout)", k.timeout)
	}
	return n, err
}

// gather reads once a good part of the replies that are due has come. Redis answers a kilobyte at a
// time, and waking for each can cost more than all the rest of a load.
func (k *link) gather(p []byte) (int, error) {
	const (
		bytesPerReply = 2 // under the shortest, so the server still has work when the reader wakes
		worthWaiting  = 2 << 10
		maxWait       = 50 * time.Millisecond // for a server that is slow or has stalled
	)
	mark := int(min(bytesPerReply*k.due.Load(), readSize/2))
	if !k.gathers || mark < worthWaiting {
		return k.conn.Read(p)
	}
	takeAnything := func() { setLowWater(k.conn, 1) }
	setLowWater(k.conn, mark)
	defer takeAnything()
	defer time.AfterFunc(min(maxWait, k.timeout/2), takeAnything).Stop()
	return k.conn.Read(p)
}

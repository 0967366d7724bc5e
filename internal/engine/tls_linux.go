package engine

import (
	"crypto/tls"
	"errors"
	"os"

	"github.com/pipegauge/pipegauge/internal/target"
)

// tlsChunk is the most ciphertext that one read takes, and the most plaintext that is encrypted at a time. With the
// part of a record that an earlier read may have left, it decrypts to less than readSize.
const tlsChunk = readSize - 32<<10

// tlsLink runs crypto/tls on the event loop, over buffers that the loop fills and empties. The handshake was made off it.
type tlsLink struct {
	*rawLink
	conn    *tls.Conn
	records records
	owed    int // a byte that was encrypted but not yet reported as taken, so that the worker writes again
}

// records is the ciphertext between a socket and its tls.Conn.
type records struct{ in, out []byte }

// Read ends with a temporary error, after which crypto/tls keeps the part of a record that it has.
func (r *records) Read(p []byte) (int, error) {
	if len(r.in) == 0 {
		return 0, os.ErrDeadlineExceeded
	}
	n := copy(p, r.in)
	r.in = r.in[n:]
	return n, nil
}

func (r *records) Write(p []byte) (int, error) {
	r.out = append(r.out, p...)
	return len(p), nil
}

func newTLSLink(raw *rawLink, conn *tls.Conn) *tlsLink {
	if raw.poller.cipherIn == nil {
		raw.poller.cipherIn = make([]byte, tlsChunk)
	}
	l := &tlsLink{rawLink: raw, conn: conn}
	target.Divert(conn, &l.records)
	return l
}

func (l *tlsLink) read(into []byte, stamp bool) (n int, arrived, at instant, err error) {
	got, arrived, at, err := l.rawLink.read(l.poller.cipherIn, stamp)
	l.records.in = l.poller.cipherIn[:got]
	for got > 0 && err == nil {
		var more int
		more, err = l.conn.Read(into[n:])
		n += more
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = nil
	}
	return n, arrived, at, err
}

func (l *tlsLink) write(data []byte) int {
	taken := l.owed
	for l.flush() {
		if l.owed = 0; taken == len(data) {
			return taken
		}
		chunk := data[taken:min(taken+tlsChunk, len(data))]
		l.records.out, l.poller.cipherOut = l.poller.cipherOut[:0], nil
		_, _ = target.Write(l.conn, chunk) // it fails only after a read has
		taken += len(chunk)
	}
	l.owed = min(taken, 1)
	return taken - l.owed
}

// flush reports whether all ciphertext has left. Links share one buffer for it, as most writes finish at once.
func (l *tlsLink) flush() bool {
	out := l.records.out
	if len(out) == 0 {
		return true
	}
	if n := l.rawLink.write(out); n < len(out) {
		l.records.out = out[:copy(out, out[n:])]
		return false
	}
	l.records.out, l.poller.cipherOut = nil, out
	return true
}

package loader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto"
)

// minIdle is well under the shortest idle timeout that a server can be given, which is a second.
const minIdle = 200 * time.Millisecond

// session is what the input has done to a connection, which a new one must have done to it too.
type session struct {
	logins   [][]byte
	selected []byte
	// These cannot be carried over.
	watching, selectedInTransaction bool
}

func (s *session) follow(c *chunk, b *batch) {
	if !c.selects && !c.setsUp && !s.watching {
		return
	}
	for _, request := range b.requests {
		if request.item == framing {
			continue
		}
		switch it, wire := &c.items[request.item], c.wireOf(request.item); {
		case it.span > 1: // its EXEC or DISCARD ends the watch
			s.watching = false
		case it.flags&watches != 0:
			s.watching = true
		case it.flags&selects != 0:
			s.selected, s.selectedInTransaction = append(s.selected[:0], wire...), it.span == 0
		case it.flags&logsIn != 0:
			s.logins = append(slices.DeleteFunc(s.logins, func(old []byte) bool { return bytes.Equal(old, wire) }), bytes.Clone(wire))
		}
	}
}

// closedWhileIdle reports whether the server hung up while it owed no reply.
func (k *link) closedWhileIdle() bool {
	if time.Since(k.submitted) < minIdle || k.due.Load() > 0 || k.in.Buffered() > 0 {
		return false
	}
	var first [1]byte
	err := k.conn.SetReadDeadline(time.Now().Add(2 * time.Millisecond))
	if err == nil {
		var n int
		if n, err = k.conn.Read(first[:]); n > 0 { // for the reader to judge
			k.in.Reset(io.MultiReader(bytes.NewReader(first[:]), k))
			return false
		}
	}
	return !errors.Is(err, os.ErrDeadlineExceeded)
}

// connect makes sure of a link to the node. One that the server closed for being idle is made anew.
func (l *loader) connect(node int) error {
	old := l.links[node]
	if old != nil && !old.closedWhileIdle() {
		return nil
	}
	if old != nil && !l.cluster && (old.session.watching || old.session.selectedInTransaction) {
		return fmt.Errorf("%s closed the idle connection, and a new one would lack its WATCH, or the SELECT of a transaction",
			l.deployment.Address(node))
	}
	if old != nil {
		l.deployment.ExpectFailover() // so that the node proves again who it is
	}
	conn, err := l.deployment.Dial(l.life, node, l.protocol())
	if err != nil {
		return err
	}
	k := newLink(l.life, conn, l.dialect, l.config.Timeout)
	if l.links[node] = k; old == nil {
		k.session = session{logins: slices.Clone(l.session.logins), selected: bytes.Clone(l.session.selected)}
		if err := k.restore(); err != nil {
			return fmt.Errorf("%s does not take the input's SELECT or login: %w", l.deployment.Address(node), err)
		}
		return l.awaitReady(node)
	}
	old.close()
	k.session = old.session
	if err := k.restore(); err != nil {
		return fmt.Errorf("%s closed the idle connection, and a new one failed: %w", l.deployment.Address(node), err)
	}
	return l.awaitReady(node)
}

// awaitReady waits while a single Redis answers LOADING or the like. In a cluster each command is sent again instead.
func (l *loader) awaitReady(node int) error {
	for try, start := 0, time.Now(); !l.text && !l.cluster; try++ {
		refusal, err := l.links[node].exchange(l.noOp())
		switch {
		case err != nil:
			return fmt.Errorf("lost the connection to %s: %w", l.deployment.Address(node), err)
		case proto.RESPClass([]byte(refusal)).Status != drivers.TryAgain:
			return nil
		case time.Since(start) > l.config.Timeout:
			return fmt.Errorf("%s: still turned away after %s: %q", l.deployment.Address(node), l.config.Timeout, refusal)
		}
		time.Sleep(proto.Backoff(try))
	}
	return nil
}

// restore repeats the session's commands.
func (k *link) restore() error {
	refusal, err := k.exchange(append(slices.Clone(k.session.logins), k.session.selected)...)
	if err == nil && refusal != "" {
		return errors.New(refusal)
	}
	return err
}

// exchange sends commands of our own, waits for their replies, and returns the first that is an error.
func (k *link) exchange(commands ...[]byte) (refusal string, err error) {
	var busy sync.WaitGroup
	var b batch
	for _, wire := range commands {
		if len(wire) > 0 {
			b.addFraming(string(wire), 1)
		}
	}
	k.submit(&b, &busy)
	if busy.Wait(); len(b.problems) > 0 {
		refusal = b.problems[0].text
	}
	return refusal, b.err
}

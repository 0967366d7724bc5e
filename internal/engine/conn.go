package engine

import (
	"errors"

	"github.com/pipegauge/pipegauge/drivers"
)

// conn is one client's connection to one node. It outlives its sockets.
type conn struct {
	client *client
	node   int
	queue  queue
	link   link // nil while it is down
	codec  drivers.Codec

	out      []byte // encoded and not yet written; borrowed from the worker
	written  int    // out[written:released] may be written now,
	released int    // and out[released:] is held back to emulate a round trip
	loans    []loan // fill the gaps in out
	unparsed []byte // the start of a reply, left by the last read
	dirty    bool   // listed in the worker's dirty

	health
	churn
	demotion demotion
}

const readSize = 128 << 10

var (
	errOverlongReply = errors.New("the server sent a line too long to be a reply")
	errUnasked       = errors.New("the server sent something before it was asked")
)

func (w *worker) flushDirty() {
	for _, c := range w.dirty {
		w.flush(c)
	}
	w.dirty = w.dirty[:0]
}

func (w *worker) flush(c *conn) {
	w.encode(c)
	w.write(c)
}

// encode turns the commands that were added to the queue into bytes, and starts their clocks.
// While the conn is down they wait with their clocks running, so an outage shows in latency.
func (w *worker) encode(c *conn) {
	c.dirty = false
	q := &c.queue
	commands, flights := q.commands[q.encoded:], q.flights[q.encoded:]
	if w.config.ReconnectEvery > 0 && len(commands) > 0 {
		q.unshare() // its commands may leave at different times
		n := w.admit(c, commands)
		commands, flights = commands[:n], flights[:n]
	}
	if len(commands) == 0 {
		return
	}
	before := len(c.out)
	if c.link != nil {
		w.encoding = c
		c.out = c.codec.Encode(w.bufferFor(c, commands), commands)
		q.encoded += len(commands)
	}
	now := clock()
	if q.shared {
		flights = q.flights[q.head : q.head+1]
	}
	for i := range flights {
		if flights[i].sent == 0 {
			flights[i].sent = now
		}
	}
	var piped int64
	for i := range commands {
		if commands[i].Piped {
			piped++
		}
	}
	if c.client.batchStart == 0 {
		c.client.batchStart = now
	}
	if c.link == nil {
		w.redial(c)
		return
	}
	w.stats.wrote(c.node, int64(len(commands)), piped)
	if w.config.RTT > 0 {
		w.holds.push(hold{conn: c, link: c.link, bytes: len(c.out) - before, until: now + w.config.RTT})
		return
	}
	c.released = len(c.out)
}

// release writes what has been held long enough.
func (w *worker) release(now instant) {
	for w.holds.len() > 0 && w.holds.front().until <= now {
		if h := w.holds.pop(); h.conn.link == h.link {
			h.conn.released += h.bytes
			w.write(h.conn)
		}
	}
}

func (w *worker) write(c *conn) {
	if len(c.loans) > 0 {
		w.writeLent(c)
	} else if data := c.unwritten(); len(data) > 0 {
		w.wrote(c, c.link.write(data))
	}
}

// unwritten is what may be written now.
func (c *conn) unwritten() []byte { return c.out[c.written:c.released] }

func (w *worker) wrote(c *conn, n int) {
	w.stats.traffic.BytesSent += int64(n)
	c.written += n
	switch left := len(c.out) - c.written; {
	case left == 0:
		w.releaseBuffer(c)
	case c.written >= left: // a window may never empty the buffer
		for i := range c.loans {
			c.loans[i].at -= c.written
		}
		c.out = c.out[:copy(c.out, c.out[c.written:])]
		c.released -= c.written
		c.written = 0
	}
}

// received takes in a read of n bytes that followed the kept ones, and draws what its replies make room for.
func (w *worker) received(c *conn, kept, n int, arrived, at instant, err error) {
	w.now = max(w.now, at)
	if n > 0 {
		w.stats.traffic.BytesReceived += int64(n)
		if w.lag.weight > 0 {
			w.lag.stamped(arrived)
		}
		if malformed := w.decode(c, w.in[:kept+n], at); malformed != nil {
			err = malformed
		}
		w.lag.arrived = 0
	}
	if err != nil {
		w.broke(c, err)
	} else if c.spent {
		w.replace(c)
	}
	if len(w.resends) > 0 {
		w.resendAll()
	}
	w.fill(c.client)
}

func (w *worker) decode(c *conn, in []byte, at instant) error {
	w.reading = c
	done, used, err := c.codec.Decode(in, c.queue.commands[c.queue.head:c.queue.encoded])
	if done > 0 {
		w.lastReply, c.lastUsed = max(w.lastReply, at), at
		w.settle(c, done, at)
	}
	if err != nil {
		return err
	}
	if len(in)-used > drivers.MaxUnparsed {
		return errOverlongReply
	}
	c.unparsed = append(c.unparsed[:0], in[used:]...)
	return nil
}

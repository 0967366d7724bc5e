package engine

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
)

// outbox is the part of a worker that keeps commands between their issue and their write.
type outbox struct {
	dirty   []*conn // have commands to flush
	buffers [][]byte
	holds   fifo[hold]

	encoding *conn                      // whose codec is at work
	lender   func(at int, bytes []byte) // lend, bound once
	parts    [][]byte                   // scratch
}

// hold is a write that waits out the emulated round trip.
type hold struct {
	conn  *conn
	link  link // the bytes are void if the conn has another by then
	bytes int
	until instant
}

func (o *outbox) enqueue(c *conn, cmd *drivers.Command, f flight) {
	c.queue.push(cmd, f)
	o.markDirty(c)
}

func (o *outbox) markDirty(c *conn) {
	if !c.dirty {
		c.dirty = true
		o.dirty = append(o.dirty, c)
	}
}

// bufferFor returns the conn's output buffer. Conns share a stack of them: most writes finish at
// once, so one buffer that stays in the processor's cache serves them all.
func (o *outbox) bufferFor(c *conn, commands []drivers.Command) []byte {
	buffer := c.out
	if last := len(o.buffers) - 1; buffer == nil && last >= 0 {
		buffer, o.buffers = o.buffers[last], o.buffers[:last]
	}
	if commands[0].Size > readSize { // growing step by step would copy large values many times
		size := 0
		for i := range commands {
			size += int(commands[i].Size) + 1024
		}
		buffer = slices.Grow(buffer, size)
	}
	return buffer
}

func (o *outbox) releaseBuffer(c *conn) {
	if c.out != nil {
		o.buffers = append(o.buffers, c.out[:0])
	}
	c.out, c.written, c.released, c.loans = nil, 0, 0, c.loans[:0]
}

package text

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/ascii"
	"github.com/pipegauge/pipegauge/internal/proto"
)

// maxTail bounds a [batchTail]. Beyond it the errors are taken to be the reads'.
const maxTail = 16 << 20

// batchTail holds a batch's replies from an error that may be either a silent write's or the next read's.
// memcached and ARCUS send none for a silent write, but proxies may. The number of replies before
// the closing VERSION tells how many were the writes'.
type batchTail struct {
	holding bool
	bytes   []byte
	reader  ascii.Reader    // only finds where replies end
	command drivers.Command // for it to write to
	next    int             // in pending, where to look for the read that the next reply would answer

	counted bool // until the batch closes
	surplus int  // replies that no read is left for
}

// passSilent takes a line that arrives while silent commands are the oldest.
// A line that answers a later command proves that these have been read.
func (c *codec) passSilent(line []byte, n int, pending []drivers.Command) (done, used int, err error) {
	if t := &c.tail; proto.IsTextError(line) && inSilentRun(pending, c.strays.Len()) {
		if err := proto.TurnedAway(line); err != nil {
			return 0, 0, err
		}
		switch readFollows := nextRead(pending, 0) >= 0; {
		case readFollows && !t.counted:
			t.holding, t.bytes, t.next, t.surplus = true, t.bytes[:0], 0, 0
			return 0, 0, nil
		case !readFollows || t.surplus > 0:
			t.surplus--
			c.strays.Add(line)
			return 0, n, nil
		}
	}
	for ; inSilentRun(pending, done); done++ {
		pending[done].Status = drivers.Unconfirmed
	}
	if c.strays.Len() > 0 {
		c.strays.Blame(pending[:done], c.reader.Outcome.OnError)
	}
	return done, 0, nil
}

// hold keeps and counts replies up to the batch's VERSION, and then decodes them.
func (c *codec) hold(in []byte, pending []drivers.Command) (done, used int, err error) {
	t := &c.tail
	for {
		if t.reader.Idle() {
			line, n, err := proto.Line(in[used:])
			if n == 0 {
				return 0, used, err
			}
			if proto.HasPrefix(line, "VERSION") || len(t.bytes) > maxTail {
				break
			}
		}
		read := nextRead(pending, t.next)
		if read >= 0 {
			t.command = pending[read]
		}
		n, ended, err := t.reader.Read(in[used:], &t.command)
		if n == 0 || err != nil {
			return 0, used, err
		}
		t.bytes, used = append(t.bytes, in[used:used+n]...), used+n
		if ended && read < 0 {
			t.surplus++
		} else if ended {
			t.next = read + 1
		}
	}
	t.holding, t.counted = false, true
	done, _, err = c.Decode(t.bytes, pending)
	return done, used, err
}

// nextRead is the place of the first command from i on that gets a reply, within the oldest batch, or -1.
func nextRead(pending []drivers.Command, i int) int {
	for ; i < len(pending) && (i == 0 || pending[i-1].Mark&beforeVersion == 0); i++ {
		if pending[i].Mark&silent == 0 {
			return i
		}
	}
	return -1
}

// inSilentRun reports whether command i carries on the run of silent commands before it.
func inSilentRun(pending []drivers.Command, i int) bool {
	return i < len(pending) && pending[i].Mark&silent != 0 && (i == 0 || pending[i-1].Mark&beforeVersion == 0)
}

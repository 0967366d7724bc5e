package loader

import (
	"fmt"
	"io"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// rejects writes failed commands: as RESP if they came so, and otherwise as text that can be edited.
type rejects struct {
	out  io.Writer
	text bool

	selected []byte // the SELECT in force
	written  string // the one last written
	buffer   []byte
	args     [][]byte
	err      error // once a write has failed, no later one is tried: a resumed load would repeat it
}

func (r *rejects) keep(c *chunk) error {
	if r.out == nil || len(c.failures) == 0 && !c.selects {
		return nil
	}
	if r.err != nil {
		return r.err
	}
	r.buffer = r.buffer[:0]
	for i, it := range c.items {
		switch wire := c.wireOf(int32(i)); {
		case it.state == confirmed && it.flags&selects != 0:
			r.selected = append(r.selected[:0], wire...)
		case it.state == failed:
			if string(r.selected) != r.written {
				r.written = string(r.selected)
				r.add(r.selected, c.raw)
			}
			r.add(wire, c.raw)
		}
	}
	if _, err := r.out.Write(r.buffer); err != nil {
		r.err = fmt.Errorf("cannot keep the rejected commands: %w", err)
	}
	return r.err
}

func (r *rejects) add(wire []byte, raw bool) {
	if raw || r.text {
		r.buffer = append(r.buffer, wire...)
		return
	}
	r.args, _, _ = resp.ParseCommand(r.args[:0], wire) // we encoded it
	r.buffer = append(cmdfile.AppendLine(r.buffer, r.args), '\n')
}

// Package arcus is the driver for the command pipes of ARCUS.
package arcus

import (
	"golang.org/x/sys/cpu"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/ascii"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// Driver returns arcus-pipe, which joins collection commands into pipes and sends the rest back to back.
func Driver() drivers.Driver { return driver{} }

type driver struct{}

func (driver) Info() drivers.Info {
	return drivers.Info{
		Name:     "arcus-pipe",
		Summary:  "collection commands joined by pipe",
		Servers:  []drivers.Server{drivers.Arcus},
		Verifies: true,
	}
}

func (driver) Protocol(drivers.Options) drivers.Protocol { return drivers.Text }

func (driver) Support(kind workload.Kind, options drivers.Options) drivers.Support {
	encoder := ascii.NewEncoder(options, true)
	support := encoder.Support(kind)
	switch {
	case support.Wire == "" || pipeable(kind) || kind == workload.Command:
	case kind.OnCollection():
		support.Pipelined, support.Reason = false, "ARCUS cannot pipe commands that return elements"
	default:
		support.Pipelined, support.Reason = false, "ARCUS cannot pipe key-value commands"
	}
	return support
}

func (driver) NewCodec(options drivers.Options) drivers.Codec {
	return &codec{
		onSkip:  options.OnSkip,
		encoder: ascii.NewEncoder(options, true),
		reader:  ascii.NewReader(options),
	}
}

// pipeable holds for the 14 commands whose reply is a single line.
func pipeable(kind workload.Kind) bool {
	return kind.OnCollection() && (!kind.Reads() || kind == workload.SetExist)
}

func joins(op *workload.Op) bool {
	return pipeable(op.Kind) || op.Kind == workload.Command && op.TextForm().Pipeable
}

// continues marks a command that carries "pipe": any in a pipe but its last.
const continues = ascii.FreeMark

type codec struct {
	_ cpu.CacheLinePad // from another worker's

	encoder ascii.Encoder

	reader  ascii.Reader
	inFrame bool // between "RESPONSE n" and its END or PIPE_ERROR
	lines   int  // status lines still due in the frame
	open    bool // the pipe has commands left that have had no line
	// strayDue is set after a dropped "mop delete". ARCUS 1.15 leaves its last line end unread, answers
	// that with an error, and runs the rest of the pipe as a new one.
	strayDue bool

	onSkip  func(text []byte)
	failure []byte // the last status line of the frame, if it was an error or a redirect
	cause   []byte // of the commands that the last PIPE_ERROR dropped
}

func (c *codec) Encode(dst []byte, batch []drivers.Command) []byte {
	before := 0 // commands in the open pipe
	for i := range batch {
		cmd := &batch[i]
		if before+1 < mctext.MaxPipe && i+1 < len(batch) && joins(&cmd.Op) && joins(&batch[i+1].Op) {
			dst = c.encoder.Append(dst, cmd, mctext.PipeSuffix)
			cmd.Mark, cmd.Piped = continues, true
			before++
		} else {
			dst = c.encoder.Append(dst, cmd, "")
			cmd.Piped, before = before > 0, 0
		}
	}
	return dst
}

func (c *codec) Decode(in []byte, pending []drivers.Command) (done, used int, err error) {
	for used < len(in) {
		var commands, n int
		switch {
		case c.inFrame:
			commands, n, err = c.readFrame(in[used:], pending[done:])
		case c.strayDue:
			if commands, n, err = c.readStray(in[used:], pending[done:]); !c.strayDue {
				done, used = done+commands, used+n
				continue
			}
		default:
			commands, n, err = c.readUnframed(in[used:], pending[done:])
		}
		if done, used = done+commands, used+n; n == 0 || err != nil {
			break
		}
	}
	return done, used, err
}

// readUnframed takes replies to commands outside pipes, or the head of a frame.
// A pipe's first command is answered here too if the server refused it before opening the pipe.
func (c *codec) readUnframed(in []byte, pending []drivers.Command) (done, used int, err error) {
	if len(pending) == 0 {
		return 0, 0, proto.Surplus(in)
	}
	if c.reader.Idle() {
		if done, used = ascii.DecodePlain(in, pending); done > 0 {
			return done, used, nil
		}
		if pending[0].Mark == continues && proto.HasPrefix(in, mctext.PipeHead) {
			used, err = c.beginFrame(in)
			return 0, used, err
		}
	}
	used, ended, err := c.reader.Read(in, &pending[0])
	if ended {
		done = 1
	}
	return done, used, err
}

func (c *codec) beginFrame(in []byte) (int, error) {
	line, n, err := proto.Line(in)
	if n == 0 {
		return 0, err
	}
	lines, err := mctext.PipeLines(line)
	if err != nil {
		return 0, err
	}
	c.inFrame, c.lines, c.open, c.failure = true, lines, true, c.failure[:0]
	return n, nil
}

func (c *codec) readFrame(in []byte, pending []drivers.Command) (done, used int, err error) {
	for {
		line, n, err := proto.Line(in[used:])
		switch {
		case n == 0:
			return done, used, err
		case c.lines == 0:
			dropped, err := c.endFrame(line, pending[done:])
			return done + dropped, used + n, err
		case !c.open || done == len(pending):
			return done, used, proto.Malformed("more replies than the pipe has commands", line)
		}
		if err := c.reader.Finish(&pending[done], line); err != nil {
			return done, used, err
		}
		if c.failure = c.failure[:0]; !pending[done].Status.Succeeded() {
			c.failure = append(c.failure, line[:min(len(line), proto.LongestError)]...)
		}
		c.lines, c.open = c.lines-1, pending[done].Mark == continues
		done, used = done+1, used+n
	}
}

// endFrame takes a frame's last line. After a PIPE_ERROR the server swallows the rest of that pipe.
func (c *codec) endFrame(line []byte, pending []drivers.Command) (dropped int, err error) {
	c.inFrame = false
	switchedOver := proto.TextClass(c.failure).Status == drivers.Moved
	first, err := mctext.PipeEnd(line, c.open && !switchedOver)
	if err != nil || !c.open {
		return 0, err
	}
	if c.cause = append(c.cause[:0], line...); len(c.failure) > 0 {
		c.cause = append(append(c.cause, ", after "...), c.failure...)
	}
	for ; switchedOver && c.open && dropped < len(pending); dropped++ { // the rest follows to the new master
		c.open = pending[dropped].Mark == continues
		c.reader.Outcome.Fail(drivers.Moved, c.failure)
		c.reader.Outcome.Finish(&pending[dropped], drivers.Moved)
	}
	if !switchedOver && first == proto.StatusLost && len(pending) > 0 {
		pending[0].Status, c.open, dropped = first.Status, pending[0].Mark == continues, 1
	}
	for ; c.open && !c.strayDue && dropped < len(pending); dropped++ {
		c.skip(&pending[dropped])
		c.strayDue = pending[dropped].Kind == workload.MapDelete
	}
	return dropped, nil
}

func (c *codec) skip(cmd *drivers.Command) {
	cmd.Status, c.open = proto.Dropped.Status, cmd.Mark == continues
	if c.onSkip != nil {
		c.onSkip(c.cause)
	}
}

// readStray takes the stray error. Any other line shows that the server dropped the whole pipe after all.
func (c *codec) readStray(in []byte, pending []drivers.Command) (dropped, used int, err error) {
	line, n, err := proto.Line(in)
	if n == 0 {
		return 0, 0, err
	}
	if c.strayDue = false; string(line) == "ERROR unknown command" {
		return 0, n, nil
	}
	for ; c.open && dropped < len(pending); dropped++ {
		c.skip(&pending[dropped])
	}
	return dropped, 0, nil
}

// Package text is the driver for the classic text protocol of memcached and ARCUS.
package text

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/ascii"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/drivers/internal/quiet"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// Driver returns text-pipeline, which writes commands back to back.
func Driver() drivers.Driver { return driver{} }

type driver struct{}

func (driver) Info() drivers.Info {
	return drivers.Info{
		Name:     "text-pipeline",
		Summary:  "text commands back to back; --noreply",
		Servers:  []drivers.Server{drivers.Memcached, drivers.Arcus},
		Verifies: true,
	}
}

func (driver) Protocol(drivers.Options) drivers.Protocol { return drivers.Text }

func (driver) Support(kind workload.Kind, options drivers.Options) drivers.Support {
	if options.NoReply && kind == workload.Command {
		return drivers.Support{Reason: "with --noreply an error could not be traced to your own commands"}
	}
	encoder := ascii.Encoder{Arcus: options.Server == drivers.Arcus}
	support := encoder.Support(kind)
	if options.NoReply && support.Wire != "" && !kind.Reads() {
		support.Wire += noReply
	}
	return support
}

func (driver) NewCodec(options drivers.Options) drivers.Codec {
	return &codec{
		noReply: options.NoReply,
		encoder: ascii.Encoder{Arcus: options.Server == drivers.Arcus},
		reader:  ascii.Reader{Outcome: common.Outcome{OnError: options.OnError}},
	}
}

const noReply = " noreply"

const (
	silent        = ascii.FreeMark << iota // sent with noreply
	beforeVersion                          // the last of a batch with silent commands, which "version" closes
)

type codec struct {
	noReply bool
	encoder ascii.Encoder

	reader     ascii.Reader
	strays     quiet.Strays
	guessed    int  // errors of this batch that were charged to silent commands
	versionDue bool // the batch's commands are done, and its closing reply is next
}

func (c *codec) Encode(dst []byte, batch []drivers.Command) []byte {
	piped, anySilent := len(batch) > 1, false
	for i := range batch {
		cmd := &batch[i]
		cmd.Piped = piped
		if c.noReply && piped && !cmd.Kind.Reads() {
			dst = c.encoder.Append(dst, cmd, noReply)
			cmd.Mark, anySilent = silent, true
		} else {
			dst = c.encoder.Append(dst, cmd, "")
		}
	}
	if anySilent {
		batch[len(batch)-1].Mark |= beforeVersion
		dst = append(dst, mctext.Version...)
	}
	return dst
}

func (c *codec) Decode(in []byte, pending []drivers.Command) (done, used int, err error) {
	for used < len(in) {
		if c.reader.Idle() && !c.versionDue {
			commands, n := ascii.DecodePlain(in[used:], pending[done:])
			done, used = done+commands, used+n
		}
		commands, n, err := c.step(in[used:], pending[done:])
		if commands+n == 0 || err != nil {
			return done, used, err
		}
		if done, used = done+commands, used+n; commands > 0 {
			c.versionDue = pending[done-1].Mark&beforeVersion != 0
		}
	}
	return done, used, nil
}

func (c *codec) step(in []byte, pending []drivers.Command) (done, used int, err error) {
	if len(pending) == 0 && !c.versionDue {
		return 0, 0, proto.Surplus(in)
	}
	if c.noReply && c.reader.Idle() {
		line, n, err := proto.Line(in)
		switch {
		case n == 0:
			return 0, 0, err
		case c.versionDue && proto.HasPrefix(line, "VERSION"):
			c.versionDue, c.guessed = false, 0
			return 0, n, nil
		case c.versionDue:
			return 0, 0, proto.Malformed("expected the VERSION that closes a batch", line)
		case pending[0].Mark&silent != 0:
			return c.passSilent(line, n, pending)
		case c.guessed > 0 && proto.HasPrefix(line, "VERSION"):
			// An error that was charged to a silent command was a read's. It has been counted.
			c.guessed--
			pending[0].Status = drivers.Unconfirmed
			return 1, 0, nil
		}
	}
	used, ended, err := c.reader.Read(in, &pending[0])
	if ended {
		done = 1
	}
	return done, used, err
}

// passSilent takes a line that arrives while silent commands are the oldest. Some errors are sent
// in spite of noreply. Any other line answers a later command, and proves that these have been read.
func (c *codec) passSilent(line []byte, n int, pending []drivers.Command) (done, used int, err error) {
	if proto.IsTextError(line) && inSilentRun(pending, c.strays.Len()) {
		c.strays.Add(line)
		return 0, n, proto.TurnedAway(line)
	}
	for ; inSilentRun(pending, done); done++ {
		pending[done].Status = drivers.Unconfirmed
	}
	if c.strays.Len() > 0 {
		c.guessed += c.strays.Len()
		c.strays.Blame(pending[:done], c.reader.Outcome.OnError)
	}
	return done, 0, nil
}

// inSilentRun reports whether command i carries on the run of silent commands before it.
func inSilentRun(pending []drivers.Command, i int) bool {
	return i < len(pending) && pending[i].Mark&silent != 0 && (i == 0 || pending[i-1].Mark&beforeVersion == 0)
}

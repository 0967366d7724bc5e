// Package text is the driver for the classic text protocol of memcached and ARCUS.
package text

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/ascii"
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
	encoder := ascii.NewEncoder(options, false)
	support := encoder.Support(kind)
	if options.NoReply && support.Wire != "" && !kind.Reads() {
		support.Wire += noReply
	}
	return support
}

func (driver) NewCodec(options drivers.Options) drivers.Codec {
	return &codec{
		noReply: options.NoReply,
		encoder: ascii.NewEncoder(options, false),
		reader:  ascii.NewReader(options),
		tail:    batchTail{reader: ascii.NewReader(drivers.Options{ErrorPerKey: options.ErrorPerKey})},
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
	tail       batchTail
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
		if c.tail.holding {
			commands, n, err := c.hold(in[used:], pending[done:])
			if done, used = done+commands, used+n; c.tail.holding || err != nil {
				return done, used, err
			}
			continue
		}
		if c.reader.Idle() && !c.versionDue {
			commands, n := ascii.DecodePlain(in[used:], pending[done:])
			done, used = done+commands, used+n
		}
		commands, n, err := c.step(in[used:], pending[done:])
		if commands+n == 0 && !c.tail.holding || err != nil {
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
			c.versionDue, c.tail.counted = false, false
			return 0, n, nil
		case c.versionDue:
			return 0, 0, proto.Malformed("expected the VERSION that closes a batch", line)
		case pending[0].Mark&silent != 0:
			return c.passSilent(line, n, pending)
		}
	}
	used, ended, err := c.reader.Read(in, &pending[0])
	if ended {
		done = 1
	}
	return done, used, err
}

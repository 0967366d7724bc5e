package binary

import (
	"encoding/binary"

	"golang.org/x/sys/cpu"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/drivers/internal/quiet"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/workload"
)

type codec struct {
	_ cpu.CacheLinePad // from another worker's

	next     uint32 // the opaque of the next request
	sequence quiet.Sequence

	// The response whose body is streaming by.
	inBody      bool
	skip, value int // bytes left of its extras and key, and of its value
	key         int // of the oldest command, that it answers; quiet.LateKey if none
	status      drivers.Status
	keep        bool   // its value is an error or a counter
	text        []byte // that value
}

func (c *codec) Decode(in []byte, pending []drivers.Command) (done, used int, err error) {
	for used < len(in) {
		if !c.inBody {
			if c.sequence.Clean() {
				commands, n := c.decodePlain(in[used:], pending[done:])
				done, used = done+commands, used+n
			}
			passed, err := c.beginResponse(in[used:], pending[done:])
			if !c.inBody {
				return done, used, err
			}
			done, used = done+passed, used+mcbin.HeaderSize
		}
		if used += c.readBody(in[used:]); !c.inBody && c.key != quiet.LateKey && c.endResponse(&pending[done]) {
			done++
		}
	}
	return done, used, nil
}

// decodePlain is the fast path. It takes whole hits, and the quiet gets and writes that they pass over.
func (c *codec) decodePlain(in []byte, pending []drivers.Command) (done, used int) {
	// The first word of a hit: no key, four bytes of extras and no error.
	const hit = mcbin.ResponseMagic<<56 | mcbin.GetQ<<48 | 4<<24
	number := c.sequence.First
loop:
	for ; done < len(pending) && len(in)-used >= mcbin.HeaderSize; done, number = done+1, number+1 {
		cmd, rest := &pending[done], in[used:]
		body, ahead := uint64(mcbin.Header(rest).BodySize()), mcbin.Header(rest).Opaque()-number
		switch {
		case ahead == 0 && cmd.Mark == plainGet && binary.BigEndian.Uint64(rest) == hit &&
			body >= 4 && body <= uint64(len(rest)-mcbin.HeaderSize):
			cmd.Status, cmd.Hits = drivers.Hit, 1
			used += mcbin.HeaderSize + int(body)
		case ahead == 0 || ahead >= c.next-number || rest[0] != mcbin.ResponseMagic:
			break loop
		case cmd.Mark == plainGet:
			cmd.Status, cmd.Misses = drivers.Miss, 1
		case cmd.Mark == plainWrite:
			cmd.Status = drivers.OK
		default:
			break loop
		}
	}
	c.sequence.First = number
	return done, used
}

// beginResponse takes a header if in holds one, and ends the commands that it passes over.
func (c *codec) beginResponse(in []byte, pending []drivers.Command) (passed int, err error) {
	if len(in) > 0 && in[0] != mcbin.ResponseMagic {
		return 0, mcbin.NotBinary(in)
	}
	if len(in) < mcbin.HeaderSize {
		return 0, nil
	}
	header := mcbin.Header(in)
	if c.skip, c.value, err = header.Sizes(); err != nil {
		return 0, err
	}
	c.status, c.keep, c.text = drivers.OK, false, c.text[:0]
	number := header.Opaque()
	passed, key, found := 0, quiet.LateKey, number != 0 && c.sequence.Late(number)
	if !found {
		passed, key, found = c.sequence.Find(number, pending, 0)
	}
	if !found {
		return 0, unsolicited(in, c.skip, c.skip+c.value)
	}
	c.inBody, c.key = true, key
	for i := range pending[:passed] {
		c.sequence.Corrupt = c.sequence.Corrupt || pending[i].Mark == loud
		c.sequence.End(&pending[i], drivers.OK)
	}
	if key != quiet.LateKey {
		c.note(header, &pending[passed])
	}
	return passed, nil
}

// unsolicited waits for the packet's text, if that is short.
func unsolicited(in []byte, skip, body int) error {
	switch {
	case body == skip || body > proto.LongestError:
		return proto.Unsolicited(in[:mcbin.HeaderSize])
	case len(in) < mcbin.HeaderSize+body:
		return nil
	}
	return proto.Unsolicited(in[mcbin.HeaderSize+skip : mcbin.HeaderSize+body])
}

// note takes in the header of a response to cmd.
func (c *codec) note(header mcbin.Header, cmd *drivers.Command) {
	if command := &commands[cmd.Kind]; header.Opcode() != command.quiet && header.Opcode() != command.loud {
		c.sequence.Corrupt = true
	}
	code := header.Status()
	switch {
	case code == mcbin.Success && cmd.Kind.Reads():
		c.sequence.Found++
		c.sequence.BeginValue(&cmd.Op, c.key)
		if common.WantsToken(cmd.Kind) {
			c.sequence.Number = header.CAS()
		}
	case code == mcbin.Success:
		c.keep = cmd.Flags&workload.Numeric != 0
	case code == mcbin.KeyExists && cmd.Kind == workload.Add,
		code == mcbin.KeyNotFound && cmd.Kind >= workload.Replace && cmd.Kind <= workload.Prepend:
		c.status = drivers.NotStored // as the text protocol says it
	default:
		c.status = proto.BinaryClass(code).Status
		if cmd.Kind.Reads() && code != mcbin.KeyNotFound {
			c.status = drivers.Failed
		}
		if c.keep = c.status == drivers.Failed; c.keep && c.value == 0 {
			c.text = proto.AppendUint(append(c.text, "status "...), uint64(code))
		}
	}
}

func (c *codec) readBody(in []byte) int {
	skipped := min(len(in), c.skip)
	value := in[skipped:min(len(in), skipped+c.value)]
	c.skip, c.value = c.skip-skipped, c.value-len(value)
	c.inBody = c.skip+c.value > 0
	if c.keep {
		c.text = append(c.text, value[:min(len(value), proto.LongestError-len(c.text))]...)
	}
	c.sequence.Write(value)
	return skipped + len(value)
}

// endResponse reports whether the response was the last that cmd waits for.
func (c *codec) endResponse(cmd *drivers.Command) bool {
	c.sequence.EndValue()
	if c.status == drivers.Failed {
		c.sequence.Fail(drivers.Failed, c.text)
	} else if len(c.text) == 8 {
		c.sequence.Number = binary.BigEndian.Uint64(c.text)
	}
	return c.sequence.EndRequest(cmd, c.key, c.status)
}

package binary

import (
	"encoding/binary"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/quiet"
	"github.com/pipegauge/pipegauge/drivers/internal/wire"
	"github.com/pipegauge/pipegauge/workload"
)

// The statuses of a response that are not errors.
const (
	success     = 0
	keyNotFound = 1
	keyExists   = 2
	notStored   = 5
)

type codec struct {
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
			done, used = done+passed, used+headerSize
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
	const hit = responseMagic<<56 | opGetQ<<48 | 4<<24
	number := c.sequence.First
loop:
	for ; done < len(pending) && len(in)-used >= headerSize; done, number = done+1, number+1 {
		cmd, rest := &pending[done], in[used:]
		body, ahead := uint64(binary.BigEndian.Uint32(rest[8:])), binary.BigEndian.Uint32(rest[12:])-number
		switch {
		case ahead == 0 && cmd.Mark == plainGet && binary.BigEndian.Uint64(rest) == hit &&
			body >= 4 && body <= uint64(len(rest)-headerSize):
			cmd.Status, cmd.Hits = drivers.Hit, 1
			used += headerSize + int(body)
		case ahead == 0 || ahead >= c.next-number || rest[0] != responseMagic:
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
	if len(in) > 0 && in[0] != responseMagic {
		return 0, notBinary(in)
	}
	if len(in) < headerSize {
		return 0, nil
	}
	header := in[:headerSize]
	body, number := binary.BigEndian.Uint32(header[8:]), binary.BigEndian.Uint32(header[12:])
	c.skip = int(header[4]) + int(binary.BigEndian.Uint16(header[2:]))
	if body > wire.MaxLength || int(body) < c.skip {
		return 0, wire.Malformed("impossible length", header)
	}
	c.value, c.status, c.keep, c.text = int(body)-c.skip, drivers.OK, false, c.text[:0]
	passed, key, found := 0, quiet.LateKey, number != 0 && c.sequence.Late(number)
	if !found {
		passed, key, found = c.sequence.Find(number, pending, 0)
	}
	if !found {
		return 0, unsolicited(in, c.skip, int(body))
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

// notBinary waits for the whole line if the server seems to be saying something in words.
func notBinary(in []byte) error {
	if in[0] != 'E' && in[0] != 'S' && in[0] != 'C' && in[0] != '-' {
		return wire.Malformed("not the binary protocol", in)
	}
	line, n, err := wire.Line(in)
	if n == 0 {
		return err
	}
	if err := wire.TurnedAway(line); err != nil {
		return err
	}
	return wire.Malformed("not the binary protocol", line)
}

// unsolicited waits for the packet's text, if that is short.
func unsolicited(in []byte, skip, body int) error {
	switch {
	case body == skip || body > wire.LongestError:
		return wire.Unsolicited(in[:headerSize])
	case len(in) < headerSize+body:
		return nil
	}
	return wire.Unsolicited(in[headerSize+skip : headerSize+body])
}

// note takes in the header of a response to cmd.
func (c *codec) note(header []byte, cmd *drivers.Command) {
	if command := &commands[cmd.Kind]; header[1] != command.quiet && header[1] != command.loud {
		c.sequence.Corrupt = true
	}
	code := binary.BigEndian.Uint16(header[6:])
	switch {
	case code == success && cmd.Kind.Reads():
		c.sequence.Found++
		c.sequence.BeginValue(&cmd.Op, c.key)
		if wire.WantsToken(cmd.Kind) {
			c.sequence.Number = binary.BigEndian.Uint64(header[16:])
		}
	case code == success:
		c.keep = cmd.Flags&workload.Numeric != 0
	case code == notStored && !cmd.Kind.Reads(),
		code == keyExists && cmd.Kind == workload.Add,
		code == keyNotFound && cmd.Kind >= workload.Replace && cmd.Kind <= workload.Prepend:
		c.status = drivers.NotStored
	case code == keyNotFound:
		c.status = drivers.NotFound
	case code == keyExists && !cmd.Kind.Reads():
		c.status = drivers.Exists
	default:
		c.status, c.keep = drivers.Failed, true
		if c.value == 0 {
			c.text = wire.AppendUint(append(c.text, "status "...), uint64(code))
		}
	}
}

func (c *codec) readBody(in []byte) int {
	skipped := min(len(in), c.skip)
	value := in[skipped:min(len(in), skipped+c.value)]
	c.skip, c.value = c.skip-skipped, c.value-len(value)
	c.inBody = c.skip+c.value > 0
	if c.keep {
		c.text = append(c.text, value[:min(len(value), wire.LongestError-len(c.text))]...)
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

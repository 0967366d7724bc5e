package meta

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/ascii"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/drivers/internal/quiet"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/workload"
)

type codec struct {
	sequence quiet.Sequence
	strays   quiet.Strays
	mnDue    bool // the batch's commands are done, and MN is next

	block proto.Block
	key   int // of the oldest command, that the block belongs to; quiet.LateKey if none

	own     ascii.Reader // of the replies to the user's own commands
	scratch workload.Scratch
}

func (c *codec) Decode(in []byte, pending []drivers.Command) (done, used int, err error) {
	for used < len(in) {
		if !c.block.Open() && !c.mnDue && c.strays.Len() == 0 && c.sequence.Clean() {
			commands, n := decodePlain(in[used:], pending[done:], int(c.sequence.First))
			c.sequence.First += uint32(commands)
			done, used = done+commands, used+n
		}
		var commands, n int
		switch {
		case c.block.Open():
			commands, n, err = c.readValue(in[used:], pending[done:])
		case !c.mnDue && done < len(pending) && pending[done].Kind == workload.Command:
			var ended bool
			if n, ended, err = c.own.Read(in[used:], &pending[done]); ended {
				commands = 1
			}
		default:
			commands, n, err = c.readLine(in[used:], pending[done:])
		}
		if done, used = done+commands, used+n; n == 0 || err != nil {
			break
		}
	}
	return done, used, err
}

// decodePlain is the fast path. It takes hits for as long as they are whole and none is left out.
func decodePlain(in []byte, pending []drivers.Command, first int) (done, used int) {
	for ; done < len(pending) && pending[done].Mark == plainGet; done++ {
		rest := in[used:]
		if !proto.HasPrefix(rest, "VA ") {
			break
		}
		size, at := proto.Digits(rest, 3)
		if at == 3 || !proto.HasPrefix(rest[at:], " O") {
			break
		}
		number, end := proto.Digits(rest, at+2)
		if end == at+2 || number != first+done || !proto.EndsLine(rest, end) || !proto.EndsLine(rest, end+2+size) {
			break
		}
		pending[done].Status, pending[done].Hits = drivers.Hit, 1
		used += end + size + 4
	}
	return done, used
}

func (c *codec) readValue(in []byte, pending []drivers.Command) (done, used int, err error) {
	used, err = c.sequence.Stream(&c.block, in)
	if err == nil && !c.block.Open() && c.key != quiet.LateKey {
		done = c.endRequest(&pending[0], drivers.OK)
	}
	return done, used, err
}

func (c *codec) readLine(in []byte, pending []drivers.Command) (done, used int, err error) {
	line, used, err := proto.Line(in)
	switch {
	case used == 0:
	case !c.mnDue && len(pending) == 0:
		err = proto.Unsolicited(line)
	case string(line) == "MN":
		done, err = c.endBatch(line, pending)
	case proto.IsTextError(line):
		done, err = c.takeError(line, pending)
	default:
		done, err = c.takeReply(line, pending)
	}
	return done, used, err
}

func (c *codec) endBatch(line []byte, pending []drivers.Command) (done int, err error) {
	if !c.mnDue {
		if pending[0].Mark == loud {
			return 0, proto.Unsolicited(line)
		}
		for done = 1; done < len(pending) && pending[done-1].Mark != beforeMN; {
			done++
		}
		c.endSilent(pending[:done])
	}
	c.mnDue, c.sequence.First = false, 0
	return done, nil
}

// takeError takes an error line, which never has an opaque.
func (c *codec) takeError(line []byte, pending []drivers.Command) (done int, err error) {
	if err := proto.TurnedAway(line); err != nil {
		return 0, err
	}
	switch {
	case c.mnDue:
		return 0, proto.Malformed("expected the MN that closes a batch", line)
	case pending[0].Mark == loud:
		c.sequence.Fail(drivers.Failed, line)
		c.key = 0
		return c.endRequest(&pending[0], drivers.Failed), nil
	case c.strays.Len() < len(pending):
		c.strays.Add(line)
	}
	return 0, nil
}

func (c *codec) takeReply(line []byte, pending []drivers.Command) (done int, err error) {
	r, err := parseReply(line)
	if err != nil {
		return 0, err
	}
	if r.hasValue {
		c.block.Begin(r.size)
	}
	switch {
	case !c.mnDue && pending[0].Mark == loud:
		c.key = 0
	case !r.hasNumber:
		return 0, proto.Malformed("a reply to a quiet command has no opaque", line)
	case c.sequence.Late(r.number):
		c.key = quiet.LateKey
		return 0, nil
	default:
		var found bool
		if done, c.key, found = c.sequence.Find(r.number, pending, beforeMN); !found || c.mnDue {
			return 0, proto.Unsolicited(line)
		}
		if c.strays.Len() > done && c.key > 0 { // one is for an earlier key of this command
			c.strays.Blame(pending[:done+1], c.sequence.OnError)
		}
		c.endSilent(pending[:done])
	}
	cmd := &pending[done]
	status, fits := r.status(cmd.Kind)
	c.sequence.Corrupt = c.sequence.Corrupt || !fits
	if !r.hasValue {
		return done + c.endRequest(cmd, status), nil
	}
	c.sequence.Found++
	c.sequence.Number = r.token
	c.sequence.BeginValue(&cmd.Op, c.key)
	return done, nil
}

// endSilent ends commands that a later reply has shown to get none of their own.
func (c *codec) endSilent(span []drivers.Command) {
	if c.strays.Len() > 0 {
		c.strays.Blame(span, c.sequence.OnError)
	}
	for i := range span {
		if span[i].Kind == workload.Touch { // an mg, so it is the miss that q hides
			c.sequence.End(&span[i], drivers.NotFound)
		} else {
			c.sequence.End(&span[i], drivers.OK)
		}
	}
}

// endRequest returns the number of commands that the current reply ends.
func (c *codec) endRequest(cmd *drivers.Command, status drivers.Status) int {
	if !c.sequence.EndRequest(cmd, c.key, status) {
		return 0
	}
	if c.mnDue = cmd.Mark == beforeMN; cmd.Mark == loud {
		c.sequence.First = 0
	}
	return 1
}

// reply is the line "code [size] flags…".
type reply struct {
	code                []byte
	size                int
	number              uint32
	token               uint64
	hasValue, hasNumber bool
}

func parseReply(line []byte) (r reply, err error) {
	var word []byte
	code, rest := proto.Word(line)
	ok := true
	switch string(code) {
	case "VA":
		word, rest = proto.Word(rest)
		r.size, ok = proto.Length(word)
		r.hasValue = true
	case "HD", "OK", "EN", "NF", "NS", "EX": // early releases of 1.6 say OK for HD
	default:
		return r, proto.Malformed("not a reply of the meta protocol", line)
	}
	for r.code = code; ok && len(rest) > 0; {
		switch word, rest = proto.Word(rest); {
		case proto.HasPrefix(word, "O"):
			var number int
			number, ok = proto.Length(word[1:])
			r.number, r.hasNumber = uint32(number), true
		case proto.HasPrefix(word, "c"):
			r.token, ok = proto.Uint(word[1:])
		}
	}
	if !ok {
		return r, proto.Malformed("impossible number", line)
	}
	return r, nil
}

// status says what the reply means for a write, and whether it can answer the operation at all.
func (r *reply) status(kind workload.Kind) (status drivers.Status, fits bool) {
	if r.hasValue {
		return drivers.OK, kind.Reads() || common.Counts(kind)
	}
	if status = proto.TextClass(r.code).Status; status == drivers.Hit {
		status = drivers.OK
	}
	if string(r.code) == "EN" {
		return status, kind.Reads() || kind == workload.Touch
	}
	return status, !kind.Reads()
}

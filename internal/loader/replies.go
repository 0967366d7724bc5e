package loader

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// count enters a reply to the request at hand, by its class.
func (b *batch) count(class proto.Class, text []byte) {
	switch class.Load {
	case proto.Done:
	case proto.Unmet:
		b.unmet++
	case proto.Resend:
		b.note(dropped, whole, string(text))
	case proto.Error, proto.Unknown:
		b.note(refused, whole, string(text))
	}
	b.answered++
}

// readRESP reads at least one reply.
func (k *link) readRESP(b *batch) error {
	if b.marker == nil && k.skipSuccesses(b) {
		return nil
	}
	k.in.SkipData = b.marker == nil
	reply, err := resp.ReadEach(k.in, func(i int, item resp.Value) {
		if item.Failed() {
			b.note(refused, i, item.Text)
		}
	})
	switch {
	case err != nil:
		return err
	case b.marker != nil:
		if reply.Text != string(b.marker) && (!reply.Failed() || !refusesEcho.MatchString(reply.Text)) {
			return outOfStep([]byte(reply.Text))
		}
	case reply.Failed():
		if err := proto.TurnedAway([]byte("-" + reply.Text)); err != nil {
			return err
		}
		b.note(refused, whole, reply.Text)
	case reply.Kind == '_' && b.endsTransaction():
		b.note(nullArray, whole, "")
	}
	b.answered++
	return nil
}

// refusesEcho matches the errors of a user who lacks the right to ECHO, and of a proxy that lacks the command.
var refusesEcho = regexp.MustCompile(`(?i)^NOPERM|echo|unknown command|unsupported|not supported`)

// skipSuccesses takes the strings and integers that have arrived whole, which are nearly all replies.
func (k *link) skipSuccesses(b *batch) bool {
	in, _ := k.in.Peek(k.in.Buffered()) // cannot fail
	used := 0
	for ; b.answered < len(b.requests); b.answered++ {
		n := resp.PlainLength(in[used:])
		if n == 0 {
			break
		}
		used += n
	}
	_, _ = k.in.Discard(used)
	return used > 0
}

// readText reads the reply to one memcached or ARCUS command, or to one pipe.
func (k *link) readText(b *batch) error {
	request, start := b.requests[b.answered], b.answered
	switch {
	case b.marker != nil:
		b.answered++
		return k.readVersion()
	case request.piped > 0:
		err := k.readPipe(b, int(request.piped))
		if err != nil { // none of a pipe counts as answered until all of it is
			b.answered = start
		}
		return err
	}
	k.in.SkipData = true
	line, err := mctext.Read(k.in, request.reply, nil)
	if err == nil {
		err = proto.TurnedAway(line)
	}
	if err == nil && request.gets && proto.TextClass(line).Status == drivers.Ask { // its keys are listed, up to END
		line = bytes.Clone(line)
		for key := line; err == nil && string(key) != "END"; {
			key, err = mctext.Read(k.in, request.reply, nil)
		}
	}
	if err == nil {
		b.countText(line)
	}
	return err
}

func (b *batch) countText(line []byte) {
	class := proto.TextClass(line)
	if class.Status == drivers.NotFound && b.requests[b.answered].inserts {
		class, line = proto.MissingCollection, []byte("NOT_FOUND (the collection does not exist; create it, or insert with create)")
	}
	b.count(class, line)
}

// readPipe reads the frame of a pipe, and the version that closePipe asked for.
func (k *link) readPipe(b *batch, length int) error {
	end := b.answered + length
	line, err := k.in.Line()
	if err != nil {
		return err
	}
	listed, err := mctext.PipeLines(line)
	if err != nil || listed > length {
		return cmp.Or(proto.TurnedAway(line), outOfStep(line))
	}
	var switchedOver bool // then even END may come before the pipe's last command
	for i := 0; i <= listed; i++ {
		if line, err = k.in.Line(); err != nil {
			return err
		}
		if i < listed {
			switchedOver = proto.HasPrefix(line, "SWITCHOVER") || proto.HasPrefix(line, "REPL_SLAVE")
			b.countText(line)
		}
	}
	first, err := mctext.PipeEnd(line, b.answered < end && !switchedOver)
	if err != nil {
		return err
	}
	if first == proto.StatusLost && b.answered < end {
		b.count(first, fmt.Appendf(nil, "%s (this command ran, and its status was lost)", line))
	}
	for b.answered < end {
		b.count(proto.Dropped, line)
	}
	return k.readVersion()
}

func (k *link) readVersion() error {
	line, err := k.in.Line()
	if err == nil && !proto.HasPrefix(line, "VERSION") {
		return outOfStep(line)
	}
	return err
}

func (k *link) readBinary(b *batch) error {
	reply, err := mcbin.Read(k.in)
	if err != nil {
		return err
	}
	class, text := proto.BinaryClass(reply.Status), []byte(nil)
	if class.Load == proto.Error {
		text = fmt.Appendf(nil, "%s (status %#x)", reply.Value, reply.Status)
	}
	b.count(class, text)
	return nil
}

func outOfStep(text []byte) error {
	return fmt.Errorf("the replies are malformed or out of step with the commands, at %s", proto.Excerpt(text))
}

package loader

import (
	"fmt"
	"regexp"
)

// The driver's decoder gives one status for a command. A load also needs to know which element of an
// EXEC failed, and what an ECHO said.

const deepestReply = 64

// readRESP reads at least one reply.
func (k *link) readRESP(b *batch) error {
	if b.marker != nil {
		return k.readEcho(b)
	}
	if k.skipSuccesses(b) {
		return nil
	}
	err := k.readValue(b, 0, whole)
	if err == nil {
		b.answered++
	}
	return err
}

// skipSuccesses takes the simple strings and integers that have arrived, which are nearly all replies.
func (k *link) skipSuccesses(b *batch) bool {
	in, _ := k.in.Peek(k.in.Buffered()) // cannot fail
	used, answered := 0, b.answered
	for answered < len(b.steps) && used+3 < len(in) && (in[used] == '+' || in[used] == ':') {
		end := used + 3
		for end < len(in) && in[end] != '\n' {
			end++
		}
		if end == len(in) || in[end-1] != '\r' || in[used+2] == '\n' {
			break
		}
		used, answered = end+1, answered+1
	}
	_, _ = k.in.Discard(used)
	b.answered = answered
	return used > 0
}

// readValue notes an error that is the whole reply, or an element of it.
func (k *link) readValue(b *batch, depth, element int) error {
	line, err := k.line()
	// Pushes and attributes come beside the value that is due.
	for err == nil && (line[0] == '>' || line[0] == '|') {
		if err = k.readElements(b, depth+2, line); err == nil {
			line, err = k.line()
		}
	}
	if err != nil {
		return err
	}
	switch kind, rest := line[0], line[1:]; {
	case kind == '-' || kind == '!':
		if depth <= 1 {
			b.note(refused, element, rest)
		}
		if kind == '!' {
			return k.skipBlock(rest)
		}
	case kind == '_' || string(line) == "*-1":
		if depth == 0 && b.steps[b.answered].span == 0 {
			b.note(nullArray, whole, nil)
		}
	case kind == '+', kind == ':', kind == ',', kind == '#', kind == '(', string(line) == "$-1":
	case kind == '$', kind == '=':
		return k.skipBlock(rest)
	case kind == '*', kind == '~', kind == '%':
		return k.readElements(b, depth+1, line)
	default:
		return unexpected(line)
	}
	return nil
}

func (k *link) readElements(b *batch, depth int, header []byte) error {
	n, ok := parseCount(header[1:])
	if !ok || depth > deepestReply {
		return unexpected(header)
	}
	if header[0] == '%' || header[0] == '|' {
		n *= 2
	}
	for i := range n {
		if err := k.readValue(b, depth, i); err != nil {
			return err
		}
	}
	return nil
}

// refusesEcho matches the errors of a user who lacks the right to ECHO, and of a proxy that lacks the command.
var refusesEcho = regexp.MustCompile(`(?i)^-(NOPERM|.*(echo|unknown command|unsupported|not supported))`)

func (k *link) readEcho(b *batch) error {
	first, err := k.in.Peek(1)
	switch {
	case err != nil:
	case first[0] != '$':
		var line []byte
		if line, err = k.line(); err == nil && !refusesEcho.Match(line) {
			err = unexpected(line)
		}
	default:
		err = k.expect(fmt.Sprintf("$%d\r\n%s\r\n", len(b.marker), b.marker))
	}
	if err == nil {
		b.answered++
	}
	return err
}

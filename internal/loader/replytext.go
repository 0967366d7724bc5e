package loader

import (
	"bytes"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
)

// readText reads the reply to one memcached or ARCUS command, or to one pipe.
func (k *link) readText(b *batch) error {
	step := b.steps[b.answered]
	if b.marker != nil {
		b.answered++
		return k.readVersion()
	}
	if step.piped > 0 {
		return k.readPipe(b, int(step.piped))
	}
	line, err := k.line()
	for err == nil {
		first, rest, _ := bytes.Cut(line, []byte(" "))
		switch {
		case string(first) == "VA":
			if err = k.skipBlock(word(rest, 0)); err == nil {
				b.answered++
			}
			return err
		case string(first) == "VALUE" && step.reply == cmdfile.Values:
			err = k.skipBlock(word(rest, 2))
		case string(first) == "VALUE" && step.reply >= cmdfile.Elements:
			err = k.skipElements(word(rest, 1), step.reply == cmdfile.NamedElements)
		case string(first) == "ATTR" && step.reply == cmdfile.Listing:
		default:
			b.judge(line)
			return nil
		}
		if err == nil {
			line, err = k.line()
		}
	}
	return err
}

// word returns the nth word of a line, or nothing.
func word(line []byte, n int) []byte {
	for w := range bytes.SplitSeq(line, []byte(" ")) {
		if n--; n < 0 {
			return w
		}
	}
	return nil
}

// judge takes the last line of the reply to the step at hand. Whatever is not known to be a success
// or an unmet condition is an error, OVERFLOWED and TYPE_MISMATCH included: data has not been stored.
func (b *batch) judge(line []byte) {
	switch first, _, _ := bytes.Cut(line, []byte(" ")); string(first) {
	case "STORED", "CREATED_STORED", "REPLACED", "UPDATED", "CREATED", "DELETED", "DELETED_DROPPED", "TOUCHED",
		"OK", "END", "TRIMMED", "EXIST", "NOT_EXIST", "VERSION", "HD", "EN", "MN":
	case "NOT_FOUND":
		if b.steps[b.answered].inserts {
			b.note(refused, whole, []byte("NOT_FOUND (the collection does not exist; create it, or insert with create)"))
		} else {
			b.unmet++
		}
	case "NOT_STORED", "EXISTS", "ELEMENT_EXISTS", "NOT_FOUND_ELEMENT", "NOTHING_TO_UPDATE", "NS", "EX", "NF":
		b.unmet++
	default:
		_, number := cmdfile.ParseUint(first)
		if !number && !bytes.HasPrefix(first, []byte("COUNT=")) && !bytes.HasPrefix(first, []byte("POSITION=")) {
			b.note(refused, whole, line)
		}
	}
	b.answered++
}

// skipElements passes over the lines "[name [0xEFLAG]] size data" of a collection read.
func (k *link) skipElements(digits []byte, named bool) error {
	count, ok := parseCount(digits)
	if !ok {
		return unexpected(digits)
	}
	for range count {
		size, err := k.in.ReadSlice(' ')
		for name := named; err == nil && (name || bytes.HasPrefix(size, []byte("0x"))); name = false {
			size, err = k.in.ReadSlice(' ')
		}
		if err == nil {
			err = k.skipBlock(size[:len(size)-1])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readPipe reads "RESPONSE n", n statuses, END or PIPE_ERROR, and the version that closePipe asked for.
// Until all of that has come, none of the pipe counts as answered.
func (k *link) readPipe(b *batch, length int) (err error) {
	start := b.answered
	defer func() {
		if err != nil {
			b.answered = start
		}
	}()
	line, err := k.line()
	if err != nil {
		return err
	}
	listed, ok := parseCount(bytes.TrimPrefix(line, []byte("RESPONSE ")))
	if !ok || listed > length {
		return unexpected(line)
	}
	for range listed {
		if line, err = k.line(); err != nil {
			return err
		}
		b.judge(line)
	}
	if line, err = k.line(); err != nil {
		return err
	}
	if !bytes.HasPrefix(line, []byte("PIPE_ERROR")) && (string(line) != "END" || listed < length) {
		return unexpected(line)
	}
	if string(line) == "PIPE_ERROR memory overflow" && listed < length {
		b.note(refused, whole, []byte("PIPE_ERROR memory overflow (this command ran, and its status was lost)"))
		b.answered++
	}
	for ; b.answered < start+length; b.answered++ {
		b.note(dropped, whole, line)
	}
	return k.readVersion()
}

func (k *link) readVersion() error {
	line, err := k.line()
	if err == nil && !bytes.HasPrefix(line, []byte("VERSION")) {
		return unexpected(line)
	}
	return err
}

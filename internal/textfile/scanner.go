package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
)

const (
	bufferSize = 256 << 10
	headSize   = 64 << 10
	// lastDoubling bounds the smaller buffers that a growing one leaves as garbage.
	lastDoubling = 32 << 20
	// MaxRecord bounds one line or command. It is a little over the largest value that Redis takes.
	MaxRecord = 513 << 20
)

// Scanner reads lines and raw bytes from one buffer, which grows only as far as a single record
// needs. What it returns is valid until its next read.
type Scanner struct {
	r      io.Reader
	binary bool
	buf    []byte
	pos    int
	base   int64 // offset of buf[0]
	line   int64
	ending string
	err    error
}

// NewScanner reads r as it is. Unless binary is set, [Scanner.Line] insists on UTF-8.
func NewScanner(r io.Reader, binary bool) *Scanner {
	return &Scanner{r: r, binary: binary, buf: make([]byte, 0, bufferSize)}
}

// Buffered returns the bytes that have been read and not yet consumed.
func (s *Scanner) Buffered() []byte { return s.buf[s.pos:] }

// Advance consumes n buffered bytes.
func (s *Scanner) Advance(n int) { s.pos += n }

// Offset counts the bytes consumed.
func (s *Scanner) Offset() int64 { return s.base + int64(s.pos) }

// LineNumber is that of the line last returned, or of the one that could not be read.
func (s *Scanner) LineNumber() int64 { return s.line }

// Ending is how the last line ended: LF, CRLF, CR, or nothing at the end of the input.
func (s *Scanner) Ending() string { return s.ending }

// Fill adds at least one byte to the buffered ones, or returns an error, which is io.EOF at the end.
func (s *Scanner) Fill() error {
	if s.err != nil {
		return s.err
	}
	rest := s.Buffered()
	switch {
	case len(rest) >= MaxRecord:
		s.err = fmt.Errorf("one record is longer than the limit of %d MiB", MaxRecord>>20)
		return s.err
	case len(rest) == cap(s.buf):
		size := 2 * len(rest)
		if size > lastDoubling {
			size = MaxRecord // only the part that is filled takes memory
		}
		s.buf = append(make([]byte, 0, size), rest...)
	case s.pos > 0:
		s.buf = s.buf[:copy(s.buf, rest)]
	}
	s.base, s.pos = s.Offset(), 0
	for s.err == nil {
		var n int
		end := min(cap(s.buf), len(s.buf)+lastDoubling)
		if n, s.err = s.r.Read(s.buf[len(s.buf):end]); n > 0 {
			s.buf = s.buf[:len(s.buf)+n]
			return nil
		}
	}
	return s.err
}

// Head returns a scanner over a copy of the start of the input, for detecting its format. It waits
// for about the given number of lines, and consumes nothing.
func (s *Scanner) Head(lines int) *Scanner {
	for len(s.Buffered()) < headSize &&
		max(bytes.Count(s.Buffered(), []byte("\n")), bytes.Count(s.Buffered(), []byte("\r"))) < lines {
		if s.Fill() != nil {
			break // the next read meets the error again
		}
	}
	head := s.Buffered()
	if s.err == nil || len(head) > bufferSize {
		head = head[:min(len(head), bufferSize)]
		if end := bytes.LastIndexAny(head, "\r\n"); end >= 0 {
			head = head[:end+1]
		}
	}
	return &Scanner{buf: bytes.Clone(head), binary: true, err: io.EOF, line: s.line}
}

// Line returns the next line without its LF, CRLF or CR, and io.EOF after the last.
func (s *Scanner) Line() ([]byte, error) {
	s.line++
	line, err := s.cut()
	if err == nil && !s.binary && !utf8.Valid(line) {
		return nil, ErrNotUTF8
	}
	return line, err
}

// NonBlank returns the next line that holds more than white space. It drops the byte-order marks and
// DOS end-of-file marks that joining files leaves behind.
func (s *Scanner) NonBlank() ([]byte, error) {
	for {
		line, err := s.Line()
		if err != nil {
			return nil, err
		}
		line = bytes.TrimPrefix(line, []byte("\ufeff"))
		if text := bytes.TrimSpace(line); len(text) > 0 && string(text) != "\x1a" {
			return line, nil
		}
	}
}

// Block returns the next n bytes, whatever they are, and whether the line ends right after them.
func (s *Scanner) Block(n int) (block []byte, whole bool, err error) {
	for err == nil && len(s.Buffered()) <= n {
		err = s.Fill()
	}
	if err == nil && len(s.Buffered()) == n+1 && s.Buffered()[n] == '\r' {
		err = s.Fill()
	}
	rest := s.Buffered()
	if len(rest) < n || err != nil && !errors.Is(err, io.EOF) {
		return nil, false, err
	}
	s.ending = endingOf(rest[n:])
	s.pos += n + len(s.ending)
	s.line += 1 + int64(bytes.Count(rest[:n], []byte("\n")))
	return rest[:n], s.ending != "" || len(rest) == n, nil
}

func (s *Scanner) cut() ([]byte, error) {
	for searched := 0; ; {
		rest := s.Buffered()
		end := searched + lineEnd(rest[searched:])
		// A CR at the end of the buffer may be the first half of a CRLF.
		undecided := end == len(rest) || end == len(rest)-1 && rest[end] == '\r'
		if undecided {
			err := s.Fill()
			if searched = end; err == nil {
				continue
			}
			if rest = s.Buffered(); len(rest) == 0 || end == len(rest) && !errors.Is(err, io.EOF) {
				return nil, err
			}
		}
		s.ending = endingOf(rest[end:])
		s.pos += end + len(s.ending)
		return rest[:end], nil
	}
}

// lineEnd returns the index of the first CR or LF, or the length. It searches in short stretches so
// that a file with only one of the two does not have its whole buffer searched for the other.
func lineEnd(text []byte) int {
	const stretch = 512
	for from := 0; from < len(text); from += stretch {
		part := text[from:min(from+stretch, len(text))]
		lf := bytes.IndexByte(part, '\n')
		if lf >= 0 {
			part = part[:lf]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return from + cr
		}
		if lf >= 0 {
			return from + lf
		}
	}
	return len(text)
}

func endingOf(text []byte) string {
	for _, ending := range [...]string{"\n", "\r\n", "\r"} {
		if len(text) >= len(ending) && string(text[:len(ending)]) == ending {
			return ending
		}
	}
	return ""
}

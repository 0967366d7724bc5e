package cmdfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/textfile"
)

var (
	errTruncated = errors.New("the input ends in the middle of this command")
	errBareEnd   = errors.New("a RESP line ends in a bare LF or CR rather than CRLF: " +
		"RESP is binary, and this file's line ends seem to have been converted")
)

// AppendRESP appends a command as an array of bulk strings.
func AppendRESP(dst []byte, args [][]byte) []byte {
	dst = appendLength(dst, '*', len(args))
	for _, arg := range args {
		dst = append(append(appendLength(dst, '$', len(arg)), arg...), '\r', '\n')
	}
	return dst
}

func appendLength(dst []byte, kind byte, n int) []byte {
	return append(strconv.AppendInt(append(dst, kind), int64(n), 10), '\r', '\n')
}

func isRESP(head []byte) bool {
	return len(head) > 1 && head[0] == '*' && head[1] >= '0' && head[1] <= '9'
}

// ParseRESP appends to args the arguments of the command that in begins with, as slices of in, and
// returns the command's length. A length of 0 means that in holds only a part of it.
func ParseRESP(args [][]byte, in []byte) ([][]byte, int, error) {
	count, at, err := parseLength(in, 0, '*')
	if at == 0 {
		return args, 0, err
	}
	if count == 0 {
		return args, 0, errors.New("a command has no arguments")
	}
	for i := range count {
		var size int
		// Nearly all lengths have one or two digits.
		switch h := in[at:]; {
		case len(h) > 4 && h[0] == '$' && h[1]-'0' < 10 && h[2] == '\r' && h[3] == '\n':
			size, at = int(h[1]-'0'), at+4
		case len(h) > 4 && h[0] == '$' && h[1]-'1' < 9 && h[2]-'0' < 10 && h[3] == '\r' && h[4] == '\n':
			size, at = int(h[1]-'0')*10+int(h[2]-'0'), at+5
		default:
			if size, at, err = parseLength(in, at, '$'); at == 0 {
				return args, 0, err
			}
		}
		end := at + size
		if end+2 > len(in) {
			return args, 0, nil
		}
		if in[end] != '\r' || in[end+1] != '\n' {
			return args, 0, fmt.Errorf("argument %d does not end after the %d bytes that it declares "+
				"(lengths count bytes, not characters)", i+1, size)
		}
		args = append(args, in[at:end])
		at = end + 2
	}
	return args, at, nil
}

// parseLength reads a line such as "$12" at in[at:], and returns where the next begins, or 0.
func parseLength(in []byte, at int, kind byte) (n, next int, err error) {
	if at == len(in) {
		return 0, 0, nil
	}
	if in[at] != kind {
		return 0, 0, fmt.Errorf("expected %q and found %s", kind, Excerpt(firstLine(in[at:])))
	}
	i := at + 1
	for ; i < len(in) && in[i]-'0' < 10; i++ {
		if n = n*10 + int(in[i]-'0'); n > textfile.MaxRecord {
			return 0, 0, fmt.Errorf("the length %s is more than Redis takes", Excerpt(firstLine(in[at:])))
		}
	}
	switch {
	case i == len(in) || i+1 == len(in) && in[i] == '\r':
		return 0, 0, nil
	case i == at+1 || in[i] != '\r' && in[i] != '\n' || in[at+1] == '0' && i > at+2:
		return 0, 0, fmt.Errorf("%s is not a length", Excerpt(firstLine(in[at:])))
	case in[i] == '\n' || in[i+1] != '\n':
		return 0, 0, errBareEnd
	}
	return n, i + 2, nil
}

func firstLine(text []byte) []byte {
	if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
		return text[:end]
	}
	return text
}

func (r *Reader) parseRESP() error {
	c := &r.command
	for {
		in := r.in.Buffered()
		c.Place.Offset = r.in.Offset()
		if len(in) > 0 && (in[0] == '\r' || in[0] == '\n' || in[0] == '#') {
			// Blank lines, and the annotations of an append-only file.
			if _, err := r.in.Line(); err != nil {
				return err
			}
			continue
		}
		args, n, err := ParseRESP(c.Args[:0], in)
		if c.Args = args; n > 0 {
			c.Wire = in[:n]
			r.in.Advance(n)
			return nil
		}
		if err == nil {
			err = r.in.Fill()
		}
		if errors.Is(err, io.EOF) && len(in) > 0 {
			return errTruncated
		}
		if err != nil {
			return err
		}
	}
}

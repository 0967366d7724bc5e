package resp

import (
	"bytes"
	"fmt"

	"github.com/pipegauge/pipegauge/internal/proto"
)

// Asking goes before a command that follows an ASK redirect. It holds for one command or transaction.
const Asking = "*1\r\n$6\r\nASKING\r\n"

// Command returns a command as an array of bulk strings.
func Command(args ...string) string { return string(AppendCommand(nil, args...)) }

// AppendCommand appends a command as an array of bulk strings.
func AppendCommand[T string | []byte](dst []byte, args ...T) []byte {
	dst = AppendHeader(dst, '*', len(args))
	for _, arg := range args {
		dst = append(append(AppendHeader(dst, '$', len(arg)), arg...), "\r\n"...)
	}
	return dst
}

// AppendHeader appends the line that starts an aggregate of n values, or a string of n bytes.
func AppendHeader(dst []byte, kind byte, n int) []byte {
	return append(proto.AppendUint(append(dst, kind), uint64(n)), "\r\n"...)
}

// maxArgument is a little over the largest value that Redis takes.
const maxArgument = 513 << 20

// CommandError is a fault in a command that is being parsed.
type CommandError struct {
	Cause string // for a user
	Redis string // what Redis says of it, after "Protocol error: "
}

func (e *CommandError) Error() string { return e.Cause }

// ParseCommand appends to args the arguments of the command that in begins with, as slices of in, and
// returns the command's length. A length of 0 means that in holds only a part of it. An error is a [*CommandError].
func ParseCommand(args [][]byte, in []byte) ([][]byte, int, error) {
	count, at, err := parseLength(in, 0, '*')
	if at == 0 {
		return args, 0, err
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
			return args, 0, &CommandError{fmt.Sprintf("argument %d does not end after the %d bytes that it declares "+
				"(lengths count bytes, not characters)", i+1, size), "invalid bulk length"}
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
		return 0, 0, &CommandError{
			fmt.Sprintf("expected %q and found %s", kind, firstLine(in[at:])), fmt.Sprintf("expected '%c', got '%s'", kind, in[at:at+1]),
		}
	}
	i := at + 1
	for ; i < len(in) && in[i]-'0' < 10; i++ {
		if n = n*10 + int(in[i]-'0'); n > maxArgument {
			return 0, 0, lengthError(kind, "the length "+firstLine(in[at:])+" is more than Redis takes")
		}
	}
	switch {
	case i == len(in) || i+1 == len(in) && in[i] == '\r':
		return 0, 0, nil
	case i == at+1 || in[i] != '\r' && in[i] != '\n' || in[at+1] == '0' && i > at+2:
		return 0, 0, lengthError(kind, firstLine(in[at:])+" is not a length")
	case in[i] == '\n' || in[i+1] != '\n':
		return 0, 0, lengthError(kind, "a RESP line ends in a bare LF or CR rather than CRLF: "+
			"RESP is binary, and this file's line ends seem to have been converted")
	}
	return n, i + 2, nil
}

func lengthError(kind byte, cause string) error {
	if kind == '*' {
		return &CommandError{cause, "invalid multibulk length"}
	}
	return &CommandError{cause, "invalid bulk length"}
}

// firstLine quotes the first line of text for a message.
func firstLine(text []byte) string {
	if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
		text = text[:end]
	}
	return proto.Excerpt(text)
}

package testserver

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// ReplyError is an error reply from a RESP server.
type ReplyError string

func (e ReplyError) Error() string { return string(e) }

// AppendCommand appends a RESP command whose arguments are printed as by fmt.Sprint.
func AppendCommand(dst []byte, args ...any) []byte {
	dst = fmt.Appendf(dst, "*%d\r\n", len(args))
	for _, arg := range args {
		text := fmt.Sprint(arg)
		dst = fmt.Appendf(dst, "$%d\r\n%s\r\n", len(text), text)
	}
	return dst
}

func roundTrip(out io.Writer, in *bufio.Reader, args ...any) (any, error) {
	if _, err := out.Write(AppendCommand(nil, args...)); err != nil {
		return nil, err
	}
	reply, err := ReadRESP(in)
	if refusal, ok := reply.(ReplyError); ok {
		return nil, refusal
	}
	return reply, err
}

// ReadRESP reads one RESP2 value: a string, an int64, nil, a [ReplyError] or a []any of these.
func ReadRESP(in *bufio.Reader) (any, error) {
	line, err := in.ReadString('\n')
	if err != nil {
		return nil, err
	}
	text := strings.TrimSuffix(line[1:], "\r\n")
	n, err := strconv.ParseInt(text, 10, 64)
	switch kind := line[0]; {
	case kind == '+':
		return text, nil
	case kind == '-':
		return ReplyError(text), nil
	case err != nil || strings.IndexByte(":$*", kind) < 0:
		return nil, fmt.Errorf("not RESP2: %q", line)
	case kind == ':':
		return n, nil
	case n < 0:
		return nil, nil
	case kind == '$':
		value := make([]byte, n+2)
		_, err := io.ReadFull(in, value)
		return string(value[:n]), err
	}
	values := make([]any, n)
	for i := range values {
		if values[i], err = ReadRESP(in); err != nil {
			return nil, err
		}
	}
	return values, nil
}

package testserver

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// ReplyError is an error reply from a RESP server.
type ReplyError string

func (e ReplyError) Error() string { return string(e) }

// AppendCommand appends a RESP command whose arguments are printed as by fmt.Sprint.
func AppendCommand(dst []byte, args ...any) []byte {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = fmt.Sprint(arg)
	}
	return resp.AppendCommand(dst, words...)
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
	v, err := resp.Read(&proto.Reader{Reader: in, Budget: math.MaxInt})
	return plain(v), err
}

func plain(v resp.Value) any {
	switch v.Kind {
	case '+', '$':
		return v.Text
	case '-':
		return ReplyError(v.Text)
	case ':':
		n, _ := strconv.ParseInt(v.Text, 10, 64) // Read has checked it
		return n
	case '*':
		values := make([]any, len(v.Items))
		for i, item := range v.Items {
			values[i] = plain(item)
		}
		return values
	}
	return nil
}

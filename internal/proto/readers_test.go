package proto_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/workload"
)

type readFunc func(*proto.Reader) (any, error)

func readRESP(r *proto.Reader) (any, error)   { return resp.Read(r) }
func readBinary(r *proto.Reader) (any, error) { return mcbin.Read(r) }

func readText(shape workload.TextReply) readFunc {
	return func(r *proto.Reader) (any, error) {
		var items []mctext.Item
		last, err := mctext.Read(r, shape, func(item mctext.Item) { items = append(items, item) })
		return fmt.Sprint(items, " ", string(last)), err
	}
}

func TestWholeReplies(t *testing.T) {
	long := strings.Repeat("x", 2000) // more than the buffer holds
	for _, c := range []struct {
		read        readFunc
		reply, want string
	}{
		{readRESP, ">1\r\n:1\r\n*2\r\n$6\r\nab\r\ncd\r\n|1\r\n+a\r\n+b\r\n$-1\r\n", "{42  0 [{36 ab\r\n 6 []} {95  0 []}]}"},
		{readRESP, "-" + long + "\r\n", "{45 " + long + " 0 []}"},
		{readText(workload.TextItems), "VALUE k 7 5 99\r\nEND\r\n\r\nEND\r\n", "[{k 7 END\r 5}] END"},
		{readText(workload.TextItems), "VA 2 c1\r\nhi\r\n", "[{  hi 2}] HD"},
		{readText(workload.TextItems), "STAT pid 1\r\nATTR type=kv\r\nEND\r\n", "[{pid  1 0} {type  kv 0}] END"},
		{readText(workload.TextNamedElements), "VALUE 0 2\r\n0x01 0x02 1 a\r\n5 3 b c\r\nTRIMMED\r\n", "[{  a 1} {  b c 3}] TRIMMED"},
		{readBinary, "\x81" + string(mcbin.AppendRequest(nil, mcbin.GetK, []byte("ex"), []byte("k"), []byte("value")))[1:], "{12 0 ex k valu 5}"},
	} {
		for _, in := range []io.Reader{strings.NewReader(c.reply), iotest.OneByteReader(strings.NewReader(c.reply))} {
			r := proto.NewReader(in, 512)
			r.Keep = 4
			got, err := c.read(r)
			if _, end := r.Peek(1); err != nil || fmt.Sprint(got) != c.want || end == nil {
				t.Errorf("%.60q gives %.60q, %v", c.reply, fmt.Sprint(got), err)
			}
		}
		if _, err := c.read(proto.NewReader(strings.NewReader(c.reply[:len(c.reply)-1]), 512)); !errors.Is(err, io.EOF) {
			t.Errorf("%.60q cut short gives %v", c.reply, err)
		}
	}
}

func TestMalformedAndOversizedReplies(t *testing.T) {
	for reply, read := range map[string]readFunc{
		"$1\r\nab\r\n": readRESP, "+OK\n": readRESP, "$999999\r\n": readRESP, strings.Repeat("*1\r\n", 100): readRESP,
		"+" + strings.Repeat("x", 1<<16): readRESP, "*999999\r\n" + strings.Repeat(":1\r\n", 1<<15): readRESP,
		"VALUE k 0 -1\r\n": readText(workload.TextItems), "VALUE 0 1\r\nx y\r\n": readText(workload.TextElements),
		"ERROR\r\n": readBinary,
	} {
		r := proto.NewReader(strings.NewReader(reply), 512)
		r.Budget = 1 << 16
		if _, err := read(r); !errors.Is(err, proto.ErrMalformed) {
			t.Errorf("%.40q gives %v", reply, err)
		}
	}
}

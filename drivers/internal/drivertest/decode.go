// Package drivertest holds the checks that the tests of every protocol run on their codec.
package drivertest

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// Op returns an operation on literal keys, whose value is "v".
func Op(kind workload.Kind, keys ...string) drivers.Command {
	data := &workload.Data{Value: []byte("v")}
	for _, key := range keys {
		data.Keys = append(data.Keys, []byte(key))
	}
	return drivers.Command{Op: workload.Op{Kind: kind, Data: data, Size: 1, Count: uint16(len(keys))}}
}

// With returns cmd with the flags set.
func With(flags workload.Flags, cmd drivers.Command) drivers.Command {
	cmd.Flags |= flags
	return cmd
}

// Own returns a group of RESP commands, each given as words with spaces between them.
func Own(lines ...string) drivers.Command {
	data := &workload.Data{}
	for _, line := range lines {
		var args [][]byte
		for word := range strings.FieldsSeq(line) {
			args = append(args, []byte(word))
		}
		data.Commands = append(data.Commands, args)
	}
	return drivers.Command{Op: workload.Op{Kind: workload.Command, Data: data}}
}

// Describe gives replies as in "hit(2/3) ok=7": status, hits of keys where there are several, number.
func Describe(commands []drivers.Command) string {
	words := make([]string, len(commands))
	for i, cmd := range commands {
		words[i] = cmd.Status.String()
		if keys := cmd.Hits + cmd.Misses; keys > 1 {
			words[i] += fmt.Sprintf("(%d/%d)", cmd.Hits, keys)
		}
		if cmd.Number != 0 {
			words[i] += fmt.Sprintf("=%d", int64(cmd.Number))
		}
	}
	return strings.Join(words, " ")
}

// Setup makes a codec, and the commands that are pending on it.
type Setup func(options drivers.Options) (drivers.Codec, []drivers.Command)

// Result is all that a codec made of some bytes.
type Result struct {
	Done   []drivers.Command
	Errors []string // given to OnError
	Left   int      // bytes not consumed
	Err    error
}

// Encoded is the Setup that encodes batches one after another.
func Encoded(d drivers.Driver, base drivers.Options, batches ...[]drivers.Command) Setup {
	return func(options drivers.Options) (drivers.Codec, []drivers.Command) {
		base.OnError = options.OnError
		codec := d.NewCodec(base)
		var pending []drivers.Command
		for _, batch := range batches {
			pending = append(pending, batch...)
			codec.Encode(nil, pending[len(pending)-len(batch):])
		}
		return codec, pending
	}
}

// feed decodes the pieces as the engine would, moving the pending commands between calls.
func feed(t testing.TB, setup Setup, pieces ...[]byte) Result {
	t.Helper()
	var r Result
	codec, pending := setup(drivers.Options{OnError: func(cmd *drivers.Command, text []byte) {
		r.Errors = append(r.Errors, fmt.Sprintf("%s %s: %s", cmd.Kind, cmd.Status, text))
	}})
	var in []byte
	for _, piece := range pieces {
		in = append(in, piece...)
		done, used, err := codec.Decode(slices.Clip(in), pending)
		r.Done = append(r.Done, pending[:done]...)
		if pending = pending[done:]; len(pending) < 64 {
			pending = slices.Clone(pending)
		}
		if err != nil {
			r.Err = err
			return r
		}
		if in = in[used:]; len(in) > drivers.MaxUnparsed {
			t.Fatalf("%d bytes were left unparsed", len(in))
		}
	}
	r.Left = len(in)
	return r
}

// AtEverySplit decodes a reply whole, cut in two at every byte, and a byte at a time.
// It fails the test unless all give the result that it returns.
func AtEverySplit(t testing.TB, setup Setup, reply []byte) Result {
	t.Helper()
	whole := feed(t, setup, reply)
	for at := range reply {
		same(t, whole, feed(t, setup, reply[:at], reply[at:]), at)
	}
	same(t, whole, feed(t, setup, slices.Collect(slices.Chunk(reply, 1))...), 1)
	return whole
}

func same(t testing.TB, whole, split Result, at int) {
	t.Helper()
	sameReply := func(a, b drivers.Command) bool { return a.Reply == b.Reply }
	if !slices.EqualFunc(whole.Done, split.Done, sameReply) || !reflect.DeepEqual(whole.Errors, split.Errors) ||
		whole.Left != split.Left || (whole.Err == nil) != (split.Err == nil) {
		t.Fatalf("whole: %s\ncut at %d: %s", whole, at, split)
	}
}

func (r Result) String() string {
	return fmt.Sprintf("[%s], errors %q, %d bytes left, %v", Describe(r.Done), r.Errors, r.Left, r.Err)
}

// Case is a scripted exchange.
type Case struct {
	Name    string
	Options drivers.Options
	Batch   []drivers.Command
	Next    []drivers.Command // a second batch, encoded before the first is answered
	Request string            // checked if set
	Reply   string
	Want    string   // as given by Describe
	Errors  []string // "kind status: text" for each call of OnError
	Err     string   // part of the error that ends the connection
}

// Run checks each case at every split.
func Run(t *testing.T, d drivers.Driver, cases []Case) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			codec := d.NewCodec(c.Options)
			request := codec.Encode(codec.Encode(nil, slices.Clone(c.Batch)), slices.Clone(c.Next))
			if c.Request != "" && string(request) != c.Request {
				t.Errorf("sent %q\nwant %q", request, c.Request)
			}
			got := AtEverySplit(t, Encoded(d, c.Options, c.Batch, c.Next), []byte(c.Reply))
			if Describe(got.Done) != c.Want || !slices.Equal(got.Errors, c.Errors) || got.Left > 0 ||
				(got.Err == nil) != (c.Err == "") || got.Err != nil && !strings.Contains(got.Err.Error(), c.Err) {
				t.Errorf("got %s\nwant [%s], errors %q, error with %q", got, c.Want, c.Errors, c.Err)
			}
		})
	}
}

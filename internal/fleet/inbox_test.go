package fleet

import (
	"slices"
	"strconv"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func TestInboxJoinsFramesDropsCopiesAndFindsGaps(t *testing.T) {
	in := newInbox()
	for _, frame := range []struct {
		agent  string
		number int
		more   bool
		data   string
	}{
		{"a", 1, false, `{"Step":1}`},
		{"a", 1, false, `{"Step":1}`},
		{"a", 2, true, `{"St`},
		{"b", 1, false, `{"Step":7}`},
		{"a", 2, true, `{"St`},
		{"a", 3, false, `ep":2}`},
		{"b", 3, false, `{"Step":9}`},
		{"b", 4, false, `{"Step":10}`},
		{"c", 1, false, `]`},
	} {
		header := nats.Header{jetstream.MsgIDHeader: {frameID("s", frame.agent, frame.number)}}
		if frame.more {
			header.Set(moreHeader, "1")
		}
		in.take(header, []byte(frame.data))
	}
	in.take(nil, []byte("not one of ours"))
	close(in.arrivals)

	var got []string
	for a := range in.arrivals {
		if <-a.decoded; a.event.Gone != "" {
			got = append(got, a.agent+" gone")
		} else {
			got = append(got, a.agent+strconv.Itoa(a.event.Step))
		}
	}
	if want := []string{"a1", "b7", "a2", "b gone", "c gone"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

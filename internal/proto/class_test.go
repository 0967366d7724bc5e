package proto

import (
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
)

func TestClasses(t *testing.T) {
	text := func(line string) Class { return TextClass([]byte(line)) }
	resp := func(text string) Class { return RESPClass([]byte(text)) }
	for i, c := range []struct {
		got    Class
		status drivers.Status
		load   Verdict
	}{
		{text("STORED"), drivers.OK, Done},
		{text("12   "), drivers.OK, Done},
		{text("HD c1 Oa"), drivers.Hit, Done},
		{text("COUNT=3"), drivers.Hit, Done},
		{text("NOTHING_TO_UPDATE"), drivers.NotStored, Unmet},
		{text("NOT_FOUND"), drivers.NotFound, Unmet},
		{text("TYPE_MISMATCH"), drivers.Failed, Error},
		{text("SERVER_ERROR out of memory"), drivers.Failed, Error},
		{text("SWITCHOVER 10.0.0.1:11211"), drivers.Moved, Resend},
		{text("NOT_MY_KEY 1 2 g0"), drivers.Ask, Resend},
		{text("HTTP/1.1 400"), drivers.Failed, Unknown},
		{text(""), drivers.Failed, Unknown},
		{BinaryClass(2), drivers.Exists, Unmet},
		{BinaryClass(0x82), drivers.Failed, Error},
		{resp("LOADING Redis is loading"), drivers.TryAgain, Resend},
		{resp("ASK 1 :7000"), drivers.Ask, Resend},
		{resp("ASKED"), drivers.Failed, Error},
		// A measurement and a load differ on these.
		{text("OVERFLOWED"), drivers.Overflowed, Error},
		{MissingCollection, drivers.NotFound, Error},
		{StatusLost, drivers.Unconfirmed, Error},
	} {
		if c.got.Status != c.status || c.got.Load != c.load {
			t.Errorf("case %d is %+v", i, c.got)
		}
	}
}

package cmdfile

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
)

// A TTL of over 31 years is far more likely a Unix time, which passed that number in 2001.
const (
	firstDate = 1_000_000_000
	lastDate  = 10 * firstDate
)

// fractionalDate matches a Unix time as Python and Ruby write it.
var fractionalDate = regexp.MustCompile(`^[1-9]\d{9}\.\d+$`)

// expiry is a lifetime or a Unix time, in seconds. The zero value is for ever.
type expiry struct {
	seconds uint64
	isDate  bool
}

// exptime is the expiry as memcached and ARCUS take it. They hold a Unix time in 31 bits.
func (e expiry) exptime() uint64 {
	if e.isDate {
		return min(e.seconds, math.MaxInt32)
	}
	return mctext.Expiry(uint32(e.seconds))
}

// parseExpiry reads a TTL or a date. An empty cell, 0 and Redis's -1 mean for ever.
func (r *Reader) parseExpiry(cell []byte) (expiry, error) {
	if cell = bytes.TrimSpace(cell); len(cell) == 0 || string(cell) == "-1" || string(cell) == "-1.0" {
		return expiry{}, nil
	}
	n, isNumber := ParseCell(cell)
	if !isNumber && fractionalDate.Match(cell) {
		n, isNumber = proto.Uint(cell[:bytes.IndexByte(cell, '.')])
	}
	switch {
	case isNumber && r.columns.millis && n < 1000*firstDate:
		if r.isFirst("milliseconds") {
			r.noteHere("the TTL %s is taken as milliseconds, as its name says, and rounded up to seconds; so are the others", cell)
		}
		return expiry{seconds: (n + 999) / 1000}, nil
	case isNumber && n < firstDate:
		return expiry{seconds: n}, nil
	case isNumber && r.columns.lifetimes && n <= min(uint64(r.opened.Unix()), math.MaxInt32):
		// As a date it would drop the key, and some write such a number for "very long".
		if r.isFirst("long TTL") {
			r.noteHere("the TTL %s is taken as %d years; if it is a Unix time, name its column exptime", cell, n/(365*24*3600))
		}
		return expiry{seconds: n}, nil
	case isNumber && n >= 1000*firstDate:
		n /= 1000 // milliseconds
	case !isNumber:
		n = 0
		if date, err := time.Parse(time.RFC3339, string(cell)); err == nil {
			n = uint64(max(date.Unix(), firstDate))
		}
	}
	if n < firstDate || n >= lastDate {
		return expiry{}, fmt.Errorf("the TTL %s is not a whole number of seconds, a Unix time or a date such as 2030-01-31T12:00:00Z "+
			"(--ttl-column %s leaves it out)", proto.Excerpt(cell), NoColumn)
	}
	r.noteDate(cell, time.Unix(int64(n), 0).UTC())
	return expiry{seconds: n, isDate: true}, nil
}

func (r *Reader) noteDate(cell []byte, date time.Time) {
	const layout = "2006-01-02 15:04:05 MST"
	switch {
	case !date.After(r.opened):
		if r.isFirst("past date") {
			r.noteHere("the expiry %s is taken as a date, %s, which has passed: this key and others like it expire at once",
				cell, date.Format(layout))
		}
	case r.speaksText() && date.Unix() > math.MaxInt32:
		if r.isFirst("late date") {
			r.noteHere("the expiry %s is a date after 2038-01-19, the last that the server takes, so it becomes that day", cell)
		}
	case r.isFirst("date"):
		r.noteHere("the expiry %s is taken as a date, %s, and so are others like it", cell, date.Format(layout))
	}
}

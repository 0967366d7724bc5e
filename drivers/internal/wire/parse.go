package wire

import (
	"bytes"
	"fmt"
	"math"

	"github.com/pipegauge/pipegauge/drivers"
)

// MaxLength is the longest value, and the most elements, that a reply may announce.
// It is twice the default limit of Redis and the highest that memcached can be given.
const MaxLength = 1 << 30

// Line returns the first line of in without its CRLF, and its length with it.
// The length is 0 if the line is not complete yet.
func Line(in []byte) (line []byte, n int, err error) {
	end := bytes.IndexByte(in[:min(len(in), drivers.MaxUnparsed)], '\n')
	switch {
	case end < 0 && len(in) >= drivers.MaxUnparsed:
		return nil, 0, Malformed("the line does not end", in)
	case end < 0:
		return nil, 0, nil
	case end == 0 || in[end-1] != '\r':
		return nil, 0, Malformed("the line does not end in CRLF", in[:end+1])
	}
	return in[:end-1], end + 1, nil
}

// HasPrefix is bytes.HasPrefix for a constant, which compiles to a comparison of words.
func HasPrefix(in []byte, prefix string) bool {
	return len(in) >= len(prefix) && string(in[:len(prefix)]) == prefix
}

// Digits reads a number of up to nine digits at in[at:], and returns it with the place after it.
// That place is at itself if there is no digit.
func Digits(in []byte, at int) (n, end int) {
	for end = at; end < len(in) && end < at+9 && in[end]-'0' <= 9; end++ {
		n = n*10 + int(in[end]-'0')
	}
	return n, end
}

// EndsLine reports whether CRLF stands at in[at:].
func EndsLine(in []byte, at int) bool {
	return at+1 < len(in) && in[at] == '\r' && in[at+1] == '\n'
}

// Uint parses the whole of text as a decimal number.
func Uint(text []byte) (n uint64, ok bool) {
	for _, c := range text {
		digit := uint64(c - '0')
		if digit > 9 || n > (math.MaxUint64-digit)/10 {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, len(text) > 0
}

// Length parses the whole of text as a size or count of at most [MaxLength].
func Length(text []byte) (n int, ok bool) {
	if number, ok := Uint(text); ok && number <= MaxLength {
		return int(number), true
	}
	return 0, false
}

// Word splits off the text before the first space.
func Word(text []byte) (word, rest []byte) {
	for i, c := range text {
		if c == ' ' {
			return text[:i], text[i+1:]
		}
	}
	return text, nil
}

// IsError reports whether a line is an error in memcached's text or meta protocol.
func IsError(line []byte) bool {
	return HasPrefix(line, "ERROR") || HasPrefix(line, "CLIENT_ERROR") || HasPrefix(line, "SERVER_ERROR")
}

// Malformed is the error for bytes that break the protocol.
func Malformed(why string, got []byte) error {
	return fmt.Errorf("malformed reply: %s: %s", why, quote(got))
}

// Unsolicited is the error for a reply that no command asked for.
func Unsolicited(got []byte) error {
	return fmt.Errorf("unsolicited reply: %s", quote(got))
}

// Surplus is for bytes that arrive while no reply is due. It waits for a whole line,
// so that the error holds the server's words.
func Surplus(in []byte) error {
	line, n, err := Line(in)
	if n == 0 {
		return err
	}
	return Unsolicited(line)
}

// TurnedAway returns an error if line is what a full server says to a new connection before it hangs up.
// That may look like the reply to the first command, which the server has not read.
func TurnedAway(line []byte) error {
	if HasPrefix(line, "-ERR max number of clients") || HasPrefix(line, "ERROR Too many open connections") {
		return fmt.Errorf("the server turned the connection away: %s", quote(line))
	}
	return nil
}

// quote makes a server's bytes short and safe to print.
func quote(got []byte) string {
	const most = 120
	if len(got) > most {
		return fmt.Sprintf("%+q...", got[:most])
	}
	return fmt.Sprintf("%+q", got)
}

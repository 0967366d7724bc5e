// Package proto holds what the wire formats share: lines, numbers and data blocks, the table that classes
// replies, and the policy on redirects. The formats themselves are in resp, mctext and mcbin.
//
// Each format has two layers. Functions on byte slices do not allocate, and serve the drivers.
// Functions on a [Reader] are built on those, and read one whole reply at a time.
package proto

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/pipegauge/pipegauge/drivers"
)

// MaxLength is the longest value, and the most elements, that a reply may announce.
// It is twice the default limit of Redis and the highest that memcached can be given.
const MaxLength = 1 << 30

// LongestError is how much of a server's error text is kept.
const LongestError = 1024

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

// Field returns word i of a line, counted from 0. It is empty if there is no such word.
func Field(line []byte, i int) (word []byte) {
	for ; i >= 0; i-- {
		word, line = Word(line)
	}
	return word
}

// AppendUint appends n in decimal. Sizes and counts are mostly small, and those skip strconv.
func AppendUint(dst []byte, n uint64) []byte {
	switch {
	case n < 10:
		return append(dst, '0'+byte(n))
	case n < 100:
		return append(dst, '0'+byte(n/10), '0'+byte(n%10))
	case n < 1000:
		return append(dst, '0'+byte(n/100), '0'+byte(n/10%10), '0'+byte(n%10))
	}
	return strconv.AppendUint(dst, n, 10)
}

// ErrMalformed is wrapped by every error for bytes that break the protocol.
var ErrMalformed = errors.New("malformed reply")

// Malformed is the error for bytes that break the protocol.
func Malformed(why string, got []byte) error {
	return fmt.Errorf("%w: %s: %s", ErrMalformed, why, quote(got))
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

// Excerpt quotes the start of a user's text for a message.
func Excerpt(text []byte) string {
	const most = 40
	if len(text) > most {
		return fmt.Sprintf("%q…", text[:most])
	}
	return fmt.Sprintf("%q", text)
}

// quote makes a server's bytes short and safe to print.
func quote(got []byte) string {
	const most = 120
	if len(got) > most {
		return fmt.Sprintf("%+q...", got[:most])
	}
	return fmt.Sprintf("%+q", got)
}

// Block follows a data block and the CRLF after it as they stream by.
type Block struct{ left int }

// Begin starts a block of the given size.
func (b *Block) Begin(size int) { b.left = size + len("\r\n") }

// Open reports whether more of the block is due.
func (b *Block) Open() bool { return b.left > 0 }

// Read consumes the first n bytes of in, of which data belongs to the value.
func (b *Block) Read(in []byte) (data []byte, n int, err error) {
	n = min(len(in), max(0, b.left-2))
	data = in[:n]
	for b.left -= n; b.left > 0 && n < len(in); b.left, n = b.left-1, n+1 {
		if in[n] != "\r\n"[2-b.left] {
			return nil, 0, Malformed("a value runs past its stated length", in[n:n+1])
		}
	}
	return data, n, nil
}

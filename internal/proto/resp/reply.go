// Package resp writes and parses RESP2 and RESP3, the protocol of Redis.
package resp

import "github.com/pipegauge/pipegauge/internal/proto"

// MaxNesting is far deeper than any reply of Redis.
const MaxNesting = 64

// Shape is a set of types of values.
type Shape uint8

// The shapes. Bulk is any string that has a length, and Array any aggregate.
const (
	Simple Shape = 1 << iota
	Integer
	Bulk
	Null
	Array
	Other
)

// Header is the line that starts a RESP value.
type Header struct {
	Kind   byte
	Shape  Shape
	Text   []byte // the rest of the line
	Length int    // bytes in a string, or values in an aggregate
}

// ParseHeader parses a line without its CRLF.
func ParseHeader(line []byte) (Header, error) {
	if len(line) == 0 {
		return Header{}, proto.Malformed("the line is empty", line)
	}
	h := Header{Kind: line[0], Text: line[1:], Shape: Other}
	switch h.Kind {
	case '+':
		h.Shape = Simple
	case '_':
		h.Shape = Null
	case '-', ',', '#', '(':
	case ':':
		digits := h.Text
		if proto.HasPrefix(digits, "-") || proto.HasPrefix(digits, "+") {
			digits = digits[1:]
		}
		if _, ok := proto.Uint(digits); !ok {
			return h, proto.Malformed("not an integer", line)
		}
		h.Shape = Integer
	case '$', '=', '!':
		return h.withLength(Bulk, line)
	case '*', '~', '>', '%', '|':
		return h.withLength(Array, line)
	default:
		return h, proto.Malformed("not RESP", line)
	}
	return h, nil
}

func (h Header) withLength(s Shape, line []byte) (Header, error) {
	if string(h.Text) == "-1" && (h.Kind == '$' || h.Kind == '*') {
		h.Shape = Null
		return h, nil
	}
	length, ok := proto.Length(h.Text)
	if !ok {
		return h, proto.Malformed("impossible length", line)
	}
	if h.Kind == '%' || h.Kind == '|' {
		length *= 2
	}
	h.Shape, h.Length = s, length
	return h, nil
}

// Aside reports whether the value is a push or an attribute, which are no part of any reply.
func (h Header) Aside() bool { return h.Kind == '>' || h.Kind == '|' }

// PlainLength is the length of the string or integer that in begins with, or 0 if there is no whole one.
// It is the fast path for a caller that only counts successes.
func PlainLength(in []byte) int {
	switch {
	case len(in) < len(":0\r\n"):
	case in[0] == '+' || in[0] == ':':
		end := 2
		for end < len(in) && in[end] != '\n' {
			end++
		}
		if proto.EndsLine(in, end-1) {
			return end + 1
		}
	case in[0] == '$':
		if size, at := proto.Digits(in, 1); at > 1 && proto.EndsLine(in, at) && proto.EndsLine(in, at+2+size) {
			return at + size + 4
		}
	}
	return 0
}

// Value is a whole reply, or a part of one.
type Value struct {
	Kind   byte    // its first byte; '_' for every form of null
	Text   string  // of all but aggregates; a string is cut to the reader's Keep
	Length int     // of a string, before it was cut
	Items  []Value // of an aggregate; those of a map are its keys and values in turn
}

// Failed reports whether the value is an error.
func (v Value) Failed() bool { return v.Kind == '-' || v.Kind == '!' }

// Read reads one reply, and skips pushes and attributes. The server's refusal is a value, not an error.
func Read(r *proto.Reader) (Value, error) { return read(r, 0, nil) }

// ReadEach is [Read] that hands the items of an aggregate to each as they come, and does not keep them.
func ReadEach(r *proto.Reader, each func(i int, item Value)) (Value, error) { return read(r, 0, each) }

func read(r *proto.Reader, depth int, each func(int, Value)) (Value, error) {
	for {
		line, err := r.Line()
		if err != nil {
			return Value{}, err
		}
		h, err := ParseHeader(line)
		v := Value{Kind: h.Kind}
		switch {
		case err != nil:
		case h.Shape == Null:
			v.Kind = '_'
		case h.Kind == '!':
			v.Text, err = r.Block(h.Length)
		case h.Shape == Bulk:
			v.Length = h.Length
			v.Text, err = r.Data(h.Length)
		case h.Shape != Array:
			v.Text = string(h.Text)
		case depth == MaxNesting:
			err = proto.Malformed("nested too deeply", line)
		case h.Aside():
			_, err = readItems(r, h.Length, depth, func(int, Value) {})
		default:
			v.Items, err = readItems(r, h.Length, depth, each)
		}
		if err != nil || !h.Aside() {
			return v, err
		}
	}
}

func readItems(r *proto.Reader, n, depth int, each func(int, Value)) (items []Value, err error) {
	for i := range n {
		item, err := read(r, depth+1, nil)
		switch {
		case err != nil:
			return nil, err
		case each != nil:
			each(i, item)
		default:
			items = append(items, item)
		}
	}
	return items, nil
}

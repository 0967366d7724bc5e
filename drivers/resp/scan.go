package resp

import "github.com/pipegauge/pipegauge/drivers/internal/wire"

// maxNesting is far deeper than any reply of Redis.
const maxNesting = 64

// header is the line that starts a RESP value.
type header struct {
	kind   byte
	shape  shape
	text   []byte // the rest of the line
	length int    // bytes in a string, or values in an aggregate
}

func parseHeader(line []byte) (header, error) {
	if len(line) == 0 {
		return header{}, wire.Malformed("the line is empty", line)
	}
	h := header{kind: line[0], text: line[1:], shape: other}
	switch h.kind {
	case '+':
		h.shape = simple
	case '_':
		h.shape = null
	case '-', ',', '#', '(':
	case ':':
		digits := h.text
		if wire.HasPrefix(digits, "-") || wire.HasPrefix(digits, "+") {
			digits = digits[1:]
		}
		if _, ok := wire.Uint(digits); !ok {
			return h, wire.Malformed("not an integer", line)
		}
		h.shape = integer
	case '$', '=', '!':
		return h.withLength(bulk, line)
	case '*', '~', '>', '%', '|':
		return h.withLength(array, line)
	default:
		return h, wire.Malformed("not RESP", line)
	}
	return h, nil
}

func (h header) withLength(s shape, line []byte) (header, error) {
	if string(h.text) == "-1" && (h.kind == '$' || h.kind == '*') {
		h.shape = null
		return h, nil
	}
	length, ok := wire.Length(h.text)
	if !ok {
		return h, wire.Malformed("impossible length", line)
	}
	if h.kind == '%' || h.kind == '|' {
		length *= 2
	}
	h.shape, h.length = s, length
	return h, nil
}

// aside reports whether the value is a push or an attribute, which are no part of any reply.
func (h header) aside() bool { return h.kind == '>' || h.kind == '|' }

// nesting follows the aggregates that are open.
type nesting struct {
	open   []aggregate
	asides int // how many of them are asides
}

type aggregate struct {
	left  int
	aside bool
}

func (n *nesting) push(h header) {
	n.open = append(n.open, aggregate{h.length, h.aside()})
	if h.aside() {
		n.asides++
	}
}

// endValue closes the aggregates that a value fills, and reports whether it ends a reply.
func (n *nesting) endValue() bool {
	for len(n.open) > 0 {
		top := &n.open[len(n.open)-1]
		if top.left--; top.left > 0 {
			return false
		}
		n.open = n.open[:len(n.open)-1]
		if top.aside {
			n.asides--
			return false
		}
	}
	return true
}

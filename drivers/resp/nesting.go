package resp

import "github.com/pipegauge/pipegauge/internal/proto/resp"

// nesting follows the aggregates that are open.
type nesting struct {
	open   []aggregate
	asides int // how many of them are asides
}

type aggregate struct {
	left  int
	aside bool
}

func (n *nesting) push(h resp.Header) {
	n.open = append(n.open, aggregate{h.Length, h.Aside()})
	if h.Aside() {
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

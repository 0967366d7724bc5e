package loader

import (
	"hash/maphash"
	"slices"

	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/target"
)

const (
	maxRun = 1000
	// maxDeferred ends the search for commands that can go in a round.
	maxDeferred = 256
)

// round is the state of planning what a chunk sends next.
//
// A command must not overtake an earlier one for the same key. A server can turn one command away and
// run the next, if a slot finishes moving or the cluster comes up between the two. So in one round
// each key belongs to one run, which cannot have a later command take effect without the earlier:
// in a cluster a transaction around the key's commands, and in ARCUS a pipe. A command that cannot join
// its key's run waits for the next round, and so does everything after it for that key.
type round struct {
	seed    maphash.Seed
	holders map[uint64]int32 // by a key's hash: the run that holds it, or closed
	hashes  []uint64         // of the keys of the unit at hand
	runs    []run
	next    []int32 // by item: the next of its run

	noTransactions bool   // the server refuses MULTI
	noAsking       string // why it refuses ASKING, if it does
	switchedOver   bool   // an ARCUS node has redirected a command
	refusal        string // the last reason for which a command was turned away
}

// closed holds a key that nothing more may touch in this round.
const closed = -1

type run struct{ first, last, length int32 }

// planWhole sends a chunk as it is, to the only node.
func (l *loader) planWhole(c *chunk) {
	if len(c.items) == 0 {
		return
	}
	b := l.batchFor(c, l.primary)
	b.wire = c.wire
	for i := range c.items {
		b.addRequest(c, int32(i))
	}
}

// plan divides as many of the pending commands among the nodes as can safely go together.
func (l *loader) plan(c *chunk) {
	r, layout := &l.round, l.deployment.Layout()
	if r.holders == nil {
		r.seed, r.holders = maphash.MakeSeed(), map[uint64]int32{}
	}
	clear(r.holders)
	r.runs, r.next = r.runs[:0], slices.Grow(r.next[:0], len(c.items))[:len(c.items)]
	deferred, keyed, keyless := 0, false, false
	for _, i := range c.pending {
		keys := c.keysOf(i)
		// A command without keys may concern any key, so it shares no round with those that have one.
		if keyed, keyless = keyed || len(keys) > 0, keyless || len(keys) == 0; keyed && keyless && l.resends() {
			break
		}
		placed := true
		switch {
		case len(keys) == 0:
			l.placeKeyless(c, i, layout)
		case l.cluster:
			placed = l.placeInRun(c, i, keys)
		case len(keys) > 1 && (layout.Ring || l.server.ErrorPerKey):
			placed = l.placeEachKey(c, i, keys, layout)
		case l.pipes:
			placed = l.placeInPipe(c, i, keys, layout)
		default:
			l.batchFor(c, layout.Route(keys[0], false, 0)).addUnit(c, i)
		}
		if !placed {
			r.hold(closed)
			if deferred++; deferred == maxDeferred {
				break
			}
		}
	}
	if l.cluster {
		for _, run := range r.runs {
			l.addRun(c, run, layout)
		}
	}
	for _, b := range c.batches {
		b.closePipe()
	}
}

// holder returns who holds the first of the keys that is held, and remembers the keys for hold.
func (r *round) holder(keys [][]byte) (holder int32, held bool) {
	r.hashes = r.hashes[:0]
	for _, key := range keys {
		hash := maphash.Bytes(r.seed, key)
		if r.hashes = append(r.hashes, hash); !held {
			holder, held = r.holders[hash]
		}
	}
	return holder, held
}

func (r *round) hold(holder int32) {
	for _, hash := range r.hashes {
		r.holders[hash] = holder
	}
}

func (r *round) newRun(i int32) int32 {
	r.runs = append(r.runs, run{first: i, last: i, length: 1})
	return int32(len(r.runs) - 1)
}

func (l *loader) placeKeyless(c *chunk, i int32, layout *target.Layout) {
	nodes := layout.Nodes[:1]
	if slices.ContainsFunc(c.items[i:i+c.items[i].span], func(it item) bool { return it.flags&everywhere != 0 }) {
		nodes = layout.Nodes
		// A node that was only redirected to misses this, and so needs a new connection the next time.
		for node, link := range l.links {
			if l.cluster && !slices.Contains(nodes, node) && !slices.ContainsFunc(c.batches, func(b *batch) bool { return b.node == node }) {
				link.close()
				delete(l.links, node)
			}
		}
	} else if named := c.items[i].named; named > 0 { // it has a key after all
		nodes = []int{int(named - 1)}
	}
	for _, node := range nodes {
		b := l.batchFor(c, node)
		b.closePipe()
		b.addUnit(c, i)
	}
}

func (l *loader) placeInRun(c *chunk, i int32, keys [][]byte) bool {
	r, it := &l.round, &c.items[i]
	if it.span > 1 && spansSlots(keys) {
		c.fail(i, "CROSSSLOT the keys of this transaction are in different slots; give them one {hash tag}")
		for j := range it.span {
			c.items[i+j].state = failed
		}
		return true
	}
	wrappable := it.span == 1 && len(keys) == 1 && it.flags&unwrapped == 0 && !r.noTransactions
	holder, held := r.holder(keys)
	switch {
	case !held:
		if holder = r.newRun(i); !wrappable {
			holder = closed
		}
		r.hold(holder)
	case holder == closed || !wrappable || r.runs[holder].length == maxRun:
		return false
	default:
		run := &r.runs[holder]
		r.next[run.last], run.last = i, i
		run.length++
	}
	return true
}

func spansSlots(keys [][]byte) bool {
	slot := route.Slot(keys[0])
	return slices.ContainsFunc(keys[1:], func(key []byte) bool { return route.Slot(key) != slot })
}

func (l *loader) addRun(c *chunk, run run, layout *target.Layout) {
	node, first := layout.Route(c.keysOf(run.first)[0], false, 0), &c.items[run.first]
	if first.named > 0 {
		node = int(first.named - 1)
	}
	b := l.batchFor(c, node)
	if first.asked {
		b.addFraming(resp.Asking, 1) // it lasts through a transaction
	}
	if run.length == 1 {
		b.addUnit(c, run.first)
		return
	}
	b.addFraming("*1\r\n$5\r\nMULTI\r\n", run.length+2)
	for i, left := run.first, run.length; left > 0; i, left = l.round.next[i], left-1 {
		b.addUnit(c, i)
	}
	b.addFraming("*1\r\n$4\r\nEXEC\r\n", 0)
}

func (l *loader) placeInPipe(c *chunk, i int32, keys [][]byte, layout *target.Layout) bool {
	node := layout.Route(keys[0], false, 0)
	if named := c.items[i].named; named > 0 {
		node = int(named - 1)
	}
	r, b := &l.round, l.batchFor(c, node)
	isPipeable := c.items[i].flags&pipeable != 0
	joins := isPipeable && c.items[i].flags&leads == 0 && b.pipe.length > 0 && b.pipe.length < mctext.MaxPipe
	if holder, held := r.holder(keys); held && (!joins || holder != b.pipe.run) {
		return false
	}
	if !joins {
		b.closePipe()
	}
	switch {
	case !isPipeable:
		b.addUnit(c, i)
	case joins:
		r.hold(b.pipe.run)
		b.addToPipe(c, i)
	default:
		// The first command of a pipe is never dropped, so it need not hold its key.
		b.pipe.run = r.newRun(i)
		b.addToPipe(c, i)
	}
	if r.switchedOver && !joins { // a node that is becoming the master refuses one command and runs the next
		r.hold(closed)
	}
	return true
}

// batchFor returns the chunk's batch for a node in this round.
func (l *loader) batchFor(c *chunk, node int) *batch {
	for _, b := range c.batches {
		if b.node == node {
			return b
		}
	}
	if len(l.spare) == 0 {
		l.spare = append(l.spare, new(batch))
	}
	b := l.spare[len(l.spare)-1]
	l.spare = l.spare[:len(l.spare)-1]
	*b = batch{node: node, binary: l.binary, own: b.own[:0], requests: b.requests[:0], problems: b.problems[:0]}
	c.batches = append(c.batches, b)
	return b
}

// dropSettled leaves pending what still waits.
func (c *chunk) dropSettled() {
	c.pending = slices.DeleteFunc(c.pending, func(i int32) bool { return c.items[i].state != waiting })
}

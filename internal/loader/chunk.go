package loader

import (
	"slices"
	"sync"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/workload"
)

// chunk is a stretch of consecutive commands. A fixed number of chunks go round between the feeder
// and the loader, which bounds memory. A transaction is never divided between two.
type chunk struct {
	first int64 // number of its first command
	wire  []byte
	items []item
	keys  [][]byte // only where commands are routed; slices of names
	names []byte

	raw       bool // the input is raw RESP, so places are offsets
	selects   bool // it holds a SELECT
	setsUp    bool // it holds a login or a WATCH
	manyKeys  bool // it holds a text command with several keys
	barrier   bool // it ends with a SELECT that must succeed before anything more is sent
	uncounted bool // it repeats a SELECT from the part that --skip passed over
	notes     []string
	err       error // what ended the input after these commands, if not its end

	pending  []int32 // first items of the units that are still to be sent, in order
	batches  []*batch
	busy     sync.WaitGroup // the writers and readers of its batches
	failures []failure
}

// item is one command.
type item struct {
	at     int64 // its line or offset
	end    int   // of its bytes in wire
	keyEnd int32
	// span is the number of commands in the unit that begins here: 1, or those of MULTI…EXEC. It is 0 inside one.
	span  int32
	named int32 // 1 + the node that a redirect sent it to, or 0 if it goes by its key
	asked bool  // that was an ASK
	flags flags
	state state
	reply workload.TextReply
}

type flags uint16

const (
	everywhere flags = 1 << iota // it concerns every node
	pipeable
	leads // it can only begin a pipe
	inserts
	listsKeys // it is get or a relative
	selects
	logsIn
	watches
	unwrapped // it must not go in a transaction of our own
)

// state is what became of a command. Where nodes disagree about one that went to all, the highest holds.
type state uint8

const (
	confirmed state = iota
	waiting         // not sent, or turned away without having run
	failed
	inDoubt
)

type failure struct {
	item int32
	text string
}

func (c *chunk) reset() {
	*c = chunk{wire: c.wire[:0], items: c.items[:0], keys: c.keys[:0], names: c.names[:0],
		pending: c.pending[:0], batches: c.batches[:0], failures: c.failures[:0]}
}

func (c *chunk) addKey(key []byte) {
	c.names = append(c.names, key...)
	c.keys = append(c.keys, c.names[len(c.names)-len(key):])
}

// truncate drops the items from n on.
func (c *chunk) truncate(n int) {
	c.wire, c.items = c.wire[:c.start(int32(n))], c.items[:n]
}

func (c *chunk) start(i int32) int {
	if i == 0 {
		return 0
	}
	return c.items[i-1].end
}

func (c *chunk) wireOf(i int32) []byte { return c.wire[c.start(i):c.items[i].end] }

// keysOf returns the keys of the whole unit that begins at i.
func (c *chunk) keysOf(i int32) [][]byte {
	from := int32(0)
	if i > 0 {
		from = c.items[i-1].keyEnd
	}
	return c.keys[from:c.items[i+c.items[i].span-1].keyEnd]
}

func (c *chunk) place(i int32) cmdfile.Place {
	if c.raw {
		return cmdfile.Place{Number: c.first + int64(i), Offset: c.items[i].at}
	}
	return cmdfile.Place{Number: c.first + int64(i), Line: c.items[i].at}
}

// mark raises the state of the commands of some requests.
func (c *chunk) mark(requests []request, s state) {
	for _, request := range requests {
		if request.item != framing {
			c.items[request.item].state = max(c.items[request.item].state, s)
		}
	}
}

func (c *chunk) fail(i int32, text string) {
	if it := &c.items[i]; it.state < failed {
		it.state = failed
		c.failures = append(c.failures, failure{i, text})
	}
}

// firstFailedUnit is where the first command or transaction with a failure begins, or else the chunk's length.
func (c *chunk) firstFailedUnit() int {
	i := slices.IndexFunc(c.items, func(it item) bool { return it.state == failed })
	if i < 0 {
		return len(c.items)
	}
	for c.items[i].span == 0 {
		i--
	}
	return i
}

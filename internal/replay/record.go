package replay

import (
	"slices"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/workload"
)

// record is one operation of a trace. Its bytes belong to the parser, until it reads the next.
type record struct {
	at   time.Duration // on the recording's clock
	kind workload.Kind
	keys [][]byte

	size, ttl uint32
	found     bool // it is a read that hit

	commands [][][]byte // one, or those from MULTI to EXEC
	database int        // or unselected
}

// unselected is the database of a command that does not say where it ran.
const unselected = -1

func (r *record) bytes() int {
	n := 0
	if r.kind != workload.Command {
		n = len(r.keys[0])
	}
	for _, args := range r.commands {
		for _, arg := range args {
			n += len(arg)
		}
	}
	return n
}

func (r *record) clone() record {
	c := *r
	c.keys, c.commands = cmdfile.CloneWords(r.keys), nil
	for _, args := range r.commands {
		c.commands = append(c.commands, cmdfile.CloneWords(args))
	}
	return c
}

// rows numbers the rows of results. Commands beyond the first maxRows names share one.
type rows struct {
	mu    sync.Mutex
	names []string
	known map[string]uint8 // used only by the goroutine that reads the trace
}

const (
	maxRows     = 63
	longestName = 32
	otherRow    = "other"
)

func (r *rows) of(rec *record) uint8 {
	var buffer [longestName]byte
	var name []byte
	switch {
	case rec.kind != workload.Command:
		name = append(buffer[:0], rec.kind.String()...)
	case len(rec.commands[0][0]) <= longestName:
		name = cmdfile.LowerName(buffer[:0], rec.commands[0])
	}
	if row, ok := r.known[string(name)]; ok {
		return row
	}
	unfit := len(name) == 0 || slices.ContainsFunc(name, func(b byte) bool { return b <= ' ' || b > '~' })
	if unfit || len(r.known) >= maxRows {
		name = append(buffer[:0], otherRow...)
		if row, ok := r.known[otherRow]; ok {
			return row
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.known == nil {
		r.known = map[string]uint8{}
	}
	r.known[string(name)] = uint8(len(r.names))
	r.names = append(r.names, string(name))
	return uint8(len(r.names) - 1)
}

func (r *rows) name(row uint8) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if int(row) >= len(r.names) {
		return otherRow
	}
	return r.names[row]
}

package workload

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// template is one command or MULTI…EXEC group of a [Template], ready to be expanded.
type template struct {
	commands [][]pattern
	answers  []Answer     // by command
	text     *textCommand // nil if it does not fit the text protocol
	keys     []pattern    // the arguments that are keys
	distinct int          // how many key numbers it draws

	name, written string // for its row, and in full
	objections    Objections

	writes    bool
	readOnly  bool // a replica can serve it
	needsData bool // which prefill writes
	setup     bool
	ours      bool // it names keys of the key space

	framing     string // see framing
	pages       bool   // it has a {cursor}
	nextPageRow uint8

	step         Step
	sequenceKeys []pattern // of all parts
}

// Scratch is room for the arguments of a command. The zero value is ready.
type Scratch struct {
	args  [][]byte
	bytes []byte
}

// NumCommands counts the commands that a [Command] stands for, with MULTI and EXEC.
func (op *Op) NumCommands() int {
	if op.Data != nil {
		return len(op.Data.Commands)
	}
	return len(op.Space.template.commands)
}

// Args returns the arguments of command i. They must not be changed, and are valid until scratch is used again.
func (op *Op) Args(i int, scratch *Scratch) [][]byte {
	if op.Data != nil {
		return op.Data.Commands[i]
	}
	args, bytes := scratch.args[:0], scratch.bytes[:0]
	for _, p := range op.Space.template.commands[i] {
		arg, literal := p.literal()
		if !literal {
			start := len(bytes)
			bytes = p.expand(bytes, op)
			arg = bytes[start:]
		}
		args = append(args, arg)
	}
	scratch.args, scratch.bytes = args, bytes
	return args
}

func (g *Generator) addTemplates(t *traffic) error {
	c := newCompiler(t)
	c.ordered = g.spec.Order != nil
	for i, spec := range t.Commands {
		if len(g.rows) > maxRows {
			break // New refuses that
		}
		if err := g.addTemplate(c, spec); err != nil {
			return causedBy(fmt.Errorf("command %d: %w", i+1, err), "command").inItem(i)
		}
	}
	return g.addSetup(c)
}

func (g *Generator) addTemplate(c *compiler, spec Template) error {
	t := c.traffic
	_, err := c.partsOf(spec.Commands)
	switch err := cmp.Or(checkWeight(spec.Weight), err); {
	case err != nil || spec.Weight == 0:
		return err
	case t.verify:
		return errors.New("the replies to your own commands cannot be verified; drop one or the other")
	case t.HitRatio >= 0:
		return causedBy(errors.New("a hit ratio cannot be held for your own commands; drop one or the other"), "hit-ratio")
	}
	parts, err := c.compileParts(spec)
	if err != nil {
		return err
	}
	var names []string
	for _, part := range parts {
		names = append(names, part.name)
	}
	name := cmp.Or(spec.Name, strings.Join(names, "; "))
	if all := name + strings.Join(names, ""); strings.ContainsFunc(all, unicode.IsControl) {
		return fmt.Errorf("the name %q has control characters", name)
	}

	e := entry{traffic: t, dist: t.dist, weight: spec.Weight}
	row := g.newRow(t, name)
	if len(parts) > 1 {
		link(parts, row)
	}
	var ops []Op
	for _, part := range parts {
		if len(parts) > 1 {
			row = g.newRow(t, part.name)
		}
		ops = append(ops, Op{Space: t.spaceOf(part), Kind: Command, Row: row})
		e.keys, e.writes = max(e.keys, uint64(part.distinct)), e.writes || part.writes
	}
	e.op, e.rest = ops[0], ops[1:]
	e.draws = drawSeed | fixOrDraw(&e.op.Size, &e.op.Space.size, drawSize)
	if own := parts[0]; own.pages {
		e.op.Flags, e.draws, own.nextPageRow = Notify|Numeric, 0, g.newRow(t, name+NextPageSuffix)
	}
	g.entries = append(g.entries, e)
	return nil
}

// newRow numbers a name that is taken.
func (g *Generator) newRow(t *traffic, name string) uint8 {
	next := len(g.rows)
	row := g.row(t, name)
	for n := 2; len(g.rows) == next; n++ {
		row = g.row(t, fmt.Sprintf("%s#%d", name, n))
	}
	return row
}

// spaceOf returns the Space that the operations of a template carry.
func (t *traffic) spaceOf(compiled *template) *Space {
	return &Space{traffic: t, template: compiled, size: t.size, pool: poolFor(t.Compressible)}
}

func (t *template) addNeeds(n *Needs, valueSize uint32) {
	size, words := 0, slices.Concat(t.commands...)
	if t.text != nil {
		words = append(words, t.text.block...)
	}
	for _, word := range words {
		size += word.longest(valueSize)
	}
	for _, key := range t.keys {
		n.LongestKey = max(n.LongestKey, key.longest(valueSize))
	}
	if t.needsData {
		size += int(valueSize)
	}
	n.LargestOp = max(n.LargestOp, size)
	n.Objections.add(t.objections)
}

// spans reports whether the keys of the template, or of its sequence, may be placed apart by what is hashed of them.
func (t *template) spans(hashed func(sketch string) string) bool {
	keys := slices.Concat(t.keys, t.sequenceKeys)
	return slices.ContainsFunc(keys, func(key pattern) bool { return hashed(key.sketch()) != hashed(keys[0].sketch()) })
}

func slotPart(key string) string {
	if tag, ok := hashTag(key); ok {
		return tag
	}
	return key
}

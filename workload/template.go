package workload

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// template is a [Template] that is ready to be expanded.
type template struct {
	commands [][]pattern
	keys     []pattern // the arguments that are keys
	distinct int       // how many key numbers it draws
	writes   bool
	gets     bool // reads string keys that prefill writes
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
	c := compiler{traffic: t, cleaned: map[string]bool{}}
	for i, spec := range t.Commands {
		if len(g.rows) > maxRows {
			break // New refuses that
		}
		if err := g.addTemplate(&c, spec); err != nil {
			return fmt.Errorf("command %d: %w", i+1, err)
		}
	}
	return nil
}

func (g *Generator) addTemplate(c *compiler, spec Template) error {
	t := c.traffic
	if err := checkTemplate(spec); err != nil || spec.Weight == 0 {
		return err
	}
	switch {
	case t.verify:
		return errors.New("the replies to your own commands cannot be verified; drop one or the other")
	case t.HitRatio >= 0:
		return errors.New("a hit ratio cannot be held for your own commands; drop one or the other")
	}
	compiled, err := c.compile(spec)
	if err != nil {
		return err
	}

	base := spec.Name
	if base == "" {
		base = strings.ToUpper(spec.Commands[0][0])
	}
	if strings.ContainsFunc(base, unicode.IsControl) {
		return fmt.Errorf("the name %q has control characters", base)
	}
	next := len(g.rows)
	row := g.row(t, base)
	for n := 2; len(g.rows) == next; n++ {
		row = g.row(t, fmt.Sprintf("%s#%d", base, n))
	}

	s := &Space{traffic: t, template: compiled, size: t.size, pool: poolFor(t.Compressible)}
	e := entry{
		op: Op{Space: s, Kind: Command, Row: row}, traffic: t, dist: t.dist,
		weight: spec.Weight, keys: uint64(compiled.distinct), writes: compiled.writes,
	}
	e.draws = drawSeed | fixOrDraw(&e.op.Size, &s.size, drawSize)
	g.entries = append(g.entries, e)
	return nil
}

func checkTemplate(spec Template) error {
	if err := checkWeight(spec.Weight); err != nil {
		return err
	}
	body := spec.Commands
	if len(body) == 0 || slices.ContainsFunc(body, func(args []string) bool { return len(args) == 0 || args[0] == "" }) {
		return errors.New("it is empty")
	}
	if n := len(body); n > 1 {
		is := func(args []string, name string) bool { return len(args) == 1 && strings.EqualFold(args[0], name) }
		if n < 3 || !is(body[0], "multi") || !is(body[n-1], "exec") {
			return errors.New("a group must be MULTI, one or more commands, EXEC")
		}
		body = body[1 : n-1]
	}
	for _, args := range body {
		if placeholder.MatchString(args[0]) {
			return fmt.Errorf("it starts with %q, where the name of a command belongs", args[0])
		}
		name := strings.ToLower(args[0])
		if len(args) > 1 && (name == "client" || name == "script") {
			name += " " + strings.ToLower(args[1])
		}
		if reason := refusal(name); reason != "" {
			return fmt.Errorf("%s %s", strings.ToUpper(name), reason)
		}
	}
	return nil
}

// compiler compiles the templates of one key space.
type compiler struct {
	traffic *traffic
	cleaned map[string]bool // sketches of the keys in templateCleanup
	draws   int             // values and random numbers so far
}

func (c *compiler) compile(spec Template) (*template, error) {
	out := &template{}
	for i, args := range spec.Commands {
		typeName, writes := typeOf(args)
		if len(args) == 1 {
			writes = false
		}
		if typeName == "any" {
			typeName = c.typeNear(spec.Commands, i)
		}
		patterns, keys, err := c.compileArgs(args, typeName)
		if err != nil {
			return nil, err
		}
		out.commands, out.distinct, out.writes = append(out.commands, patterns), max(out.distinct, keys), out.writes || writes

		raw := make([][]byte, len(args))
		for j, arg := range args {
			raw[j] = []byte(arg)
		}
		gets := strings.EqualFold(args[0], "get") || strings.EqualFold(args[0], "mget")
		for _, j := range CommandKeys(nil, raw) {
			key := patterns[j]
			out.keys = append(out.keys, key)
			if gets && key.isBareKey() && key[0].space == c.traffic.strings {
				out.gets, key[0].space.prefilled, key[0].space.written = true, true, true
			}
			if writes {
				c.cleanUp(key)
			}
		}
	}
	return out, nil
}

// compileArgs numbers the keys from 0 in each command, so the commands of a group share them.
func (c *compiler) compileArgs(args []string, typeName string) (patterns []pattern, keys int, err error) {
	for _, arg := range args {
		p, err := parsePattern(arg, c.traffic.Keys)
		if err != nil {
			return nil, 0, err
		}
		for i := range p {
			switch part := &p[i]; part.kind {
			case keyPart:
				if part.typeName == "" {
					part.typeName = typeName
				}
				if part.space, err = c.traffic.space(familyOfType(part.typeName)); err != nil {
					return nil, 0, err
				}
				part.nth, keys = keys, keys+1
			case valuePart, numberPart:
				part.nth, c.draws = c.draws, c.draws+1
			case textPart:
			}
		}
		patterns = append(patterns, p)
	}
	return patterns, keys, nil
}

// typeNear picks the keys for command i, which takes any type, as DEL and EXPIRE do: those of the
// nearest command in its group, or else the strings if they are in use, or else the first template's.
func (c *compiler) typeNear(group [][]string, i int) string {
	before := slices.Clone(group[:i])
	slices.Reverse(before)
	if types := typesIn(slices.Concat(before, group[i:])); len(types) > 0 {
		return types[0]
	}
	var types []string
	for _, spec := range c.traffic.Commands {
		types = append(types, typesIn(spec.Commands)...)
	}
	if len(types) == 0 || c.traffic.strings != nil || slices.Contains(types, "string") {
		return "string"
	}
	return types[0]
}

// typesIn lists the types of the commands that have a key placeholder and a type.
func typesIn(commands [][]string) []string {
	var types []string
	for _, args := range commands {
		if len(args) < 2 || !slices.ContainsFunc(args, func(arg string) bool {
			return strings.Contains(arg, "{key") || strings.Contains(arg, "__key__")
		}) {
			continue
		}
		if name, _ := typeOf(args); name != "any" {
			types = append(types, name)
		}
	}
	return types
}

// cleanUp has Cleanup delete what a written key can expand to, provided that it is ours: it has
// one of our keys in it, or starts with our prefix.
func (c *compiler) cleanUp(key pattern) {
	t := c.traffic
	if key.isBareKey() {
		key[0].space.written = true
		return
	}
	has := func(kind partKind) bool { return slices.ContainsFunc(key, func(p part) bool { return p.kind == kind }) }
	ours := has(keyPart) || t.KeyPrefix != "" && strings.HasPrefix(string(key[0].text), t.KeyPrefix)
	all, n := key.counting()
	if !ours || has(valuePart) || c.cleaned[all.sketch()] {
		return
	}
	c.cleaned[all.sketch()] = true
	s := &Space{traffic: t, template: &template{commands: [][]pattern{{{{text: []byte("DEL")}}, all}}, keys: []pattern{all}}}
	p := s.eachKey(Op{Kind: Command})
	p.keys, p.bytes = n, float64(all.longest(0))
	t.templateCleanup = append(t.templateCleanup, p)
}

func (t *template) addNeeds(n *Needs, valueSize uint32) {
	size := 0
	for _, args := range t.commands {
		for _, arg := range args {
			size += arg.longest(valueSize)
		}
	}
	for _, key := range t.keys {
		n.LongestKey = max(n.LongestKey, key.longest(valueSize))
	}
	if t.gets {
		n.Reads, size = true, size+int(valueSize)
	}
	n.LargestOp = max(n.LargestOp, size)
}

func (t *template) spansSlots() bool {
	hashed := func(key pattern) string {
		if tag, ok := hashTag(key.sketch()); ok {
			return tag
		}
		return key.sketch()
	}
	return slices.ContainsFunc(t.keys, func(key pattern) bool { return hashed(key) != hashed(t.keys[0]) })
}

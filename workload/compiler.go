package workload

import (
	"fmt"
	"slices"
	"strings"
)

// compiler compiles the templates of one key space.
type compiler struct {
	traffic      *traffic
	scripts      map[string]string // by SHA-1
	commandTypes []string
	setupTypes   []string

	built map[string]*Space // the keys that templates build around their placeholders, by sketch
	// drawn holds the arguments of a sequence. Those that are written alike in several parts expand alike.
	drawn    map[occurrence]int
	draws    int  // values and random numbers so far
	sequence bool // the current template is one
	setup    bool // the load is compiled, and the setup is next
	ordered  bool // the load has a fixed order
}

// occurrence is the nth argument of a command that has some text.
type occurrence struct {
	text string
	nth  int
}

func newCompiler(t *traffic) *compiler {
	c := &compiler{traffic: t, scripts: loadedScripts(t.Setup), built: map[string]*Space{}}
	c.commandTypes, c.setupTypes = typesIn(c.describeAll(t.Commands...)), typesIn(c.describeAll(t.Setup...))
	return c
}

func (c *compiler) partsOf(commands [][]string) ([]span, error) {
	if c.ordered && !c.setup && framing(commands) != "" {
		return []span{{0, 1}}, nil
	}
	return partsOf(commands)
}

// compileParts compiles each command or group of a template.
func (c *compiler) compileParts(spec Template) ([]*template, error) {
	spans, err := c.partsOf(spec.Commands)
	if err != nil {
		return nil, err
	}
	commands := c.describeAll(spec)
	c.sequence = len(spans) > 1
	types := c.keyTypes(commands)
	var parts []*template
	c.drawn = map[occurrence]int{}
	for _, at := range spans {
		part, err := c.compile(commands[at.from:at.to], types[at.from:at.to])
		if err != nil {
			return nil, err
		}
		if err := c.checkCursor(part); err != nil {
			return nil, err
		}
		part.framing = framing(spec.Commands)
		var lines []string
		for _, args := range spec.Commands[at.from:at.to] {
			lines = append(lines, strings.Join(args, " "))
		}
		part.name, part.written = strings.ToUpper(spec.Commands[at.from][0]), strings.Join(lines, "; ")
		if part.text != nil {
			part.name = strings.ToUpper(part.text.name)
		}
		parts = append(parts, part)
	}
	return parts, nil
}

// compile compiles one command or one MULTI…EXEC group, with the type of each command's keys.
func (c *compiler) compile(commands []command, types []string) (*template, error) {
	out := &template{readOnly: true, setup: c.setup}
	for i, command := range commands {
		if len(commands) > 1 && !c.sequence {
			clear(c.drawn)
		}
		patterns, err := c.compileArgs(out, command.args, types[i])
		if err != nil {
			return nil, err
		}
		raw := make([][]byte, len(command.args))
		for j, arg := range command.args {
			raw[j] = []byte(arg)
		}
		out.commands, out.answers = append(out.commands, patterns), append(out.answers, answerOf(raw))
		out.writes = out.writes || len(raw) > 1 && command.use != reads
		out.readOnly = out.readOnly && (command.use == reads || len(commands) > 1 && (i == 0 || i == len(commands)-1))

		var keys []pattern
		for _, j := range CommandKeys(nil, raw) {
			keys = append(keys, patterns[j])
		}
		switch line := command.text; {
		case len(commands) > 1:
			const reason = "only Redis has MULTI"
			out.objections = Objections{Memcached: reason, Arcus: reason}
			command.text = nil
		case line == nil:
			out.objections = Objections{Memcached: command.notText.Error(), Arcus: command.notText.Error()}
		default:
			if patterns, err = c.compileArgs(out, line.words, types[i]); err != nil {
				return nil, err
			}
			out.text, out.objections, keys = newTextCommand(line, patterns), line.objections(), patterns[line.keys.from:line.keys.to]
			if line.form.Reply == TextMerged { // ARCUS refuses a bop smget that names a key twice
				if err := c.keepApart(keys, line.name); err != nil {
					return nil, err
				}
			}
		}
		out.keys = append(out.keys, keys...)
		for _, key := range keys {
			c.noteUse(out, key, &command, patterns)
		}
	}
	out.readOnly = out.readOnly && len(out.keys) > 0
	return out, nil
}

func (c *compiler) keepApart(keys []pattern, name string) error {
	var parts []*part
	for _, key := range keys {
		for i := range key {
			if key[i].kind == keyPart {
				parts = append(parts, &key[i])
			}
		}
	}
	if uint64(len(parts)) > c.traffic.Keys {
		return causedBy(fmt.Errorf("the %d keys of a %s must differ, and there are only %d", len(parts), name, c.traffic.Keys), "keys", "key-range")
	}
	for _, part := range parts {
		part.among = uint64(len(parts))
	}
	return nil
}

// compileArgs numbers the keys from 0 in each command, so the commands of a group or sequence share them.
func (c *compiler) compileArgs(into *template, args []string, typeName string) (patterns []pattern, err error) {
	keys, seen := 0, map[string]int{}
	for _, arg := range args {
		p, err := parsePattern(arg, c.traffic.Keys)
		if err != nil {
			return nil, err
		}
		this := occurrence{arg, seen[arg]}
		seen[arg]++
		draw, known := c.drawn[this]
		if !known {
			draw, c.drawn[this] = c.draws, c.draws
		}
		for i := range p {
			switch part := &p[i]; part.kind {
			case keyPart:
				if part.space, err = c.spaceFor(part.typeName, typeName); err != nil {
					return nil, err
				}
				part.nth, keys = keys, keys+1
			case valuePart, numberPart:
				part.nth, draw = draw, draw+1
				c.draws = max(c.draws, draw)
				switch part.variant {
				case shared:
					part.nth = -1
				case ownSize:
					part.span = uint64(c.traffic.size.most) + 1
				default:
				}
			default:
			}
		}
		patterns = append(patterns, p)
	}
	into.distinct = max(into.distinct, keys)
	return patterns, nil
}

// spaceFor returns the keys of the type that a placeholder names, or else of its command's.
func (c *compiler) spaceFor(named, typeName string) (*Space, error) {
	f := familyOfType(typeName)
	switch {
	case named != "":
		f, typeName = familyOfType(named), named
	case c.setup:
		f = c.setupFamily(typeName)
	}
	s, err := c.traffic.space(f)
	if err == nil && s.typeName == "" {
		s.typeName = typeName
	}
	return s, err
}

// noteUse has the prefill make a key that a command needs, and the cleanup delete one that may be written.
func (c *compiler) noteUse(t *template, key pattern, command *command, args []pattern) {
	s := c.keysOf(key, command)
	if s == nil {
		return
	}
	t.ours = true
	// A script or a module's command that is given {key:hash} expects a hash there.
	needed := command.needsData() || command.use == unknown && command.named != ""
	switch {
	case c.setup:
		s.data.fromSetup = s.data.fromSetup || command.use == adds
	case (needed || command.use == changes) && canPrefill(s.typeName):
		s.prefilled, t.needsData = true, t.needsData || needed
		fallthrough
	default:
		s.data.note(command, args)
	}
	s.written = s.written || s.prefilled || command.use != reads
}

// keysOf returns all that a key can expand to, provided that it is ours: it has one of our keys
// in it, or starts with our prefix.
func (c *compiler) keysOf(key pattern, command *command) *Space {
	t := c.traffic
	if key.isBareKey() {
		return key[0].space
	}
	inner := slices.IndexFunc(key, func(p part) bool { return p.kind == keyPart })
	ours := inner >= 0 || t.KeyPrefix != "" && strings.HasPrefix(string(key[0].text), t.KeyPrefix)
	if !ours || slices.ContainsFunc(key, func(p part) bool { return p.kind == valuePart }) {
		return nil
	}
	all, count := key.counting()
	if s := c.built[all.sketch()]; s != nil {
		if s.typeName == "any" { // a later command knows more
			s.setType(command.typeName)
		}
		return s
	}
	s := &Space{
		traffic: t, pattern: all, count: count, keyLen: all.longest(0), uneven: true,
		size: t.size, pool: poolFor(t.Compressible),
	}
	if s.setType(command.typeName); inner >= 0 {
		s.setType(key[inner].space.typeName)
	}
	c.built[all.sketch()], t.spaces = s, append(t.spaces, s)
	return s
}

func (s *Space) setType(typeName string) {
	if s.typeName, s.family = typeName, familyOfType(typeName); s.family == counterKeys {
		s.content = decimal
	}
}

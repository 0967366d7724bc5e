package workload

import (
	"crypto/sha1"
	"encoding/hex"
	"slices"
	"strings"
)

// command is one of the user's commands, with what can be told from its words.
type command struct {
	commandInfo
	args    []string
	text    *textLine // nil if it does not fit the text protocol
	notText error

	keyed bool   // it has a key placeholder
	named string // the type that the first of them names, as {key:hash} does
}

func (c *compiler) describe(args []string) command {
	out := command{commandInfo: infoOf(args, c.scripts), args: args}
	if out.text, out.notText = parseText(args); out.text != nil {
		out.commandInfo = out.text.info
	}
	for _, arg := range args[1:] {
		p, _ := parsePattern(arg, 1) // compiling it reports the error
		if i := slices.IndexFunc(p, func(p part) bool { return p.kind == keyPart }); i >= 0 {
			out.keyed, out.named = true, p[i].typeName
			break
		}
	}
	return out
}

func (c *compiler) describeAll(templates ...Template) []command {
	var all []command
	for _, spec := range templates {
		for _, args := range spec.Commands {
			if len(args) > 0 {
				all = append(all, c.describe(args))
			}
		}
	}
	return all
}

// loadedScripts returns the scripts that the setup loads, by their SHA-1.
func loadedScripts(setup []Template) map[string]string {
	scripts := map[string]string{}
	for _, spec := range setup {
		for _, args := range spec.Commands {
			if len(args) == 3 && strings.EqualFold(args[0], "script") && strings.EqualFold(args[1], "load") {
				sum := sha1.Sum([]byte(args[2]))
				scripts[hex.EncodeToString(sum[:])] = args[2]
			}
		}
	}
	return scripts
}

// storedAs is the type that the server has for a type of ours. Commands of types that it stores alike can share a key.
func storedAs(typeName string) string {
	switch typeName {
	case "counter", "float", "bitmap", "hyperloglog":
		return "string"
	case "geo":
		return "zset"
	}
	return typeName
}

func isScriptType(typeName string) bool { return strings.HasPrefix(typeName, "script ") }

// typesIn lists the types of the commands that have a key placeholder and a type.
func typesIn(commands []command) []string {
	var types []string
	for _, c := range commands {
		switch {
		case c.named != "":
			types = append(types, c.named)
		case c.keyed && c.typeName != "any":
			types = append(types, c.typeName)
		}
	}
	return types
}

// keyTypes picks the type of the keys of each command of a template. In a sequence, the commands share
// one key as far as the server lets them.
func (c *compiler) keyTypes(commands []command) []string {
	commands = slices.Clone(commands)
	for i := range commands {
		commands[i].typeName = c.scriptType(commands[i].typeName)
	}
	if c.sequence {
		shareKeys(commands)
	}
	types := make([]string, len(commands))
	for i, command := range commands {
		if types[i] = command.typeName; types[i] == "any" {
			types[i] = c.typeNear(commands, i)
		}
	}
	return types
}

// scriptType gives a script whose type is not known the keys that the setup prepares, if it prepares any.
func (c *compiler) scriptType(typeName string) string {
	if isScriptType(typeName) && len(c.setupTypes) > 0 {
		return c.setupTypes[0]
	}
	return typeName
}

func shareKeys(commands []command) {
	unnamed := typesIn(slices.DeleteFunc(slices.Clone(commands), func(c command) bool { return c.named != "" }))
	for i := range commands {
		own := &commands[i].typeName
		if types := typesIn(commands); isScriptType(*own) && len(types) > 0 {
			*own = types[max(0, slices.IndexFunc(types, func(t string) bool { return !isScriptType(t) }))]
		}
		// GET can read a counter, but INCR cannot change any string.
		if j := slices.IndexFunc(unnamed, func(t string) bool { return t != storedAs(t) && storedAs(t) == storedAs(*own) }); j >= 0 {
			*own = unnamed[j]
		}
	}
}

// typeNear picks the keys for command i, which takes any type, as DEL and EXPIRE do: those of the
// nearest command in its template, or else the strings if they are in use, or else the first template's.
func (c *compiler) typeNear(commands []command, i int) string {
	before := slices.Clone(commands[:i])
	slices.Reverse(before)
	if types := typesIn(slices.Concat(before, commands[i:])); len(types) > 0 {
		return types[0]
	}
	if c.setup {
		return "any" // see setupFamily
	}
	types := slices.Concat(c.commandTypes, c.setupTypes)
	if len(types) == 0 || c.traffic.strings != nil || slices.Contains(c.commandTypes, "string") {
		return "string"
	}
	return c.scriptType(types[0])
}

// mixTypes names the types of the mix's keys.
var mixTypes = map[family]string{
	stringKeys: "string", counterKeys: "counter", listKeys: "list", setKeys: "set", mapKeys: "hash",
	btreeKeys: "zset", btreeCounterKeys: "zset",
}

// setupFamily picks the keys for a setup command: those of the load that it can work on.
func (c *compiler) setupFamily(typeName string) family {
	own := familyOfType(typeName)
	used := slices.DeleteFunc(slices.Clone(c.traffic.spaces), func(s *Space) bool { return s.pattern != nil })
	for _, fits := range []func(*Space) bool{
		func(s *Space) bool { return s.family == own },
		func(s *Space) bool { return storedAs(s.typeName) == storedAs(typeName) },
		func(*Space) bool { return typeName == "any" || isScriptType(typeName) },
	} {
		if i := slices.IndexFunc(used, fits); i >= 0 {
			return used[i].family
		}
	}
	return own
}

package workload

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

// shrinks matches the commands that take from a key or replace it, and the options that cap a stream.
var shrinks = regexp.MustCompile(`^(?:\w*(?:pop|trim|rem|del|move)\w*|unlink|set|getset|maxlen|minid)$`)

// growth estimates what the user's own commands pile up in the keys, in so many commands of the load.
// It is nothing if one of them also shrinks the keys.
func (k *KeySet) growth(commands float64) (v Volume) {
	for _, e := range k.entries {
		if e.op.Kind != Command {
			continue
		}
		for _, args := range e.op.Space.template.commands {
			words := make([]string, len(args))
			var size float64
			for i, arg := range args {
				if words[i] = strings.ToLower(arg.sketch()); i > 1 {
					size += float64(arg.longest(uint32(k.space.size.mean())))
				}
			}
			if shrinks.MatchString(words[0]) || words[0] == "xadd" && slices.ContainsFunc(words, shrinks.MatchString) {
				return Volume{}
			}
			times := min(commands*e.weight/k.weights, float64(k.Keys)*mostAdditions(words, args))
			if v.Bytes += times * size; k.space.typeName != "string" {
				v.Elements += times
			}
		}
	}
	return v
}

// mostAdditions is how many times a command can add something new to one key.
func mostAdditions(words []string, args []pattern) float64 {
	switch words[0] {
	case "lpush", "rpush", "lpushx", "rpushx", "xadd", "append", "prepend":
		return math.Inf(1)
	case "sadd", "zadd", "zincrby", "hset", "hmset", "hsetnx", "hincrby":
		var most float64
		for _, i := range membersIn(words[0], words, nil) {
			names := 1.0
			for _, p := range args[i] {
				if p.kind == valuePart {
					return math.Inf(1)
				}
				names *= float64(max(1, p.span))
			}
			most = max(most, names)
		}
		return most
	}
	return 0
}

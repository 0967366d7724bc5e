package cmdfile

import (
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/workload"
)

// verb is the grammar of one text command. A server that cannot parse a command line reads the data
// block after it as commands, and ARCUS loses track of an open pipe, so the lines that have a block
// or can be piped are checked before they are sent.
type verb struct {
	usage    string
	words    []string // of usage
	set      family.CommandSet
	reply    workload.TextReply
	pipeable bool
	leads    bool
	inserts  bool
	meta     bool
	keyList  bool     // every word at its end is a key
	trims    []string // the overflow actions of its collection, apart from error
}

var textVerbs = func() map[string]*verb {
	verbs := map[string]*verb{}
	add := func(names string, v verb) {
		v.words = strings.Fields(v.usage)
		for name := range strings.SplitSeq(names, ",") {
			verbs[name] = &v
		}
	}
	add("set,add,replace,append,prepend", verb{usage: "key flags exptime bytes"})
	add("cas", verb{usage: "key flags exptime bytes token"})
	add("delete,incr,decr,touch", verb{usage: "key …"})
	add("get,gets", verb{usage: "key …", keyList: true})
	add("gat,gats", verb{usage: "exptime key …", keyList: true})
	add("flush_all,version,verbosity,quit", verb{usage: "…"})

	add("ms", verb{usage: "key bytes …", set: family.MetaCommands, meta: true})
	add("mg,md,ma", verb{usage: "key …", set: family.MetaCommands, meta: true})
	add("mn", verb{set: family.MetaCommands})

	arcus := func(names string, v verb) {
		v.set = family.CollectionCommands
		add(names, v)
	}
	arcus("flush_prefix", verb{usage: "prefix …"})
	arcus("getattr", verb{usage: "key …"})
	arcus("setattr,lop create,sop create,mop create,bop create,bop count,bop position", verb{usage: "key …"})
	arcus("lop insert", verb{usage: "key index bytes [create…]", pipeable: true, inserts: true,
		trims: []string{"head_trim", "tail_trim"}})
	arcus("sop insert", verb{usage: "key bytes [create…]", pipeable: true, inserts: true})
	arcus("mop insert,mop upsert", verb{usage: "key field bytes [create…]", pipeable: true, inserts: true})
	arcus("bop insert,bop upsert", verb{usage: "key bkey [eflag] bytes [create…]", pipeable: true, inserts: true,
		trims: []string{"smallest_trim", "largest_trim", "smallest_silent_trim", "largest_silent_trim"}})
	arcus("lop delete", verb{usage: "key index[..index] [drop]", pipeable: true})
	arcus("bop delete", verb{usage: "key bkey[..bkey] [filter…] [count] [drop]", pipeable: true})
	arcus("bop incr,bop decr", verb{usage: "key bkey delta [initial…]", pipeable: true})
	arcus("sop delete", verb{usage: "key bytes [drop]", pipeable: true})
	arcus("sop exist", verb{usage: "key bytes", pipeable: true})
	arcus("mop update", verb{usage: "key field bytes", pipeable: true})
	// When ARCUS 1.15 drops this one from a broken pipe, it takes the end of its data for a command.
	arcus("mop delete", verb{usage: "key lenfields numfields [drop]", pipeable: true, leads: true})
	arcus("bop update", verb{usage: "key bkey [eflag-update] bytes|-1", pipeable: true})
	arcus("lop get,sop get", verb{usage: "key …", reply: workload.TextElements})
	arcus("mop get", verb{usage: "key lenfields numfields [delete|drop]", reply: workload.TextNamedElements})
	arcus("bop get", verb{usage: "key …", reply: workload.TextNamedElements})
	return verbs
}()

// withoutQuiet drops the words that hide or reshape the reply, since every command is to be confirmed.
func (v *verb) withoutQuiet(words [][]byte, nameLength int) [][]byte {
	if v.meta && len(words) > 2 { // memcached goes by the first letter of a flag
		return words[:2+len(slices.DeleteFunc(words[2:], func(word []byte) bool { return word[0] == 'q' }))]
	}
	last := len(words) - 1
	canBeKey := last == nameLength && len(v.words) > 0 && v.words[0] != "…" || v.keyList
	if last >= nameLength && !canBeKey && isOneOf(words[last], "noreply", "pipe", "getrim") {
		return v.withoutQuiet(words[:last], nameLength)
	}
	return words
}

// match checks the words after the command's name. Size is that of the data block, or -1.
func (v *verb) match(words [][]byte) (key []byte, size int, ok bool) {
	size = -1
	for _, part := range v.words {
		if part == "…" {
			return key, size, true
		}
		if part[0] == '[' {
			words = v.skipOptional(part, words)
			continue
		}
		if len(words) == 0 || !fits(part, words[0]) {
			return nil, 0, false
		}
		n, isNumber := proto.Uint(words[0])
		switch {
		case part == "key":
			key = words[0]
		case isNumber && strings.HasPrefix(part, "bytes"), part == "lenfields" && n > 0:
			size = int(n)
		case part == "numfields" && (n == 0) != (size < 0):
			return nil, 0, false
		}
		words = words[1:]
	}
	return key, size, len(words) == 0
}

package cmdfile

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
)

// verb is the grammar of one text command. A server that cannot parse a command line reads the data
// block after it as commands, and ARCUS loses track of an open pipe, so the lines that have a block
// or can be piped are checked before they are sent.
type verb struct {
	usage    string
	words    []string // of usage
	only     drivers.Server
	reply    Shape
	pipeable bool
	inserts  bool
	meta     bool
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
	add("get,gets", verb{usage: "key …", reply: Values})
	add("gat,gats", verb{usage: "exptime key", reply: Values})
	add("flush_all,version,verbosity,quit", verb{usage: "…"})

	add("ms", verb{usage: "key bytes …", only: drivers.Memcached, meta: true})
	add("mg,md,ma", verb{usage: "key …", only: drivers.Memcached, meta: true})
	add("mn", verb{only: drivers.Memcached})

	arcus := func(names string, v verb) {
		v.only = drivers.Arcus
		add(names, v)
	}
	arcus("flush_prefix", verb{usage: "prefix …"})
	arcus("getattr", verb{usage: "key …", reply: Listing})
	arcus("setattr,lop create,sop create,mop create,bop create,bop count,bop position", verb{usage: "key …"})
	arcus("lop insert", verb{usage: "key index bytes [create…]", pipeable: true, inserts: true})
	arcus("sop insert", verb{usage: "key bytes [create…]", pipeable: true, inserts: true})
	arcus("mop insert,mop upsert", verb{usage: "key field bytes [create…]", pipeable: true, inserts: true})
	arcus("bop insert,bop upsert", verb{usage: "key bkey [eflag] bytes [create…]", pipeable: true, inserts: true})
	arcus("lop delete", verb{usage: "key range [drop]", pipeable: true})
	arcus("bop delete", verb{usage: "key range [filter…] [drop]", pipeable: true})
	arcus("bop incr,bop decr", verb{usage: "key bkey delta [initial] [eflag]", pipeable: true})
	arcus("sop delete", verb{usage: "key bytes [drop]", pipeable: true})
	arcus("sop exist", verb{usage: "key bytes", pipeable: true})
	arcus("mop update", verb{usage: "key field bytes", pipeable: true})
	arcus("mop delete", verb{usage: "key lenfields numfields [drop]", pipeable: true})
	arcus("bop update", verb{usage: "key bkey [eflag-update] bytes|-1", pipeable: true})
	arcus("lop get,sop get", verb{usage: "key …", reply: Elements})
	arcus("mop get", verb{usage: "key lenfields numfields [drop]", reply: NamedElements})
	arcus("bop get", verb{usage: "key …", reply: NamedElements})
	return verbs
}()

// withoutQuiet drops the words that hide or reshape the reply, since every command is to be confirmed.
func (v *verb) withoutQuiet(words [][]byte, nameLength int) [][]byte {
	if v.meta && len(words) > 2 {
		return words[:2+len(slices.DeleteFunc(words[2:], func(word []byte) bool { return string(word) == "q" }))]
	}
	last := len(words) - 1
	canBeKey := last == nameLength && len(v.words) > 0 && v.words[0] != "…" || v.reply == Values
	if last >= nameLength && !canBeKey && isOneOf(words[last], "noreply", "pipe", "getrim") {
		return words[:last]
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
			words = skipOptional(part, words)
			continue
		}
		if len(words) == 0 || !fits(part, words[0]) {
			return nil, 0, false
		}
		n, isNumber := ParseUint(words[0])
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

func fits(part string, word []byte) bool {
	const longestField = 250
	switch part {
	case "flags":
		return isAtMost(word, math.MaxUint32)
	case "exptime", "index":
		return isAtMost(bytes.TrimPrefix(word, []byte("-")), math.MaxInt32)
	case "bytes", "lenfields", "numfields":
		return isAtMost(word, math.MaxInt32-2)
	case "bytes|-1":
		return string(word) == "-1" || fits("bytes", word)
	case "token":
		return isAtMost(word, math.MaxUint64)
	case "bkey":
		return isAtMost(word, math.MaxUint64) || isHex(word)
	case "field":
		return len(word) <= longestField
	}
	return true
}

// skipOptional returns the words that follow an optional part, or all of them where it is absent.
func skipOptional(part string, words [][]byte) [][]byte {
	switch {
	case len(words) == 0:
	case part == "[eflag]" && isHex(words[0]), part == "[drop]" && isOneOf(words[0], "drop", "delete"),
		part == "[eflag-update]" && len(words) == 2 && (isHex(words[0]) || string(words[0]) == "0"):
		return words[1:]
	case part == "[eflag-update]" && len(words) == 4 && isAtMost(words[0], 30) && isOneOf(words[1], "&", "|", "^") && isHex(words[2]):
		return words[3:]
	case part == "[initial]" && isAtMost(words[0], math.MaxUint64):
		return words[1:]
	case part == "[filter…]": // of up to five words, and a count
		for i := 0; i < 6 && len(words) > 0 && !isOneOf(words[0], "drop"); i++ {
			words = words[1:]
		}
	case part == "[create…]" && len(words) >= 4 && isOneOf(words[0], "create") &&
		fits("flags", words[1]) && fits("exptime", words[2]) && fits("index", words[3]):
		words = words[4:]
		if len(words) > 0 && isOneOf(words[0], "error", "head_trim", "tail_trim", "smallest_trim", "largest_trim",
			"smallest_silent_trim", "largest_silent_trim") {
			words = words[1:]
		}
		if len(words) > 0 && isOneOf(words[0], "unreadable") {
			words = words[1:]
		}
	}
	return words
}

// isOneOf matches a keyword in any letter case, and puts it in lower case.
func isOneOf(word []byte, keywords ...string) bool {
	for _, keyword := range keywords {
		if bytes.EqualFold(word, []byte(keyword)) {
			toLower(word)
			return true
		}
	}
	return false
}

func isAtMost(word []byte, limit uint64) bool {
	n, ok := ParseUint(word)
	return ok && n <= limit
}

// isHex matches ARCUS's byte strings: 0x and 1 to 31 bytes.
func isHex(word []byte) bool {
	digits, ok := bytes.CutPrefix(word, []byte("0x"))
	return ok && len(digits) > 0 && len(digits) <= 62 && len(digits)%2 == 0 &&
		!slices.ContainsFunc(digits, func(b byte) bool { return hexValue(b) > 15 })
}

package cmdfile

import (
	"bytes"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/internal/proto"
)

const (
	longestField    = 250
	longestEflag    = 31 // bytes
	maxFilterValues = 100
)

// fits reports whether a word can stand for a part of a verb's usage.
func fits(part string, word []byte) bool {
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
	case "delta":
		n, ok := proto.Uint(word)
		return ok && n > 0
	case "bkey":
		return isAtMost(word, math.MaxUint64) || isHex(word)
	case "index[..index]":
		from, to, isRange := bytes.Cut(word, []byte(".."))
		return fits("index", from) && (!isRange || fits("index", to))
	case "bkey[..bkey]":
		from, to, isRange := bytes.Cut(word, []byte(".."))
		return fits("bkey", from) && (!isRange || fits("bkey", to) && isHex(from) == isHex(to))
	case "field":
		return len(word) <= longestField
	}
	return true
}

// skipOptional returns the words that follow an optional part, or all of them where it is absent.
func (v *verb) skipOptional(part string, words [][]byte) [][]byte {
	switch {
	case len(words) == 0:
	case part == "[eflag]" && isHex(words[0]),
		part == "[drop]" && isOneOf(words[0], "drop"),
		part == "[delete|drop]" && isOneOf(words[0], "delete", "drop"),
		part == "[count]" && isAtMost(words[0], math.MaxUint32),
		part == "[eflag-update]" && len(words) == 2 && (isHex(words[0]) || string(words[0]) == "0"):
		return words[1:]
	case part == "[eflag-update]" && len(words) == 4 && isAtMost(words[0], longestEflag-1) && isBitwise(words[1]) && isHex(words[2]):
		return words[3:]
	case part == "[initial…]" && isAtMost(words[0], math.MaxUint64):
		return v.skipOptional("[eflag]", words[1:])
	case part == "[filter…]":
		return skipFilter(words)
	case part == "[create…]" && len(words) >= 4 && isOneOf(words[0], "create") &&
		fits("flags", words[1]) && fits("exptime", words[2]) && fits("index", words[3]):
		words = words[4:]
		if len(words) > 0 && (isOneOf(words[0], "error") || isOneOf(words[0], v.trims...)) {
			words = words[1:]
		}
		if len(words) > 0 && isOneOf(words[0], "unreadable") {
			words = words[1:]
		}
	}
	return words
}

// skipFilter passes over "offset [bitwise operand] comparison value[,value…]".
func skipFilter(words [][]byte) [][]byte {
	offset, ok := proto.Uint(words[0])
	rest, length := words[1:], 0 // of the operand and every value, in characters
	if len(rest) >= 4 && isBitwise(rest[0]) && isHex(rest[1]) {
		rest, length = rest[2:], len(rest[1])
	}
	if !ok || offset >= longestEflag || len(rest) < 2 {
		return words
	}
	most := 0
	switch string(rest[0]) {
	case "EQ", "NE":
		most = maxFilterValues
	case "LT", "LE", "GT", "GE":
		most = 1
	}
	for value := range bytes.SplitSeq(rest[1], []byte(",")) {
		if most--; most < 0 || !isHex(value) || length > 0 && len(value) != length {
			return words
		}
		length = len(value)
	}
	if int(offset)+(length-len("0x"))/2 > longestEflag {
		return words
	}
	return rest[2:]
}

func isBitwise(word []byte) bool { return isOneOf(word, "&", "|", "^") }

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
	n, ok := proto.Uint(word)
	return ok && n <= limit
}

// isHex matches ARCUS's byte strings: 0x and 1 to 31 bytes.
func isHex(word []byte) bool {
	digits, ok := bytes.CutPrefix(word, []byte("0x"))
	return ok && len(digits) > 0 && len(digits) <= 2*longestEflag && len(digits)%2 == 0 &&
		!slices.ContainsFunc(digits, func(b byte) bool { return hexValue(b) > 15 })
}

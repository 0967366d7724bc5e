package workload

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Counts reports whether the load leaves numbers under these keys.
func (k *KeySet) Counts() bool {
	return k.space.family == counterKeys || k.space.family == btreeCounterKeys
}

// Named reports whether the keys have a mark that no application would choose, as those of modules and scripts do.
// What they hold cannot be read, and their names stand for it.
func (k *KeySet) Named() bool {
	s := k.space
	return len(s.family) > 1 && !s.traffic.Exact && (s.pattern == nil || slices.ContainsFunc(s.pattern, func(p part) bool { return p.kind == keyPart }))
}

// Writes reports whether the load can write a value of this size.
func (k *KeySet) Writes(size int) bool {
	return size >= int(k.space.size.least) && size <= int(k.space.size.most)
}

// Expires reports whether the load may give the keys a TTL.
func (k *KeySet) Expires() bool { return k.space.traffic.ttl.most > 0 || k.Commands && k.Changed }

// Origin is [OriginOf] with what the load adds to the question: its own commands write their own words,
// and only its counters hold numbers that are not from the pool.
func (k *KeySet) Origin(key, value []byte) Origin {
	origin := OriginOf(key, value)
	_, notNumber := strconv.ParseInt(strings.TrimRight(string(value), " "), 10, 64) // memcached pads a number that gets shorter
	switch {
	case origin == Own, k.space.traffic.Constant && isConstant(value), k.benchmarkData && IsBenchmarkValue(value):
		return Own
	case k.Counts() && notNumber == nil:
		return Unclear
	case k.words != nil && k.words.Match(value):
		return Own
	case k.Counts():
		return Foreign
	case origin == Unclear && len(value) == leastDistinctive-1 && notNumber != nil: // one in 600 is in the pool by chance
		return Own
	case origin == Unclear && len(value) < leastDistinctive && (len(value) == 0 || inPool(value)):
		return Unclear
	case (k.space.typeName == "set" || k.space.typeName == "zset" || k.space.typeName == "list" && k.Commands) && k.isShortElement(value):
		return Unclear
	}
	return Foreign
}

// isShortElement reports whether value is an element's number with too little filler to tell.
func (k *KeySet) isShortElement(value []byte) bool {
	const usualWidth = 2 // up to 4,096 elements
	for width := 1; width <= min(max(usualWidth, k.space.elements.width), len(value)) && isDigits(value[:width]); width++ {
		if rest := value[width:]; len(rest) <= leastDistinctive && (len(rest) == 0 || inPool(rest)) {
			return true
		}
	}
	return false
}

// ownWords matches the beginnings of the values that templates can store, or that a prefill stores for them.
// It is nil without any.
func ownWords(templates []*template) *regexp.Regexp {
	var forms []string
	for _, t := range templates {
		for _, args := range t.commands {
			name := strings.ToLower(string(args[0][0].text))
			if strings.Contains(name, "incr") {
				forms = append(forms, `-?[0-9.]+$`)
			}
			if _, namesMembers := memberArgs[name]; !t.writes && !namesMembers && t.text == nil {
				continue
			}
			for _, arg := range args[min(2, len(args)):] {
				if form := arg.beginning(name == "append"); form != "" {
					forms = append(forms, form)
				}
			}
		}
	}
	if forms == nil {
		return nil
	}
	return regexp.MustCompile(`^(?:` + strings.Join(forms, "|") + `)`)
}

// beginning is a regular expression for the first [OriginBytes] of the pattern's expansions, up to any {value}.
func (p pattern) beginning(repeated bool) string {
	var form strings.Builder
	longest := 0
	for i := range p {
		switch part := &p[i]; part.kind {
		case valuePart:
			return form.String()
		case textPart:
			for _, r := range string(part.text) { // bytes that are not UTF-8 match as they read here
				if longest += len(string(r)); longest > OriginBytes {
					return form.String()
				}
				form.WriteString(regexp.QuoteMeta(string(r)))
			}
		default:
			if longest += p[i : i+1].longest(0); longest > OriginBytes {
				return form.String()
			}
			if part.kind == keyPart {
				form.WriteString(regexp.QuoteMeta(strings.ToValidUTF8(part.space.traffic.prefix, "\ufffd")) + `[{}0-9A-Za-z]*`)
			}
			form.WriteString(`[0-9]+`)
		}
	}
	if repeated {
		return form.String()
	}
	return form.String() + "$"
}

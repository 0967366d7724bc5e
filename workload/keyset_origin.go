package workload

import (
	"slices"
	"strconv"
	"strings"
)

// DefaultPrefix begins the keys of a workload that has no prefix of its own. No application is likely to share it.
const DefaultPrefix = "pipegauge:"

// Counts reports whether the load leaves numbers under these keys.
func (k *KeySet) Counts() bool {
	return k.space.family == counterKeys || k.space.family == btreeCounterKeys
}

// Named reports whether the keys have a mark that no application would choose, as those of modules and scripts do.
// What they hold cannot be read, and their names stand for it.
func (k *KeySet) Named() bool { return len(k.space.family) > 1 && k.marked() }

// marked reports whether the keys' names have the mark of their type in them.
func (k *KeySet) marked() bool {
	s := k.space
	return s.family != stringKeys && !s.traffic.Exact && (s.pattern == nil || slices.ContainsFunc(s.pattern, func(p part) bool { return p.kind == keyPart }))
}

// ownsNumbers reports whether a number can be taken for the load's. One looks like another, so only the name can tell.
func (k *KeySet) ownsNumbers() bool {
	return k.marked() || k.benchmarkData || strings.HasPrefix(k.Prefix, DefaultPrefix)
}

// WrittenByCommands reports whether the user's own commands write the keys, which may give them flags or a TTL.
func (k *KeySet) WrittenByCommands() bool { return k.words.written }

// Writes reports whether the load can write a value of this size.
func (k *KeySet) Writes(size int) bool {
	return size >= int(k.space.size.least) && size <= int(k.space.size.most)
}

// Expires reports whether the load may give the keys a TTL.
func (k *KeySet) Expires() bool { return k.space.traffic.ttl.most > 0 || k.WrittenByCommands() }

// Origin is [OriginOf] with what the load adds to the question: its own commands write their own words,
// and only its counters hold numbers that are not from the pool.
func (k *KeySet) Origin(key, value []byte) Origin {
	origin := OriginOf(key, value)
	_, notNumber := strconv.ParseInt(strings.TrimRight(string(value), " "), 10, 64) // memcached pads a number that gets shorter
	switch {
	case origin == Own, k.space.traffic.Constant && isConstant(value), k.benchmarkData && IsBenchmarkValue(value):
		return Own
	case k.Counts() && notNumber == nil && k.ownsNumbers():
		return Unclear
	case k.words.match(value), k.isFromCrumbs(value):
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

// isFromCrumbs reports whether the load's shortest appends can have made value, around a first one that may be as short.
func (k *KeySet) isFromCrumbs(value []byte) bool {
	if mix := k.space.traffic.mix; k.space.family != stringKeys || mix[Append]+mix[Prepend] == 0 || k.space.size.least >= leastDistinctive {
		return false
	}
	var joins func(rest []byte, enough int, hadFirst bool) bool
	joins = func(rest []byte, enough int, hadFirst bool) bool {
		if len(rest) == 0 || enough <= 0 {
			return true
		}
		for n := 1; n <= min(len(rest), surelyOwn); n++ {
			switch piece := rest[:n]; {
			case n == 1 && strings.Contains(crumbs, string(piece)), n >= leastDistinctive && (inPool(piece) || isFresh(piece)):
				if joins(rest[n:], enough-n, hadFirst) {
					return true
				}
			case !hadFirst && n < min(leastDistinctive, len(value)) && k.Writes(n) && inPool(piece):
				if joins(rest[n:], enough, true) {
					return true
				}
			}
		}
		return false
	}
	return len(value) > 0 && joins(value, surelyOwn, false)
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

package workload

import (
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
)

// ownData is what the user's commands expect in the keys of a Space.
type ownData struct {
	// The fields, members or bkeys that the commands name. Those that are counted up must hold numbers.
	counted, read, written []pattern

	lowest    uint64   // the score or bkey at which a read of a range begins
	place     []string // the longitude and latitude that a search looks around
	arcus     bool
	fromSetup bool // the setup writes the data, so the prefill only clears the way
}

func canPrefill(typeName string) bool {
	return slices.Contains([]string{"string", "list", "set", "hash", "zset", "stream"}, storedAs(typeName))
}

// memberArgs says which arguments name elements: the first, and the distance to the next if there are more.
// Those of the text protocol are counted from the key.
var memberArgs = map[string]struct{ first, step int }{
	"hget": {2, 0}, "hexists": {2, 0}, "hstrlen": {2, 0}, "hmget": {2, 1}, "hdel": {2, 1}, "hsetnx": {2, 0},
	"hset": {2, 2}, "hmset": {2, 2}, "hincrby": {2, 0}, "hincrbyfloat": {2, 0},
	"sismember": {2, 0}, "smismember": {2, 1}, "sadd": {2, 1}, "srem": {2, 1}, "smove": {3, 0},
	"zscore": {2, 0}, "zmscore": {2, 1}, "zrank": {2, 0}, "zrevrank": {2, 0}, "zrem": {2, 1}, "zincrby": {3, 0},
	"geopos": {2, 1}, "geohash": {2, 1}, "georadiusbymember": {2, 0}, "georadiusbymember_ro": {2, 0},
	"lpos": {2, 0}, "lrem": {3, 0}, "linsert": {3, 0},
	"sop exist": {1, 0}, "sop insert": {1, 0}, "sop delete": {1, 0}, "mop insert": {1, 0}, "mop upsert": {1, 0}, "mop update": {1, 0},
	"bop get": {1, 0}, "bop update": {1, 0}, "bop upsert": {1, 0}, "bop delete": {1, 0}, "bop position": {1, 0}, "bop pwg": {1, 0},
	"bop incr": {1, 0}, "bop decr": {1, 0},
}

// note takes in what a command asks for. Args are the patterns of its words.
func (d *ownData) note(c *command, args []pattern) {
	name, words := strings.ToLower(c.args[0]), c.args
	if c.text != nil {
		name, words, d.arcus = c.text.name, c.text.words, d.arcus || isCollectionVerb(name)
	}
	for _, i := range membersIn(name, words, c.text) {
		drawn := slices.ContainsFunc(args[i], func(p part) bool { return p.kind == keyPart || p.kind == valuePart })
		_, err := strconv.ParseUint(sampleOf(words[i]), 10, 64)
		switch {
		case drawn, err != nil && strings.HasPrefix(name, "bop"):
		case strings.HasPrefix(name, "hincrby") || name == "bop incr" || name == "bop decr":
			d.counted = append(d.counted, args[i])
		case c.needsData():
			d.read = append(d.read, args[i])
		default:
			d.written = append(d.written, args[i])
		}
	}
	if c.needsData() {
		d.noteRange(name, words)
	}
}

func membersIn(name string, words []string, line *textLine) []int {
	at, listed := memberArgs[name]
	switch {
	case line != nil && (name == "mop get" || name == "mop delete"):
		return appendPositions(nil, line.list.from, line.list.to, 1)
	case name == "zadd" && len(words) > 3:
		return []int{len(words) - 1}
	case name == "geodist":
		return appendPositions(nil, 2, min(4, len(words)), 1)
	case name == "geosearch":
		at.first = findWord(words, 0, "frommember") + 1
	case !listed:
		return nil
	}
	if at.step == 0 {
		at.step = len(words)
	}
	return appendPositions(nil, at.first, len(words), at.step)
}

// noteRange moves the elements to where a read looks for them.
func (d *ownData) noteRange(name string, words []string) {
	pair := func(at int) []string { return words[min(at, len(words)):min(at+2, len(words))] }
	var bounds []string
	switch {
	case name == "geosearch" && len(pair(findWord(words, 0, "fromlonlat")+1)) == 2:
		d.place = pair(findWord(words, 0, "fromlonlat") + 1)
	case name == "georadius" || name == "georadius_ro":
		d.place = pair(2)
	case name == "zcount" || strings.HasSuffix(name, "rangebyscore") || name == "zrange" && findWord(words, 0, "byscore") < len(words):
		bounds = pair(2)
	case strings.HasPrefix(name, "bop") && name != "bop gbp":
		if i := slices.IndexFunc(words, func(w string) bool { return strings.Contains(w, "..") }); i >= 0 {
			bounds = strings.Split(words[i], "..")
		}
	}
	lowest := math.Inf(1)
	for _, bound := range bounds {
		n, _ := strconv.ParseFloat(strings.TrimPrefix(bound, "("), 64) // a placeholder counts as 0
		lowest = min(lowest, math.Ceil(n))
	}
	if d.lowest == 0 && lowest > 0 && lowest < 1<<53 {
		d.lowest = uint64(lowest)
	}
}

// names lists up to so many of the elements that the commands name, of which the first are counted up.
func (d *ownData) names(most int) (names [][]byte, counted int) {
	seen := map[string]bool{}
	add := func(name []byte) {
		if !seen[string(name)] {
			seen[string(name)], names = true, append(names, name)
		}
	}
	for i, p := range slices.Concat(d.counted, d.read, d.written) {
		all, count := p.counting()
		for n := uint64(0); n < count && len(names) < most; n++ {
			add(all.appendNumbered(nil, n))
		}
		if i < len(d.counted) {
			counted = len(names)
		}
	}
	return names, counted
}

// fillOwn is the pass that makes the keys of s for the user's commands. It deletes each first, and then adds
// one element at a time.
func (s *Space) fillOwn(seed uint64) pass {
	held := uint64(s.traffic.Elements)
	switch {
	case s.data.fromSetup:
		held = 0
	case s.typeName == "float":
		held = 1
	}
	f := s.newFilling(held)
	bytes := float64(s.keyLen) + float64(held)*s.size.mean()
	if s.typeName == "bitmap" || s.typeName == "hyperloglog" {
		bytes = float64(s.keyLen) + float64(held)/8
	}
	return pass{keys: s.count, perKey: 1 + held, bytes: bytes, op: func(key, nth uint64) Op {
		if nth == 0 {
			return Op{Space: s, Kind: Delete, Key: key}
		}
		op := Op{Space: f.plain, Kind: Command, Key: key, Arg: nth - 1}
		if op.Arg < uint64(f.counted) {
			op.Space = f.numeric
		}
		op.Size = s.elementSize(&op)
		op.setVersion(hash(seed+key, nth))
		return op
	}}
}

// filling writes the elements of one type. An operation's Arg is the number of its element.
type filling struct {
	plain, numeric *Space // with the template that adds an element
	names          [][]byte
	counted        int
	lowest         uint64
	width          int // digits that tell members apart
	hasFields      bool
}

func (s *Space) newFilling(held uint64) *filling {
	f := &filling{lowest: s.data.lowest, width: max(1, (bits.Len64(held)+5)/6), hasFields: s.typeName == "hash"}
	f.names, f.counted = s.data.names(int(held))
	if s.data.arcus && s.typeName == "zset" {
		f.completeBkeys(int(held))
	}
	f.plain, f.numeric = s.adding(f, pattern{{kind: valuePart}}), s.adding(f, pattern{{text: []byte("0")}})
	return f
}

// completeBkeys adds the lowest numbers that no command names.
func (f *filling) completeBkeys(held int) {
	named := map[string]bool{}
	for _, name := range f.names {
		named[string(name)] = true
	}
	for n := f.lowest; len(f.names) < held; n++ {
		if name := strconv.AppendUint(nil, n, 10); !named[string(name)] {
			f.names = append(f.names, name)
		}
	}
}

var (
	redisFills = map[string]string{
		"list": "RPUSH KEY NAME", "set": "SADD KEY NAME", "hash": "HSET KEY NAME VALUE", "zset": "ZADD KEY NUMBER NAME",
		"stream": "XADD KEY ID value VALUE", "geo": "GEOADD KEY LONGITUDE LATITUDE NAME",
		"bitmap": "SETBIT KEY NUMBER 1", "hyperloglog": "PFADD KEY NAME", "float": "SET KEY 0",
	}
	arcusFills = map[string]string{
		"list": "lop KEY -1 NAME", "set": "sop KEY NAME", "hash": "mop KEY NAME VALUE", "zset": "bop KEY NAME VALUE",
	}
)

// adding returns the template that adds an element with the given value to a key of s.
func (s *Space) adding(f *filling, value pattern) *Space {
	key := s.pattern
	if key == nil {
		key = pattern{{kind: keyPart, space: s, span: s.count}}
	}
	terms := map[string]pattern{
		"KEY": key, "VALUE": value, "NAME": {{kind: memberPart, filling: f}}, "NUMBER": {{kind: indexPart, least: f.lowest}},
		"ID": {{kind: indexPart, least: 1}, {text: []byte("-0")}},
	}
	for i, name := range []string{"LONGITUDE", "LATITUDE"} {
		var degrees float64
		if len(s.data.place) == 2 {
			degrees, _ = strconv.ParseFloat(s.data.place[i], 64)
		}
		// The digits after the second put the members within about a kilometre of the place.
		terms[name] = pattern{{text: strconv.AppendFloat(nil, math.Trunc(degrees*100)/100, 'f', 2, 64)}, {kind: numberPart, nth: i, span: 1e4, width: 4}}
	}
	compile := func(line string) (words []pattern) {
		for word := range strings.FieldsSeq(line) {
			if words = append(words, terms[word]); terms[word] == nil {
				words[len(words)-1] = pattern{{text: []byte(word)}}
			}
		}
		return words
	}
	t := &template{commands: [][]pattern{compile(redisFills[s.typeName])}, answers: []Answer{AnswerOpaque}, keys: []pattern{key}}
	if verb, line, ok := strings.Cut(arcusFills[s.typeName], " "); ok && s.data.arcus {
		const usualBound = 4000 // what ARCUS gives a collection by default
		words := compile(line)
		t.text = &textCommand{
			form: pipeable, name: verb + " insert", before: words[:len(words)-1], block: words[len(words)-1:], hasBlock: true,
			after: compile("create 0 0 " + strconv.Itoa(max(usualBound, s.traffic.Elements))),
		}
	}
	return s.traffic.spaceOf(t)
}

// appendMember appends the name of op's element: one that a command asks for, or else one that is made up.
func (f *filling) appendMember(dst []byte, op *Op) []byte {
	switch {
	case op.Arg < uint64(len(f.names)):
		return append(dst, f.names[op.Arg]...)
	case f.hasFields:
		return strconv.AppendUint(append(dst, "element"...), op.Arg, 10)
	}
	// The same in every key, so that sets intersect.
	return appendFiller(appendBase64(dst, op.Arg, f.width), op.Space.pool, hash(0, op.Arg), max(0, int(op.Size)-f.width))
}

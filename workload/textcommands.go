package workload

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// textVerb describes commands of the text and meta protocols that have the same form.
//
// A server that refuses a command line takes the data block after it for another command, and answers
// twice. So a command is sent only if it fits its grammar.
type textVerb struct {
	names   string // parted by commas
	only    server
	info    commandInfo
	form    TextForm
	usage   string
	grammar string // of what follows the name: see grammarTerms
}

// server is a set of families that speak the text protocol. None stands for both.
type server uint8

const (
	memcached server = iota + 1
	arcus
)

var (
	lookup   = TextForm{Reads: true}
	pipeable = TextForm{Pipeable: true}
)

func on(typeName string, use use) commandInfo { return commandInfo{typeName: typeName, use: use} }

func elementsOf(reply TextReply) TextForm { return TextForm{Reads: true, Reply: reply} }

var textVerbs = []textVerb{
	{"get,gets", 0, on("string", reads), lookup, "{key} …", "KEYS"},
	{"gat,gats", 0, on("string", takes), lookup, "EXPTIME {key} …", " INT KEYS"},
	{"mget,mgets", arcus, on("string", reads), lookup, "{key} …", "KEYLIST"},
	{"set,add", 0, on("string", adds), TextForm{}, "{key} FLAGS EXPTIME {value}", "KEY NUM INT DATA"},
	{"replace,append,prepend", 0, on("string", takes), TextForm{}, "{key} FLAGS EXPTIME {value}", "KEY NUM INT DATA"},
	{"cas", 0, on("string", takes), TextForm{}, "{key} FLAGS EXPTIME {value} TOKEN", "KEY NUM INT DATA NUM"},
	{"incr,decr", 0, on("counter", takes), TextForm{}, "{key} DELTA", "KEY NUM( NUM INT NUM)?"},
	{"touch", 0, on("any", takes), TextForm{}, "{key} EXPTIME", "KEY INT"},
	{"delete", 0, on("any", changes), TextForm{}, "{key}", "KEY"},
	{"version", 0, on("any", unknown), TextForm{}, "", ""},
	{"stats", 0, on("any", unknown), TextForm{}, "[settings|items|slabs]", "( (settings|items|slabs))?"},

	{"mg", memcached, on("string", takes), lookup, "{key} FLAG …", "KEY( FLAG)*"},
	{"me", memcached, on("string", reads), lookup, "{key}", "KEY( b)?"},
	{"ms", memcached, on("string", adds), TextForm{}, "{key} {value} FLAG …", "KEY DATA( FLAG)*"},
	{"md", memcached, on("any", changes), TextForm{}, "{key} FLAG …", "KEY( FLAG)*"},
	{"ma", memcached, on("counter", takes), TextForm{}, "{key} FLAG …", "KEY( FLAG)*"},
	{"mn", memcached, on("any", unknown), TextForm{}, "", ""},

	{"getattr", arcus, on("any", reads), lookup, "{key} [NAME …]", "KEY( WORD)*"},
	{"setattr", arcus, on("any", takes), TextForm{}, "{key} NAME=VALUE …", "KEY( WORD)+"},

	{"lop create", arcus, on("list", adds), TextForm{}, "{key} FLAGS EXPTIME MAXCOUNT", "KEY ATTRIBUTES"},
	{"lop insert", arcus, on("list", adds), pipeable, "{key} INDEX {value} [create FLAGS EXPTIME MAXCOUNT]", "KEY INT DATA CREATE"},
	{"lop delete", arcus, on("list", changes), pipeable, "{key} INDEX[..INDEX] [drop]", "KEY INDEXES( drop)?"},
	{"lop get", arcus, on("list", reads), elementsOf(TextElements), "{key} INDEX[..INDEX] [delete|drop]", "KEY INDEXES REMOVE"},

	{"sop create", arcus, on("set", adds), TextForm{}, "{key} FLAGS EXPTIME MAXCOUNT", "KEY ATTRIBUTES"},
	{"sop insert", arcus, on("set", adds), pipeable, "{key} ELEMENT [create FLAGS EXPTIME MAXCOUNT]", "KEY DATA CREATE"},
	{"sop delete", arcus, on("set", changes), pipeable, "{key} ELEMENT [drop]", "KEY DATA( drop)?"},
	{"sop exist", arcus, on("set", reads), TextForm{Reads: true, Pipeable: true}, "{key} ELEMENT", "KEY DATA"},
	{"sop get", arcus, on("set", reads), elementsOf(TextElements), "{key} COUNT [delete|drop]", "KEY NUM REMOVE"},

	{"mop create", arcus, on("hash", adds), TextForm{}, "{key} FLAGS EXPTIME MAXCOUNT", "KEY ATTRIBUTES"},
	{"mop insert,mop upsert", arcus, on("hash", adds), pipeable, "{key} FIELD {value} [create FLAGS EXPTIME MAXCOUNT]", "KEY WORD DATA CREATE"},
	{"mop update", arcus, on("hash", takes), pipeable, "{key} FIELD {value}", "KEY WORD DATA"},
	{"mop delete", arcus, on("hash", changes), TextForm{}, "{key} [FIELD …] [drop]", "KEY FIELDS( drop)?"},
	{"mop get", arcus, on("hash", reads), elementsOf(TextNamedElements), "{key} [FIELD …] [delete|drop]", "KEY FIELDS REMOVE"},

	{"bop create", arcus, on("zset", adds), TextForm{}, "{key} FLAGS EXPTIME MAXCOUNT", "KEY ATTRIBUTES"},
	{"bop insert,bop upsert", arcus, on("zset", adds), TextForm{Pipeable: true, Reply: TextNamedElements},
		"{key} BKEY [EFLAG] {value} [create FLAGS EXPTIME MAXCOUNT] [getrim]", "KEY BKEY( HEX)? DATA CREATE( getrim)?"},
	{"bop update", arcus, on("zset", takes), pipeable, "{key} BKEY [EFLAG UPDATE] {value}", "KEY BKEY(( NUM [&|^])? HEX)? DATA"},
	{"bop delete", arcus, on("zset", changes), pipeable, "{key} BKEY[..BKEY] [FILTER] [COUNT] [drop]", "KEY BKEYS FILTER( NUM)?( drop)?"},
	{"bop incr,bop decr", arcus, on("zset", takes), pipeable, "{key} BKEY DELTA [INITIAL [EFLAG]]", "KEY BKEY NUM( NUM( HEX)?)?"},
	{"bop get", arcus, on("zset", reads), elementsOf(TextNamedElements),
		"{key} BKEY[..BKEY] [FILTER] [[OFFSET] COUNT] [delete|drop]", "KEY BKEYS FILTER( NUM){0,2} REMOVE"},
	{"bop count", arcus, on("zset", reads), lookup, "{key} BKEY[..BKEY] [FILTER]", "KEY BKEYS FILTER"},
	{"bop position", arcus, on("zset", reads), lookup, "{key} BKEY asc|desc", "KEY BKEY (asc|desc)"},
	{"bop gbp", arcus, on("zset", reads), elementsOf(TextNamedElements), "{key} asc|desc POSITION[..POSITION]", "KEY (asc|desc) INDEXES"},
	{"bop pwg", arcus, on("zset", reads), elementsOf(TextNamedElements), "{key} BKEY asc|desc [COUNT]", "KEY BKEY (asc|desc)( NUM)?"},
	{"bop mget", arcus, on("zset", reads), elementsOf(TextTrees),
		"{key} … BKEY[..BKEY] [FILTER] [OFFSET] COUNT", "KEYLIST BKEYS FILTER( NUM){1,2}"},
	{"bop smget", arcus, on("zset", reads), elementsOf(TextMerged),
		"{key} … BKEY[..BKEY] [FILTER] COUNT duplicate|unique", "KEYLIST BKEYS FILTER( NUM){1,2}( duplicate| unique)?"},
}

// grammarTerms turn a grammar into a regular expression, in this order. The group "keys" holds the keys.
// The groups "data" and "list" travel on a line of their own, and their size stands in their place.
var grammarTerms = [][2]string{
	{"KEYLIST", `(?P<keys>(?P<list>( WORD)+?))`},
	{" BKEYS", ` BKEY(\.\.BKEY)?`},
	{"BKEY", `(NUM|HEX)`},
	{" KEYS", "KEYS"},
	{"KEYS", `(?P<keys>( WORD)+)`},
	{"KEY", `(?P<keys> WORD)`},
	{" FIELDS", `(?P<list>( WORD)*?)`},
	{" DATA", `(?P<data> [^ ]+)`},
	{" CREATE", `( create ATTRIBUTES)?`},
	{"ATTRIBUTES", `NUM INT INT( (error|(head|tail|(small|larg)est(_silent)?)_trim))?( unreadable)?`},
	{" REMOVE", `( delete| drop)?`},
	{" FILTER", `( NUM( [&|^] HEX)? (EQ|NE|LT|LE|GT|GE) HEX(,HEX)*)?`},
	{"INDEXES", `INT(\.\.INT)?`},
	{"FLAG", `([bcfhklstuvxI]|[CDEFJ]\d{1,19}|[NRT]INT|M[A-Za-z+-]|[OPL]WORD)`},
	{"INT", `-?\d{1,10}`},
	{"NUM", `\d{1,20}`},
	{"HEX", `0x([0-9A-Fa-f]{2}){1,31}`},
	{"WORD", `[^\x00-\x20\x7f]+`},
}

type textGrammar struct {
	*textVerb
	line func() *regexp.Regexp
}

var textGrammars = sync.OnceValue(func() map[string]textGrammar {
	index := map[string]textGrammar{}
	for i := range textVerbs {
		verb := &textVerbs[i]
		line := sync.OnceValue(func() *regexp.Regexp {
			expression := verb.grammar
			for _, term := range grammarTerms {
				expression = strings.ReplaceAll(expression, term[0], term[1])
			}
			return regexp.MustCompile("^" + expression + "$")
		})
		for name := range strings.SplitSeq(verb.names, ",") {
			index[name] = textGrammar{verb, line}
		}
	}
	return index
})

func isCollectionVerb(name string) bool {
	return name == "lop" || name == "sop" || name == "mop" || name == "bop"
}

func isTextVerb(name string) bool {
	return textGrammars()[name].textVerb != nil || isCollectionVerb(name)
}

// span is the words from one index up to another.
type span struct{ from, to int }

// textLine is a command of the text protocol that fits its grammar.
type textLine struct {
	textVerb
	name       string
	words      []string // after the name
	keys       span
	data, list *span
	size       int // of the {value} in data, if the line gives it
}

// parseText says why a command cannot be sent to memcached or ARCUS, if it cannot.
func parseText(args []string) (*textLine, error) {
	name, words := strings.ToLower(args[0]), []string(nil)
	if args = args[1:]; isCollectionVerb(name) && len(args) > 0 {
		name, args = name+" "+strings.ToLower(args[0]), args[1:]
	}
	grammar := textGrammars()[name]
	if grammar.textVerb == nil {
		return nil, fmt.Errorf("%q is not a command of the text protocol whose reply pipegauge can read", name)
	}
	for _, arg := range args { // a line end that was typed as in the protocol's manual
		words = append(words, strings.Split(strings.TrimSuffix(arg, `\r\n`), `\r\n`)...)
	}
	for _, word := range words {
		if word == "noreply" || word == "pipe" || word == "q" && len(name) == 2 {
			return nil, fmt.Errorf("%s with %s gets no reply of its own, so its end cannot be known; leave the %[2]s out", name, word)
		}
	}
	for _, try := range []func([]string) *textLine{grammar.withCounts, grammar.withBlock, grammar.match} {
		if line := try(words); line != nil {
			line.name = name
			line.refine()
			return line, nil
		}
	}
	return nil, fmt.Errorf("in the text protocol, write it as %q", strings.TrimSpace(name+" "+grammar.usage))
}

func (g textGrammar) match(words []string) *textLine {
	var sample strings.Builder
	for _, word := range words {
		sample.WriteString(" " + sampleOf(word))
	}
	text, expression := sample.String(), g.line()
	at := expression.FindStringSubmatchIndex(text)
	if at == nil {
		return nil
	}
	group := func(name string) *span {
		i := expression.SubexpIndex(name)
		if i < 0 {
			return nil
		}
		return &span{strings.Count(text[:at[2*i]], " "), strings.Count(text[:at[2*i+1]], " ")}
	}
	line := &textLine{textVerb: *g.textVerb, words: slices.Clone(words), data: group("data"), list: group("list")}
	if keys := group("keys"); keys != nil {
		line.keys = *keys
	}
	if line.data != nil {
		if size, err := strconv.ParseUint(words[line.data.from], 10, 29); err == nil {
			if line.size, line.words[line.data.from] = int(size), "{value}"; size == 0 {
				line.words[line.data.from] = ""
			}
		}
	}
	return line
}

// withBlock takes the protocol's own order: a size, and the data after the rest of the line.
func (g textGrammar) withBlock(words []string) *textLine {
	last := len(words) - 1
	if last < 0 {
		return nil
	}
	line := g.match(words[:last])
	switch {
	case line == nil || line.size == 0 || g.match(words) != nil:
		return nil
	case strings.EqualFold(words[last], "{value}"):
	case len(words[last]) == line.size && !placeholder.MatchString(words[last]):
		line.words[line.data.from], line.size = words[last], 0
	default:
		return nil
	}
	return line
}

// withCounts takes the protocol's own order: a length and a count, and the names after the rest of the line.
func (g textGrammar) withCounts(words []string) *textLine {
	at := 0
	switch {
	case strings.Contains(g.grammar, "FIELDS"):
		at = 1
	case !strings.Contains(g.grammar, "KEYLIST"):
		return nil
	}
	if len(words) < at+2 {
		return nil
	}
	_, notLength := strconv.ParseUint(words[at], 10, 31)
	count, notCount := strconv.ParseUint(words[at+1], 10, 31)
	names := len(words) - int(count)
	if notLength != nil || notCount != nil || names < at+2 {
		return nil
	}
	return g.match(slices.Concat(words[:at], words[names:], words[at+2:names]))
}

// refine applies the options that change what a command does.
func (l *textLine) refine() {
	if len(l.words) == 0 {
		return
	}
	switch last := l.words[len(l.words)-1]; {
	case l.name == "mg" && !slices.ContainsFunc(l.words[1:], func(flag string) bool { return strings.ContainsAny(flag[:1], "TNRE") }):
		l.info.use = reads // it neither touches nor creates the key
	case last == "getrim":
		l.form.Pipeable = false
	case (last == "delete" || last == "drop") && l.info.use == reads && l.only == arcus:
		l.info.use = takes
	case last == "-1" && l.name == "bop update": // only the eflag changes
		l.data = nil
	case l.info.use == adds && strings.HasSuffix(l.name, "sert") && !slices.Contains(l.words, "create"):
		l.info.use = takes // the collection must exist
	}
}

// sampleOf stands for a word when it is held to a grammar. What only a data block can carry becomes a control byte.
func sampleOf(word string) string {
	p, err := parsePattern(word, 1)
	if err != nil || word == "" || strings.Contains(word, " ") {
		return "\x00"
	}
	var sample []byte
	for _, part := range p {
		switch part.kind {
		case keyPart:
			sample = append(sample, "key"...)
		case valuePart:
			sample = append(sample, 0)
		case numberPart:
			sample = strconv.AppendUint(sample, part.least+part.span-1, 10)
		default:
			sample = append(sample, part.text...)
		}
	}
	return string(sample)
}

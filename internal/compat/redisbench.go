package compat

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/workload"
)

// namedTest is one of redis-benchmark's tests.
type namedTest struct {
	title   string
	command string // as the original would take it on its command line, with __data__ for the value
	names   string // that select it
}

const lrangeNames = "lrange lrange_100 lrange_300 lrange_500 lrange_600"

// namedTests run in this order, whatever that of -t. The last is from later releases, and runs only by name.
var namedTests = []namedTest{
	{"PING_INLINE", "PING", "ping_inline ping"},
	{"PING_MBULK", "PING", "ping_mbulk ping"},
	{"SET", "SET key{tag}:__rand_int__ __data__", "set"},
	{"GET", "GET key{tag}:__rand_int__", "get"},
	{"INCR", "INCR counter{tag}:__rand_int__", "incr"},
	{"LPUSH", "LPUSH mylist{tag} __data__", "lpush"},
	{"RPUSH", "RPUSH mylist{tag} __data__", "rpush"},
	{"LPOP", "LPOP mylist{tag}", "lpop"},
	{"RPOP", "RPOP mylist{tag}", "rpop"},
	{"SADD", "SADD myset{tag} element:__rand_int__", "sadd"},
	{"HSET", "HSET myhash{tag} element:__rand_int__ __data__", "hset"},
	{"SPOP", "SPOP myset{tag}", "spop"},
	{"ZADD", "ZADD myzset{tag} __score__ element:__rand_int__", "zadd"},
	{"ZPOPMIN", "ZPOPMIN myzset{tag}", "zpopmin"},
	{"LPUSH (needed to benchmark LRANGE)", "LPUSH mylist{tag} __data__", lrangeNames},
	{"LRANGE_100 (first 100 elements)", "LRANGE mylist{tag} 0 99", "lrange_100 lrange"},
	{"LRANGE_300 (first 300 elements)", "LRANGE mylist{tag} 0 299", "lrange_300 lrange"},
	{"LRANGE_500 (first 500 elements)", "LRANGE mylist{tag} 0 499", "lrange_500 lrange"},
	{"LRANGE_600 (first 600 elements)", "LRANGE mylist{tag} 0 599", "lrange_600 lrange"},
	{"MSET (10 keys)", "MSET" + strings.Repeat(" key{tag}:__rand_int__ __data__", 10), "mset"},
	{"XADD", "XADD mystream{tag} * myfield __data__", "xadd"},
}

// clusterTag stands for {tag} on a cluster. So many tags reach every node, and still leave a list long enough for LRANGE.
const clusterTag = "{{shared:0-63}}"

// redisBenchmark is a redis-benchmark line while it is translated.
type redisBenchmark struct {
	*options
	line *Line
	base Test // what all its tests share

	requests, connections, depth, size, keys int64
}

// step is what one test sends: an operation of the mix, or else a command.
type step struct {
	title, operation string
	words            []string
}

func translateRedisBenchmark(args []string, stdin io.Reader) (*Line, error) {
	words, command, err := readRedisBenchmark(args)
	if err != nil {
		return nil, err
	}
	o := newOptions(words)
	line := &Line{Help: o.has("help"), Version: o.has("version"), Loop: o.has("l")}
	if line.Help || line.Version {
		return line, nil
	}
	b := &redisBenchmark{options: o, line: line, base: newTest()}
	b.connect()
	b.load()
	var steps []step
	switch {
	case b.has("I"):
		steps = b.idle()
	case command != nil:
		steps = []step{b.ownStep(command, stdin)}
	default:
		steps = b.namedSteps()
	}
	if line.Output = b.output(); b.err != nil {
		return nil, b.err
	}
	for _, s := range steps {
		line.Tests = append(line.Tests, b.testOf(s))
	}
	line.Whole = b.testOf(steps...)
	line.addOwn(words)
	return line, nil
}

func (b *redisBenchmark) connect() {
	s := server{
		scheme: "redis", host: b.text("h", "127.0.0.1"), port: b.number("p", 6379, 1, 65535), socket: b.text("s", ""),
		database: b.number("dbnum", 0, 0, math.MaxInt32), user: b.text("user", ""), password: b.text("a", ""), tls: b.has("tls"),
	}
	s.takeURI(b.options, "u")
	b.line.Reads = s.aim(&b.base, b.options, "insecure")
	if b.has("3") {
		b.base.set("resp", 3)
	}
	if b.has("cluster") {
		b.line.note("-c counts the connections to each node, and {tag} is one of 64 hash tags; redis-benchmark deals -c out among the nodes")
	}
}

func (b *redisBenchmark) load() {
	t := &b.base
	b.requests, b.connections = b.number("n", 100_000, 1, 1e13), b.number("c", 50, 1, 100_000)
	b.depth, b.size = max(1, b.number("P", 1, 0, 100_000)), max(1, b.number("d", 3, 0, 512<<20))
	b.keys = max(1, b.number("r", 1, 0, 1e12))
	t.set("threads", max(1, b.number("threads", 1, 0, 1024)))
	t.set("depth", b.depth)
	t.set("flow", "batch")
	t.set("value-size", b.size)
	t.set("seed", b.number("seed", int64(rand.Uint32()), 0, math.MaxInt64)) // each run draws other keys, as the original's does
	if b.has("I") {
		return
	}
	t.set("connections", b.connections)
	if b.exclusive("n", "duration"); b.has("duration") {
		t.set("duration", fmt.Sprint(b.number("duration", 1, 1, math.MaxInt32), "s"))
	}
	if b.has("warmup") {
		t.set("warmup", fmt.Sprint(b.number("warmup", 0, 0, math.MaxInt32), "s"))
	}
	if rate := b.number("rps", 0, 0, math.MaxInt32); rate > 0 {
		t.set("rate", rate)
		b.line.note("latency runs from the moment that each command was due, so it shows waits that the original leaves out under --rps")
	}
	if b.number("k", 1, 0, 1) == 0 {
		t.set("reconnect-every", b.depth)
	}
	if b.depth > 1 {
		b.line.note("each command is timed to its own reply; redis-benchmark gives a whole pipeline the time of its first")
	}
	if b.requests%b.depth != 0 && !b.has("duration") {
		b.line.note("a test sends exactly %d commands; redis-benchmark rounds up to whole pipelines", b.requests)
	}
}

// idle holds the connections open until the user ends the run. A plan has to measure something, so one more sends a PING now and then.
func (b *redisBenchmark) idle() []step {
	b.base.set("idle-connections", b.connections)
	b.base.set("connections", 1)
	b.base.set("rate", 1)
	b.base.set("duration", fmt.Sprint(b.number("duration", 365*24*3600, 1, math.MaxInt32), "s"))
	b.line.note("holding %d idle connections until Ctrl-C; one more sends a PING each second", b.connections)
	return []step{{title: "IDLE", words: []string{"PING"}}}
}

func (b *redisBenchmark) namedSteps() []step {
	if b.has("x") {
		b.fail("-x needs a command to add its input to")
	}
	asked := strings.FieldsFunc(strings.ToLower(b.text("t", "")), func(c rune) bool { return c == ',' || c == ' ' })
	if strings.Contains(b.text("t", ""), ", ") {
		b.line.note("-t %q is read as a list of tests; redis-benchmark needs it without spaces", b.text("t", ""))
	}
	unknown := slices.Clone(asked)
	var steps []step
	for _, test := range namedTests {
		selects := func(name string) bool { return slices.Contains(strings.Fields(test.names), name) }
		if unknown = slices.DeleteFunc(unknown, selects); slices.ContainsFunc(asked, selects) || !b.has("t") && test.title != "XADD" {
			steps = append(steps, b.namedStep(test))
		}
	}
	if len(steps) == 0 {
		b.invalid("t", "names of tests: ping, set, get, incr, lpush, rpush, lpop, rpop, sadd, hset, spop, zadd, zpopmin, lrange, mset or xadd")
	} else if len(unknown) > 0 {
		b.line.note("as redis-benchmark does, this leaves out tests that do not exist: %q", unknown)
	}
	return steps
}

func (b *redisBenchmark) namedStep(test namedTest) step {
	if test.title == "PING_INLINE" {
		b.line.note("PING_INLINE sends its PING as an array, as PING_MBULK does")
	}
	if (test.title == "SET" || test.title == "GET") && !b.has("cluster") {
		return step{title: test.title, operation: strings.ToLower(test.title)}
	}
	score, tag := "0", ""
	if b.has("r") {
		score = "__rand_int__"
	}
	if b.has("cluster") {
		tag = ":{tag}"
	}
	words := strings.Fields(strings.NewReplacer("__score__", score, "{tag}", tag).Replace(test.command))
	for i, word := range words {
		if words[i] = b.placeholders(word); word == "__data__" {
			words[i] = "{value}"
		}
	}
	return step{title: test.title, words: words}
}

func (b *redisBenchmark) ownStep(command []string, stdin io.Reader) step {
	s := step{title: strings.Join(command, " ")}
	if b.has("t") {
		b.line.note("as in redis-benchmark, a command takes the place of the tests in -t")
	}
	if b.has("x") {
		input, err := io.ReadAll(io.LimitReader(stdin, 64*plan.MaxScenarioSize+1))
		if err != nil {
			b.fail("-x: %w", err)
		} else if len(input) > 64*plan.MaxScenarioSize {
			b.fail("-x: standard input has more than %d bytes", 64*plan.MaxScenarioSize)
		}
		command = append(command, string(input))
	}
	for _, word := range command {
		s.words = append(s.words, b.placeholders(word))
	}
	return s
}

// placeholders writes a word in pipegauge's terms. Without -r the original sends __rand_int__ as it stands.
func (b *redisBenchmark) placeholders(word string) string {
	pieces := []string{word}
	if b.has("r") {
		pieces = strings.Split(word, "__rand_int__")
	}
	for i, piece := range pieces {
		if i < len(pieces)-1 && strings.HasSuffix(piece, `\`) {
			b.fail("a backslash cannot come just before __rand_int__, as in %q", word)
		}
		if pieces[i] = workload.Literal(piece); b.has("cluster") {
			pieces[i] = strings.ReplaceAll(pieces[i], "{tag}", clusterTag)
		}
	}
	return strings.Join(pieces, "__rand_int__")
}

// testOf makes one plan. With several steps, each connection sends its share of one after its share of the other.
func (b *redisBenchmark) testOf(steps ...step) Test {
	t := b.base
	t.Settings = slices.Clone(t.Settings)
	if b.has("r") {
		t.set("key-prefix", "key:")
		t.set("key-range", fmt.Sprint("0..", b.keys-1))
		t.set("key-length", len("key:")+12)
	} else {
		t.set("key-prefix", "key:__rand_int__")
		t.set("key-range", "prefix")
	}
	if !b.has("duration", "I") {
		t.set("requests", b.requests*int64(len(steps)))
	}
	var mix, order []string
	uses := map[string]int{}
	for _, s := range steps {
		first, _, _ := strings.Cut(s.title, " ")
		row := cmp.Or(s.operation, rowName(first))
		if uses[row]++; uses[row] > 1 {
			row = fmt.Sprint(row, "#", uses[row])
		}
		if s.operation != "" {
			mix = append(mix, s.operation)
		} else {
			t.set("command", commandText(row, s.words))
		}
		order = append(order, fmt.Sprint(row, "=", min(max(1, b.requests/b.connections), math.MaxInt32)))
	}
	if mix != nil {
		t.set("mix", strings.Join(mix, ","))
	}
	if len(steps) > 1 {
		t.set("order", strings.Join(order, ","))
	} else {
		t.Name = steps[0].title
		t.set("workload-name", t.Name)
	}
	return t
}

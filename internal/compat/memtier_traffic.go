package compat

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/workload"
)

// group is one line of memtier_benchmark's table, and the rows of pipegauge's result that add up to it.
type group struct {
	label string // Sets
	name  string // SET
	rows  []string
}

// turn is a row that is sent some times in a row, or with 0 only at the start.
type turn struct {
	row   string
	times int64
}

func (m *memtier) traffic() {
	m.values()
	if m.has("command") {
		m.ownCommands()
	} else {
		m.setsAndGets()
	}
	m.keys()
	gaussian := slices.ContainsFunc(m.test.Settings, func(s Setting) bool {
		return strings.HasPrefix(s.Name, "key-dist") && strings.Contains(s.Value, "gaussian:")
	})
	if m.has("key-stddev", "key-median") && !gaussian {
		m.fail("--key-stddev and --key-median need the key pattern G")
	}
}

func (m *memtier) setOrder(turns []turn) {
	var items []string
	for _, t := range turns {
		if t.times == 0 {
			items = append(items, t.row+"=once")
		} else {
			items = append(items, fmt.Sprintf("%s=%d", t.row, t.times))
		}
	}
	m.test.set("order", strings.Join(items, ","))
}

// ratio is the two sides of a line without commands of its own.
type ratio struct {
	mix        []string
	sets, gets []turn
}

func (m *memtier) setsAndGets() {
	for _, name := range []string{"command-ratio", "command-key-pattern", "scan-incremental-iteration", "scan-incremental-max-iterations"} {
		if m.has(name) {
			m.fail("--%s needs --command", name)
		}
	}
	sets, gets := m.pair("ratio", "1:10", ":")
	if sets+gets == 0 {
		m.invalid("ratio", "a number above 0 on one side")
	}
	setLetter, getLetter, _ := strings.Cut(m.text("key-pattern", "R:R"), ":")
	setDist, getDist := m.keyDist(setLetter), m.keyDist(getLetter)
	if setDist == "" || getDist == "" || (setLetter == "P") != (getLetter == "P") {
		m.invalid("key-pattern", "two of R, S, G and Z, as in S:R, or P:P")
	}

	var r ratio
	m.addSets(&r, sets)
	m.addGets(&r, gets)
	if r.mix != nil {
		m.test.set("mix", strings.Join(r.mix, ","))
	}
	if gets == 0 {
		getDist = setDist
	} else if sets > 0 && (setDist != getDist || setLetter == "S" || setLetter == "P") { // each side has its own place in a sequence
		m.test.set("key-dist-of", r.sets[0].row+"="+setDist)
	}
	m.test.set("key-dist", getDist)

	rows := func(turns []turn) (names []string) {
		for _, t := range turns {
			names = append(names, t.row)
		}
		return names
	}
	m.groups = []group{{"Sets", "SET", rows(r.sets)}, {"Gets", "GET", rows(r.gets)}, {"Waits", "WAIT", []string{"WAIT"}}}
	m.setOrder(m.addWaits(r))
}

func (m *memtier) addSets(r *ratio, n int64) {
	m.exclusive("data-offset", "expiry-range")
	least, most := m.span("expiry-range")
	row := "set"
	switch offset := m.number("data-offset", 0, 0, 512<<20); {
	case n == 0:
		return
	case offset > 0:
		row = "SETRANGE"
		m.test.set("command", fmt.Sprintf("SETRANGE=%d: SETRANGE {key} %d {value}", n, offset))
	default:
		r.mix = append(r.mix, fmt.Sprint("set=", n))
		if most > 0 {
			m.test.set("ttl", fmt.Sprintf("%d..%d", least, most))
			m.test.set("setex", m.onRedis())
		}
	}
	r.sets = []turn{{row, n}}
}

// addGets reads n keys. With --multi-key-get that takes some full commands, and one for the keys that are left.
func (m *memtier) addGets(r *ratio, n int64) {
	offset, most := m.number("data-offset", 0, 0, 512<<20), m.number("multi-key-get", 0, 0, 10_000)
	inMix := func(operation string, times int64) {
		r.mix, r.gets = append(r.mix, fmt.Sprint(operation, "=", times)), append(r.gets, turn{operation, times})
	}
	switch keys := min(most, n); {
	case n == 0:
	case offset > 0 && most > 0:
		m.exclusive("data-offset", "multi-key-get")
	case offset > 0:
		m.test.set("command", fmt.Sprintf("GETRANGE=%d: GETRANGE {key} %d -1", n, offset))
		r.gets = []turn{{"GETRANGE", n}}
	case keys < 2:
		inMix("get", n)
	default:
		m.test.set("keys-per-mget", keys)
		inMix("mget", n/keys)
		verb := "MGET"
		if !m.onRedis() {
			verb = "get"
		}
		if left := int(n % keys); left == 1 {
			inMix("get", 1)
		} else if left > 1 {
			m.test.set("command", "MGET-rest: "+verb+strings.Repeat(" {key}", left))
			r.gets = append(r.gets, turn{"MGET-rest", 1})
		}
	}
}

// addWaits returns the whole order. The original begins with a WAIT, and sends another whenever the sets since
// the last one are more than the quotient of --wait-ratio.
func (m *memtier) addWaits(r ratio) []turn {
	sets, waits := m.pair("wait-ratio", "1:0", ":")
	if waits == 0 || r.sets == nil {
		if m.has("num-slaves", "wait-timeout") || waits > 0 {
			m.fail("WAIT needs a --wait-ratio such as 10:1, and a --ratio with sets")
		}
		return slices.Concat(r.sets, r.gets)
	}
	fewest, most := m.span("num-slaves")
	shortest, longest := m.span("wait-timeout")
	m.test.set("command", fmt.Sprintf("WAIT: WAIT {rand:%d-%d} {rand:%d-%d}", fewest, most, shortest, longest))
	m.test.set("key-dist-of", "WAIT=uniform") // which leaves the gets' place in a sequence alone

	const mostTurns = 250
	set, every := r.sets[0], sets/waits+1
	turns := []turn{{"WAIT", 0}}
	for sent := int64(0); len(turns) < mostTurns; {
		n := min(set.times-sent%set.times, every-sent%every)
		turns, sent = append(turns, turn{set.row, n}), sent+n
		waitDue, getsDue := sent%every == 0, sent%set.times == 0
		if waitDue {
			turns = append(turns, turn{"WAIT", 1})
		}
		if getsDue {
			turns = append(turns, r.gets...)
		}
		if waitDue && getsDue {
			return turns
		}
	}
	m.fail("--wait-ratio and --ratio repeat together only after more than %d turns; choose smaller numbers", mostTurns)
	return nil
}

// ownCommand is a --command with the flags that follow it.
type ownCommand struct {
	words []string
	times int64
	dist  string
}

func (m *memtier) readCommands() []ownCommand {
	var commands []ownCommand
	for _, g := range m.words {
		one := newOptions([]given{g})
		switch last := len(commands) - 1; {
		case g.long == "command":
			words, err := cmdfile.Split(g.value)
			if err != nil || len(words) == 0 {
				one.invalid(g.long, "a command, with its quotes closed and a space after each")
				words = []string{""}
			}
			commands = append(commands, ownCommand{words, 1, "uniform"})
		case g.long != "command-ratio" && g.long != "command-key-pattern":
		case last < 0:
			one.fail("%s must follow the --command that it is for", g.flag)
		case g.long == "command-ratio":
			commands[last].times = one.number(g.long, 1, 0, math.MaxInt32)
		default:
			if commands[last].dist = m.keyDist(g.value); commands[last].dist == "" {
				one.invalid(g.long, "R, S, P, G or Z")
			}
		}
		if one.err != nil {
			m.fail("%w", one.err)
		}
	}
	return slices.DeleteFunc(commands, func(c ownCommand) bool { return c.times == 0 })
}

func (m *memtier) ownCommands() {
	for name, instead := range map[string]string{"ratio": "--command-ratio", "key-pattern": "--command-key-pattern"} {
		if m.has(name) {
			m.fail("--%s does not go with --command; give %s after each", name, instead)
		}
	}
	for _, name := range []string{"expiry-range", "data-offset", "multi-key-get", "wait-ratio", "num-slaves", "wait-timeout"} {
		if m.has(name) {
			m.line.note("as in memtier_benchmark, --%s has no effect on a --command", name)
		}
	}
	commands := m.readCommands()
	if len(commands) == 0 {
		m.fail("every --command-ratio is 0")
		return
	}
	var turns []turn
	uses := map[string]int{}
	for _, c := range commands {
		name := rowName(c.words[0])
		row := name
		if uses[name]++; uses[name] > 1 {
			row = fmt.Sprint(name, "#", uses[name])
		}
		words := m.placeholders(c.words)
		if m.has("scan-incremental-iteration") {
			m.followCursor(row, words, len(commands))
		} else {
			m.addGroup(name, row)
		}
		m.test.set("command", commandText(fmt.Sprint(row, "=", c.times), words))
		if len(commands) == 1 {
			m.test.set("key-dist", c.dist)
		} else if c.dist != "uniform" {
			m.test.set("key-dist-of", row+"="+c.dist)
		}
		turns = append(turns, turn{row, c.times})
	}
	if m.has("scan-incremental-max-iterations") && !m.has("scan-incremental-iteration") {
		m.fail("--scan-incremental-max-iterations needs --scan-incremental-iteration")
	}
	m.setOrder(turns)
}

func (m *memtier) addGroup(name, row string) {
	i := slices.IndexFunc(m.groups, func(g group) bool { return g.name == name })
	if i < 0 || m.text("command-stats-breakdown", "command") == "line" {
		i, m.groups = len(m.groups), append(m.groups, group{label: name[:1] + strings.ToLower(name[1:]) + "s", name: name})
	}
	m.groups[i].rows = append(m.groups[i].rows, row)
}

func (m *memtier) followCursor(row string, words []string, commands int) {
	if commands > 1 || row != "SCAN" || len(words) < 2 || words[1] != "0" {
		m.fail("--scan-incremental-iteration needs one --command, which begins SCAN 0")
		return
	}
	words[1] = "{cursor}"
	if more := m.number("scan-incremental-max-iterations", 0, 0, math.MaxInt32-1); more > 0 {
		m.test.set("cursor-pages", more+1)
	}
	m.groups = []group{{"Scan 0s", "SCAN 0", []string{row}}, {"Scan <cursor>s", "SCAN <cursor>", []string{row + workload.NextPageSuffix}}}
}

// placeholders writes a command's words in pipegauge's terms. Like the original, it takes only the
// first __key__ in a word, and gives each __data__ a size of its own.
func (m *memtier) placeholders(words []string) []string {
	value := "{value}"
	if m.has("data-size-range", "data-size-list") && m.text("data-size-pattern", "R") == "R" {
		value = "{value:each}"
	}
	out := make([]string, len(words))
	for i, word := range words {
		before, after, keyed := strings.Cut(word, "__key__")
		switch {
		case word == "__data__":
			out[i] = value
		case strings.Contains(word, "__data__"):
			m.fail("--command: __data__ must be a word of its own, and is part of %q", word)
		case keyed && strings.HasSuffix(before, `\`):
			m.fail("--command: a backslash cannot come just before __key__, as in %q", word)
		case keyed:
			out[i] = workload.Literal(before) + "{key}" + workload.Literal(after)
		default:
			out[i] = workload.Literal(word)
		}
	}
	return out
}

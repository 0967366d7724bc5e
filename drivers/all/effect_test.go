package all

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// held is what a server says that it has under a key.
type held struct {
	content string
	ttl     int
}

// differs allows for the seconds that pass between two looks.
func (h held) differs(other held) bool {
	return h.content != other.content || max(h.ttl-other.ttl, other.ttl-h.ttl) > 100
}

var (
	ttlReply       = regexp.MustCompile(`(?m)(?:^:|^HD t|^ATTR expiretime=)(-?\d+)\r$`)
	nothingReplies = regexp.MustCompile(`^(\$-1|\*0|END|NOT_FOUND|NOT_FOUND_ELEMENT)\r\n$`)
)

// questions are the commands that ask a server for a key's content and TTL, in none of the drivers' code.
func (l *link) questions(kind workload.Kind, key string) (content, ttl string) {
	collection, _, _ := strings.Cut(kind.String(), "-")
	switch l.options.Server {
	case drivers.Redis:
		content, ttl = "DUMP "+key, "TTL "+key
		if collection == "set" && kind.OnCollection() { // its dump has no fixed order
			content = "SORT " + key + " ALPHA"
		}
	case drivers.Memcached:
		content, ttl = "get "+key, "mg "+key+" t"
	default:
		content, ttl = "get "+key, "getattr "+key+" expiretime"
		if kind.OnCollection() {
			content = fmt.Sprintf(map[string]string{
				"list": "lop get %s 0..-1", "set": "sop get %s 0", "map": "mop get %s 0 0", "btree": "bop get %s 0..1000000",
			}[collection], key)
		}
	}
	return content, ttl
}

// look asks the server, on a connection of its own, about the first key of each command.
func (l *link) look(commands batch) []held {
	separator, separated := "version", regexp.MustCompile(`VERSION .*\r\n`)
	if l.options.Server == drivers.Redis {
		separator, separated = "PING", regexp.MustCompile(`\+PONG\r\n`)
	}
	var lines []string
	for _, cmd := range commands {
		content, ttl := l.questions(cmd.Kind, string(cmd.AppendKey(nil)))
		lines = append(lines, content, separator, ttl, separator)
	}
	replies := separated.Split(l.server.Text(lines...), -1)
	found := make([]held, len(commands))
	for i := range found {
		if !nothingReplies.MatchString(replies[2*i]) {
			found[i].content = replies[2*i]
		}
		if ttl := ttlReply.FindStringSubmatch(replies[2*i+1]); ttl != nil {
			found[i].ttl, _ = strconv.Atoi(ttl[1])
		}
	}
	return found
}

// witness sends commands to different keys, and holds each status against what the server then shows.
// It returns how many took effect or hit.
func (l *link) witness(depth int, commands batch) (effective int) {
	before := l.look(commands)
	commands = l.send(depth, commands)
	l.succeed(commands)
	for i, after := range l.look(commands) {
		cmd, changed := commands[i], after.differs(before[i])
		wrong := changed != (cmd.Status == drivers.OK)
		switch cmd.Status {
		case drivers.Unconfirmed:
			wrong = false
		case drivers.Hit:
			wrong = changed || cmd.Count <= 1 && after.content == ""
		default:
		}
		if wrong {
			l.Errorf("%s of %s at depth %d is %s, and the server went from %+q to %+q",
				cmd.Kind, cmd.AppendKey(nil), depth, cmd.Status, fmt.Sprint(before[i]), fmt.Sprint(after))
		}
		if changed || cmd.Status == drivers.Hit {
			effective++
		}
	}
	return effective
}

// witnessReads sends reads one by one. The reply to each hit must carry a value that pipegauge wrote.
func (l *link) witnessReads(commands batch) {
	l.keep = true
	for _, cmd := range commands {
		hit := l.send(1, batch{cmd})[0].Status == drivers.Hit
		var carried bool
		for i := range cmd.NumKeys() {
			for at := range l.received {
				carried = carried || workload.OriginOf(cmd.AppendKeyAt(nil, i), l.received[at:]) == workload.Own
			}
		}
		if cmd.Kind == workload.SetExist { // its answer is yes or no
			carried = strings.Contains(l.look(batch{cmd})[0].content, string(cmd.AppendValue(nil)))
		}
		if hit != carried {
			l.Errorf("%s counts as a hit: %t; its reply was %q", cmd.Kind, hit, l.received)
		}
	}
}

// withTokens turns the gets that a generated cas begins with into the cas.
func (l *link) withTokens(source workload.Source, reads batch) batch {
	hits := 0
	for _, cmd := range l.send(len(reads), reads) {
		if cmd.Status == drivers.Hit {
			source.Done(&cmd.Op, workload.Applied, cmd.Number)
			hits++
		}
	}
	return draw(source, hits)
}

// partners are operations that make room for another, or change the data that it finds.
var partners = map[workload.Kind][]workload.Kind{
	workload.SetInsert: {workload.SetDelete}, workload.MapInsert: {workload.MapDelete},
	workload.BTreeInsert: {workload.BTreeDelete}, workload.BTreeDelete: {workload.BTreeUpsert},
	workload.BTreeGet: {workload.BTreeUpdate}, workload.Incr: {workload.Decr},
}

// mayDoNothing are the operations that depend on whether a key or an element is there just then.
var mayDoNothing = []workload.Kind{
	workload.Add, workload.Delete, workload.SetInsert, workload.SetDelete, workload.MapInsert, workload.MapDelete,
	workload.BTreeInsert, workload.BTreeDelete,
}

func TestStatusesTellWhatHappenedOnTheServer(t *testing.T) {
	const keys = 6
	onEveryServer(t, func(l *link) {
		for _, kind := range workload.Kinds() {
			if !l.real || !l.carries(kind) {
				continue
			}
			space := spaceOf(append([]workload.Kind{kind}, partners[kind]...)...)
			space.Keys, space.KeyDist.Shape = keys, workload.Sequential
			space.TTL = workload.Amount{Ranges: []workload.Range{{Min: 1000, Max: 2_000_000, Weight: 1}}}
			g := generate(l, false, space)
			source, effective := g.Source(0, 1, false), 0
			for round, depth := range []int{1, keys, 1, keys, keys, keys} {
				if round == 2 { // the first two find an empty server
					l.do(g.Prefill())
				}
				commands := draw(source, keys)
				if kind == workload.CAS {
					if commands = l.withTokens(source, commands); len(commands) == 0 {
						continue
					}
				}
				own := slices.DeleteFunc(slices.Clone(commands), func(cmd drivers.Command) bool { return cmd.Kind != kind })
				if kind.Reads() {
					l.witnessReads(own)
				}
				if len(own) < len(commands) {
					l.witness(depth, slices.DeleteFunc(commands, func(cmd drivers.Command) bool { return cmd.Kind == kind }))
				}
				n := l.witness(depth, own)
				if effective += n; round >= 2 && n < len(own) && !slices.Contains(mayDoNothing, kind) {
					l.Errorf("on prefilled data, %d of %d of %s took effect or hit", n, len(own), kind)
				}
			}
			if effective == 0 {
				l.Errorf("no %s took effect or hit", kind)
			}
			l.do(g.Cleanup())
		}
	})
}

func TestTouchWithoutATTLSaysThatItChangedNothing(t *testing.T) {
	l := connect(t, drivers.Default(drivers.Redis), drivers.Options{Server: drivers.Redis}, true)
	l.expect("ok ok not-stored", lasting(60, op(workload.Set, "a")), op(workload.Touch, "a"), op(workload.Touch, "a"))
}

func TestCountersOutlastTheTTL(t *testing.T) {
	space := spaceOf(workload.Incr)
	space.TTL = workload.Fixed(1)
	g := generate(t, false, space)
	for _, cmd := range draw(g.Prefill().Source(0, 1, false), 20) {
		if cmd.TTL != 0 {
			t.Fatalf("a counter has a TTL of %d s, after which text increments fail and binary ones go on", cmd.TTL)
		}
	}
	if notes := g.Notes(); len(notes) != 1 || !strings.Contains(notes[0], "counters") {
		t.Errorf("notes: %q", notes)
	}
}

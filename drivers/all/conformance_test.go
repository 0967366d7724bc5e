package all

import (
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/drivertest"
	"github.com/pipegauge/pipegauge/workload"
)

var (
	op, with = drivertest.Op, drivertest.With
	depths   = []int{1, 2, 16, 500, 501, 1100}
)

// step is an operation with the reply that it should get. Two are given as "memcached and ARCUS|Redis".
type step struct {
	cmd  drivers.Command
	want string
}

func valued(value string, cmd drivers.Command) drivers.Command {
	cmd.Data.Value, cmd.Size = []byte(value), uint32(len(value))
	return cmd
}

func element(kind workload.Kind, key string, number uint64) drivers.Command {
	cmd := valued(string(rune('0'+number)), op(kind, key))
	cmd.Arg = number
	return cmd
}

func lasting(ttl uint32, cmd drivers.Command) drivers.Command {
	cmd.TTL = ttl
	return cmd
}

func number(key string) drivers.Command { return with(workload.Numeric, op(workload.Get, key)) }

// Each script leaves its keys deleted. It runs where the driver carries all its operations.
var scripts = [][]step{
	{
		{op(workload.Get, "a"), "miss"}, {op(workload.Replace, "a"), "not-stored"}, {op(workload.Delete, "a"), "not-found"},
		{valued("", op(workload.Add, "a")), "ok"}, {op(workload.Get, "a"), "hit"}, {op(workload.Add, "a"), "not-stored"},
		{valued("1", op(workload.Replace, "a")), "ok"}, {valued("2", op(workload.Append, "a")), "ok"}, {number("a"), "hit=12"},
		{op(workload.Incr, "a"), "ok"}, {op(workload.Incr, "a"), "ok"}, {op(workload.Decr, "a"), "ok"}, {number("a"), "hit=13"},
		{lasting(90*86400, valued("END\r\n", op(workload.Set, "b"))), "ok"}, {op(workload.MGet, "a", "x", "b", "a", "y"), "hit(3/5)"},
		{op(workload.MGet, "x", "y"), "miss(0/2)"}, {op(workload.Delete, "a"), "ok"}, {op(workload.Delete, "b"), "ok"},
	},
	{
		{op(workload.Prepend, "a"), "not-stored"}, {op(workload.Append, "a"), "not-stored"}, {op(workload.CAS, "a"), "not-found"},
		{valued("1", op(workload.Set, "a")), "ok"}, {valued("2", op(workload.Prepend, "a")), "ok"}, {op(workload.CAS, "a"), "exists"},
		{number("a"), "hit=21"}, {op(workload.Delete, "a"), "ok"},
	},
	{
		{lasting(60, op(workload.Touch, "a")), "not-found"}, {lasting(60, op(workload.Set, "a")), "ok"},
		{lasting(90*86400, op(workload.Touch, "a")), "ok"}, {op(workload.Touch, "a"), "ok"},
		{op(workload.Get, "a"), "hit"}, {op(workload.Delete, "a"), "ok"},
	},
	{
		{op(workload.ListGet, "l"), "miss"}, {op(workload.ListDelete, "l"), "not-found"},
		{element(workload.ListInsert, "l", 1), "ok"}, {with(workload.Trim, element(workload.ListInsert, "l", 2)), "ok"},
		{element(workload.ListInsert, "l", 3), "ok"}, {op(workload.ListDelete, "l"), "ok"}, {op(workload.ListDelete, "l"), "ok"},
		{with(workload.Numeric, op(workload.ListGet, "l")), "hit=3"}, {op(workload.Delete, "l"), "ok"},
	},
	{
		{op(workload.SetGet, "s"), "miss"}, {element(workload.SetExist, "s", 1), "miss"},
		{element(workload.SetInsert, "s", 1), "ok"}, {element(workload.SetInsert, "s", 1), "element-exists"},
		{element(workload.SetInsert, "s", 2), "ok"}, {element(workload.SetExist, "s", 2), "hit"},
		{element(workload.SetDelete, "s", 2), "ok"}, {element(workload.SetDelete, "s", 2), "no-element"},
		{element(workload.SetExist, "s", 2), "miss"}, {op(workload.SetGet, "s"), "hit"}, {op(workload.Delete, "s"), "ok"},
	},
	{
		{element(workload.MapGet, "m", 1), "miss"}, {element(workload.MapInsert, "m", 1), "ok"},
		{element(workload.MapInsert, "m", 1), "element-exists"}, {element(workload.MapUpdate, "m", 1), "ok"},
		{element(workload.MapUpdate, "m", 2), "no-element|ok"}, {element(workload.MapDelete, "m", 3), "no-element"},
		{element(workload.MapInsert, "m", 3), "ok"}, {element(workload.MapDelete, "m", 3), "ok"},
		{element(workload.MapGet, "m", 1), "hit"}, {element(workload.MapGet, "m", 3), "miss"}, {op(workload.Delete, "m"), "ok"},
	},
	{
		{element(workload.BTreeGet, "b", 0), "miss"}, {element(workload.BTreeInsert, "b", 5), "ok"},
		{element(workload.BTreeInsert, "b", 5), "element-exists"}, {element(workload.BTreeUpsert, "b", 5), "ok|element-exists"},
		{element(workload.BTreeUpsert, "b", 3), "ok"}, {element(workload.BTreeUpdate, "b", 3), "ok|no-element"},
		{element(workload.BTreeUpdate, "b", 4), "no-element"}, {element(workload.BTreeDelete, "b", 3), "ok"},
		{element(workload.BTreeDelete, "b", 3), "no-element"}, {with(workload.Numeric, element(workload.BTreeGet, "b", 1)), "hit=5"},
		{element(workload.BTreeGet, "b", 9), "miss"}, {element(workload.BTreeIncr, "b", 7), "ok"},
		{element(workload.BTreeDecr, "b", 7), "ok"}, {op(workload.Delete, "b"), "ok"},
	},
}

func TestStatuses(t *testing.T) {
	onEveryServer(t, func(l *link) {
		for _, script := range scripts {
			if slices.ContainsFunc(script, func(s step) bool { return !l.carries(s.cmd.Kind) }) {
				continue
			}
			var commands batch
			for _, s := range script {
				commands = append(commands, s.cmd)
			}
			for _, depth := range []int{1, 2, 3, len(script)} {
				for i, cmd := range l.send(depth, commands) {
					want, onRedis, differs := strings.Cut(script[i].want, "|")
					switch {
					case l.options.NoReply && cmd.Piped && !cmd.Kind.Reads():
						want = "unconfirmed"
					case differs && l.options.Server == drivers.Redis:
						want = onRedis
					}
					if got := drivertest.Describe(batch{cmd}); got != want {
						l.Errorf("depth %d, step %d, %s: got %s, want %s; errors: %q", depth, i, cmd.Kind, got, want, l.errors)
					}
				}
			}
		}
	})
}

func TestCASTakesTheTokenOfGets(t *testing.T) {
	onEveryServer(t, func(l *link) {
		if !l.carries(workload.CAS) || l.options.NoReply {
			return
		}
		cas := op(workload.CAS, "a")
		cas.Arg = l.send(3, batch{op(workload.Set, "a"), op(workload.Gets, "a"), op(workload.Get, "a")})[1].Number
		l.expect("ok exists hit", cas, cas, op(workload.Get, "a"))
	})
}

func TestCountersSumToTheirIncrements(t *testing.T) {
	onEveryServer(t, func(l *link) {
		if l.options.Server == drivers.Memcached && l.driver.Protocol(l.options) == drivers.Text {
			l.expect("not-found", op(workload.Incr, "n")) // the one protocol that cannot create a counter
			l.expect("ok", valued("0", op(workload.Set, "n")))
		}
		for _, depth := range depths {
			l.succeed(l.send(depth, slices.Repeat(batch{op(workload.Incr, "n")}, 1003)))
		}
		l.expect("hit=6018", number("n"))
		l.expect("ok=6019", with(workload.Numeric, op(workload.Incr, "n")))
	})
}

func TestEachErrorIsCountedOnce(t *testing.T) {
	onEveryServer(t, func(l *link) {
		if l.options.NoReply {
			return
		}
		bad, good := op(workload.Incr, "word"), op(workload.Incr, "n")
		l.expect("ok ok", op(workload.Set, "word"), valued("0", op(workload.Set, "n")))
		for _, depth := range depths {
			l.errors = nil
			failed := slices.DeleteFunc(l.send(depth, slices.Repeat(batch{bad, good, number("n"), bad}, 300)),
				func(cmd drivers.Command) bool { return cmd.Status.Succeeded() })
			if len(failed) != 600 || len(l.errors) != 600 {
				l.Errorf("depth %d: %d commands failed with %d errors, want 600", depth, len(failed), len(l.errors))
			}
		}
	})
}

func (l *link) lookups() (hits, misses int64) {
	if l.options.Server == drivers.Redis {
		return l.server.Stat("keyspace_hits"), l.server.Stat("keyspace_misses")
	}
	return l.server.Stat("get_hits"), l.server.Stat("get_misses")
}

func TestCountsEqualTheServers(t *testing.T) {
	onEveryServer(t, func(l *link) {
		kinds := []workload.Kind{workload.Get, workload.MGet, workload.Set, workload.Delete, workload.Gets, workload.MGets}
		if l.options.Server == drivers.Redis {
			kinds = append(kinds[:4], workload.Incr, workload.ListGet, workload.ListInsert, workload.SetGet, workload.SetInsert)
		}
		source := generate(l, false, spaceOf(kinds...)).Source(0, 1, false)
		var hits, misses, sets int64
		for _, depth := range depths {
			commands := l.send(depth, draw(source, 1203))
			l.succeed(commands)
			for _, cmd := range commands {
				if hits, misses = hits+int64(cmd.Hits), misses+int64(cmd.Misses); cmd.Kind == workload.Set {
					sets++
				}
			}
			serverHits, serverMisses := l.lookups()
			if got, want := [3]int64{hits, misses, sets}, [3]int64{serverHits, serverMisses, l.server.Calls("set")}; got != want {
				l.Fatalf("depth %d: hits, misses and sets are %v, and %v by the server", depth, got, want)
			}
		}
	})
}

func TestEveryOperationAtEveryDepth(t *testing.T) {
	onEveryServer(t, func(l *link) {
		kinds := slices.DeleteFunc(workload.Kinds(), func(kind workload.Kind) bool { return !l.carries(kind) })
		piped := slices.DeleteFunc(slices.Clone(kinds), func(kind workload.Kind) bool { return !l.driver.Support(kind, l.options).Pipelined })
		for _, mix := range [][]workload.Kind{kinds, piped} {
			if len(mix) == 0 {
				continue
			}
			space := spaceOf(mix...)
			space.ValueSize = workload.Amount{Ranges: []workload.Range{{Min: 16, Max: 300, Weight: 1}}}
			space.TTL = workload.Fixed(600)
			g := generate(l, true, space)
			l.do(g.Prefill())
			source := g.Source(0, 1, false)
			for _, depth := range depths {
				l.succeed(l.send(depth, draw(source, 1203)))
			}
			l.do(g.Cleanup())
		}
		if left := l.keys(); left != 0 {
			l.Errorf("%d keys are left after cleanup", left)
		}
	})
}

func (l *link) keys() int64 {
	if l.options.Server == drivers.Redis {
		return l.server.Int("DBSIZE")
	}
	return l.server.Stat("curr_items")
}

func TestAValueUnderAnotherKeyIsCorrupt(t *testing.T) {
	onEveryServer(t, func(l *link) {
		set := draw(generate(l, true, spaceOf(workload.Set)).Source(0, 1, false), 1)[0]
		key := string(set.AppendKey(nil))
		l.succeed(l.send(2, batch{set, valued(string(set.AppendValue(nil)), op(workload.Set, "other"))}))
		verified := func(kind workload.Kind, keys ...string) drivers.Command {
			return with(workload.Verify, op(kind, keys...))
		}
		l.expect("hit corrupt hit(1/2) corrupt(2/2)", verified(workload.Get, key), verified(workload.Get, "other"),
			verified(workload.MGet, "none", key), verified(workload.MGet, key, "other"))
	})
}

func TestLargeValuesStream(t *testing.T) {
	onEveryServer(t, func(l *link) {
		if l.driver.Info().MaxDepth == 1 || l.options.RESP3 || l.options.NoReply {
			return // the same codecs as the others
		}
		space := spaceOf(workload.Set)
		if space.ValueSize = workload.Fixed(2 << 20); l.options.Server == drivers.Arcus {
			space.ValueSize = workload.Fixed(900 << 10) // its items end at 1 MiB
		}
		set := draw(generate(l, true, space).Source(0, 1, false), 1)[0]
		get := set
		get.Kind = workload.Get
		l.expect("ok hit hit", set, get, with(workload.Verify, get))
	})
}

func TestARefusedValueLeavesTheConnectionInStep(t *testing.T) {
	onEveryServer(t, func(l *link) {
		if l.options.Server == drivers.Redis || !l.real {
			return
		}
		size := 4 << 20
		if l.options.Server == drivers.Arcus {
			size = 2 << 20
		}
		got := drivertest.Describe(l.send(3, batch{op(workload.Set, "a"), valued(strings.Repeat("x", size), op(workload.Set, "b")), op(workload.Get, "a")}))
		want := []string{"ok error hit"}
		if l.options.NoReply { // releases differ in whether noreply hides this error
			want = []string{"unconfirmed unconfirmed hit", "unconfirmed error hit"}
		}
		if !slices.Contains(want, got) {
			l.Errorf("got %q, want one of %q", got, want)
		}
	})
}

func TestAnErrorStopsOnlyItsPipe(t *testing.T) {
	onEveryServer(t, func(l *link) {
		if l.driver.Info().Name != "arcus-pipe" {
			return
		}
		push := op(workload.ListInsert, "l")
		commands := slices.Repeat(batch{push}, 600)
		commands[0], commands[9] = op(workload.BTreeInsert, "b"), op(workload.BTreeIncr, "b")
		l.expect(strings.Repeat("ok ", 9)+"error"+strings.Repeat(" skipped", 490)+strings.Repeat(" ok", 100), commands...)
		if got := l.server.Text("getattr l count"); !strings.Contains(got, "count=108") {
			l.Errorf("the list has %q, want 108 elements", got)
		}
	})
}

func TestOwnCommands(t *testing.T) {
	onEveryServer(t, func(l *link) {
		if l.options.Server != drivers.Redis || !l.real {
			return
		}
		own := drivertest.Own
		elsewhere, nowhere := own("SET a 7"), own("PING")
		elsewhere.Data.Select, elsewhere.Data.Database = true, 3
		nowhere.Data.Select, nowhere.Data.Database = true, 9999
		l.expect("ok miss error ok hit miss ok error error hit(1/2)", elsewhere, own("GET a"), nowhere, own("HSET h f v"), own("HGETALL h"),
			own("HGET h x"), own("MULTI", "INCR n", "GET n", "EXEC"), own("MULTI", "INCR n", "INCR h", "EXEC"),
			own("MULTI", "INCR", "EXEC"), own("MGET n a"))
	})
}

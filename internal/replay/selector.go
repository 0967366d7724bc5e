package replay

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/workload"
)

// The reasons for which entries are skipped.
const (
	notCommands    = "not commands"
	fromScripts    = "issued by scripts"
	connection     = "connection"
	subscription   = "subscription"
	administrative = "administrative"
	unfinished     = "in transactions that did not run"
)

// maxHeld bounds the bytes of transactions that are open at once.
const maxHeld = 128 << 20

// selector decides which Redis commands are replayed, and gathers each client's transactions.
type selector struct {
	changes *changes
	open    map[string]*transaction // by client
	held    int
	// logged is set for a server's log. That shows a command when it runs, whatever becomes of a MULTI before it.
	logged   bool
	released []loggedCommand // found to be in no transaction, and not yet taken

	single    [1][][]byte
	rewritten [][]byte
	count     []byte
	positions []int
}

type transaction struct {
	commands       [][][]byte
	first, current int // databases
	bytes          int
	ran            []loggedCommand
}

type loggedCommand struct {
	at       time.Duration
	database int
	args     [][]byte
}

// All clients of a Unix socket have one name in a log, so what follows a MULTI may be another's. A transaction's own
// commands are logged together when it runs: those before a pause, or in a run longer than any transaction, are not its.
const (
	longestPause       = 10 * time.Millisecond
	mostSharedCommands = 100_000
)

func isShared(client []byte) bool {
	return len(client) == 0 || bytes.HasPrefix(client, []byte("unix:"))
}

// release gives up on the commands that a logged transaction holds being part of it.
func (s *selector) release(t *transaction) {
	s.released, s.held = append(s.released, t.ran...), s.held-t.bytes
	t.commands, t.ran, t.bytes, t.current = t.commands[:1], nil, 0, t.first
}

// takeReleased reports whether there was such a command to fill the record with.
func (s *selector) takeReleased(rec *record) bool {
	if len(s.released) == 0 {
		return false
	}
	c := s.released[0]
	s.released, s.single[0], rec.at = s.released[1:], s.withoutWaiting(c.args), c.at
	s.fill(rec, s.single[:], c.database)
	return true
}

// take reports whether the command completes a record.
func (s *selector) take(rec *record, client []byte, database int, args [][]byte) (bool, error) {
	role, t := cmdfile.RoleOf(args), s.open[string(client)]
	if t != nil && len(t.ran) > 0 && isShared(client) && (rec.at-t.ran[len(t.ran)-1].at > longestPause || len(t.ran) == mostSharedCommands) {
		s.release(t)
	}
	switch reason := skipReason(args); {
	case reason != "":
		s.changes.skip(reason, 1)
	case role == cmdfile.Multi:
		s.abandon(string(client))
		if s.open == nil {
			s.open = map[string]*transaction{}
		}
		t = &transaction{first: database, current: database}
		s.open[string(client)] = t
		return false, s.hold(t, args)
	case role == cmdfile.Discard, role == cmdfile.Exec && (t == nil || len(t.commands) == 1):
		s.abandon(string(client))
		s.changes.skip(unfinished, 1)
	case role == cmdfile.Exec:
		delete(s.open, string(client))
		s.held -= t.bytes
		t.selectDatabase(t.first) // the connection must end where the driver believes it is
		s.fill(rec, append(t.commands, args), t.first)
		return true, nil
	case t != nil:
		if t.first == unselected && database != unselected {
			t.first, t.current = 0, 0
		}
		t.selectDatabase(database)
		err := s.hold(t, args) // inside a transaction nothing blocks
		if !s.logged {
			return false, err
		}
		if t.ran = append(t.ran, loggedCommand{rec.at, database, t.commands[len(t.commands)-1]}); err != nil && isShared(client) {
			s.release(t)
			return false, nil
		}
		return false, err
	default:
		s.single[0] = s.withoutWaiting(args)
		s.fill(rec, s.single[:], database)
		return true, nil
	}
	return false, nil
}

func (t *transaction) selectDatabase(database int) {
	if database != t.current {
		t.current = database
		t.commands = append(t.commands, [][]byte{[]byte("SELECT"), []byte(strconv.Itoa(database))})
	}
}

func (s *selector) hold(t *transaction, args [][]byte) error {
	const overhead = 64
	for _, arg := range args {
		t.bytes, s.held = t.bytes+len(arg)+overhead, s.held+len(arg)+overhead
	}
	if t.commands = append(t.commands, cmdfile.CloneWords(args)); s.held > maxHeld {
		return fmt.Errorf("transactions that have not reached their EXEC hold more than %d MiB", maxHeld>>20)
	}
	return nil
}

func (s *selector) abandon(client string) {
	if t := s.open[client]; t != nil {
		if s.logged {
			s.release(t)
		}
		s.changes.skip(unfinished, len(t.commands))
		s.held -= t.bytes
		delete(s.open, client)
	}
}

func (s *selector) finish() {
	for _, client := range slices.Sorted(maps.Keys(s.open)) {
		s.abandon(client)
	}
	slices.SortStableFunc(s.released, func(a, b loggedCommand) int { return cmp.Compare(a.at, b.at) })
}

func (s *selector) fill(rec *record, commands [][][]byte, database int) {
	rec.kind, rec.commands, rec.database, rec.keys = workload.Command, commands, database, rec.keys[:0]
	for _, args := range commands {
		s.positions = workload.CommandKeys(s.positions[:0], args)
		for _, at := range s.positions {
			rec.keys = append(rec.keys, args[at])
		}
	}
}

// skipReason is empty for a command that is replayed.
func skipReason(args [][]byte) string {
	var buffer [longestName]byte
	switch string(cmdfile.LowerName(buffer[:0], args)) {
	case "asking", "auth", "client", "command", "echo", "hello", "ping", "quit", "readonly", "readwrite",
		"reset", "select", "unwatch", "wait", "waitaof", "watch":
		return connection
	case "psubscribe", "pubsub", "punsubscribe", "ssubscribe", "subscribe", "sunsubscribe", "unsubscribe":
		return subscription
	case "acl", "bgrewriteaof", "bgsave", "cluster", "config", "debug", "failover", "flushall", "flushdb",
		"info", "lastsave", "latency", "migrate", "module", "monitor", "pfdebug", "pfselftest", "psync", "replconf",
		"replicaof", "role", "save", "sentinel", "shutdown", "slaveof", "slowlog", "swapdb", "sync":
		return administrative
	case "script", "function": // EVALSHA and FCALL need what LOAD brings
		if len(args) < 2 || !bytes.EqualFold(args[1], []byte("load")) {
			return administrative
		}
	case "memory":
		if len(args) < 2 || !bytes.EqualFold(args[1], []byte("usage")) {
			return administrative
		}
	}
	return ""
}

// poppers gives, for each blocking pop, the command and the end with which it pops from several keys.
var poppers = map[string][2][]byte{
	"blpop": {[]byte("LMPOP"), []byte("LEFT")}, "brpop": {[]byte("LMPOP"), []byte("RIGHT")},
	"bzpopmin": {[]byte("ZMPOP"), []byte("MIN")}, "bzpopmax": {[]byte("ZMPOP"), []byte("MAX")},
}

// withoutWaiting turns a blocking command into the one that does the same at once. On a shared
// connection it would hold up the very push that it waits for.
func (s *selector) withoutWaiting(args [][]byte) [][]byte {
	last := len(args) - 1
	if last < 2 {
		return args
	}
	var buffer [longestName]byte
	out := s.rewritten[:0]
	switch name := cmdfile.LowerName(buffer[:0], args); string(name) {
	case "blpop", "brpop", "bzpopmin", "bzpopmax":
		if last == 2 {
			out = append(out, args[0][1:], args[1])
			break
		}
		s.count = strconv.AppendInt(s.count[:0], int64(last-1), 10)
		popper := poppers[string(name)]
		out = append(append(append(out, popper[0], s.count), args[1:last]...), popper[1])
	case "blmove", "brpoplpush":
		out = append(append(out, args[0][1:]), args[1:last]...)
	case "blmpop", "bzmpop":
		out = append(append(out, args[0][1:]), args[2:]...)
	case "xread", "xreadgroup":
		from := 1
		if len(name) > len("xread") {
			from = min(4, last) // past GROUP, the group and the consumer
		}
		at := from + slices.IndexFunc(args[from:], func(arg []byte) bool {
			return bytes.EqualFold(arg, []byte("block")) || bytes.EqualFold(arg, []byte("streams"))
		})
		if at < from || at == last || !bytes.EqualFold(args[at], []byte("block")) {
			return args
		}
		out = append(append(out, args[:at]...), args[at+2:]...)
	default:
		return args
	}
	s.changes.change("blocking commands went in the form that does not wait")
	s.rewritten = out
	return out
}

package memcache

import (
	"bytes"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

const (
	badFormat  = "CLIENT_ERROR bad command line format"
	badChunk   = "CLIENT_ERROR bad data chunk"
	nonNumeric = "CLIENT_ERROR cannot increment or decrement non-numeric value"
	// incomplete is the status of a command whose data has not all arrived. It is never sent.
	incomplete = "incomplete"

	maxLine = 16 << 20 // a get may name many keys
)

// textHandler runs a command. It returns a status line, or "" if it has written its own reply.
// It changes nothing before it has its data block, as it is run again until that has arrived.
type textHandler func(s *textSession) string

var textCommands = map[string]textHandler{
	"get": retrieve(false), "gets": retrieve(true),
	"set": storage(write{}), "add": storage(write{mode: modeAdd}), "replace": storage(write{mode: modeReplace}),
	"append": storage(write{mode: modeAppend}), "prepend": storage(write{mode: modePrepend}),
	"cas":  storage(write{compare: true}),
	"incr": arithmetic(false), "decr": arithmetic(true),
	"delete": (*textSession).delete, "touch": (*textSession).touchKey, "flush_all": (*textSession).flushAll,
	"stats": (*textSession).stats, "quit": (*textSession).quit,
	"version": func(s *textSession) string { return "VERSION " + s.version },
}

type textSession struct {
	*Service
	out     *serve.Output
	discard discard
	pipe    pipe

	// The command in hand.
	args    words
	rest    []byte // the input after its line
	noreply bool
	request request

	// Room that is reused from one command to the next.
	line, names [][]byte
	picked      []*store.Element
}

func (s *textSession) Step(in []byte) int {
	if s.discard > 0 {
		return s.discard.take(in)
	}
	line, rest, complete := bytes.Cut(in, []byte("\n"))
	if !complete {
		s.out.Closing = len(in) > maxLine
		return 0
	}
	s.line = split(s.line[:0], bytes.TrimSuffix(line, []byte("\r")))
	s.args, s.rest, s.noreply, s.pipe.continues = words{list: s.line}, rest, false, false
	status := s.unknown
	if run := s.commands[string(s.args.next())]; run != nil {
		status = run(s)
	}
	switch {
	case status == incomplete:
		return 0
	case status == "":
	case s.pipe.open():
		s.pipe.add(s.out, status)
	case !s.noreply:
		s.out.Line(status)
	}
	return len(in) - len(s.rest)
}

// block takes the data that follows a command line. A status means that the command cannot go on.
func (s *textSession) block(size, limit int, refusal string) (data []byte, status string) {
	switch {
	case size > limit:
		s.discard = discard(size + 2)
		return nil, refusal
	case len(s.rest) < size+2:
		return nil, incomplete
	}
	data, end := s.rest[:size], s.rest[size:size+2]
	if s.rest = s.rest[size+2:]; string(end) != "\r\n" {
		return nil, badChunk
	}
	return data, ""
}

func (s *textSession) value(size int) (data []byte, status string) {
	return s.block(size, s.store.MaxValue(), s.tooLarge)
}

func (s *textSession) key() []byte { return s.args.name(s.maxKey) }

// arity notes a closing noreply, and reports whether the command has least to most other arguments.
// Like the real servers, it lets one stray word stand in the place of noreply.
func (s *textSession) arity(least, most int) bool {
	if s.args.left() < least || s.args.left() > most+1 {
		return false
	}
	s.noreply = s.args.takeLast("noreply")
	return true
}

func (s *textSession) describe(result outcome, success string) string {
	return [...]string{
		done: success, notStored: "NOT_STORED", exists: "EXISTS", notFound: "NOT_FOUND",
		notNumber: nonNumeric, wrongType: "TYPE_MISMATCH", tooLarge: s.tooLarge,
	}[result]
}

func retrieve(withToken bool) textHandler {
	return func(s *textSession) string {
		if s.args.left() == 0 {
			return s.unknown
		}
		return s.values(s.args.list, withToken, s.get)
	}
}

// retrieveAndTouch is gat and gats.
func retrieveAndTouch(withToken bool) textHandler {
	return func(s *textSession) string {
		exptime := s.args.int()
		if s.args.bad || s.args.left() == 0 {
			return s.unknown
		}
		return s.values(s.args.list, withToken, func(key []byte) *store.Item { return s.touch(key, exptime) })
	}
}

func (s *textSession) values(keys [][]byte, withToken bool, find func(key []byte) *store.Item) string {
	for _, key := range keys {
		if len(key) > s.maxKey {
			return badFormat
		}
	}
	for _, key := range keys {
		it := find(key)
		if it == nil {
			continue
		}
		s.out.Text("VALUE ")
		s.out.Bytes(key)
		s.out.Uint(" ", uint64(it.Flags))
		s.out.Int(" ", int64(len(it.Value)))
		if withToken {
			s.out.Uint(" ", it.CAS)
		}
		s.out.EndLine()
		s.out.Bytes(it.Value)
		s.out.EndLine()
	}
	s.out.Line("END")
	return ""
}

func storage(base write) textHandler {
	count := 4
	if base.compare {
		count++
	}
	return func(s *textSession) (status string) {
		if !s.arity(count, count) {
			return s.unknown
		}
		w := base
		w.key, w.flags, w.exptime = s.key(), s.args.flags(), s.args.int()
		size := s.args.size()
		if w.compare {
			w.cas = s.args.uint()
		}
		if s.args.bad {
			return badFormat
		}
		if w.value, status = s.value(size); status != "" {
			return status
		}
		_, result := s.put(&w)
		return s.describe(result, "STORED")
	}
}

func arithmetic(down bool) textHandler {
	return func(s *textSession) string {
		st := increment{down: down, create: s.arcus && s.args.left() >= 5}
		count := 2
		if st.create {
			count = 5
		}
		if !s.arity(count, count) {
			return s.unknown
		}
		key := s.key()
		if st.delta = s.args.uint(); s.args.bad {
			return "CLIENT_ERROR invalid numeric delta argument"
		}
		var flags uint32
		var exptime int64
		if st.create {
			flags, exptime, st.initial = s.args.flags(), s.args.int(), s.args.uint()
		}
		if s.args.bad {
			return badFormat
		}
		_, n, result := s.count(key, st, flags, exptime)
		return s.describe(result, strconv.FormatUint(n, 10))
	}
}

func (s *textSession) delete() string {
	if !s.arity(1, 2) {
		return s.unknown
	}
	key := s.key()
	if s.args.take("0"); !s.args.complete() {
		return badFormat
	}
	return s.describe(s.remove(key, 0), "DELETED")
}

func (s *textSession) touchKey() string {
	if !s.arity(2, 2) {
		return s.unknown
	}
	key, exptime := s.key(), s.args.int()
	switch {
	case s.args.bad:
		return badFormat
	case s.touch(key, exptime) == nil:
		return "NOT_FOUND"
	}
	return "TOUCHED"
}

func (s *textSession) flushAll() string {
	s.noreply = s.args.takeLast("noreply")
	if s.args.take("0"); !s.args.complete() {
		return "CLIENT_ERROR the built-in server has no delayed flush"
	}
	s.flush()
	return "OK"
}

func (s *textSession) stats() string {
	if s.args.left() == 0 { // the groups, such as settings, are all empty
		s.eachStat(func(name, value string) { s.out.Line("STAT " + name + " " + value) })
	}
	s.out.Line("END")
	return ""
}

func (s *textSession) quit() string {
	s.out.Closing = true
	return ""
}

// Package redis is the built-in server's Redis personality: RESP2 and RESP3, as Redis 7.0 speaks them.
package redis

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/builtin/store"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
)

// Service holds what the connections share.
type Service struct {
	store     *store.Store
	databases [16]*store.Keyspace
	commands  map[string]*command
	traffic   serve.Traffic
	counts    struct{ commands, errors, hits, misses int64 }
}

// command is an entry of the command table, with its counters.
type command struct {
	name  string
	arity int // arguments including the name; -n is at least n
	run   handler

	calls, rejected, failed int64
}

// handler runs a command, given the arguments after its name. It either replies or returns a refusal.
type handler func(s *session, args [][]byte) error

// New returns a service with its databases in data.
func New(data *store.Store) *Service {
	s := &Service{store: data, commands: map[string]*command{}}
	for i := range s.databases {
		s.databases[i] = data.NewKeyspace()
	}
	for _, c := range commandTable {
		s.commands[c.name] = &command{name: c.name, arity: c.arity, run: c.run}
	}
	return s
}

// Traffic implements [serve.Service].
func (s *Service) Traffic() *serve.Traffic { return &s.traffic }

// Open implements [serve.Service].
func (s *Service) Open(out *serve.Output) serve.Session {
	return &session{Service: s, out: out, db: s.databases[0], id: s.traffic.Accepted}
}

type session struct {
	*Service
	out     *serve.Output
	db      *store.Keyspace
	id      int64
	resp3   bool
	args    [][]byte
	current *command
	sample  []*store.Element
	multi   *transaction
}

// transaction is what has been sent since MULTI.
type transaction struct {
	commands [][]byte // as they came
	bytes    int
	aborted  bool
}

func (s *session) Step(in []byte) int {
	args, used, err := parse(s.args[:0], in)
	s.args = args
	switch {
	case err != nil:
		s.refuse(refusal("ERR Protocol error: " + err.Error()))
		s.out.Closing = true
	case used > 0 && len(args) > 0:
		s.dispatch(args, in[:used])
	}
	return used
}

func (s *session) dispatch(args [][]byte, request []byte) {
	c, err := s.admit(args, len(request))
	switch {
	case err != nil:
		if s.multi != nil {
			s.multi.aborted = true
		}
		s.refuse(err)
	case s.multi != nil && !slices.Contains([]string{"exec", "discard", "multi", "quit"}, c.name):
		s.multi.commands = append(s.multi.commands, slices.Clone(request))
		s.multi.bytes += len(request) + 32
		s.out.Line("+QUEUED")
	default:
		s.current = c
		if err := c.run(s, args[1:]); err != nil {
			c.failed++
			s.refuse(err)
		}
		c.calls++
		s.counts.commands++
	}
}

// admit finds the command, unless it is to be turned away unrun.
func (s *session) admit(args [][]byte, size int) (*command, error) {
	var room [24]byte
	c := s.commands[string(cmdfile.LowerName(room[:0], args))]
	if s.multi != nil {
		size += s.multi.bytes
	}
	switch {
	case c == nil:
		return nil, errUnknown(args)
	case c.arity > 0 && len(args) != c.arity || len(args) < -c.arity:
		c.rejected++
		return nil, errArity(c.name)
	case size > s.store.MaxValue() && c.name != "exec" && c.name != "discard":
		c.rejected++
		return nil, errTooLarge
	}
	return c, nil
}

func errUnknown(args [][]byte) error {
	const shown = 128
	rest := ""
	for _, arg := range args[1:] {
		if len(rest) < shown {
			rest += fmt.Sprintf("'%.*s' ", shown-len(rest), arg)
		}
	}
	return refusal(fmt.Sprintf("ERR unknown command '%.*s', with args beginning with: %s", shown, args[0], rest))
}

func (s *session) begin([][]byte) error {
	if s.multi != nil {
		return refusal("ERR MULTI calls can not be nested")
	}
	s.multi = &transaction{}
	s.ok()
	return nil
}

func (s *session) discard([][]byte) error {
	if s.multi == nil {
		return refusal("ERR DISCARD without MULTI")
	}
	s.multi = nil
	s.ok()
	return nil
}

func (s *session) exec([][]byte) error {
	queued := s.multi
	s.multi = nil
	switch {
	case queued == nil:
		return refusal("ERR EXEC without MULTI")
	case queued.aborted:
		return refusal("EXECABORT Transaction discarded because of previous errors.")
	}
	s.array(len(queued.commands))
	for _, request := range queued.commands {
		s.Step(request)
	}
	return nil
}

// look finds a key for a command that reads it, which counts as a hit or a miss.
func (s *session) look(key []byte) *store.Item {
	it := s.db.Find(key)
	if it != nil {
		s.counts.hits++
	} else {
		s.counts.misses++
	}
	return it
}

// ofKind passes on an item, which may be nil, unless it is of another kind.
func ofKind(it *store.Item, kind store.Kind) (*store.Item, error) {
	if it != nil && it.Kind != kind {
		return nil, errWrongType
	}
	return it, nil
}

// read returns the collection under a key, or nil, and counts a hit or a miss.
func (s *session) read(key []byte, kind store.Kind) (*store.Collection, error) {
	it, err := ofKind(s.look(key), kind)
	if it == nil {
		return nil, err
	}
	return it.Collection, nil
}

// change lets edit work on the collection under a key. Redis has no empty collections,
// so a missing one starts empty and one left empty is deleted.
func (s *session) change(key []byte, kind store.Kind, edit func(*store.Collection) error) error {
	it, err := ofKind(s.db.Find(key), kind)
	if err != nil {
		return err
	}
	if it == nil {
		it = s.db.Create(key, kind)
	}
	err = edit(it.Collection)
	if it.Len() == 0 {
		it.Delete()
	}
	return err
}

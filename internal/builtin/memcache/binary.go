package memcache

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/builtin/store"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
)

// failure is a status of the binary protocol, with its words as memcached has them.
type failure struct {
	status uint16
	text   string
}

var (
	invalidArguments = failure{mcbin.InvalidArguments, "Invalid arguments"}
	unknownOpcode    = failure{mcbin.UnknownCommand, "Unknown command"}

	failures = [...]failure{
		notFound: {mcbin.KeyNotFound, "Not found"}, exists: {mcbin.KeyExists, "Data exists for key."}, tooLarge: {mcbin.TooLarge, "Too large."},
		notStored: {mcbin.NotStored, "Not stored."}, notNumber: {mcbin.NotNumeric, "Non-numeric server-side value for incr or decr"},
		wrongType: {mcbin.BadType, "Not supported operation, bad type"},
	}
)

// opcode describes the requests of one opcode.
type opcode struct {
	run          func(s *binarySession)
	extras       int  // bytes; -1 is any
	keyed        bool // it needs a key
	valued       bool // it may have a value
	quiet, named bool // named: the reply repeats the key
	mode         storeMode
	down         bool
}

var opcodes = func() (table [256]opcode) {
	both := func(loud, quiet byte, op opcode) {
		table[loud] = op
		op.quiet = true
		table[quiet] = op
	}
	put := func(mode storeMode, extras int) opcode {
		return opcode{run: (*binarySession).putValue, extras: extras, keyed: true, valued: true, mode: mode}
	}
	both(mcbin.Get, mcbin.GetQ, opcode{run: (*binarySession).getValue, keyed: true})
	both(mcbin.GetK, mcbin.GetKQ, opcode{run: (*binarySession).getValue, keyed: true, named: true})
	both(mcbin.GAT, mcbin.GATQ, opcode{run: (*binarySession).getValue, keyed: true, extras: 4})
	both(mcbin.Set, mcbin.SetQ, put(modeSet, 8))
	both(mcbin.Add, mcbin.AddQ, put(modeAdd, 8))
	both(mcbin.Replace, mcbin.ReplaceQ, put(modeReplace, 8))
	both(mcbin.Append, mcbin.AppendQ, put(modeAppend, 0))
	both(mcbin.Prepend, mcbin.PrependQ, put(modePrepend, 0))
	both(mcbin.Delete, mcbin.DeleteQ, opcode{run: (*binarySession).delete, keyed: true})
	both(mcbin.Increment, mcbin.IncrementQ, opcode{run: (*binarySession).arithmetic, keyed: true, extras: 20})
	both(mcbin.Decrement, mcbin.DecrementQ, opcode{run: (*binarySession).arithmetic, keyed: true, extras: 20, down: true})
	both(mcbin.Quit, mcbin.QuitQ, opcode{run: (*binarySession).quit})
	both(mcbin.Flush, mcbin.FlushQ, opcode{run: (*binarySession).flushAll, extras: -1})
	table[mcbin.Noop] = opcode{run: func(s *binarySession) { s.finish(nil, done) }}
	table[mcbin.Version] = opcode{run: func(s *binarySession) { s.say(0, "", s.version) }}
	table[mcbin.Stat] = opcode{run: (*binarySession).stats}
	table[mcbin.Touch] = opcode{run: (*binarySession).touchKey, keyed: true, extras: 4}
	return table
}()

type binarySession struct {
	*Service
	out     *serve.Output
	discard discard

	// The request in hand.
	op                 *opcode
	header             mcbin.Header
	extras, key, value []byte
}

func (s *binarySession) Step(in []byte) int {
	if s.discard > 0 {
		return s.discard.take(in)
	}
	if s.out.Closing = in[0] != mcbin.RequestMagic; s.out.Closing || len(in) < mcbin.HeaderSize {
		return 0
	}
	s.header, s.op = in[:mcbin.HeaderSize], &opcodes[in[1]]
	extras, key := s.header.ExtrasSize(), s.header.KeySize()
	body := int(min(s.header.BodySize(), math.MaxInt32))
	value := body - extras - key
	switch op := s.op; {
	case s.arcus && (op.run == nil || in[1] >= mcbin.Touch): // ARCUS has none of the three that touch
		s.say(unknownOpcode.status, "", "")
		s.discard = discard(body)
	case op.run == nil:
		s.fail(unknownOpcode)
		s.discard = discard(body)
	case value < 0 || value > 0 && !op.valued || key > s.maxKey || key == 0 && op.keyed || op.extras >= 0 && extras != op.extras:
		s.fail(invalidArguments)
		s.out.Closing = true
	case value > s.store.MaxValue():
		s.fail(failures[tooLarge])
		s.discard = discard(body)
	case len(in)-mcbin.HeaderSize < body:
		return 0
	default:
		in = in[mcbin.HeaderSize:]
		s.extras, s.key, s.value = in[:extras], in[extras:extras+key], in[extras+key:body]
		op.run(s)
		return mcbin.HeaderSize + body
	}
	return mcbin.HeaderSize
}

// begin writes the header of a reply.
func (s *binarySession) begin(status uint16, cas uint64, extras, key, value int) {
	header := make(mcbin.Header, mcbin.HeaderSize)
	header.Put(mcbin.ResponseMagic, s.header.Opcode(), extras, key, extras+key+value, s.header.Opaque())
	header.PutStatus(status)
	header.PutCAS(cas)
	s.out.Bytes(header)
}

func (s *binarySession) say(status uint16, key, value string) {
	s.begin(status, 0, 0, len(key), len(value))
	s.out.Text(key)
	s.out.Text(value)
}

func (s *binarySession) fail(f failure) {
	if s.arcus {
		f.text = strings.TrimSuffix(f.text, ".")
	}
	s.say(f.status, "", f.text)
}

// finish replies to a change, unless it succeeded and was quiet. The item may be nil.
func (s *binarySession) finish(it *store.Item, result outcome) {
	switch {
	case result != done:
		s.fail(failures[result])
	case s.op.quiet:
	case it != nil:
		s.begin(0, it.CAS, 0, 0, 0)
	default:
		s.say(0, "", "")
	}
}

func (s *binarySession) extra32(at int) uint32 { return binary.BigEndian.Uint32(s.extras[at:]) }

func (s *binarySession) getValue() {
	var it *store.Item
	if len(s.extras) > 0 {
		it = s.touch(s.key, int64(s.extra32(0)))
	} else {
		it = s.get(s.key)
	}
	var key []byte
	if s.op.named {
		key = s.key
	}
	switch {
	case it != nil:
		s.found(it, key, it.Value)
	case s.op.quiet:
	case s.op.named:
		s.say(failures[notFound].status, string(key), "")
	default:
		s.fail(failures[notFound])
	}
}

func (s *binarySession) found(it *store.Item, key, value []byte) {
	s.begin(0, it.CAS, 4, len(key), len(value))
	s.out.Bytes(binary.BigEndian.AppendUint32(make([]byte, 0, 4), it.Flags))
	s.out.Bytes(key)
	s.out.Bytes(value)
}

func (s *binarySession) touchKey() {
	if it := s.touch(s.key, int64(s.extra32(0))); it != nil {
		s.found(it, nil, nil)
	} else {
		s.fail(failures[notFound])
	}
}

func (s *binarySession) putValue() {
	w := write{mode: s.op.mode, key: s.key, value: s.value, compare: s.header.CAS() != 0, cas: s.header.CAS()}
	if len(s.extras) > 0 {
		w.flags, w.exptime = s.extra32(0), int64(s.extra32(4))
	}
	it, result := s.put(&w)
	switch {
	case result == notStored && w.mode == modeAdd:
		result = exists
	case result == notStored && w.mode == modeReplace:
		result = notFound
	}
	s.finish(it, result)
}

func (s *binarySession) delete() { s.finish(nil, s.remove(s.key, s.header.CAS())) }

func (s *binarySession) arithmetic() {
	exptime := s.extra32(16)
	st := increment{
		down: s.op.down, delta: binary.BigEndian.Uint64(s.extras),
		create: exptime != math.MaxUint32, initial: binary.BigEndian.Uint64(s.extras[8:]),
	}
	it, n, result := s.count(s.key, st, 0, int64(exptime))
	if result != done || s.op.quiet {
		s.finish(nil, result)
		return
	}
	s.begin(0, it.CAS, 0, 0, 8)
	s.out.Bytes(binary.BigEndian.AppendUint64(make([]byte, 0, 8), n))
}

func (s *binarySession) quit() {
	s.finish(nil, done)
	s.out.Closing = true
}

func (s *binarySession) flushAll() {
	s.flush()
	s.finish(nil, done)
}

func (s *binarySession) stats() {
	if len(s.key) == 0 {
		s.eachStat(func(name, value string) { s.say(0, name, value) })
	}
	s.finish(nil, done)
}

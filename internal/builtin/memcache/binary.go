package memcache

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
	"github.com/pipegauge/pipegauge/internal/builtin/wire"
)

const (
	requestMagic, responseMagic = 0x80, 0x81
	headerSize                  = 24
)

// failure is a status of the binary protocol, with its words as memcached has them.
type failure struct {
	status uint16
	text   string
}

var (
	invalidArguments = failure{0x04, "Invalid arguments"}
	unknownOpcode    = failure{0x81, "Unknown command"}

	failures = [...]failure{
		notFound: {0x01, "Not found"}, exists: {0x02, "Data exists for key."}, tooLarge: {0x03, "Too large."},
		notStored: {0x05, "Not stored."}, notNumber: {0x06, "Non-numeric server-side value for incr or decr"},
		wrongType: {0x32, "Not supported operation, bad type"},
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
	both(0x00, 0x09, opcode{run: (*binarySession).getValue, keyed: true})
	both(0x0c, 0x0d, opcode{run: (*binarySession).getValue, keyed: true, named: true})
	both(0x1d, 0x1e, opcode{run: (*binarySession).getValue, keyed: true, extras: 4})
	both(0x01, 0x11, put(modeSet, 8))
	both(0x02, 0x12, put(modeAdd, 8))
	both(0x03, 0x13, put(modeReplace, 8))
	both(0x0e, 0x19, put(modeAppend, 0))
	both(0x0f, 0x1a, put(modePrepend, 0))
	both(0x04, 0x14, opcode{run: (*binarySession).delete, keyed: true})
	both(0x05, 0x15, opcode{run: (*binarySession).arithmetic, keyed: true, extras: 20})
	both(0x06, 0x16, opcode{run: (*binarySession).arithmetic, keyed: true, extras: 20, down: true})
	both(0x07, 0x17, opcode{run: (*binarySession).quit})
	both(0x08, 0x18, opcode{run: (*binarySession).flushAll, extras: -1})
	table[0x0a] = opcode{run: func(s *binarySession) { s.finish(nil, done) }}
	table[0x0b] = opcode{run: func(s *binarySession) { s.say(0, "", s.version) }}
	table[0x10] = opcode{run: (*binarySession).stats}
	table[0x1c] = opcode{run: (*binarySession).touchKey, keyed: true, extras: 4}
	return table
}()

const firstTouchOpcode = 0x1c // ARCUS has none of the three

type binarySession struct {
	*Service
	out     *wire.Output
	discard discard

	// The request in hand.
	op                         *opcode
	header, extras, key, value []byte
}

func (s *binarySession) Step(in []byte) int {
	if s.discard > 0 {
		return s.discard.take(in)
	}
	if s.out.Closing = in[0] != requestMagic; s.out.Closing || len(in) < headerSize {
		return 0
	}
	s.header, s.op = in[:headerSize], &opcodes[in[1]]
	extras, key := int(in[4]), int(binary.BigEndian.Uint16(in[2:]))
	body := int(min(binary.BigEndian.Uint32(in[8:]), math.MaxInt32))
	value := body - extras - key
	switch op := s.op; {
	case s.arcus && (op.run == nil || in[1] >= firstTouchOpcode):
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
	case len(in)-headerSize < body:
		return 0
	default:
		in = in[headerSize:]
		s.extras, s.key, s.value = in[:extras], in[extras:extras+key], in[extras+key:body]
		op.run(s)
		return headerSize + body
	}
	return headerSize
}

// begin writes the header of a reply.
func (s *binarySession) begin(status uint16, cas uint64, extras, key, value int) {
	header := [headerSize]byte{0: responseMagic, 1: s.header[1], 4: byte(extras)}
	binary.BigEndian.PutUint16(header[2:], uint16(key))
	binary.BigEndian.PutUint16(header[6:], status)
	binary.BigEndian.PutUint32(header[8:], uint32(extras+key+value))
	copy(header[12:16], s.header[12:]) // the opaque
	binary.BigEndian.PutUint64(header[16:], cas)
	s.out.Bytes(header[:])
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

func (s *binarySession) token() uint64 { return binary.BigEndian.Uint64(s.header[16:]) }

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
	w := write{mode: s.op.mode, key: s.key, value: s.value, compare: s.token() != 0, cas: s.token()}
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

func (s *binarySession) delete() { s.finish(nil, s.remove(s.key, s.token())) }

func (s *binarySession) arithmetic() {
	exptime := s.extra32(16)
	st := step{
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

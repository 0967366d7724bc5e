package memcache

import (
	"encoding/base64"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

var memcachedCommands = map[string]textHandler{
	"gat": retrieveAndTouch(false), "gats": retrieveAndTouch(true),
	"mg": (*textSession).metaGet, "ms": (*textSession).metaSet,
	"md": (*textSession).metaDelete, "ma": (*textSession).metaArithmetic,
	"mn": func(*textSession) string { return "MN" },
}

// metaRequest is a meta command with its flags read.
type metaRequest struct {
	write
	increment
	sentKey                         []byte // before decoding
	list                            [][]byte
	quiet, withValue, retime, coded bool
	modeLetter                      byte
	createExptime                   int64
}

// parseMeta reads the flags, of which those in allowed are known. A status means that they are wrong.
func (s *textSession) parseMeta(m *metaRequest, key []byte, allowed string) (status string) {
	if s.args.bad {
		return badFormat
	}
	m.key, m.sentKey, m.list, m.delta = key, key, s.args.list, 1
	for _, flag := range m.list {
		if strings.IndexByte(allowed, flag[0]) < 0 {
			return "CLIENT_ERROR invalid flag"
		}
		m.read(&s.args, flag[0], flag[1:])
	}
	if s.args.bad {
		return "CLIENT_ERROR bad token in command line format"
	}
	if m.coded {
		var err error
		if m.key, err = base64.StdEncoding.AppendDecode(nil, key); err != nil {
			return "CLIENT_ERROR error decoding key"
		}
	}
	return ""
}

func (m *metaRequest) read(w *words, letter byte, token []byte) {
	switch letter {
	case 'b':
		m.coded = true
	case 'q':
		m.quiet = true
	case 'v':
		m.withValue = true
	case 'C':
		m.compare, m.cas = true, w.parseUint(token)
	case 'D':
		m.delta = w.parseUint(token)
	case 'F':
		m.flags = uint32(w.parseUint(token))
	case 'J':
		m.initial = w.parseUint(token)
	case 'M':
		if w.require(len(token) == 1); len(token) == 1 {
			m.modeLetter = token[0]
		}
	case 'N':
		m.create, m.createExptime = true, w.parseInt(token)
	case 'T':
		m.retime, m.exptime = true, w.parseInt(token)
	}
}

// endMeta ends a reply line with the flags that were asked for. The item may be nil.
func (s *textSession) endMeta(m *metaRequest, it *store.Item) {
	for _, flag := range m.list {
		switch letter := flag[0]; {
		case letter == 'O':
			s.out.Text(" ")
			s.out.Bytes(flag)
		case letter == 'k':
			s.out.Text(" k")
			if s.out.Bytes(m.sentKey); m.coded {
				s.out.Text(" b")
			}
		case it == nil:
		case letter == 'c':
			s.out.Uint(" c", it.CAS)
		case letter == 'f':
			s.out.Uint(" f", uint64(it.Flags))
		case letter == 's':
			s.out.Int(" s", int64(len(it.Value)))
		case letter == 't':
			s.out.Int(" t", s.secondsLeft(it, -1))
		}
	}
	s.out.EndLine()
}

func (s *textSession) metaValue(m *metaRequest, it *store.Item) {
	s.out.Int("VA ", int64(len(it.Value)))
	s.endMeta(m, it)
	s.out.Bytes(it.Value)
	s.out.EndLine()
}

// metaOutcome replies to a change, unless it succeeded and was quiet.
func (s *textSession) metaOutcome(m *metaRequest, it *store.Item, result outcome) string {
	if result > notFound {
		return s.describe(result, "")
	}
	if result != done || !m.quiet {
		s.out.Text([...]string{done: "HD", notStored: "NS", exists: "EX", notFound: "NF"}[result])
		s.endMeta(m, it)
	}
	return ""
}

func (s *textSession) metaGet() string {
	var m metaRequest
	if status := s.parseMeta(&m, s.key(), "bcfkOqstvT"); status != "" {
		return status
	}
	var it *store.Item
	if m.retime && s.keys.Find(m.key) != nil { // memcached counts only a hit as a touch
		it = s.touch(m.key, m.exptime)
	} else {
		it = s.get(m.key)
	}
	switch {
	case it != nil && m.withValue:
		s.metaValue(&m, it)
	case it != nil:
		s.out.Text("HD")
		s.endMeta(&m, it)
	case !m.quiet:
		s.out.Text("EN")
		s.endMeta(&m, nil)
	}
	return ""
}

func (s *textSession) metaSet() (status string) {
	var m metaRequest
	key, size := s.key(), s.args.size()
	if s.args.bad {
		return badFormat
	}
	if m.value, status = s.value(size); status != "" {
		return status
	}
	if status := s.parseMeta(&m, key, "bckOqCFMT"); status != "" {
		return status
	}
	if m.modeLetter != 0 {
		mode := strings.IndexByte("SERAP", m.modeLetter) // in the order of storeMode
		if mode < 0 {
			return "CLIENT_ERROR invalid mode for ms M token"
		}
		m.mode = storeMode(mode)
	}
	it, result := s.put(&m.write)
	return s.metaOutcome(&m, it, result)
}

func (s *textSession) metaDelete() string {
	var m metaRequest
	if status := s.parseMeta(&m, s.key(), "bkOqC"); status != "" {
		return status
	}
	return s.metaOutcome(&m, nil, s.remove(m.key, m.cas))
}

func (s *textSession) metaArithmetic() string {
	var m metaRequest
	if status := s.parseMeta(&m, s.key(), "bckOqtvDJMNT"); status != "" {
		return status
	}
	switch m.modeLetter {
	case 0, 'I', '+':
	case 'D', '-':
		m.down = true
	default:
		return "CLIENT_ERROR invalid mode for ma M token"
	}
	if m.create && s.keys.Find(m.key) == nil {
		m.quiet = false // memcached reports a new counter even when asked to be quiet
	}
	it, _, result := s.count(m.key, m.increment, 0, m.createExptime)
	if it != nil && m.retime {
		it.SetExpires(s.expiry(m.exptime))
	}
	if it == nil || !m.withValue || m.quiet {
		return s.metaOutcome(&m, it, result)
	}
	s.metaValue(&m, it)
	return ""
}

package redis

import (
	"math"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

// value replies with the value of a string, and with null for anything else.
func (s *session) value(it *store.Item) {
	if it == nil || it.Kind != store.String {
		s.null()
	} else {
		s.bulk(it.Value)
	}
}

// fetch replies with the string under a key, and returns its item.
func (s *session) fetch(key []byte) (*store.Item, error) {
	it, err := ofKind(s.look(key), store.String)
	if err == nil {
		s.value(it)
	}
	return it, err
}

func (s *session) get(args [][]byte) error {
	_, err := s.fetch(args[0])
	return err
}

func (s *session) getDel(args [][]byte) error {
	it, err := s.fetch(args[0])
	if it != nil {
		it.Delete()
	}
	return err
}

func (s *session) getEx(args [][]byte) error {
	var at int64
	switch options := args[1:]; {
	case len(options) == 0:
		return s.get(args)
	case len(options) == 2:
		var err error
		if at, err = s.expiryOption(options[0], options[1]); err != nil {
			return err
		}
	case len(options) > 2 || !is(options[0], "persist"):
		return errSyntax
	}
	it, err := s.fetch(args[0])
	if it != nil {
		s.setExpiry(it, at)
	}
	return err
}

func (s *session) getSet(args [][]byte) error {
	it, err := s.fetch(args[0])
	if err == nil {
		s.put(it, args[0], args[1], 0)
	}
	return err
}

func (s *session) mget(keys [][]byte) error {
	s.array(len(keys))
	for _, key := range keys {
		s.value(s.look(key))
	}
	return nil
}

func (s *session) strlen(args [][]byte) error {
	it, err := ofKind(s.look(args[0]), store.String)
	switch {
	case it != nil:
		s.count(len(it.Value))
	case err == nil:
		s.count(0)
	}
	return err
}

// put stores a string in place of the key's old item, which may be nil or of any kind.
func (s *session) put(it *store.Item, key, value []byte, expires int64) {
	if it != nil && it.Kind != store.String {
		it.Delete()
		it = nil
	}
	if it == nil {
		it = s.db.Create(key, store.String)
	}
	it.SetValue(value)
	s.setExpiry(it, expires)
}

func (s *session) expiryOption(name, arg []byte) (int64, error) {
	switch {
	case is(name, "ex"):
		return s.expiry(arg, inSeconds, true)
	case is(name, "px"):
		return s.expiry(arg, inMillis, true)
	case is(name, "exat"):
		return s.expiry(arg, atSecond, true)
	case is(name, "pxat"):
		return s.expiry(arg, atMilli, true)
	}
	return 0, errSyntax
}

type setOptions struct {
	ifMissing, ifPresent, get, keepTTL bool
	expires                            int64
}

func (s *session) parseSetOptions(args [][]byte) (o setOptions, err error) {
	for i := 0; i < len(args) && err == nil; i++ {
		switch {
		case is(args[i], "nx") && !o.ifPresent:
			o.ifMissing = true
		case is(args[i], "xx") && !o.ifMissing:
			o.ifPresent = true
		case is(args[i], "get"):
			o.get = true
		case is(args[i], "keepttl") && o.expires == 0:
			o.keepTTL = true
		case i+1 < len(args) && o.expires == 0 && !o.keepTTL:
			o.expires, err = s.expiryOption(args[i], args[i+1])
			i++
		default:
			err = errSyntax
		}
	}
	return o, err
}

func (s *session) setString(args [][]byte) error {
	o, err := s.parseSetOptions(args[2:])
	if err == nil && o.get {
		err = s.get(args)
	}
	if err != nil {
		return err
	}
	it := s.db.Find(args[0])
	if o.ifMissing && it != nil || o.ifPresent && it == nil {
		if !o.get {
			s.null()
		}
		return nil
	}
	if o.keepTTL && it != nil {
		o.expires = it.Expires()
	}
	s.put(it, args[0], args[1], o.expires)
	if !o.get {
		s.ok()
	}
	return nil
}

func (s *session) setNX(args [][]byte) error {
	missing := s.db.Find(args[0]) == nil
	if missing {
		s.put(nil, args[0], args[1], 0)
	}
	s.truth(missing)
	return nil
}

func setEx(form timeForm) handler {
	return func(s *session, args [][]byte) error {
		at, err := s.expiry(args[1], form, true)
		if err == nil {
			s.put(s.db.Find(args[0]), args[0], args[2], at)
			s.ok()
		}
		return err
	}
}

func (s *session) mset(args [][]byte) error {
	if len(args)%2 != 0 {
		return errArity("mset")
	}
	for i := 0; i < len(args); i += 2 {
		s.put(s.db.Find(args[i]), args[i], args[i+1], 0)
	}
	s.ok()
	return nil
}

// openString returns the string under a key, which starts as initial if it is missing.
func (s *session) openString(key []byte, initial string) (*store.Item, error) {
	it, err := ofKind(s.db.Find(key), store.String)
	if it == nil && err == nil {
		it = s.db.Create(key, store.String)
		it.SetValue([]byte(initial))
	}
	return it, err
}

func (s *session) appendString(args [][]byte) error {
	it, err := s.openString(args[0], "")
	if err != nil {
		return err
	}
	if len(it.Value)+len(args[1]) > s.store.MaxValue() {
		return errTooLarge
	}
	it.Splice(args[1], false)
	s.count(len(it.Value))
	return nil
}

// increment adds sign times the argument, or times 1 without one.
func increment(sign int64) handler {
	return func(s *session, args [][]byte) (err error) {
		delta := int64(1)
		if len(args) > 1 {
			if delta, err = parseInt(args[1]); err != nil {
				return err
			}
		}
		if sign < 0 && delta == math.MinInt64 {
			return refusal("ERR decrement would overflow")
		}
		it, err := s.openString(args[0], "0")
		if err != nil {
			return err
		}
		n, err := parseInt(it.Value)
		if err != nil {
			return err
		}
		if n, err = sum(n, sign*delta); err != nil {
			return err
		}
		var digits [20]byte
		it.SetValue(strconv.AppendInt(digits[:0], n, 10))
		s.integer(n)
		return nil
	}
}

func sum(n, delta int64) (int64, error) {
	if (n+delta > n) != (delta > 0) {
		return 0, refusal("ERR increment or decrement would overflow")
	}
	return n + delta, nil
}

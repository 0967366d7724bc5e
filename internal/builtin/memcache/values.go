package memcache

import (
	"bytes"
	"math"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
)

// What the key-value commands do, in whichever protocol they come.

// outcome is how a change ended.
type outcome uint8

const (
	done outcome = iota
	notStored
	exists
	notFound
	notNumber
	wrongType
	tooLarge
)

type storeMode uint8

const (
	modeSet storeMode = iota
	modeAdd
	modeReplace
	modeAppend
	modePrepend
)

// write is a request to store a value.
type write struct {
	mode       storeMode
	key, value []byte
	flags      uint32
	exptime    int64
	compare    bool // store only if the item's token is cas
	cas        uint64
}

// expiry turns an exptime into a Unix time in milliseconds, or 0 for never.
func (s *Service) expiry(exptime int64) int64 {
	switch {
	case exptime == 0:
		return 0
	case exptime < 0:
		return 1
	case exptime > mctext.MaxRelativeExpiry:
		return min(exptime, math.MaxUint32) * 1000
	}
	return s.store.Now() + exptime*1000
}

// secondsLeft is an item's time to live, or never if it has none.
func (s *Service) secondsLeft(it *store.Item, never int64) int64 {
	if it.Expires() == 0 {
		return never
	}
	return (it.Expires() - s.store.Now() + 999) / 1000
}

func (s *Service) get(key []byte) *store.Item {
	it := s.keys.Find(key)
	if it != nil && it.Kind != store.String {
		it = nil
	}
	s.gets.note(it != nil)
	return it
}

func (s *Service) touch(key []byte, exptime int64) *store.Item {
	it := s.keys.Find(key)
	if s.touches.note(it != nil); it != nil {
		it.SetExpires(s.expiry(exptime))
	}
	return it
}

func (s *Service) put(w *write) (*store.Item, outcome) {
	it := s.keys.Find(w.key)
	splice := w.mode == modeAppend || w.mode == modePrepend
	if !w.compare || !s.arcus {
		s.sets.calls++
	}
	if w.compare {
		if result := s.compareToken(it, w.cas); result != done {
			return nil, result
		}
	}
	switch {
	case it != nil && it.Kind != store.String:
		return nil, wrongType
	case it != nil && w.mode == modeAdd, it == nil && (splice || w.mode == modeReplace):
		return nil, notStored
	case it == nil:
		it = s.keys.Create(w.key, store.String)
	case splice && len(it.Value)+len(w.value) > s.store.MaxValue():
		return nil, tooLarge
	case splice:
		it.Splice(w.value, w.mode == modePrepend)
		return it, done
	}
	it.Flags = w.flags
	it.SetValue(w.value)
	it.SetExpires(s.expiry(w.exptime))
	return it, done
}

func (s *Service) compareToken(it *store.Item, cas uint64) outcome {
	s.swaps.calls++
	switch {
	case it == nil:
		s.swaps.misses++
		return notFound
	case it.Kind != store.String:
		s.swaps.misses++
		return wrongType
	case it.CAS != cas:
		s.staleSwaps++
		return exists
	}
	s.swaps.hits++
	return done
}

// remove deletes a key, if cas is 0 or its token.
func (s *Service) remove(key []byte, cas uint64) outcome {
	it := s.keys.Find(key)
	if it != nil && cas != 0 && cas != it.CAS {
		s.deletes.note(false)
		return exists
	}
	if s.deletes.note(it != nil); it == nil {
		return notFound
	}
	it.Delete()
	return done
}

func (s *Service) flush() {
	s.flushes.calls++
	s.keys.Flush()
}

// increment is a change to a counter, up or down.
type increment struct {
	down    bool
	delta   uint64
	create  bool // a missing counter starts at initial
	initial uint64
}

// from applies the increment to a stored number. Going up wraps around; going down stops at zero.
func (st increment) from(value []byte) (uint64, bool) {
	digits, _, _ := bytes.Cut(value, []byte(" "))
	n, err := strconv.ParseUint(string(digits), 10, 64)
	if st.down {
		return n - min(n, st.delta), err == nil
	}
	return n + st.delta, err == nil
}

// count changes a counter. Flags and exptime are for one that it creates.
func (s *Service) count(key []byte, st increment, flags uint32, exptime int64) (*store.Item, uint64, outcome) {
	counts := &s.increments
	if st.down {
		counts = &s.decrements
	}
	it, n := s.keys.Find(key), st.initial
	switch {
	case it == nil && !st.create:
		counts.note(false)
		return nil, 0, notFound
	case it == nil:
		if s.arcus { // memcached counts a creation as neither hit nor miss
			counts.note(true)
		}
		it = s.keys.Create(key, store.String)
		it.Flags = flags
		it.SetExpires(s.expiry(exptime))
	case it.Kind != store.String:
		counts.calls++
		return nil, 0, wrongType
	default:
		var ok bool
		if n, ok = st.from(it.Value); !ok {
			counts.calls++
			return nil, 0, notNumber
		}
		counts.note(true)
	}
	it.SetValue(strconv.AppendUint(make([]byte, 0, 20), n, 10))
	return it, n, done
}

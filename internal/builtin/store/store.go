// Package store holds the built-in server's data: keyspaces that share one lock and one bound on memory.
package store

import (
	"iter"
	"sync"
	"time"
)

// Store is a bounded amount of memory. Everything in it is used between Lock and Unlock.
type Store struct {
	mu          sync.Mutex
	limit, used int64
	started     time.Time
	now         int64
	lastCAS     uint64
	ring        Item // of all items; next is the oldest
	keyspaces   []*Keyspace
}

// New returns a store that holds about limit bytes.
func New(limit int64) *Store {
	s := &Store{limit: limit, started: time.Now()}
	s.ring.prev, s.ring.next = &s.ring, &s.ring
	return s
}

// Lock takes the store for a batch of commands, all of which see the same time.
func (s *Store) Lock() {
	s.mu.Lock()
	s.now = s.started.UnixMilli() + time.Since(s.started).Milliseconds()
}

// Unlock ends the batch.
func (s *Store) Unlock() { s.mu.Unlock() }

// Now is the Unix time in milliseconds.
func (s *Store) Now() int64 { return s.now }

// Uptime is the store's age in seconds.
func (s *Store) Uptime() int64 { return (s.now - s.started.UnixMilli()) / 1000 }

// Limit is the bound on memory.
func (s *Store) Limit() int64 { return s.limit }

// MaxValue is the size of the largest value that may be stored.
func (s *Store) MaxValue() int { return int(min(s.limit/2, 512<<20)) }

// Evict drops items until the store is within its bound: the oldest first, but one that was used
// since its last turn goes round again. Call it between commands, when no item is in hand.
func (s *Store) Evict() {
	for s.used > s.limit {
		switch it := s.ring.next; {
		case it.expired():
			it.expire()
		case it.used:
			it.used = false
			it.unlink()
			s.link(it)
		default:
			it.keyspace.Evicted++
			it.Delete()
		}
	}
}

func (s *Store) link(it *Item) {
	it.prev, it.next = s.ring.prev, &s.ring
	it.prev.next, it.next.prev = it, it
}

// Sweep drops some of the expired items that nobody has asked for. It samples each keyspace,
// and goes on for a while as long as many of the sample have expired.
func (s *Store) Sweep() {
	const sample, most = 64, 16 << 10
	for _, k := range s.keyspaces {
		if k.Expiring == 0 {
			continue
		}
		seen, expired := 0, 0
		for _, it := range k.items {
			if it.expired() {
				it.expire()
				expired++
			}
			if seen++; seen == most || seen >= sample && expired < seen/10 {
				break
			}
		}
	}
}

// Usage counts what a keyspace holds and has lost.
type Usage struct {
	Bytes    int64
	Expiring int64 // items that have a time to live
	Evicted  int64
	Expired  int64
}

// Keyspace is a set of keys of its own within a store.
type Keyspace struct {
	Usage
	store *Store
	items map[string]*Item
}

// NewKeyspace adds an empty keyspace.
func (s *Store) NewKeyspace() *Keyspace {
	k := &Keyspace{store: s, items: map[string]*Item{}}
	s.keyspaces = append(s.keyspaces, k)
	return k
}

// Len counts the items, including expired ones that have not been noticed.
func (k *Keyspace) Len() int { return len(k.items) }

// Find returns the live item of a key, or nil.
func (k *Keyspace) Find(key []byte) *Item {
	it := k.items[string(key)]
	if it == nil {
		return nil
	}
	if it.expired() {
		it.expire()
		return nil
	}
	it.used = true
	return it
}

// Create adds an empty item under a key that [Keyspace.Find] did not find.
func (k *Keyspace) Create(key []byte, kind Kind) *Item {
	it := &Item{Key: string(key), Kind: kind, keyspace: k}
	k.items[it.Key] = it
	k.store.link(it)
	it.charge(itemOverhead + len(key))
	if kind != String {
		it.Collection = newCollection(it)
	}
	return it
}

// All yields the live items.
func (k *Keyspace) All() iter.Seq[*Item] {
	return func(yield func(*Item) bool) {
		for _, it := range k.items {
			if !it.expired() && !yield(it) {
				return
			}
		}
	}
}

// Flush deletes every item.
func (k *Keyspace) Flush() {
	for _, it := range k.items {
		it.Delete()
	}
	k.items = map[string]*Item{}
}

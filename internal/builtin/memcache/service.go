// Package memcache is the built-in server's memcached and ARCUS personalities. Both speak the text and
// binary protocols; memcached adds the meta commands, and ARCUS collections and pipes.
package memcache

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/builtin/store"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
)

// dialect is where the two servers differ in the commands that they share.
type dialect struct {
	arcus    bool
	version  string // of the server whose replies these are
	maxKey   int
	unknown  string // the reply to an unknown command
	tooLarge string
}

// Service holds what the connections share.
type Service struct {
	dialect
	store    *store.Store
	keys     *store.Keyspace
	traffic  serve.Traffic
	commands map[string]textHandler

	gets, sets, swaps, deletes, increments, decrements, touches, flushes commandStats

	staleSwaps  int64
	collections map[string]*commandStats // by the names in stats, such as lop_insert
}

// commandStats counts one command. A hit found its key.
type commandStats struct {
	calls, hits, misses int64
	absent              int64 // the collection was there, but not the element
}

func (t *commandStats) note(hit bool) {
	t.calls++
	if hit {
		t.hits++
	} else {
		t.misses++
	}
}

// NewMemcached returns a service that answers as memcached does, with its keys in data.
func NewMemcached(data *store.Store) *Service {
	return newService(data, memcachedCommands, dialect{
		version: "1.6.18", maxKey: mctext.MaxKey, unknown: "ERROR", tooLarge: "SERVER_ERROR object too large for cache",
	})
}

// NewArcus returns a service that answers as ARCUS does, with its keys in data.
func NewArcus(data *store.Store) *Service {
	s := newService(data, arcusCommands, dialect{
		arcus: true, version: "1.15.0", maxKey: mctext.MaxArcusKey, unknown: "ERROR unknown command",
		tooLarge: "CLIENT_ERROR object too large for cache",
	})
	for _, collectionType := range collectionTypes {
		for _, v := range collectionType.verbs {
			s.collections[v.stat] = &commandStats{}
		}
	}
	return s
}

func newService(data *store.Store, own map[string]textHandler, d dialect) *Service {
	s := &Service{
		dialect: d, store: data, keys: data.NewKeyspace(),
		commands: maps.Clone(textCommands), collections: map[string]*commandStats{},
	}
	maps.Copy(s.commands, own)
	return s
}

// Traffic implements [serve.Service].
func (s *Service) Traffic() *serve.Traffic { return &s.traffic }

// Open implements [serve.Service].
func (s *Service) Open(out *serve.Output) serve.Session { return &session{service: s, out: out} }

// session settles on a protocol by the first byte of its connection.
type session struct {
	service  *Service
	out      *serve.Output
	protocol serve.Session
}

func (s *session) Step(in []byte) int {
	switch {
	case s.protocol != nil:
	case in[0] == mcbin.RequestMagic:
		s.protocol = &binarySession{Service: s.service, out: s.out}
	default:
		s.protocol = &textSession{Service: s.service, out: s.out}
	}
	return s.protocol.Step(in)
}

// discard is the rest of a refused value, which is dropped as it arrives.
type discard int

func (d *discard) take(in []byte) int {
	n := min(int(*d), len(in))
	*d -= discard(n)
	return n
}

// eachStat gives the counters, under the names that the real servers use.
func (s *Service) eachStat(yield func(name, value string)) {
	stats := map[string]any{
		"server_name": serve.Name, "version": s.version, "pid": os.Getpid(),
		"uptime": s.store.Uptime(), "time": s.store.Now() / 1000,
		"curr_connections": s.traffic.Connected, "total_connections": s.traffic.Accepted,
		"bytes_read": s.traffic.Read, "bytes_written": s.traffic.Written,
		"limit_maxbytes": s.store.Limit(), "bytes": s.keys.Bytes, "curr_items": s.keys.Len(),
		"evictions": s.keys.Evicted, "reclaimed": s.keys.Expired,
		"cmd_get": s.gets.calls, "cmd_set": s.sets.calls, "cmd_flush": s.flushes.calls, "cas_badval": s.staleSwaps,
	}
	byName := map[string]commandStats{"get": s.gets, "cas": s.swaps, "delete": s.deletes, "incr": s.increments, "decr": s.decrements}
	if !s.arcus {
		byName["touch"] = s.touches
	}
	for name, t := range byName {
		stats[name+"_hits"], stats[name+"_misses"] = t.hits, t.misses
		if s.arcus || name == "touch" {
			stats["cmd_"+name] = t.calls
		}
	}
	for name, t := range s.collections {
		addCollectionStats(stats, name, t)
	}
	for _, name := range slices.Sorted(maps.Keys(stats)) {
		yield(name, fmt.Sprint(stats[name]))
	}
}

package workload

import (
	"slices"
	"strings"
)

// KeyUse is how a load uses a set of keys of one form. The uses count keys for each operation of the whole load.
type KeyUse struct {
	Keys  uint64
	Bytes float64 // of a key with its value or elements, on average
	Dist  KeyDist
	Name  func(number uint64) string // of each key, counted from 0

	Reads, Writes, Deletes float64
	Misses                 float64 // reads that a hit ratio sends to keys that are never written; not among Reads
}

// KeyUses lists the keys that the load works on, as far as they can be named.
func (g *Generator) KeyUses() []KeyUse {
	var uses []KeyUse
	for _, t := range g.traffic {
		for _, s := range t.spaces {
			k := g.keySetOf(s)
			use := KeyUse{Keys: s.count, Dist: t.KeyDist, Name: k.Name, Bytes: float64(s.keyLen) + s.size.mean()}
			if s.family == counterKeys {
				use.Bytes = float64(s.keyLen + digits(counterBase))
			} else if s.elements.held > 0 || slices.Contains([]string{"list", "set", "hash", "zset"}, s.typeName) {
				use.Bytes = float64(s.keyLen) + s.size.mean()*float64(max(t.Elements, 1))
			}
			for _, e := range k.entries {
				if use.add(e, s, e.weight/k.weights); !e.writes {
					use.Dist = e.dist.spec
				}
			}
			// These differ only in which keys are the popular ones, or in who asks for them.
			if like := map[KeyShape]KeyShape{Ranked: Zipf, InOrder: Sequential, Partitioned: Sequential}[use.Dist.Shape]; like != "" {
				use.Dist.Shape = like
			}
			if len(k.entries) > 0 {
				uses = append(uses, use)
			}
		}
	}
	return uses
}

func (u *KeyUse) add(e *entry, s *Space, share float64) {
	switch kind := e.op.Kind; {
	case kind == Command:
		t := e.op.Space.template
		for _, key := range t.keys {
			switch {
			case !s.isNamedBy(key):
			case t.name == "DEL" || t.name == "UNLINK" || t.name == "DELETE":
				u.Deletes += share
			case t.writes:
				u.Writes += share
			default:
				u.Reads += share
			}
		}
	case kind == Delete:
		u.Deletes += share
	case !kind.Reads():
		u.Writes += share
	default:
		share, found := share*float64(e.keys), 1.0
		if e.traffic.HitRatio >= 0 {
			found = e.traffic.HitRatio
		}
		u.Reads, u.Misses = u.Reads+share*found, u.Misses+share*(1-found)
	}
}

// CommandReads reports whether the Redis command of that name, in any letter case, only reads its keys.
func CommandReads(name string) bool { return redisCommands[strings.ToLower(name)].use == reads }

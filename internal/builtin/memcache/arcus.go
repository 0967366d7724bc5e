package memcache

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

var arcusCommands = map[string]textHandler{
	"mget": retrieveMany(false), "mgets": retrieveMany(true), "getattr": (*textSession).getAttributes,
	"lop": collectionCommand(store.List), "sop": collectionCommand(store.Set),
	"mop": collectionCommand(store.Map), "bop": collectionCommand(store.Sorted),
}

// nameList takes a data block of count names, separated by spaces.
func (s *textSession) nameList(size, count int) (names [][]byte, status string) {
	data, status := s.block(size, maxLine, "CLIENT_ERROR bad value")
	if s.names = split(s.names[:0], data); status == "" && len(s.names) != count {
		status = badChunk
	}
	return s.names, status
}

func retrieveMany(withToken bool) textHandler {
	return func(s *textSession) string {
		size, count := s.args.size(), s.args.size()
		if !s.args.complete() {
			return badFormat
		}
		keys, status := s.nameList(size, count)
		if status != "" {
			return status
		}
		return s.values(keys, withToken, s.get)
	}
}

type attribute struct {
	name  string
	value any
}

func (s *textSession) attributes(it *store.Item) []attribute {
	typeName := [...]string{store.String: "kv", store.List: "list", store.Set: "set", store.Map: "map", store.Sorted: "b+tree"}[it.Kind]
	all := []attribute{{"type", typeName}, {"flags", it.Flags}, {"expiretime", s.secondsLeft(it, 0)}}
	if it.Kind == store.String {
		return all
	}
	all = append(all, attribute{"count", it.Len()}, attribute{"maxcount", it.Bound.MaxCount},
		attribute{"overflowaction", it.Bound.Overflow}, attribute{"readable", "on"})
	if it.Kind != store.Sorted {
		return all
	}
	least, most, trimmed := "-1", "-1", 0
	if it.Len() > 0 {
		least = string(appendBKey(nil, it.Elements[0].Name, it.Bound.ByteKeys))
		most = string(appendBKey(nil, it.Elements[it.Len()-1].Name, it.Bound.ByteKeys))
	}
	if it.Bound.Trimmed {
		trimmed = 1
	}
	return append(all, attribute{"maxbkeyrange", 0}, attribute{"minbkey", least}, attribute{"maxbkey", most}, attribute{"trimmed", trimmed})
}

func (s *textSession) getAttributes() string {
	it := s.keys.Find(s.key())
	switch {
	case s.args.bad:
		return badFormat
	case it == nil:
		return "NOT_FOUND"
	}
	all := s.attributes(it)
	var asked []attribute
	for _, name := range s.args.list {
		i := slices.IndexFunc(all, func(a attribute) bool { return a.name == string(name) })
		if i < 0 {
			return "ATTR_ERROR not found"
		}
		asked = append(asked, all[i])
	}
	if asked == nil {
		asked = all
	}
	for _, a := range asked {
		s.out.Line(fmt.Sprintf("ATTR %s=%v", a.name, a.value))
	}
	s.out.Line("END")
	return ""
}

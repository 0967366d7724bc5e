package redis

import (
	"math"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

var typeNames = [...]string{store.String: "string", store.List: "list", store.Set: "set", store.Map: "hash", store.Sorted: "zset"}

func (s *session) del(keys [][]byte) error {
	deleted := 0
	for _, key := range keys {
		if it := s.db.Find(key); it != nil {
			it.Delete()
			deleted++
		}
	}
	s.count(deleted)
	return nil
}

func (s *session) exists(keys [][]byte) error {
	found := 0
	for _, key := range keys {
		if s.look(key) != nil {
			found++
		}
	}
	s.count(found)
	return nil
}

func (s *session) typeOf(args [][]byte) error {
	name := "none"
	if it := s.look(args[0]); it != nil {
		name = typeNames[it.Kind]
	}
	s.out.Line("+" + name)
	return nil
}

// timeForm is a way of giving an expiry.
type timeForm struct {
	millis   int64 // in its unit
	absolute bool
}

var (
	inSeconds, inMillis = timeForm{1000, false}, timeForm{1, false}
	atSecond, atMilli   = timeForm{1000, true}, timeForm{1, true}
)

// expiry turns an argument into a Unix time in milliseconds, which is never the 0 that means no expiry.
func (s *session) expiry(arg []byte, form timeForm, positive bool) (int64, error) {
	n, err := parseInt(arg)
	if err != nil {
		return 0, err
	}
	base := s.store.Now()
	if form.absolute {
		base = 0
	}
	if positive && n <= 0 || n > (math.MaxInt64-base)/form.millis || n < math.MinInt64/form.millis {
		return 0, refusal("ERR invalid expire time in '" + s.current.name + "' command")
	}
	return max(base+n*form.millis, 1), nil
}

func expire(form timeForm) handler {
	return func(s *session, args [][]byte) error {
		at, err := s.expiry(args[1], form, false)
		if err != nil {
			return err
		}
		it := s.db.Find(args[0])
		var old int64
		if it != nil {
			old = it.Expires()
		}
		applies := it != nil
		for _, condition := range args[2:] {
			switch {
			case is(condition, "nx"):
				applies = applies && old == 0
			case is(condition, "xx"):
				applies = applies && old != 0
			case is(condition, "gt"):
				applies = applies && old != 0 && at > old
			case is(condition, "lt"):
				applies = applies && (old == 0 || at < old)
			default:
				return refusal("ERR Unsupported option " + string(condition))
			}
		}
		if applies {
			s.setExpiry(it, at)
		}
		s.truth(applies)
		return nil
	}
}

func (s *session) setExpiry(it *store.Item, at int64) {
	if at != 0 && at <= s.store.Now() {
		it.Delete()
	} else {
		it.SetExpires(at)
	}
}

func (s *session) persist(args [][]byte) error {
	it := s.db.Find(args[0])
	s.truth(it != nil && it.Expires() != 0)
	if it != nil {
		it.SetExpires(0)
	}
	return nil
}

func ttl(form timeForm) handler {
	return func(s *session, args [][]byte) error {
		switch it := s.look(args[0]); {
		case it == nil:
			s.integer(-2)
		case it.Expires() == 0:
			s.integer(-1)
		default:
			s.integer((it.Expires() - s.store.Now() + form.millis/2) / form.millis)
		}
		return nil
	}
}

func (s *session) keys(args [][]byte) error {
	s.listKeys(string(args[0]), "")
	return nil
}

// scan gives everything in its first reply, as it may: COUNT is only a hint.
func (s *session) scan(args [][]byte) error {
	pattern, kind := "*", ""
	if len(args)%2 == 0 {
		return errSyntax
	}
	for i := 1; i < len(args); i += 2 {
		switch {
		case is(args[i], "match"):
			pattern = string(args[i+1])
		case is(args[i], "type"):
			kind = strings.ToLower(string(args[i+1]))
		case !is(args[i], "count"):
			return errSyntax
		}
	}
	s.array(2)
	s.text("0")
	s.listKeys(pattern, kind)
	return nil
}

func (s *session) listKeys(pattern, kind string) {
	var keys []string
	for it := range s.db.All() {
		if match(pattern, it.Key) && (kind == "" || kind == typeNames[it.Kind]) {
			keys = append(keys, it.Key)
		}
	}
	s.array(len(keys))
	for _, key := range keys {
		s.text(key)
	}
}

// match is Redis's glob, which works on bytes and, unlike [path.Match], gives "/" no meaning.
// On a mismatch it lets the last * take one more byte.
func match(pattern, name string) bool {
	starred, afterStar, unmatched := false, "", ""
	for name != "" {
		if rest, ok := strings.CutPrefix(pattern, "*"); ok {
			starred, pattern, afterStar, unmatched = true, rest, rest, name
		} else if rest, ok := matchByte(pattern, name[0]); ok {
			pattern, name = rest, name[1:]
		} else if starred {
			unmatched = unmatched[1:]
			pattern, name = afterStar, unmatched
		} else {
			return false
		}
	}
	return strings.Trim(pattern, "*") == ""
}

// matchByte matches the first term of a pattern, and returns what follows it.
func matchByte(pattern string, c byte) (rest string, ok bool) {
	switch {
	case pattern == "":
		return "", false
	case pattern[0] == '\\' && len(pattern) > 1:
		return pattern[2:], pattern[1] == c
	case pattern[0] != '[':
		return pattern[1:], pattern[0] == c || pattern[0] == '?'
	}
	class, rest, _ := strings.Cut(pattern[1:], "]")
	class, negated := strings.CutPrefix(class, "^")
	for ; class != ""; class = class[1:] {
		low := class[0]
		if len(class) > 2 && class[1] == '-' {
			class = class[2:]
		}
		ok = ok || low <= c && c <= class[0]
	}
	return rest, ok != negated
}

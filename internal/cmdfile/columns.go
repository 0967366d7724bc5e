package cmdfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/proto"
)

// Names of columns and of JSON fields, the likeliest first, without spaces, hyphens and underscores.
var (
	wordsForKey = []string{"key", "keys", "cachekey", "rediskey", "키", "键", "鍵", "キー"}
	keyNames    = append(slices.Clone(wordsForKey), "id", "name")
	valueNames  = []string{"value", "values", "cachevalue", "val", "값", "值", "値", "data"}
	wordsForTTL = []string{"ttl", "ttlseconds", "ttl(s)", "ttl(seconds)"}
	ttlNames    = append(slices.Clone(wordsForTTL), "expire", "expiry", "exptime")
)

var inMillis = regexp.MustCompile(`Ms$|(?i:^pttl$|(ttl|[\W_])ms\)?$|milli)`)

// Columns are the user's choice among the columns of a table or the fields of JSON Lines: each a name,
// or a number from 1. With Key and without Value, a row becomes a hash.
type Columns struct {
	Key, Value string
	TTL        string // or NoColumn
}

// NoColumn says that no column is the TTL, whatever their names.
const NoColumn = "none"

func (c Columns) makeHashes() bool { return c.Key != "" && c.Value == "" }

// columns says where the parts of a record are. One that it lacks is at -1.
type columns struct {
	key, value, ttl int
	count           int
	names           [][]byte
	fields          []int // of a hash
	lifetimes       bool  // the TTL's name does not suggest a date
	millis          bool  // it says that they are in milliseconds
}

var plainName = strings.NewReplacer(" ", "", "_", "", "-", "", "#", "")

// FindColumn returns the index of the field that has the likeliest of the names, or -1.
// The names are in lower case, without spaces, hyphens and underscores.
func FindColumn(row [][]byte, names []string) int {
	const longestName = 64
	at := -1
	for i, field := range row {
		if len(field) > longestName {
			continue
		}
		name := strings.ToLower(plainName.Replace(string(bytes.TrimSpace(field))))
		if rank := slices.Index(names, name); rank >= 0 {
			at, names = i, names[:rank]
		}
	}
	return at
}

// findNamed returns the index of the field that the user named, or -1.
func findNamed(row [][]byte, name string) int {
	if at := slices.IndexFunc(row, func(field []byte) bool { return sameName(field, []byte(name)) }); at >= 0 {
		return at
	}
	return FindColumn(row, []string{strings.ToLower(plainName.Replace(name))})
}

// areNamedIn reports whether a row is a header by its names alone.
func (c Columns) areNamedIn(row [][]byte) bool {
	for _, name := range []string{c.Key, c.Value} {
		if strings.Trim(name, "0123456789") != "" {
			return findNamed(row, name) >= 0
		}
	}
	return FindColumn(row, keyNames) >= 0 && FindColumn(row, valueNames) >= 0
}

// find gives the columns that were chosen, and the others by their usual names.
func (c Columns) find(names [][]byte) (columns, error) {
	found := columns{key: -1, value: -1, ttl: -1, count: width(names), names: names}
	free := slices.Clone(names)
	parts := []struct {
		at           *int
		flag, choice string
		usual        []string
	}{
		{&found.key, "--key-column", c.Key, keyNames},
		{&found.value, "--value-column", c.Value, valueNames},
		{&found.ttl, "--ttl-column", c.TTL, ttlNames},
	}
	if c.TTL == NoColumn {
		parts = parts[:2]
	}
	for _, part := range parts {
		if part.choice == "" {
			continue
		}
		*part.at = findNamed(names, part.choice)
		if n, err := strconv.Atoi(part.choice); *part.at < 0 && err == nil && n >= 1 && n <= len(names) {
			*part.at = n - 1
		}
		if *part.at < 0 {
			return found, fmt.Errorf("%s %q: there is no such name or number among %s", part.flag, part.choice, excerptOf(names, ','))
		}
		free[*part.at], found.count = nil, max(found.count, *part.at+1)
	}
	for _, part := range parts {
		if part.choice == "" && (part.at != &found.value || !c.makeHashes()) {
			*part.at = FindColumn(free, part.usual)
		}
	}
	if found.key >= 0 && found.key == found.value || found.ttl >= 0 && (found.ttl == found.key || found.ttl == found.value) {
		return found, errors.New("the key, the value and the TTL each need a column of their own")
	}
	if found.ttl >= 0 {
		found.lifetimes = FindColumn(names[found.ttl:found.ttl+1], wordsForTTL) == 0
		found.millis = inMillis.Match(bytes.TrimSpace(names[found.ttl]))
	}
	return found, nil
}

// adopt takes the columns for the records to come, and notes what they leave out. The noun is what notes call one.
func (r *Reader) adopt(c columns, noun string) error {
	hashes := r.options.Columns.makeHashes()
	for i := range c.count {
		switch name := bytes.TrimSpace(cell(c.names, i)); {
		case i == c.key || i == c.value || i == c.ttl:
		case len(name) == 0:
			r.note("%s %d has no name, and is not loaded", noun, i+1)
		case hashes:
			c.fields = append(c.fields, i)
		default:
			r.note("the %s %s is not loaded", noun, proto.Excerpt(name))
		}
	}
	r.columns = c
	if c.ttl >= 0 && r.options.Columns.TTL == "" && (!c.lifetimes || hashes) {
		r.note("the %s %s is taken as the TTL (--ttl-column %s if it is not)", noun, proto.Excerpt(c.names[c.ttl]), NoColumn)
	}
	if hashes {
		return r.checkFields()
	}
	return nil
}

func excerptOf(row [][]byte, delimiter byte) string {
	return proto.Excerpt(bytes.Join(row[:width(row)], []byte{delimiter}))
}

func sameName(a, b []byte) bool { return bytes.Equal(bytes.TrimSpace(a), bytes.TrimSpace(b)) }

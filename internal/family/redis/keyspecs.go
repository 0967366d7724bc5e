package redis

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// keySpec says where some of a command's keys are, as COMMAND describes it.
type keySpec struct {
	begin   int    // the position to start from, or to search from
	keyword []byte // if set, the start is after this word

	counted        bool // the number of keys is an argument
	countAt, first int  // if so, counted from the start
	last, limit    int  // if not: from the start or, if negative, the end; a limit of n leaves 1/n of the rest
	step           int
}

// KeyFinder reads the server's own account of its commands, which includes those of its modules.
func (client) KeyFinder(c *family.Conn) (family.KeyFinder, error) {
	reply, err := command(c, "COMMAND")
	unusual := map[string][]keySpec{}
	for _, entry := range reply.Items {
		if specs := specsOf(entry); len(specs) > 1 || len(specs) == 1 && !specs[0].firstOnly() {
			unusual[strings.ToLower(entry.Items[0].Text)] = specs
		}
	}
	return func(dst []int, args [][]byte) ([]int, bool) {
		var buffer [32]byte
		name := append(buffer[:0], args[0]...)
		for i, letter := range name {
			if 'A' <= letter && letter <= 'Z' {
				name[i] += 'a' - 'A'
			}
		}
		before := len(dst)
		for _, spec := range unusual[string(name)] {
			dst = spec.appendKeys(dst, args)
		}
		return dst, len(dst) > before
	}, err
}

func (s keySpec) firstOnly() bool {
	return s.begin == 1 && s.keyword == nil && !s.counted && s.last == 0
}

func number(text string) int {
	n, _ := strconv.ParseInt(text, 10, 24)
	return int(n)
}

// specsOf reads the key specifications of Redis 7, or else the first key, last key and step.
func specsOf(entry resp.Value) (specs []keySpec) {
	const firstKey, lastKey, step, keySpecs = 3, 4, 5, 8
	if len(entry.Items) > keySpecs {
		for _, described := range entry.Items[keySpecs].Items {
			search := fieldsOf(valueOf(valueOf(described, "begin_search"), "spec"))
			find := fieldsOf(valueOf(valueOf(described, "find_keys"), "spec"))
			spec := keySpec{
				begin: number(search["index"]), counted: find["keynumidx"] != "", countAt: number(find["keynumidx"]),
				first: number(find["firstkey"]), last: number(find["lastkey"]), limit: number(find["limit"]), step: number(find["keystep"]),
			}
			if keyword := search["keyword"]; keyword != "" {
				spec.begin, spec.keyword = number(search["startfrom"]), []byte(keyword)
			}
			if spec.begin != 0 && spec.step > 0 { // or else only the command itself knows
				specs = append(specs, spec)
			}
		}
	}
	if len(specs) > 0 || len(entry.Items) <= step {
		return specs
	}
	spec := keySpec{begin: number(entry.Items[firstKey].Text), last: number(entry.Items[lastKey].Text), step: number(entry.Items[step].Text)}
	if spec.begin <= 0 || spec.step <= 0 {
		return nil
	}
	if spec.last > 0 {
		spec.last -= spec.begin
	}
	return []keySpec{spec}
}

// valueOf finds a name in a map.
func valueOf(v resp.Value, name string) resp.Value {
	for i := 0; i+1 < len(v.Items); i += 2 {
		if v.Items[i].Text == name {
			return v.Items[i+1]
		}
	}
	return resp.Value{}
}

func (s keySpec) appendKeys(dst []int, args [][]byte) []int {
	first := s.start(args)
	last := first + s.last
	switch {
	case first <= 0:
		return dst
	case s.counted:
		if s.countAt < 0 || first+s.countAt >= len(args) {
			return dst
		}
		count := min(number(string(args[first+s.countAt])), len(args))
		first += s.first
		last = first + (count-1)*s.step
	case s.last < 0 && s.limit > 1:
		last = first + (len(args)-first)/s.limit + s.last
	case s.last < 0:
		last = len(args) + s.last
	}
	for at := max(first, 1); at <= last && at < len(args); at += s.step {
		dst = append(dst, at)
	}
	return dst
}

// start is 0 if the keyword is missing.
func (s keySpec) start(args [][]byte) int {
	if s.keyword == nil {
		return s.begin
	}
	at, step := s.begin, 1
	if at < 0 {
		at, step = len(args)+at, -1
	}
	for ; at > 0 && at < len(args); at += step {
		if bytes.EqualFold(args[at], s.keyword) {
			return at + 1
		}
	}
	return 0
}

package target

import (
	"context"
	"strconv"
	"strings"
)

// mostRedirects bounds the hops of one question in a cluster whose slots move.
const mostRedirects = 5

// question is a command on one key, which is its first argument.
type question []string

// sampling gives, for each type, the command that reads a few elements and the one that measures the whole.
var sampling = map[string]struct{ sample, size question }{
	"string": {question{"GETRANGE", "", "0", strconv.Itoa(peekBytes - 1)}, question{"STRLEN", ""}},
	"list":   {question{"LRANGE", "", "0", strconv.Itoa(peekElements - 1)}, question{"LLEN", ""}},
	"set":    {question{"SRANDMEMBER", "", strconv.Itoa(peekElements)}, question{"SCARD", ""}},
	"hash":   {question{"HSCAN", "", "0", "COUNT", strconv.Itoa(peekElements)}, question{"HLEN", ""}},
	"zset":   {question{"ZRANGE", "", "0", strconv.Itoa(peekElements - 1)}, question{"ZCARD", ""}},
	"stream": {question{"XRANGE", "", "-", "+", "COUNT", strconv.Itoa(peekElements)}, question{"XLEN", ""}},
}

func (q question) about(key string) question { return append(question{q[0], key}, q[2:]...) }

func each(name string, keys []string) []question {
	questions := make([]question, len(keys))
	for i, key := range keys {
		questions[i] = question{name, key}
	}
	return questions
}

func (p *Peeker) peekRedis(ctx context.Context, keys []string) ([]Item, error) {
	if p.plainGet {
		return p.getRedis(ctx, keys)
	}
	types, err := p.ask(ctx, each("TYPE", keys))
	if err != nil {
		return nil, err
	}
	var items []Item
	var kinds []string
	var questions []question
	for i, reply := range types {
		switch commands, readable := sampling[reply.text]; {
		case reply.failed():
			p.plainGet = true
			return p.getRedis(ctx, keys)
		case reply.kind != '+' || reply.text == "OK":
			return nil, ErrNoStore
		case readable:
			kinds = append(kinds, reply.text)
			if reply.text == "hash" && p.d.found.product == "built-in" {
				commands.sample = question{"HRANDFIELD", "", strconv.Itoa(peekElements), "WITHVALUES"}
			}
			if reply.text == "string" && p.d.found.product == "built-in" {
				commands.sample = question{"GET", ""}
			}
			questions = append(questions, commands.sample.about(keys[i]), commands.size.about(keys[i]))
		case reply.text != "none":
			items = append(items, Item{Key: keys[i], Collection: true})
		}
	}
	replies, err := p.ask(ctx, questions)
	if err != nil {
		return nil, err
	}
	var emptyOrGone []string
	for i, kind := range kinds {
		sample, size := replies[2*i], replies[2*i+1]
		if sample.failed() || size.failed() {
			p.plainGet = true
			return p.getRedis(ctx, keys)
		}
		count, _ := strconv.ParseInt(size.text, 10, 64)
		switch key := questions[2*i][1]; {
		case kind == "string" && (count == 0 || sample.text == ""):
			emptyOrGone = append(emptyOrGone, key)
		case kind == "stream" || count > 0 && len(sample.items)+len(sample.text) > 0: // else it has gone meanwhile
			items = append(items, itemOf(key, kind, sample, count))
		}
	}
	empty, err := p.getRedis(ctx, emptyOrGone)
	return append(items, empty...), err
}

func itemOf(key, kind string, sample value, count int64) Item {
	item := Item{Key: key, Collection: kind != "string", Bytes: count}
	var elements []value
	switch kind {
	case "string":
		item.Samples = []string{sample.text}
		return item
	case "hash":
		if len(sample.items) == 2 && sample.items[1].items != nil { // a cursor, and then the fields
			sample = sample.items[1]
		}
		elements = fieldValues(sample.items)
	case "stream":
		for _, entry := range sample.items {
			if len(entry.items) == 2 {
				elements = append(elements, fieldValues(entry.items[1].items)...)
			}
		}
	default:
		elements = sample.items
	}
	var bytes int64
	for _, element := range elements {
		item.Samples, bytes = append(item.Samples, element.text), bytes+int64(element.length)
	}
	item.Bytes = count * bytes / int64(max(1, len(elements)))
	return item
}

// fieldValues takes the values from fields and values in turn, or from RESP3's pairs of them.
func fieldValues(items []value) []value {
	var values []value
	for i, item := range items {
		if len(item.items) == 2 {
			values = append(values, item.items[1])
		} else if i%2 == 1 {
			values = append(values, item)
		}
	}
	return values
}

// getRedis is for a user who may not do more than GET.
func (p *Peeker) getRedis(ctx context.Context, keys []string) ([]Item, error) {
	replies, err := p.ask(ctx, each("GET", keys))
	var items []Item
	for i, reply := range replies {
		switch {
		case strings.HasPrefix(reply.text, "WRONGTYPE") && reply.failed():
			items = append(items, Item{Key: keys[i], Collection: true})
		case reply.failed():
			return nil, serverSaid(reply.text)
		case reply.kind == '$':
			items = append(items, Item{Key: keys[i], Samples: []string{reply.text}, Bytes: int64(reply.length)})
		case reply.kind != '_':
			return nil, ErrNoStore
		}
	}
	return items, err
}

func (p *Peeker) expiringRedis(ctx context.Context, keys []string) ([]string, error) {
	replies, err := p.ask(ctx, each("PTTL", keys))
	var expiring []string
	for i, reply := range replies {
		if reply.kind == ':' && !strings.HasPrefix(reply.text, "-") {
			expiring = append(expiring, keys[i])
		}
	}
	return expiring, err
}

// ask pipelines questions to the nodes of their keys, and follows redirects.
func (p *Peeker) ask(ctx context.Context, questions []question) ([]value, error) {
	replies := make([]value, len(questions))
	shares := p.byNode(len(questions), func(i int) string { return questions[i][1] })
	for hop := 0; len(shares) > 0; hop++ {
		redirected := map[int][]int{}
		for node, indexes := range shares {
			if err := p.on(ctx, node, func(s *session) error { return p.askNode(s, questions, indexes, replies) }); err != nil {
				return nil, err
			}
			for _, i := range indexes {
				if !redirects(replies[i], "MOVED ") && !redirects(replies[i], "ASK ") || hop == mostRedirects {
					continue
				}
				next, err := p.d.Redirect(node, []byte(replies[i].text))
				if err != nil {
					return nil, err
				}
				redirected[next] = append(redirected[next], i)
			}
		}
		shares = redirected
	}
	return replies, nil
}

func redirects(reply value, how string) bool {
	return reply.failed() && strings.HasPrefix(reply.text, how)
}

func (p *Peeker) askNode(s *session, questions []question, indexes []int, replies []value) error {
	var requests []byte
	for _, i := range indexes {
		if redirects(replies[i], "ASK ") {
			requests = appendRESP(requests, "ASKING")
		}
		requests = appendRESP(requests, questions[i]...)
	}
	s.cut = true
	return p.pipeline(s, string(requests), len(indexes), func(n int) (err error) {
		reply := &replies[indexes[n]]
		if redirects(*reply, "ASK ") {
			if _, err := s.value(0); err != nil {
				return err
			}
		}
		*reply, err = s.value(0)
		return err
	})
}

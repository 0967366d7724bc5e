package redis

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

var globEscaper = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`)

func (r client) List(ctx context.Context, c *family.Conn, prefix string, visit func([]string) error) error {
	return r.Scan(ctx, c, visit, func(cursor string) (keys []string, next string, err error) {
		reply, err := command(c, "SCAN", cursor, "MATCH", globEscaper.Replace(prefix)+"*", "COUNT", strconv.Itoa(family.ListBatch))
		if len(reply.Items) != 2 {
			return nil, "", err
		}
		for _, key := range reply.Items[1].Items {
			keys = append(keys, key.Text)
		}
		return keys, reply.Items[0].Text, err
	})
}

type peeker struct {
	*family.Pool
	*family.Base
	plainGet bool // the server will not tell a key's type
}

func (r client) Peeker() family.Peeker {
	return &peeker{Pool: family.NewPool(r.Base, r.prepare), Base: r.Base}
}

// question is a command on one key, which is its first argument.
type question []string

// sampling gives, for each type, the command that reads a few elements and the one that measures the whole.
var sampling = map[string]struct{ sample, size question }{
	"string": {question{"GETRANGE", "", "0", strconv.Itoa(family.PeekBytes - 1)}, question{"STRLEN", ""}},
	"list":   {question{"LRANGE", "", "0", strconv.Itoa(family.PeekElements - 1)}, question{"LLEN", ""}},
	"set":    {question{"SRANDMEMBER", "", strconv.Itoa(family.PeekElements)}, question{"SCARD", ""}},
	"hash":   {question{"HSCAN", "", "0", "COUNT", strconv.Itoa(family.PeekElements)}, question{"HLEN", ""}},
	"zset":   {question{"ZRANGE", "", "0", strconv.Itoa(family.PeekElements - 1)}, question{"ZCARD", ""}},
	"stream": {question{"XRANGE", "", "-", "+", "COUNT", strconv.Itoa(family.PeekElements)}, question{"XLEN", ""}},
}

func (q question) about(key string) question { return append(question{q[0], key}, q[2:]...) }

func each(name string, keys []string) []question {
	questions := make([]question, len(keys))
	for i, key := range keys {
		questions[i] = question{name, key}
	}
	return questions
}

func (p *peeker) Peek(ctx context.Context, keys []string) ([]family.Item, error) {
	if p.plainGet {
		return p.get(ctx, keys)
	}
	types, err := p.ask(ctx, each("TYPE", keys))
	if err != nil {
		return nil, err
	}
	var items []family.Item
	var kinds []string
	var questions []question
	for i, reply := range types {
		switch commands, readable := sampling[reply.Text]; {
		case reply.Failed():
			p.plainGet = true
			return p.get(ctx, keys)
		case reply.Kind != '+' || reply.Text == "OK":
			return nil, family.ErrNoStore
		case readable:
			kinds = append(kinds, reply.Text)
			if reply.Text == "hash" && p.Found.Name == family.Builtin {
				commands.sample = question{"HRANDFIELD", "", strconv.Itoa(family.PeekElements), "WITHVALUES"}
			}
			if reply.Text == "string" && p.Found.Name == family.Builtin {
				commands.sample = question{"GET", ""}
			}
			questions = append(questions, commands.sample.about(keys[i]), commands.size.about(keys[i]))
		case reply.Text != "none":
			items = append(items, family.Item{Key: keys[i], Collection: true})
		}
	}
	replies, err := p.ask(ctx, questions)
	if err != nil {
		return nil, err
	}
	var emptyOrGone []string
	for i, kind := range kinds {
		sample, size := replies[2*i], replies[2*i+1]
		if sample.Failed() || size.Failed() {
			p.plainGet = true
			return p.get(ctx, keys)
		}
		count, _ := strconv.ParseInt(size.Text, 10, 64)
		switch key := questions[2*i][1]; {
		case kind == "string" && (count == 0 || sample.Text == ""):
			emptyOrGone = append(emptyOrGone, key)
		case kind == "stream" || count > 0 && len(sample.Items)+len(sample.Text) > 0: // else it has gone meanwhile
			items = append(items, itemOf(key, kind, sample, count))
		}
	}
	empty, err := p.get(ctx, emptyOrGone)
	return append(items, empty...), err
}

func itemOf(key, kind string, sample resp.Value, count int64) family.Item {
	item := family.Item{Key: key, Collection: kind != "string", Bytes: count}
	var elements []resp.Value
	switch kind {
	case "string":
		item.Samples = []string{sample.Text}
		return item
	case "hash":
		if len(sample.Items) == 2 && sample.Items[1].Items != nil { // a cursor, and then the fields
			sample = sample.Items[1]
		}
		elements = fieldValues(sample.Items)
	case "stream":
		for _, entry := range sample.Items {
			if len(entry.Items) == 2 {
				elements = append(elements, fieldValues(entry.Items[1].Items)...)
			}
		}
	default:
		elements = sample.Items
	}
	var bytes int64
	for _, element := range elements {
		item.Samples, bytes = append(item.Samples, element.Text), bytes+int64(element.Length)
	}
	item.Bytes = count * bytes / int64(max(1, len(elements)))
	return item
}

// fieldValues takes the values from fields and values in turn, or from RESP3's pairs of them.
func fieldValues(items []resp.Value) []resp.Value {
	var values []resp.Value
	for i, item := range items {
		if len(item.Items) == 2 {
			values = append(values, item.Items[1])
		} else if i%2 == 1 {
			values = append(values, item)
		}
	}
	return values
}

// get is for a user who may not do more than GET.
func (p *peeker) get(ctx context.Context, keys []string) ([]family.Item, error) {
	replies, err := p.ask(ctx, each("GET", keys))
	var items []family.Item
	for i, reply := range replies {
		switch {
		case strings.HasPrefix(reply.Text, "WRONGTYPE") && reply.Failed():
			items = append(items, family.Item{Key: keys[i], Collection: true})
		case reply.Failed():
			return nil, family.ServerSaid(reply.Text)
		case reply.Kind == '$':
			items = append(items, family.Item{Key: keys[i], Samples: []string{reply.Text}, Bytes: int64(reply.Length)})
		case reply.Kind != '_':
			return nil, family.ErrNoStore
		}
	}
	return items, err
}

func (p *peeker) Expiring(ctx context.Context, keys []string) ([]string, error) {
	replies, err := p.ask(ctx, each("PTTL", keys))
	var expiring []string
	for i, reply := range replies {
		if reply.Kind == ':' && !strings.HasPrefix(reply.Text, "-") {
			expiring = append(expiring, keys[i])
		}
	}
	return expiring, err
}

// ask pipelines questions to the nodes of their keys, and follows redirects.
func (p *peeker) ask(ctx context.Context, questions []question) ([]resp.Value, error) {
	replies := make([]resp.Value, len(questions))
	shares := map[int][]int{}
	for i, q := range questions {
		node := p.Deployment.Owner(q[1])
		shares[node] = append(shares[node], i)
	}
	for hop := 0; len(shares) > 0; hop++ {
		redirected := map[int][]int{}
		for node, indexes := range shares {
			if err := p.On(ctx, node, func(c *family.Conn) error { return p.askNode(c, questions, indexes, replies) }); err != nil {
				return nil, err
			}
			for _, i := range indexes {
				if !proto.IsRedirect(redirectIn(replies[i])) || hop == proto.MaxHops {
					continue
				}
				if p.NoCluster { // the key is not on this node, and will not be written there
					replies[i] = absent(questions[i])
					continue
				}
				next, err := p.Deployment.Redirect(node, []byte(replies[i].Text))
				if err != nil {
					return nil, err
				}
				redirected[next] = append(redirected[next], i)
			}
		}
		if shares = redirected; len(shares) > 0 {
			time.Sleep(proto.HopDelay(hop))
		}
	}
	return replies, nil
}

// absent is the reply to a question about a key that does not exist.
func absent(q question) resp.Value {
	if q[0] == "TYPE" {
		return resp.Value{Kind: '+', Text: "none"}
	}
	return resp.Value{Kind: '_'}
}

// redirectIn gives the class of an error, such as Moved or Ask.
func redirectIn(reply resp.Value) drivers.Status {
	if !reply.Failed() {
		return drivers.OK
	}
	return proto.RESPClass([]byte(reply.Text)).Status
}

func (p *peeker) askNode(c *family.Conn, questions []question, indexes []int, replies []resp.Value) error {
	var requests []byte
	for _, i := range indexes {
		if redirectIn(replies[i]) == drivers.Ask {
			requests = append(requests, resp.Asking...)
		}
		requests = resp.AppendCommand(requests, questions[i]...)
	}
	return c.Pipeline(string(requests), len(indexes), p.Timeout, func(n int) (err error) {
		reply := &replies[indexes[n]]
		if redirectIn(*reply) == drivers.Ask {
			if _, err := resp.Read(c.In); err != nil {
				return err
			}
		}
		*reply, err = resp.Read(c.In)
		return err
	})
}

package redis

import (
	"context"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

const sampleBatch = 10 // keys

var dataTypes = map[string]family.DataType{
	"string": family.Strings, "list": family.Lists, "set": family.Sets, "hash": family.Maps, "zset": family.SortedSets, "stream": family.Streams,
}

// sampler asks about the keys of one node.
type sampler struct {
	client
	conn    *family.Conn
	pace    func(int)
	refused map[string]bool // commands that are not tried again, since each refusal is logged
}

// SampleKeys takes the first keys that SCAN gives. Their order is that of a hash, so they are a fair sample.
func (r client) SampleKeys(ctx context.Context, c *family.Conn, n int, pace func(int)) (groups []family.KeyGroup, err error) {
	s := &sampler{r, c, pace, map[string]bool{}}
	var keys []string
	for cursor, pages := "0", 0; len(keys) < n && pages <= n/sampleBatch; pages++ {
		replies, err := s.ask(ctx, []question{{"SCAN", cursor, "COUNT", strconv.Itoa(min(n, 100))}})
		if err != nil {
			return nil, err
		}
		if len(replies[0].Items) != 2 {
			break
		}
		for _, key := range replies[0].Items[1].Items {
			keys = append(keys, key.Text)
		}
		if cursor = replies[0].Items[0].Text; cursor == "0" {
			break
		}
	}
	c.In.Keep = family.PeekBytes
	for batch := range slices.Chunk(keys[:min(n, len(keys))], sampleBatch) {
		some, err := s.describe(ctx, batch)
		if err != nil {
			return groups, err
		}
		groups = append(groups, some...)
	}
	return groups, nil
}

func (s *sampler) describe(ctx context.Context, keys []string) (groups []family.KeyGroup, err error) {
	types, err := s.ask(ctx, each("TYPE", keys))
	if err != nil {
		return nil, err
	}
	var questions []question // three for each key
	for i, key := range keys {
		kind := types[i].Text
		if types[i].Kind != '+' {
			kind = "string" // STRLEN will tell
		}
		var size, sample question
		if commands, ok := sampling[kind]; ok {
			if size = commands.size.about(key); kind != "string" {
				sample = commands.sample.about(key)
			}
		}
		questions = append(questions, question{"PTTL", key}, size, sample)
	}
	replies, err := s.ask(ctx, questions)
	if err != nil {
		return nil, err
	}
	for i, key := range keys {
		g, kind := family.NewKeyGroup(key), types[i].Text
		ttl, size, sample := replies[3*i], replies[3*i+1], replies[3*i+2]
		if kind == "none" || ttl.Text == "-2" { // it has gone meanwhile
			continue
		}
		if types[i].Kind == '+' {
			g.Type = dataTypes[kind]
		}
		if left, err := strconv.ParseFloat(ttl.Text, 64); err == nil {
			g.TTL = max(0, left/1000)
		}
		switch count, err := strconv.ParseInt(size.Text, 10, 64); {
		case err != nil:
		case g.Type == family.Strings || g.Type == family.UnknownTypes:
			g.Type, g.Size = family.Strings, float64(count)
		case count > 0 && len(sample.Items) > 0:
			g.Elements, g.Size = float64(count), float64(itemOf(key, kind, sample, count).Bytes)/float64(count)
			if kind == "hash" {
				g.Size = withFieldName(g.Size, sample)
			}
		default:
			g.Elements = float64(count)
		}
		groups = append(groups, g)
	}
	return groups, nil
}

// withFieldName adds to the size of a hash's values what its field names have over the load's own.
// It keeps a small value small, since a larger one would change how the whole hash is stored.
func withFieldName(size float64, sample resp.Value) float64 {
	const ownName, mostPacked = len("element0"), 64
	if len(sample.Items) == 2 && sample.Items[1].Items != nil { // a cursor, and then the fields
		sample = sample.Items[1]
	}
	var names, excess float64
	for i := 0; i < len(sample.Items); i += 2 {
		names, excess = names+1, excess+float64(sample.Items[i].Length-ownName)
	}
	longer := size + max(0, excess)/max(1, names)
	if size <= mostPacked {
		return min(longer, mostPacked)
	}
	return longer
}

// ask leaves the zero value for a question that is nil, or whose command the server has refused.
func (s *sampler) ask(ctx context.Context, questions []question) ([]resp.Value, error) {
	replies := make([]resp.Value, len(questions))
	var asked []int
	for i, q := range questions {
		if q != nil && !s.refused[q[0]] {
			asked = append(asked, i)
		}
	}
	if len(asked) == 0 {
		return replies, nil
	}
	err := s.conn.Paced(ctx, s.Timeout, s.pace, len(asked), func() error { return (&peeker{Base: s.Base}).askNode(s.conn, questions, asked, replies) })
	answered := map[string]bool{}
	for _, i := range asked {
		answered[questions[i][0]] = answered[questions[i][0]] || !replies[i].Failed()
	}
	for name, ok := range answered {
		s.refused[name] = !ok
	}
	return replies, err
}

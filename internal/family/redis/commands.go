package redis

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/workload"
)

var (
	overheads = strings.Fields("info ping echo config client command cluster slowlog latency memory dbsize time role lastsave module " +
		"acl debug monitor object replconf psync sync replicaof slaveof failover sentinel save bgsave bgrewriteaof migrate restore-asking " +
		"auth hello select quit reset readonly readwrite asking script function commandlog dfly")
	scripts = strings.Fields("eval evalsha eval_ro evalsha_ro fcall fcall_ro")

	// operations stand in for the commands that do nearly the same work.
	operations = map[string]workload.Kind{
		"get": workload.Get, "mget": workload.MGet, "set": workload.Set, "setex": workload.Set, "psetex": workload.Set,
		"del": workload.Delete, "unlink": workload.Delete,
		"incr": workload.Incr, "incrby": workload.Incr, "decr": workload.Decr, "decrby": workload.Decr,
	}
	// The counters do not tell a command's arguments. These are the usual ones, and keep collections at their size.
	templates = indexTemplates([]templateGroup{
		{family.Strings, family.NoData, "exists ttl pttl strlen type persist", "{key:string}"},
		{family.Strings, family.NoData, "expire", "{key:string} 3600"},
		{family.Strings, family.NoData, "pexpire", "{key:string} 3600000"},
		{family.Strings, family.NoData, "expireat", "{key:string} 4000000000"},
		{family.Strings, family.NoData, "pexpireat", "{key:string} 4000000000000"},
		{family.Strings, family.NoData, "setnx", "{key} {value}"},
		{family.Strings, family.NoData, "mset", "{pairs}"},
		{family.Strings, family.OneValue, "getex", "{key} EX 3600"},
		{family.Strings, family.OneValue, "getset", "{key} {value}"},

		{family.Lists, family.NoData, "lpush rpush", "{key} {value}"},
		{family.Lists, family.NoData, "llen", "{key}"},
		{family.Lists, family.NoData, "ltrim", "{key} 0 {last}"},
		{family.Lists, family.OneValue, "lpop rpop", "{key}"},
		{family.Lists, family.OneValue, "lindex", "{key} 0"},
		{family.Lists, family.SomeElements, "lrange", "{key} 0 {some-1}"},

		{family.Sets, family.NoData, "sadd srem sismember smismember", "{key} {member}"},
		{family.Sets, family.NoData, "scard", "{key}"},
		{family.Sets, family.OneValue, "spop srandmember", "{key}"},
		{family.Sets, family.AllElements, "smembers", "{key}"},

		{family.Maps, family.NoData, "hset hmset hsetnx", "{key} {field} {value}"},
		{family.Maps, family.NoData, "hdel hexists", "{key} {field}"},
		{family.Maps, family.NoData, "hincrby hincrbyfloat", "{key} count 1"},
		{family.Maps, family.NoData, "hlen hkeys", "{key}"},
		{family.Maps, family.OneValue, "hget hmget", "{key} {field}"},
		{family.Maps, family.AllElements, "hgetall hvals", "{key}"},

		{family.SortedSets, family.NoData, "zadd", "{key} {rand:0-9999} {member}"},
		{family.SortedSets, family.NoData, "zincrby", "{key} 1 {member}"},
		{family.SortedSets, family.NoData, "zrem zscore zmscore zrank zrevrank", "{key} {member}"},
		{family.SortedSets, family.NoData, "zcard", "{key}"},
		{family.SortedSets, family.NoData, "zcount", "{key} -inf +inf"},
		{family.SortedSets, family.NoData, "zremrangebyscore", "{key} -inf (0"},
		{family.SortedSets, family.NoData, "zremrangebyrank", "{key} 1000000 -1"},
		{family.SortedSets, family.OneValue, "zpopmin zpopmax", "{key}"},
		{family.SortedSets, family.SomeElements, "zrange zrevrange", "{key} 0 {some-1}"},
		{family.SortedSets, family.SomeElements, "zrangebyscore", "{key} -inf +inf LIMIT 0 {some}"},
		{family.SortedSets, family.SomeElements, "zrevrangebyscore", "{key} +inf -inf LIMIT 0 {some}"},

		{family.Streams, family.NoData, "xadd", "{key} MAXLEN ~ {last} * field {value}"},
		{family.Streams, family.NoData, "xlen", "{key}"},
		{family.Streams, family.SomeElements, "xrange", "{key} - + COUNT {some}"},
		{family.Streams, family.SomeElements, "xrevrange", "{key} + - COUNT {some}"},
	})
)

type templateGroup struct {
	dataType         family.DataType
	returns          family.Returns
	names, arguments string
}

func indexTemplates(groups []templateGroup) map[string]family.Command {
	index := map[string]family.Command{}
	for _, g := range groups {
		for name := range strings.FieldsSeq(g.names) {
			index[name] = family.Command{
				Type: g.dataType, Returns: g.returns, Template: strings.ToUpper(name) + " " + g.arguments,
				Lookup: workload.CommandReads(name) || name == "getex",
				Grows:  map[string]int{"lpush": 1, "rpush": 1, "lpop": -1, "rpop": -1}[name],
			}
		}
	}
	return index
}

func (client) Command(name string) family.Command {
	if c, ok := templates[name]; ok {
		if c.Grows > 0 {
			c.Bound = "ltrim"
		}
		return c
	}
	kind, ok := operations[name]
	if !ok {
		return family.Command{Overhead: slices.Contains(overheads, name), Script: slices.Contains(scripts, name), Lookup: workload.CommandReads(name)}
	}
	c := family.Command{Type: family.Strings, Operation: kind.String(), Lookup: kind.Reads()}
	switch kind {
	case workload.Get:
		c.Returns = family.OneValue
	case workload.MGet:
		c.Returns = family.ValuePerKey
	case workload.Incr, workload.Decr:
		c.Type = family.CounterKeys
	default:
	}
	return c
}

func (client) Bytes(c family.Command, s family.Shape) (in, out float64) {
	const header, status = len("*2\r\n"), len("+OK\r\n")
	bulk := func(size float64) float64 {
		return size + math.Floor(math.Log10(max(size, 1))) + 1 + float64(len("$\r\n\r\n"))
	}
	text := cmp.Or(c.Template, c.Operation+" {key}")
	if c.Operation == workload.Set.String() {
		text, in = "SET {key} {value}", s.Expiring*(bulk(2)+bulk(4))
	}
	for word := range strings.FieldsSeq(text) {
		switch word {
		case "{key}", "{key:string}":
			if in += bulk(s.KeyLength); c.Returns == family.ValuePerKey {
				in += bulk(s.KeyLength) * (s.KeysPerRead - 1)
			}
		case "{value}", "{member}":
			in += bulk(s.Size)
		case "{pairs}":
			in += s.KeysPerWrite * (bulk(s.KeyLength) + bulk(s.Size))
		case "{last}", "{some}", "{some-1}", "{rand:0-9999}":
			in += bulk(3)
		default:
			in += bulk(float64(len(word)))
		}
	}
	in, out = in+float64(header), float64(status)
	each, hits := bulk(s.Size), 1.0
	if strings.HasPrefix(text, "HGETALL") || c.Type == family.Streams {
		each += bulk(float64(len("field10")))
	}
	if c.Lookup {
		hits = s.HitRatio
	}
	switch c.Returns {
	case family.NoData:
	case family.OneValue:
		out = hits*each + (1-hits)*out
	case family.ValuePerKey:
		out += s.KeysPerRead * (hits*each + (1-hits)*out)
	case family.SomeElements, family.AllElements:
		out += hits * each * c.Returns.Values(s)
	}
	return in, out
}

package workload

import (
	"regexp"
	"slices"
	"strings"
)

// namedFamilies are the types that {key:type} can name. Templates share strings and counters with
// the mix. Their collections are their own, since they would upset the sizes that the mix holds.
var namedFamilies = map[string]family{
	"string": stringKeys, "counter": counterKeys, "list": "L", "set": "S", "hash": "H", "zset": "Z", "stream": "X",
}

// familyOfType gives each type its mark. That of a rarer type is letters made from its name, so that it
// is the same whatever other commands a run has.
func familyOfType(typeName string) family {
	if f, ok := namedFamilies[typeName]; ok {
		return f
	}
	mark := []byte("U....")
	for i, h := 1, hash(hashKey([]byte(typeName)), 0); i < len(mark); i, h = i+1, h/26 {
		mark[i] = 'a' + byte(h%26)
	}
	return family(mark)
}

// commandTypes lists Redis commands by the type of data in their keys. Those of type any take all types.
var commandTypes = []struct{ name, reads, writes string }{
	{"string", "get mget getrange substr strlen lcs", "set setex psetex setnx mset msetnx getset getex getdel append setrange"},
	{"counter", "", "incr decr incrby decrby"},
	{"float", "", "incrbyfloat"},
	{"bitmap", "getbit bitcount bitpos bitfield_ro", "setbit bitop bitfield"},
	{"hyperloglog", "pfcount", "pfadd pfmerge pfdebug"},
	{"list", "lrange llen lindex lpos sort_ro",
		"lpush rpush lpushx rpushx lpop rpop linsert lset lrem ltrim lmove lmpop rpoplpush blpop brpop blmove blmpop brpoplpush sort"},
	{"set", "sismember smismember smembers scard srandmember sscan sdiff sinter sintercard sunion",
		"sadd srem spop smove sdiffstore sinterstore sunionstore"},
	{"hash", "hget hmget hgetall hexists hkeys hvals hlen hstrlen hrandfield hscan httl hpttl hexpiretime hpexpiretime",
		"hset hsetnx hmset hdel hincrby hincrbyfloat hexpire hpexpire hexpireat hpexpireat hpersist hgetdel hgetex hsetex"},
	{"zset", "zscore zmscore zcard zcount zlexcount zrank zrevrank zrange zrevrange zrangebyscore zrevrangebyscore " +
		"zrangebylex zrevrangebylex zrandmember zscan zdiff zinter zintercard zunion",
		"zadd zincrby zrem zremrangebyscore zremrangebyrank zremrangebylex zpopmin zpopmax zmpop bzpopmin bzpopmax bzmpop " +
			"zrangestore zdiffstore zinterstore zunionstore"},
	{"geo", "geodist geohash geopos geosearch georadius_ro georadiusbymember_ro", "geoadd geosearchstore georadius georadiusbymember"},
	{"stream", "xlen xrange xrevrange xread xinfo xpending",
		"xadd xdel xdelex xtrim xack xackdel xclaim xautoclaim xgroup xreadgroup xsetid"},
	{"any", "exists ttl pttl expiretime pexpiretime type touch dump object memory spublish",
		"del unlink expire pexpire expireat pexpireat persist rename renamenx copy move restore migrate"},
}

var scriptCall = regexp.MustCompile(`(?:redis|server)\.p?call\(\s*['"](\w+)['"]\s*,\s*KEYS\[`)

// typeOf names the type of data that a command's keys hold, and says whether it may write.
// Where that is not known, the name is one that no other script, module or command has.
func typeOf(args []string) (typeName string, writes bool) {
	name := strings.ToLower(args[0])
	for _, t := range commandTypes {
		if slices.Contains(strings.Fields(t.reads), name) {
			return t.name, false
		}
		if slices.Contains(strings.Fields(t.writes), name) {
			return t.name, true
		}
	}
	name, readOnly := strings.CutSuffix(name, "_ro")
	if len(args) > 1 && (name == "eval" || name == "evalsha" || name == "fcall") {
		return typeOfScript(args[1]), !readOnly
	}
	module, _, _ := strings.Cut(name, ".")
	return "module " + module, true
}

// typeOfScript looks at the commands that a script calls on its keys.
func typeOfScript(script string) string {
	var types []string
	for _, call := range scriptCall.FindAllStringSubmatch(script, -1) {
		if name, _ := typeOf(call[1:]); name != "any" && !slices.Contains(types, name) {
			types = append(types, name)
		}
	}
	if len(types) == 1 {
		return types[0]
	}
	return "script " + script
}

// refusal says why a command cannot be part of a load, or returns "".
func refusal(name string) string {
	switch name {
	case "subscribe", "psubscribe", "ssubscribe", "monitor", "sync", "psync", "client tracking", "script debug":
		return "makes the server send replies that answer no request"
	case "unsubscribe", "punsubscribe", "sunsubscribe", "client reply", "replconf":
		return "does not get exactly one reply"
	case "quit":
		return "closes the connection"
	case "select":
		return "changes the database under the other commands; name it in the target's URL"
	case "auth":
		return "changes the user under the other commands; give the password with the target"
	case "reset", "hello", "watch", "unwatch", "readonly", "readwrite", "asking":
		return "changes the state of the connection under the other commands"
	case "multi", "exec", "discard":
		return "can only be used in a group: MULTI, one or more commands, EXEC"
	}
	return ""
}

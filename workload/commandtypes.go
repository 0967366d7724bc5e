package workload

import (
	"cmp"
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

// use is what a command does with its keys.
type use uint8

const (
	unknown use = iota // a script or a module's command, which may do anything
	reads              // only reads, so a replica can serve it
	takes              // needs data and writes too, as a pop does
	changes            // does nothing where there is no data
	adds               // makes its key if that is missing
)

// commandInfo is what is known of a command from its name.
type commandInfo struct {
	typeName string // of the data in its keys; "any" takes all types
	use      use
	answer   Answer
}

var redisCommands = indexCommands([]commandGroup{
	{"string", reads, AnswerData, "get"},
	{"string", reads, AnswerDataByKey, "mget"},
	{"string", reads, AnswerQuantity, "getrange substr strlen"},
	{"string", reads, AnswerOpaque, "lcs"},
	{"string", takes, AnswerData, "getex getdel"},
	{"string", adds, AnswerOpaque, "setex psetex mset getset append setrange"},
	{"string", adds, AnswerStored, "set setnx msetnx"},
	{"counter", adds, AnswerOpaque, "incr decr incrby decrby"},
	{"float", adds, AnswerOpaque, "incrbyfloat"},
	{"bitmap", reads, AnswerOpaque, "getbit bitpos bitfield_ro"},
	{"bitmap", reads, AnswerQuantity, "bitcount"},
	{"bitmap", takes, AnswerOpaque, "bitop"},
	{"bitmap", adds, AnswerOpaque, "setbit bitfield"},
	{"hyperloglog", reads, AnswerQuantity, "pfcount"},
	{"hyperloglog", takes, AnswerOpaque, "pfmerge pfdebug"},
	{"hyperloglog", adds, AnswerAdded, "pfadd"},

	{"list", reads, AnswerData, "lrange lindex lpos sort_ro"},
	{"list", reads, AnswerQuantity, "llen"},
	{"list", takes, AnswerData, "lpop rpop lmove lmpop rpoplpush blpop brpop blmove blmpop brpoplpush sort"},
	{"list", takes, AnswerOpaque, "lset"},
	{"list", changes, AnswerOpaque, "ltrim"},
	{"list", changes, AnswerChanged, "lpushx rpushx linsert"},
	{"list", changes, AnswerRemoved, "lrem"},
	{"list", adds, AnswerOpaque, "lpush rpush"},

	{"set", reads, AnswerData, "smembers srandmember sdiff sinter sunion"},
	{"set", reads, AnswerQuantity, "sismember smismember scard sintercard sunioncard sdiffcard"},
	{"set", reads, AnswerPage, "sscan"},
	{"set", takes, AnswerData, "spop"},
	{"set", takes, AnswerQuantity, "sdiffstore sinterstore sunionstore"},
	{"set", changes, AnswerRemoved, "srem smove"},
	{"set", adds, AnswerAdded, "sadd"},

	{"hash", reads, AnswerData, "hget hmget hgetall hkeys hvals hrandfield httl hpttl hexpiretime hpexpiretime"},
	{"hash", reads, AnswerQuantity, "hexists hlen hstrlen"},
	{"hash", reads, AnswerPage, "hscan"},
	{"hash", takes, AnswerData, "hgetdel hgetex"},
	{"hash", changes, AnswerRemoved, "hdel"},
	{"hash", changes, AnswerOpaque, "hexpire hpexpire hexpireat hpexpireat hpersist"},
	{"hash", adds, AnswerAdded, "hsetnx"},
	{"hash", adds, AnswerOpaque, "hset hmset hincrby hincrbyfloat hsetex"},

	{"zset", reads, AnswerData, "zscore zmscore zrank zrevrank zrange zrevrange zrangebyscore zrevrangebyscore " +
		"zrangebylex zrevrangebylex zrandmember zdiff zinter zunion"},
	{"zset", reads, AnswerQuantity, "zcard zcount zlexcount zintercard"},
	{"zset", reads, AnswerPage, "zscan"},
	{"zset", takes, AnswerData, "zpopmin zpopmax zmpop bzpopmin bzpopmax bzmpop"},
	{"zset", takes, AnswerQuantity, "zrangestore zdiffstore zinterstore zunionstore"},
	{"zset", changes, AnswerRemoved, "zrem zremrangebyscore zremrangebyrank zremrangebylex"},
	{"zset", adds, AnswerOpaque, "zadd zincrby"},
	{"geo", reads, AnswerData, "geodist geohash geopos geosearch georadius_ro georadiusbymember_ro"},
	{"geo", takes, AnswerQuantity, "geosearchstore georadius georadiusbymember"},
	{"geo", adds, AnswerOpaque, "geoadd"},

	{"stream", reads, AnswerData, "xrange xrevrange xinfo"},
	{"stream", reads, AnswerQuantity, "xlen xpending"},
	{"stream", reads, AnswerEntries, "xread"},
	{"stream", takes, AnswerEntries, "xreadgroup"},
	{"stream", changes, AnswerRemoved, "xdel xack"},
	{"stream", changes, AnswerOpaque, "xdelex xtrim xackdel xclaim xautoclaim xgroup xsetid"},
	{"stream", adds, AnswerOpaque, "xadd"},

	{"any", reads, AnswerData, "ttl pttl expiretime pexpiretime type dump object memory"},
	{"any", reads, AnswerQuantity, "exists touch"},
	{"any", takes, AnswerOpaque, "rename renamenx copy move migrate"},
	{"any", changes, AnswerChanged, "del unlink expire pexpire expireat pexpireat"},
	{"any", changes, AnswerOpaque, "persist"},
	{"any", adds, AnswerOpaque, "restore"},
	{"any", unknown, AnswerOpaque, "spublish"},

	{"module json", reads, AnswerData, "json.get json.mget json.type json.strlen json.arrlen json.objkeys json.objlen json.resp"},
	{"module bf", reads, AnswerOpaque, "bf.exists bf.mexists bf.card"},
	{"module cf", reads, AnswerOpaque, "cf.exists cf.mexists cf.count"},
	{"module ts", reads, AnswerData, "ts.get ts.range ts.revrange"},
})

type commandGroup struct {
	typeName string
	use      use
	answer   Answer
	names    string
}

func indexCommands(groups []commandGroup) map[string]commandInfo {
	index := map[string]commandInfo{}
	for _, g := range groups {
		for name := range strings.FieldsSeq(g.names) {
			index[name] = commandInfo{g.typeName, g.use, g.answer}
		}
	}
	return index
}

// IsCommand reports whether a word is the name of a command that works on keys, on any of the servers,
// or of one that often stands between such commands.
func IsCommand(word string) bool {
	name := strings.ToLower(word)
	_, onRedis := redisCommands[name]
	return onRedis || isScript(name) || isTextVerb(name) || moduleCommand.MatchString(name) ||
		slices.Contains([]string{"multi", "exec", "wait", "waitaof", "publish", "ping"}, name)
}

var (
	moduleCommand = regexp.MustCompile(`^(json|ft|bf|cf|cms|topk|tdigest|ts)\.[a-z]+$`)
	scriptCall    = regexp.MustCompile(`(?:redis|server)\.p?call\(\s*['"](\w+)['"]\s*,\s*KEYS\[`)
)

func isScript(name string) bool {
	name = strings.TrimSuffix(name, "_ro")
	return name == "eval" || name == "evalsha" || name == "fcall"
}

// infoOf describes a Redis command. Where the type is not known, its name is one that no other script,
// module or command has. Scripts holds the bodies that are known, by their SHA-1.
func infoOf(args []string, scripts map[string]string) commandInfo {
	name := strings.ToLower(args[0])
	if info, ok := redisCommands[name]; ok {
		return info
	}
	if len(args) > 1 && isScript(name) {
		info := infoOfScript(cmp.Or(scripts[strings.ToLower(args[1])], args[1]))
		if strings.HasSuffix(name, "_ro") {
			info.use = reads
		}
		return info
	}
	module, _, _ := strings.Cut(strings.TrimSuffix(name, "_ro"), ".")
	return commandInfo{typeName: "module " + module}
}

// infoOfScript looks at the commands that a script calls on its keys.
func infoOfScript(script string) commandInfo {
	var types []string
	use := adds
	for _, call := range scriptCall.FindAllStringSubmatch(script, -1) {
		info := infoOf(call[1:], nil)
		if info.typeName != "any" && !slices.Contains(types, info.typeName) {
			types = append(types, info.typeName)
		}
		if info.typeName != "any" && info.needsData() {
			use = takes
		}
	}
	if len(types) == 1 {
		return commandInfo{typeName: types[0], use: use}
	}
	return commandInfo{typeName: "script " + script}
}

func (c commandInfo) needsData() bool { return c.use == reads || c.use == takes }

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

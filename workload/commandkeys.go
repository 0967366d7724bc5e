package workload

import "bytes"

// CommandKeys appends to dst the positions in args of the keys of a Redis command, whose name is
// args[0] in any letter case. It allocates only to grow dst. A command that it does not know, such
// as a module's, is taken to have its key first. Shard channels count as keys, as they do in a cluster.
func CommandKeys(dst []int, args [][]byte) []int {
	if len(args) < 2 {
		return dst
	}
	var buffer [24]byte
	name := lowerName(&buffer, args[0])
	n := len(args)
	switch string(name) {
	case "acl", "auth", "bgsave", "client", "cluster", "command", "config", "debug", "echo", "failover",
		"flushall", "flushdb", "function", "hello", "info", "keys", "latency", "lolwut", "module", "pfselftest",
		"ping", "psubscribe", "psync", "publish", "pubsub", "punsubscribe", "replconf", "replicaof", "scan",
		"script", "select", "shutdown", "slaveof", "slowlog", "subscribe", "swapdb", "unsubscribe", "wait", "waitaof":
		return dst
	case "del", "exists", "mget", "pfcount", "pfmerge", "sdiff", "sdiffstore", "sinter", "sinterstore",
		"ssubscribe", "sunion", "sunionstore", "sunsubscribe", "touch", "unlink", "watch":
		return appendPositions(dst, 1, n, 1)
	case "mset", "msetnx":
		return appendPositions(dst, 1, n, 2)
	case "msetex":
		return appendCounted(dst, args, 1, 2)
	case "json.mset":
		return appendPositions(dst, 1, n, 3)
	case "blpop", "brpop", "bzpopmax", "bzpopmin", "json.mget":
		return appendPositions(dst, 1, n-1, 1)
	case "blmove", "brpoplpush", "copy", "geosearchstore", "lcs", "lmove", "rename", "renamenx",
		"rpoplpush", "smove", "zrangestore":
		return appendPositions(dst, 1, min(3, n), 1)
	case "bitop":
		return appendPositions(dst, 2, n, 1)
	case "memory", "object", "pfdebug", "xgroup", "xinfo":
		return appendPositions(dst, 2, min(3, n), 1)
	case "lmpop", "sdiffcard", "sintercard", "sunioncard", "zdiff", "zinter", "zintercard", "zmpop", "zunion":
		return appendCounted(dst, args, 1, 1)
	case "blmpop", "bzmpop", "eval", "eval_ro", "evalsha", "evalsha_ro", "fcall", "fcall_ro":
		return appendCounted(dst, args, 2, 1)
	case "zdiffstore", "zinterstore", "zunionstore":
		return appendCounted(append(dst, 1), args, 2, 1)
	case "xread":
		return appendStreams(dst, args, 1)
	case "xreadgroup":
		return appendStreams(dst, args, 4)
	case "sort":
		return appendStore(append(dst, 1), args, 2)
	case "georadius":
		return appendStore(append(dst, 1), args, 6)
	case "georadiusbymember":
		return appendStore(append(dst, 1), args, 5)
	case "migrate":
		if n > 3 && len(args[3]) > 0 {
			return append(dst, 3)
		}
		return appendPositions(dst, findWord(args, 6, "keys")+1, n, 1)
	}
	return append(dst, 1)
}

func appendPositions(dst []int, from, to, step int) []int {
	for i := from; i < to; i += step {
		dst = append(dst, i)
	}
	return dst
}

// appendCounted appends the keys that follow their number in args[at], each with step-1 arguments after it.
func appendCounted(dst []int, args [][]byte, at, step int) []int {
	if at >= len(args) {
		return dst
	}
	count := 0
	for _, digit := range args[at] {
		if count = count*10 + int(digit-'0'); digit < '0' || digit > '9' || at+count*step >= len(args) {
			return dst
		}
	}
	return appendPositions(dst, at+1, at+1+count*step, step)
}

// appendStreams appends the first half of what follows STREAMS; the second half is their IDs.
func appendStreams(dst []int, args [][]byte, from int) []int {
	first := findWord(args, from, "streams") + 1
	return appendPositions(dst, first, first+(len(args)-first)/2, 1)
}

// appendStore appends the destination of the last STORE or STOREDIST option.
func appendStore(dst []int, args [][]byte, from int) []int {
	destination := 0
	for i := from; i+1 < len(args); i++ {
		switch {
		case isWord(args[i], "store"), isWord(args[i], "storedist"):
			i++
			destination = i
		case isWord(args[i], "get"), isWord(args[i], "by"):
			i++
		}
	}
	if destination == 0 {
		return dst
	}
	return append(dst, destination)
}

// findWord returns len(args) where the word is missing.
func findWord[T string | []byte](args []T, from int, word string) int {
	for i := from; i < len(args); i++ {
		if isWord([]byte(args[i]), word) {
			return i
		}
	}
	return len(args)
}

func isWord(arg []byte, word string) bool { return bytes.EqualFold(arg, []byte(word)) }

package redis

import "github.com/pipegauge/pipegauge/internal/builtin/store"

var commandTable = []struct {
	name  string
	arity int
	run   handler
}{
	// connection and server
	{"ping", -1, (*session).ping},
	{"echo", 2, (*session).echo},
	{"quit", -1, (*session).quit},
	{"select", 2, (*session).selectDatabase},
	{"hello", -1, (*session).hello},
	{"auth", -2, (*session).auth},
	{"client", -2, (*session).client},
	{"cluster", -2, (*session).cluster},
	{"command", -1, (*session).describe},
	{"config", -2, (*session).config},
	{"info", -1, (*session).info},
	{"dbsize", 1, (*session).dbsize},
	{"flushdb", -1, (*session).flushDatabase},
	{"flushall", -1, (*session).flushAll},
	{"multi", 1, (*session).begin},
	{"exec", 1, (*session).exec},
	{"discard", 1, (*session).discard},

	// keys
	{"del", -2, (*session).del},
	{"unlink", -2, (*session).del},
	{"exists", -2, (*session).exists},
	{"touch", -2, (*session).exists},
	{"type", 2, (*session).typeOf},
	{"keys", 2, (*session).keys},
	{"scan", -2, (*session).scan},
	{"expire", -3, expire(inSeconds)},
	{"pexpire", -3, expire(inMillis)},
	{"expireat", -3, expire(atSecond)},
	{"pexpireat", -3, expire(atMilli)},
	{"persist", 2, (*session).persist},
	{"ttl", 2, ttl(inSeconds)},
	{"pttl", 2, ttl(inMillis)},

	// strings
	{"get", 2, (*session).get},
	{"getdel", 2, (*session).getDel},
	{"getex", -2, (*session).getEx},
	{"getset", 3, (*session).getSet},
	{"mget", -2, (*session).mget},
	{"strlen", 2, (*session).strlen},
	{"set", -3, (*session).setString},
	{"setnx", 3, (*session).setNX},
	{"setex", 4, setEx(inSeconds)},
	{"psetex", 4, setEx(inMillis)},
	{"mset", -3, (*session).mset},
	{"append", 3, (*session).appendString},
	{"incr", 2, increment(1)},
	{"decr", 2, increment(-1)},
	{"incrby", 3, increment(1)},
	{"decrby", 3, increment(-1)},

	// lists
	{"lpush", -3, push(head)},
	{"rpush", -3, push(tail)},
	{"lpop", -2, pop(head)},
	{"rpop", -2, pop(tail)},
	{"llen", 2, reading(store.List, (*session).length)},
	{"lindex", 3, (*session).lindex},
	{"lrange", 4, (*session).lrange},
	{"ltrim", 4, (*session).ltrim},

	// sets
	{"sadd", -3, (*session).sadd},
	{"srem", -3, remove(store.Set)},
	{"scard", 2, reading(store.Set, (*session).length)},
	{"sismember", 3, reading(store.Set, (*session).contains)},
	{"smembers", 2, reading(store.Set, (*session).smembers)},
	{"srandmember", -2, random(store.Set)},
	{"spop", -2, (*session).spop},

	// hashes
	{"hset", -4, (*session).hset},
	{"hmset", -4, (*session).hset},
	{"hsetnx", 4, (*session).hsetNX},
	{"hincrby", 4, (*session).hincrBy},
	{"hdel", -3, remove(store.Map)},
	{"hlen", 2, reading(store.Map, (*session).length)},
	{"hexists", 3, reading(store.Map, (*session).contains)},
	{"hget", 3, reading(store.Map, (*session).hget)},
	{"hmget", -3, reading(store.Map, (*session).hget)},
	{"hgetall", 2, reading(store.Map, (*session).hgetAll)},
	{"hrandfield", -2, random(store.Map)},

	// sorted sets
	{"zadd", -4, (*session).zadd},
	{"zincrby", 4, (*session).zincrBy},
	{"zrem", -3, remove(store.Sorted)},
	{"zcard", 2, reading(store.Sorted, (*session).length)},
	{"zscore", 3, reading(store.Sorted, (*session).zscore)},
	{"zcount", 4, (*session).zcount},
	{"zrange", -4, zrange(query{})},
	{"zrevrange", -4, zrange(query{reverse: true})},
	{"zrangebyscore", -4, zrange(query{byScore: true})},
	{"zrevrangebyscore", -4, zrange(query{byScore: true, reverse: true})},
	{"zremrangebyrank", 4, zremRange(query{})},
	{"zremrangebyscore", 4, zremRange(query{byScore: true})},
	{"zpopmin", -2, zpop(head)},
	{"zpopmax", -2, zpop(tail)},
}

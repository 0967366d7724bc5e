package builtin

import (
	"encoding/binary"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
)

// A script is a set of templates for commands, one a line. {a|b} is either, {a-b} is a number
// in that range, $K is one of a few keys, and "/" separates the lines of one command.
type script string

const redisScript script = `
get $K
get{del|ex} $K
getex $K {persist|ex 1000}
{getset|setnx|append} $K {1|x|-5|""}
set $K {7|x|""|007|9223372036854775807} {|nx|xx} {|get} {|ex 1000|px 900000|keepttl|ex 0|ex x|exat 1|junk}
{setex|psetex} $K {100000|0} v
mset $K 1 $K {2|}
{mget|del|unlink|exists|touch} $K $K
{incr|decr|strlen|type|persist} $K
{incrby|decrby} $K {3|-3|0|x|-9223372036854775808}
{expire|pexpire} $K {500000|0|x} {||nx|xx}
ttl missing
{lpush|rpush|LPUSH} l$K {a|b|c} {|d e}
{lpush|sadd} $K a
{lpop|rpop} {l|l|}$K {||0|2|-1}
{lrange|lrange|ltrim} {l|l|}$K {0|1|-3|-99} {-1|2|0|99|-99}
lindex {l|}$K {0|1|-1|-99|99}
llen {l|}$K
{sadd|srem} s$K {1-3} {1-3}
sismember {s|}$K {1-3}
scard {s|}$K
sadd one x/smembers one/srandmember one {|0|5|-3}/spop one/spop one {|1}/srandmember one {|2}
{hset|hmset} {h|h|}$K f{1-3} {1|x} {|g 2|g}
hsetnx h$K f{1-3} 5
hincrby h$K f{1-3} {2|x}
{hget|hexists|hdel} {h|h|}$K f{1-3}
hmget {h|}$K f{1-3} g
hlen h$K
hset pair a b/hgetall pair/hrandfield pair {|2|-2 withvalues}/del pair/hgetall pair
zadd {z|z|z|}$K {||nx|xx|gt|lt|nx xx} {|ch} {||incr} {1-6} m{1-6} {||2.5 n|inf o|x p}
zincrby z$K {1|-1|0.1} m{1-6}
{zrem|zscore} z$K m{1-6}
zcard z$K
{zrange|zrevrange} z$K {0|1|-2} {-1|2} {|withscores}
zrange z$K {1-6} {1-6} byscore {|rev} {|limit 1 2}
{zrangebyscore|zrevrangebyscore} z$K {-inf|+inf|2|(2|5|x} {-inf|+inf|4|(4} {|withscores} {|limit 0 2|limit 1 -1|limit -1 1}
{zcount|zremrangebyscore|zremrangebyrank} z$K {1-3} {1-3}
{zpopmin|zpopmax} z$K {|2}
multi/incr $K/{get $K|get|nosuch a|multi}/{exec|exec|discard}
{exec|discard|dbsize|ping|ping a|echo "a b"|get|nosuch 1 2|select 16|select 0|select 0|select 1}
keys {k1|k[1]|[^hlsz]?2|zk\\1|h*1|*nothing}
`

// Counters that are read back never lose a digit, as memcached pads them or not by its timing.
const textScript script = `
{get|gets} $K $K
{set|add|replace|append|prepend} $K {0|7} {0|1000} 2 {||noreply}/{55|xy}
set empty 0 0 0//get empty
set high 0 0 20/18446744073709551615/incr high 2
set low 0 0 1/5/decr low 50
cas $K 0 0 1 999999999/x
{incr|decr} $K {1|2|x} {|||noreply}
delete $K {||noreply}
touch $K {0|1000}
{nosuch|get|set k1}
`

const metaScript script = `
{gat|gats} 1000 $K
mg $K {|v} {|s f} {|k} {|q} {|O7} {||T1000}
mg azE= b v
ms $K 2 {|q} {|O8} {|k} {|F3} {|T1000} {|MS|ME|MR|MA|MP|C999999999}/{55|xy}
md $K {|q} {|O9} {|k}
ma $K {|q} {|O5} {|N0 J40} {|MD|MI} {|D2} {|v}
mn
`

const arcusScript script = `
{incr|decr} $K 3 0 0 10
{mget|mgets} 5 2/$K $K
{lop|sop|mop|bop} create {l|s|m|b|}$K 3 0 {2-4}
lop insert {l|l|l|}$K {0|-1|0|-1|1|-2|3|-9} 1 {|create 0 0 4|create 1 0 3 head_trim|create 0 0 2 error} $P/{1-9}
lop delete l$K {0|-1|5|1..2|2..1} {|drop} $P
lop get {l|l|}$K {0..-1|-1..0|1|-9..1|9..1|7..9} {|||delete|drop}
sop insert s$K 1 {|create 0 0 3} $P/{1-5}
sop delete s$K 1 {|drop} $P/{1-5}
sop exist {s|s|}$K 1 {|pipe}/{1-5}
sop insert one 1 create 0 0 0/x/sop get one {0|2} {|delete|drop}
mop {insert|upsert} m$K f{1-5} 1 {|create 0 0 3} $P/{1-9}
mop update m$K f{1-5} 1 $P/{1-9}
mop delete m$K 5 2 {|drop} $P/f{1-5} f{1-5}
mop delete m$K 0 0 {|drop} $P
mop get m$K 5 2 {||delete|drop}/f{1-2} f{3-5}
bop {insert|insert|upsert} b$K {1-12} {||0x0a} 1 {|create 0 0 4|create 0 0 3 largest_trim|create 0 0 3 error|create 0 0 3 smallest_silent_trim} $P/{1|5|9|x}
bop insert {b|x}$K 0x0{1-3} 1 create 0 0 0 $P/x
bop update b$K {1-12} 1 $P/{1-9}
bop {incr|decr} b$K {1-12} {1|7} {|20} $P
bop delete b$K {{1-12}|{1-12}..{1-12}} {|1} {|drop} $P
bop get b$K {{1-12}|{0-13}..{0-13}|{0-13}..{0-13}} {|1|2} {|||||delete|drop}
bop get bk1 {0..13|13..0} 0 2
bop insert o 1 1 create 0 0 0/x/bop insert o {2-5} 1/y/bop get o {0..9|9..0} {1-3} {0-2}
bop get x$K 0x00..0xff
bop count b$K {0-13}..{0-13}
getattr {l|s|m|b|}$K {type flags|count maxcount overflowaction}
delete {l|s|m|b}$K
`

var choice = regexp.MustCompile(`\{[^{}]*\}`)

// draw returns the lines of a random command.
func (s script) draw(r *rand.Rand) []string {
	templates := strings.Split(strings.TrimSpace(string(s)), "\n")
	text := strings.NewReplacer("$K", "k{1-3}", "$P", "{|pipe}").Replace(templates[r.IntN(len(templates))])
	for choice.MatchString(text) {
		text = choice.ReplaceAllStringFunc(text, func(braces string) string {
			options := strings.Split(braces[1:len(braces)-1], "|")
			if len(options) > 1 {
				return options[r.IntN(len(options))]
			}
			first, last, _ := strings.Cut(options[0], "-")
			low, _ := strconv.Atoi(first)
			high, _ := strconv.Atoi(last)
			return strconv.Itoa(low + r.IntN(high-low+1))
		})
	}
	lines := strings.Split(text, "/")
	for i, line := range lines {
		lines[i] = strings.Join(strings.Fields(line), " ")
	}
	return lines
}

// request returns a random command as it is sent. A piped one is followed by more, until the pipe is closed.
func (s script) request(r *rand.Rand) []byte {
	lines := s.draw(r)
	for piped := strings.HasSuffix(lines[0], " pipe"); piped; {
		next := s.draw(r)
		if pipeable.MatchString(next[0]) {
			lines, piped = append(lines, next...), strings.HasSuffix(next[0], " pipe")
		}
	}
	return []byte(strings.Join(lines, "\r\n") + "\r\n")
}

var pipeable = regexp.MustCompile(`^.op (insert|upsert|update|delete|exist|incr|decr) \w*k`)

func packet(opcode byte, cas uint64, extras []byte, key, value string) []byte {
	p := binary.BigEndian.AppendUint16([]byte{0x80, opcode}, uint16(len(key)))
	p = append(p, byte(len(extras)), 0, 0, 0)
	p = binary.BigEndian.AppendUint32(p, uint32(len(extras)+len(key)+len(value)))
	p = binary.BigEndian.AppendUint64(append(p, "opaq"...), cas)
	return append(append(append(p, extras...), key...), value...)
}

func oneOf[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func binaryRequest(r *rand.Rand) []byte {
	key, value := oneOf(r, "k1", "k2", "k3"), oneOf(r, "55", "xy")
	counter := make([]byte, 20)
	counter[7], counter[15] = oneOf[byte](r, 1, 2), 40
	binary.BigEndian.PutUint32(counter[16:], oneOf[uint32](r, 0, 1<<32-1))
	storing := []byte{0, 0, 0, oneOf[byte](r, 0, 7), 0, 0, oneOf[byte](r, 0, 4), 0}
	return oneOf(r,
		packet(oneOf[byte](r, 0x00, 0x09, 0x0c, 0x0d), 0, nil, key, ""),
		packet(oneOf[byte](r, 0x01, 0x02, 0x03, 0x11, 0x12, 0x13), 0, storing, key, value),
		packet(oneOf[byte](r, 0x01, 0x11), 999999999, storing, key, value),
		packet(oneOf[byte](r, 0x0e, 0x0f, 0x19, 0x1a), 0, nil, key, value),
		packet(oneOf[byte](r, 0x04, 0x14), 0, nil, key, ""),
		packet(oneOf[byte](r, 0x05, 0x06, 0x15, 0x16), 0, counter, key, ""),
		packet(oneOf[byte](r, 0x1c, 0x1d, 0x1e), 0, storing[4:], key, ""),
		packet(oneOf[byte](r, 0x0a, 0x1f), 0, nil, "", ""),
	)
}

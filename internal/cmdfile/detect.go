package cmdfile

import (
	"bytes"
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

// sampleLines is how much of a file its format is judged by.
const sampleLines = 20

// commonCommands need not be complete: they only tell a file of commands from a table.
var commonCommands = strings.Fields(`append auth bitfield client config copy dbsize decr decrby del echo eval
	evalsha exec exists expire expireat fcall flushall flushdb function geoadd get getdel getex getset hdel hello
	hget hgetall hincrby hincrbyfloat hmget hmset hset hsetnx incr incrby incrbyfloat json.set linsert lpop lpush
	lrange lrem lset ltrim mget monitor mset msetnx multi persist pexpire pexpireat pfadd ping psetex publish
	rename restore rpop rpush sadd script select set setbit setex setnx setrange sismember smembers spop srem
	subscribe ttl unlink watch xadd xgroup xtrim zadd zincrby zrange zrem zscore`)

// onlyMemcached matches lines that cannot be meant for Redis.
var onlyMemcached = regexp.MustCompile(`(?i)^\s*((set|add|replace|append|prepend|cas)\s+\S+\s+\d+\s+-?\d+\s+\d+|` +
	`[lsmb]op\s+(create|insert|upsert|update|delete|incr|decr)\s|flush_all|ms\s+\S+\s+\d+)`)

var extensions = map[string]Format{".csv": CSV, ".tsv": TSV, ".tab": TSV, ".jsonl": JSONLines, ".ndjson": JSONLines}

// detect goes by content where that is plain, and otherwise by the file's name.
func detect(in *textfile.Scanner, options Options) Format {
	commands := Lines
	if known.Family(options.Server).Speaks(drivers.Text) {
		commands = Memcached
	}
	// One line settles most input, so a slow pipe need not be waited for.
	lines := sample(in, 1)
	if len(lines) == 0 || !isRESP(lines[0]) && !isCommand(lines[0], " ") {
		lines = sample(in, sampleLines)
	}
	named, isNamed := extensions[extension(options.Name)]
	if len(lines) == 0 {
		if isNamed {
			return named
		}
		return commands
	}
	first := bytes.TrimSpace(lines[0])
	table := CSV
	if named == TSV {
		table = TSV
	}
	switch {
	case isRESP(first):
		return RESP
	case options.Delimiter != 0 || options.Header != nil || options.NoQuotes:
		return table
	case bytes.HasPrefix(first, []byte(`{"`)), first[0] == '{' && first[len(first)-1] == '}' && !isNamed,
		string(first) == "{", string(first) == "[", bytes.HasPrefix(first, []byte("[{")):
		return JSONLines
	case onlyMemcached.Match(first):
		return Memcached
	case options.Columns != Columns{} && named != JSONLines && !isCommand(first, " "):
		return table
	}
	spaces := " \t"
	if isNamed {
		spaces = " "
	}
	matches := 0
	for _, line := range lines {
		if isCommand(line, spaces) {
			matches++
		}
	}
	switch {
	case isNamed && matches < len(lines):
		return named
	case isCommand(first, " "), 2*matches >= len(lines), !looksLikeTable(in):
		if options.Server == "" && slices.ContainsFunc(lines, onlyMemcached.Match) {
			return Memcached
		}
		return commands
	}
	return CSV
}

// ErrNoCommands refuses text that is neither a table nor commands.
var ErrNoCommands = errors.New("none of its first lines begins with a command; a MONITOR log goes to pipegauge replay")

// logEntry matches the start of a line that cannot be a command: a time, or a bracket around a name.
var logEntry = regexp.MustCompile(`^\s*(\+?\d|[\[(<])`)

func anyCommandName(in *textfile.Scanner) bool {
	lines := sample(in, 1)
	if len(lines) == 0 || !logEntry.Match(lines[0]) && string(bytes.TrimSpace(lines[0])) != "OK" {
		return true // without waiting for a slow pipe
	}
	return slices.ContainsFunc(sample(in, sampleLines)[1:], func(line []byte) bool { return !logEntry.Match(line) })
}

func sample(in *textfile.Scanner, n int) [][]byte {
	var lines [][]byte
	for head := in.Head(n); len(lines) < sampleLines; {
		line, err := head.NonBlank()
		if err != nil {
			break
		}
		if !isComment(line) {
			lines = append(lines, line)
		}
	}
	return lines
}

func isCommand(line []byte, spaces string) bool {
	word := bytes.TrimSpace(line)
	if end := bytes.IndexAny(word, spaces); end >= 0 {
		word = word[:end]
	}
	name := strings.ToLower(string(word))
	_, text := textVerbs[name]
	return text || slices.Contains(commonCommands, name) || onlyMemcached.Match(line)
}

func extension(name string) string {
	name = strings.ToLower(name)
	for _, compression := range []string{".gz", ".zst", ".zstd"} {
		name = strings.TrimSuffix(name, compression)
	}
	return filepath.Ext(name)
}

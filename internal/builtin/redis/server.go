package redis

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/serve"
)

// version is the Redis whose replies these are. Clients read it to choose their commands.
const version = "7.0.15"

func (s *session) ping(args [][]byte) error {
	switch len(args) {
	case 0:
		s.out.Line("+PONG")
	case 1:
		s.bulk(args[0])
	default:
		return errArity("ping")
	}
	return nil
}

func (s *session) echo(args [][]byte) error {
	s.bulk(args[0])
	return nil
}

func (s *session) quit([][]byte) error {
	s.ok()
	s.out.Closing = true
	return nil
}

func (s *session) selectDatabase(args [][]byte) error {
	n, err := parseInt(args[0])
	if err != nil {
		return err
	}
	if n < 0 || n >= int64(len(s.databases)) {
		return refusal("ERR DB index is out of range")
	}
	s.db = s.databases[n]
	s.ok()
	return nil
}

const errWrongPassword refusal = "WRONGPASS invalid username-password pair or user is disabled."

func (s *session) hello(args [][]byte) error {
	if len(args) > 0 {
		asked := string(args[0])
		if asked != "2" && asked != "3" {
			return refusal("NOPROTO unsupported protocol version")
		}
		if len(args) > 2 && is(args[1], "auth") && string(args[2]) != "default" {
			return errWrongPassword
		}
		s.resp3 = asked == "3"
	}
	s.dictionary(7)
	for _, word := range []string{"server", serve.Name, "version", version, "proto"} {
		s.text(word)
	}
	s.out.Line(s.either(":2", ":3"))
	s.text("id")
	s.integer(s.id)
	for _, word := range []string{"mode", "standalone", "role", "master", "modules"} {
		s.text(word)
	}
	s.array(0)
	return nil
}

// auth knows only the default user, who needs no password.
func (s *session) auth(args [][]byte) error {
	if len(args) == 1 {
		return refusal("ERR AUTH <password> called without any password configured for the default user. " +
			"Are you sure your configuration is correct?")
	}
	if string(args[0]) != "default" {
		return errWrongPassword
	}
	s.ok()
	return nil
}

func (s *session) errSubcommand(name []byte) error {
	return refusal(fmt.Sprintf("ERR unknown subcommand '%.128s'. Try %s HELP.", name, strings.ToUpper(s.current.name)))
}

func (s *session) client(args [][]byte) error {
	switch {
	case is(args[0], "id"):
		s.integer(s.id)
	case is(args[0], "setname"), is(args[0], "setinfo"):
		s.ok()
	default:
		return s.errSubcommand(args[0])
	}
	return nil
}

func (s *session) cluster([][]byte) error {
	return refusal("ERR This instance has cluster support disabled")
}

// describe is COMMAND. It has no documents to give, which redis-cli takes in its stride.
func (s *session) describe(args [][]byte) error {
	switch {
	case len(args) > 0 && is(args[0], "count"):
		s.count(len(s.commands))
	case len(args) > 0 && is(args[0], "docs"):
		s.dictionary(0)
	default:
		s.array(0)
	}
	return nil
}

func (s *session) config(args [][]byte) error {
	if !is(args[0], "get") {
		return s.errSubcommand(args[0])
	}
	settings := map[string]string{
		"appendonly": "no", "save": "", "databases": strconv.Itoa(len(s.databases)),
		"maxmemory": strconv.FormatInt(s.store.Limit(), 10), "maxmemory-policy": "allkeys-lru",
	}
	maps.DeleteFunc(settings, func(name, _ string) bool {
		return !slices.ContainsFunc(args[1:], func(pattern []byte) bool { return match(string(pattern), name) })
	})
	s.dictionary(len(settings))
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		s.text(name)
		s.text(settings[name])
	}
	return nil
}

func (s *session) dbsize([][]byte) error {
	s.count(s.db.Len())
	return nil
}

func (s *session) flushDatabase([][]byte) error {
	s.db.Flush()
	s.ok()
	return nil
}

func (s *session) flushAll([][]byte) error {
	for _, db := range s.databases {
		db.Flush()
	}
	s.ok()
	return nil
}

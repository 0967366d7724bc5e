package replay

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"time"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

var (
	monitorLine = regexp.MustCompile(`^\s*(\[[^\]]*\] *)?\+?\d+\.\d+ (\[\S+ |")`)
	// nonCommand is what redis-cli and the server put around a log.
	nonCommand = regexp.MustCompile(`(?i)^(\+?OK|(\S+> ?)?monitor|\^C|Error: .*|Warning: .*|#.*)$`)
)

// monitor reads lines such as
//
//	1700000000.123456 [0 127.0.0.1:50000] "SET" "k" "v\x00"
//
// A proxy may put its name in brackets before the time, or leave the client out.
// Kvrocks has a namespace in place of the database.
type monitor struct {
	in        *textfile.Scanner
	splitter  cmdfile.Splitter
	clock     clock
	namespace []byte // the first that was seen
	selector
}

func (m *monitor) next(rec *record) error {
	for !m.takeReleased(rec) {
		line, err := m.in.NonBlank()
		if errors.Is(err, io.EOF) {
			if m.finish(); m.takeReleased(rec) {
				break
			}
		}
		if err != nil {
			return atLine(m.in, err)
		}
		if ready, err := m.parse(bytes.TrimSpace(line), rec); ready || err != nil {
			return atLine(m.in, err)
		}
	}
	return nil
}

// cutStamp splits a line after its time.
func cutStamp(line []byte) (stamp, rest []byte) {
	if bytes.HasPrefix(line, []byte("[")) {
		_, line, _ = bytes.Cut(line, []byte("]"))
	}
	stamp, rest, _ = bytes.Cut(bytes.TrimLeft(line, "+ "), []byte(" "))
	return stamp, rest
}

// cutOrigin splits "[database client] " from the command. It returns no command if the text has another form.
func cutOrigin(text []byte) (database, client, command []byte) {
	if bytes.HasPrefix(text, []byte(`"`)) {
		return nil, nil, text
	}
	end := bytes.Index(text, []byte(`] "`))
	if end < 0 || text[0] != '[' {
		return nil, nil, nil
	}
	database, client, _ = bytes.Cut(text[1:end], []byte(" "))
	return database, client, text[end+2:]
}

func (m *monitor) parse(line []byte, rec *record) (ready bool, err error) {
	stamp, rest := cutStamp(line)
	name, client, command := cutOrigin(rest)
	at, timed := m.clock.parse(stamp)
	number, numbered := proto.Uint(name)
	if !timed || number > math.MaxInt32 || command == nil {
		if nonCommand.Match(line) {
			m.changes.skip(notCommands, 1)
			return false, nil
		}
		return false, fmt.Errorf(`%s is not a line of MONITOR, which looks like 1700000000.123456 [0 127.0.0.1:50000] "GET" "k"`,
			proto.Excerpt(line))
	}
	args, err := m.splitter.Split(command)
	if err != nil {
		return false, err
	}
	if string(client) == "lua" {
		m.changes.skip(fromScripts, 1)
		return false, nil
	}
	rec.at = at
	if numbered {
		return m.take(rec, client, int(number), args)
	}
	if m.namespace == nil {
		m.namespace = bytes.Clone(name)
	} else if !bytes.Equal(name, m.namespace) {
		m.changes.change("commands of other namespaces went to the same database as those of the first")
	}
	return m.take(rec, client, unselected, args)
}

// parseSeconds reads a time such as 12 or 1700000000.123456.
func parseSeconds(text []byte) (time.Duration, bool) {
	whole, fraction, divided := bytes.Cut(text, []byte("."))
	seconds, ok := proto.Uint(whole)
	if !ok || seconds >= math.MaxInt64/uint64(time.Second) {
		return 0, false
	}
	at, unit := time.Duration(seconds)*time.Second, time.Second
	for _, digit := range fraction {
		if unit /= 10; digit < '0' || digit > '9' {
			return 0, false
		}
		at += time.Duration(digit-'0') * unit
	}
	return at, !divided || len(fraction) > 0
}

var errNoCommands = errors.New("none of its first lines begins with a command")

// commandFile reads RESP, or commands a line each, as the traffic of one client.
func commandFile(in *textfile.Scanner, t *changes) (func(*record) error, error) {
	reader, err := cmdfile.NewReader(in, cmdfile.Options{})
	if errors.Is(err, cmdfile.ErrNoCommands) {
		err = errNoCommands
	}
	if err == nil && reader.Format() != cmdfile.RESP && reader.Format() != cmdfile.Lines {
		err = fmt.Errorf("it looks like %s", reader.Format())
	}
	if err != nil {
		return nil, fmt.Errorf("this is not a MONITOR log, a file of Redis commands, or Twitter's CSV (%s): %w", twitterColumns, err)
	}
	s, database := selector{changes: t}, unselected
	return func(rec *record) error {
		for {
			command, err := reader.Next()
			if errors.Is(err, io.EOF) {
				s.finish()
			}
			if err != nil {
				return err
			}
			if cmdfile.RoleOf(command.Args) == cmdfile.Select {
				database, err = cmdfile.Database(command.Args)
			}
			var ready bool
			if err == nil {
				ready, err = s.take(rec, nil, database, command.Args)
			}
			if err != nil {
				return &cmdfile.Error{Place: command.Place, Err: err}
			}
			if ready {
				return nil
			}
		}
	}, nil
}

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
	monitorLine = regexp.MustCompile(`^\s*\+?\d+\.\d+ \[\d+ `)
	// nonCommand is what redis-cli and the server put around a log.
	nonCommand = regexp.MustCompile(`(?i)^(\+?OK|(\S+> ?)?monitor|\^C|Error: .*|Warning: .*|#.*)$`)
)

// monitor reads lines such as
//
//	1700000000.123456 [0 127.0.0.1:50000] "SET" "k" "v\x00"
type monitor struct {
	in       *textfile.Scanner
	splitter cmdfile.Splitter
	selector
}

func (m *monitor) next(rec *record) error {
	for {
		line, err := m.in.NonBlank()
		if errors.Is(err, io.EOF) {
			m.finish()
		}
		if err != nil {
			return atLine(m.in, err)
		}
		if ready, err := m.parse(bytes.TrimSpace(line), rec); ready || err != nil {
			return atLine(m.in, err)
		}
	}
}

func (m *monitor) parse(line []byte, rec *record) (ready bool, err error) {
	stamp, rest, _ := bytes.Cut(bytes.TrimPrefix(line, []byte("+")), []byte(" ["))
	digits, rest, _ := bytes.Cut(rest, []byte(" "))
	end := bytes.Index(rest, []byte(`] "`))
	at, timed := parseSeconds(stamp)
	database, numbered := proto.Uint(digits)
	if !timed || !numbered || database > math.MaxInt32 || end < 0 {
		if nonCommand.Match(line) {
			m.changes.skip(notCommands, 1)
			return false, nil
		}
		return false, fmt.Errorf(`%s is not a line of MONITOR, which looks like 1700000000.123456 [0 127.0.0.1:50000] "GET" "k"`,
			proto.Excerpt(line))
	}
	args, err := m.splitter.Split(rest[end+2:])
	if err != nil {
		return false, err
	}
	client := rest[:end]
	if string(client) == "lua" {
		m.changes.skip(fromScripts, 1)
		return false, nil
	}
	rec.at = at
	return m.take(rec, client, int(database), args)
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

// commandFile reads RESP, or commands a line each, as the traffic of one client.
func commandFile(in *textfile.Scanner, t *changes) (func(*record) error, error) {
	reader, err := cmdfile.NewReader(in, cmdfile.Options{})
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

package target

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

// stats is the reply to INFO or stats, by name.
type stats map[string]string

// readStats returns nothing, and no error, if the server refuses.
func readStats(ctx context.Context, s *session, p drivers.Protocol, limit time.Duration) (stats, error) {
	figures := stats{}
	if err := s.within(ctx, limit, func() error { return figures.read(s, p, "") }); err != nil {
		return nil, err
	}
	return figures, nil
}

// read adds the server's figures. Group is one of memcached's, such as "settings", or "" for the usual ones.
func (figures stats) read(s *session, p drivers.Protocol, group string) error {
	switch p {
	case drivers.RESP:
		return figures.readInfo(s)
	case drivers.Binary:
		return figures.readBinary(s, group)
	default:
		return figures.readText(s, group)
	}
}

func (figures stats) readInfo(s *session) error {
	reply, err := s.command("INFO")
	if err != nil || reply.failed() {
		return err
	}
	for line := range strings.Lines(reply.text) {
		if name, figure, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			figures[name] = figure
		}
	}
	return nil
}

func (figures stats) readText(s *session, group string) error {
	s.send(strings.TrimSpace("stats "+group) + "\r\n")
	for {
		line, err := s.line()
		rest, more := strings.CutPrefix(line, "STAT ")
		if !more {
			return err
		}
		name, figure, _ := strings.Cut(rest, " ")
		figures[name] = figure
	}
}

func (figures stats) readBinary(s *session, group string) error {
	s.send(binaryRequest(opStat, group, ""))
	for {
		reply, err := s.packet()
		if reply.status == statusAuthError {
			return errLoginNeeded
		}
		if err != nil || reply.status != 0 || reply.key == "" {
			return err
		}
		figures[reply.key] = reply.value
	}
}

// number is the sum of the named figures that the server gave, or nil if it gave none.
func (figures stats) number(names ...string) *float64 {
	const most = 1 << 50 // beyond any real figure, and safe to add up over all nodes
	var total *float64
	for _, name := range names {
		if n, err := strconv.ParseFloat(figures[name], 64); err == nil && n >= 0 && n < most {
			total = plus(total, &n)
		}
	}
	return total
}

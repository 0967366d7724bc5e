package cmdfile

import (
	"bufio"
	"errors"
	"regexp"
)

const howToGetCommands = "To get commands, start a Redis on it, run CONFIG SET aof-use-rdb-preamble no, " +
	"CONFIG SET appendonly yes and BGREWRITEAOF, and take the new append-only file"

var (
	rdbMagic     = regexp.MustCompile(`^(REDIS\d{4}|VALKEY\d{3})$`)
	manifestLine = regexp.MustCompile(`^file \S+ seq \d+ type [bhi]\s`)
)

// refuseSnapshot explains the files of Redis that hold no commands. Head is the first two bytes.
func refuseSnapshot(in *bufio.Reader, head []byte) error {
	const magic, firstOpcode = 9, 0xf0
	switch string(head) {
	case "RE", "VA":
		if start, err := in.Peek(magic + 1); err == nil && rdbMagic.Match(start[:magic]) && start[magic] >= firstOpcode {
			return errors.New("this is an RDB snapshot, or an append-only file (AOF) with an RDB preamble: it holds data in " +
				"Redis's binary form, not commands. " + howToGetCommands)
		}
	case "fi":
		if start, _ := in.Peek(in.Buffered()); manifestLine.Match(start) {
			return errors.New("this is the manifest of an append-only file (AOF): give the files that it lists, in its order. " +
				"A base file that ends in .rdb is a snapshot. " + howToGetCommands)
		}
	}
	return nil
}

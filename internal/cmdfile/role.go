package cmdfile

import (
	"bytes"
	"fmt"
	"math"

	"github.com/pipegauge/pipegauge/internal/proto"
)

// Role is what a Redis command means for the connection that carries it.
type Role uint8

// The roles.
const (
	Plain Role = iota
	Multi
	Exec
	Discard
	Select
	Watch
	Quit
	// Unordered commands have no reply, or replies without end, or undo the connection's login.
	Unordered
)

// LowerName appends the name of a command in lower case.
func LowerName(dst []byte, args [][]byte) []byte { return toLower(append(dst, args[0]...)) }

// RoleOf takes a command whose name is in any letter case.
func RoleOf(args [][]byte) Role {
	var buffer [12]byte
	if n := len(args[0]); n < 4 || n > len(buffer) {
		return Plain
	}
	switch string(LowerName(buffer[:0], args)) {
	case "multi":
		return Multi
	case "exec":
		return Exec
	case "discard":
		return Discard
	case "select":
		return Select
	case "watch", "unwatch":
		return Watch
	case "quit":
		return Quit
	case "subscribe", "psubscribe", "ssubscribe", "unsubscribe", "punsubscribe", "sunsubscribe",
		"monitor", "sync", "psync", "replconf", "reset", "shutdown":
		return Unordered
	case "client":
		if len(args) > 1 && bytes.EqualFold(args[1], []byte("reply")) {
			return Unordered
		}
	}
	return Plain
}

// Database returns the number that a SELECT names.
func Database(args [][]byte) (int, error) {
	if len(args) == 2 {
		if n, ok := proto.Uint(args[1]); ok && n <= math.MaxInt32 {
			return int(n), nil
		}
	}
	return 0, fmt.Errorf("%s does not name a database by its number", proto.Excerpt(bytes.Join(args, []byte(" "))))
}

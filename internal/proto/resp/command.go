package resp

import "github.com/pipegauge/pipegauge/internal/proto"

// Asking goes before a command that follows an ASK redirect. It holds for one command or transaction.
const Asking = "*1\r\n$6\r\nASKING\r\n"

// Command returns a command as an array of bulk strings.
func Command(args ...string) string { return string(AppendCommand(nil, args...)) }

// AppendCommand appends a command as an array of bulk strings.
func AppendCommand[T string | []byte](dst []byte, args ...T) []byte {
	dst = AppendHeader(dst, '*', len(args))
	for _, arg := range args {
		dst = append(append(AppendHeader(dst, '$', len(arg)), arg...), "\r\n"...)
	}
	return dst
}

// AppendHeader appends the line that starts an aggregate of n values, or a string of n bytes.
func AppendHeader(dst []byte, kind byte, n int) []byte {
	return append(proto.AppendUint(append(dst, kind), uint64(n)), "\r\n"...)
}

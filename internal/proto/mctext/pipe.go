package mctext

import "github.com/pipegauge/pipegauge/internal/proto"

// In an ARCUS pipe, every command but the last ends its line with [PipeSuffix]. The reply is a frame:
// "RESPONSE n", n status lines, and END or a PIPE_ERROR. After an error the server drops the rest of the pipe.
const (
	PipeSuffix = " pipe"
	PipeHead   = "RESPONSE "
	MaxPipe    = 500 // commands
)

// PipeLines takes the first line of a frame, and returns the number of status lines that follow.
func PipeLines(line []byte) (int, error) {
	n, err := Length(line, 1)
	if err != nil || n > MaxPipe || !proto.HasPrefix(line, PipeHead) {
		return 0, proto.Malformed("impossible count of replies", line)
	}
	return n, nil
}

// PipeEnd takes the last line of a frame, and whether the pipe has commands that got no status line.
// It returns the class of the first of those. The others are [proto.Dropped].
func PipeEnd(line []byte, unanswered bool) (proto.Class, error) {
	switch {
	case string(line) == "PIPE_ERROR memory overflow":
		return proto.StatusLost, nil
	case string(line) == "END" && !unanswered, proto.HasPrefix(line, "PIPE_ERROR"):
		return proto.Dropped, nil
	}
	return proto.Class{}, proto.Malformed("expected the rest of a pipe's replies, or their end", line)
}

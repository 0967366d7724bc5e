package cmdfile

import (
	"errors"
	"io"

	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

var errTruncated = errors.New("the input ends in the middle of this command")

func isRESP(head []byte) bool {
	return len(head) > 1 && head[0] == '*' && head[1] >= '0' && head[1] <= '9'
}

func (r *Reader) parseRESP() error {
	c := &r.command
	for {
		in := r.in.Buffered()
		c.Place.Offset = r.in.Offset()
		if len(in) > 0 && (in[0] == '\r' || in[0] == '\n' || in[0] == '#') {
			// Blank lines, and the annotations of an append-only file.
			if _, err := r.in.Line(); err != nil {
				return err
			}
			continue
		}
		args, n, err := resp.ParseCommand(c.Args[:0], in)
		if n > 0 && len(args) == 0 {
			return errors.New("a command has no arguments")
		}
		if c.Args = args; n > 0 {
			c.Wire = in[:n]
			r.in.Advance(n)
			return nil
		}
		if err == nil {
			err = r.in.Fill()
		}
		if errors.Is(err, io.EOF) && len(in) > 0 {
			return errTruncated
		}
		if err != nil {
			return err
		}
	}
}

package proto

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
)

// Reader reads the parts of replies from a connection, and waits for them. After an error it is beyond use.
type Reader struct {
	*bufio.Reader
	// Budget is how many more bytes it may hand out, which bounds what a server can make us hold.
	// It begins unlimited; a caller that keeps replies sets it before each.
	Budget int
	// Keep, unless it is 0, is how much of the start of each value is kept. The rest is skipped.
	Keep int
	// SkipData has [Reader.Data] keep nothing, for a caller that wants only errors and statuses.
	SkipData bool
}

// NewReader returns a reader with a buffer of the given size.
func NewReader(in io.Reader, size int) *Reader {
	return &Reader{Reader: bufio.NewReaderSize(in, size), Budget: math.MaxInt}
}

func (r *Reader) spend(n int) error {
	if r.Budget -= n; r.Budget < 0 {
		return Malformed("it is too long", nil)
	}
	return nil
}

// Line returns the next line without its CRLF. It is valid until the next read.
// A line that is malformed is returned with the error, as far as it was read.
func (r *Reader) Line() ([]byte, error) {
	line, err := r.ReadSlice('\n')
	for errors.Is(err, bufio.ErrBufferFull) {
		if len(line) >= drivers.MaxUnparsed {
			return line, Malformed("the line does not end", line)
		}
		var more []byte
		line = bytes.Clone(line)
		more, err = r.ReadSlice('\n')
		line = append(line, more...)
	}
	if err != nil {
		return nil, err
	}
	if len(line) < 2 || line[len(line)-2] != '\r' {
		return line[:len(line)-1], Malformed("the line does not end in CRLF", line)
	}
	return line[:len(line)-2], r.spend(len(line))
}

// Take reads n bytes, and allocates only as they arrive.
func (r *Reader) Take(n int) (string, error) {
	if err := r.spend(n); err != nil {
		return "", err
	}
	var text strings.Builder
	for text.Len() < n {
		piece, err := r.Peek(min(n-text.Len(), r.Size()))
		if err != nil {
			return "", err
		}
		text.Write(piece)
		_, _ = r.Discard(len(piece)) // it is in the buffer
	}
	return text.String(), nil
}

// Value reads a value of the given size, and returns as much of it as Keep allows.
func (r *Reader) Value(size int) (string, error) {
	if r.Keep == 0 {
		return r.Take(size)
	}
	r.Budget += min(size, r.Keep) // Keep is the bound here, so that large values can be sampled
	text, err := r.Take(min(size, r.Keep))
	if err == nil {
		_, err = r.Discard(size - len(text))
	}
	return text, err
}

// Block is [Reader.Value] for a value that has CRLF after it.
func (r *Reader) Block(size int) (string, error) {
	text, err := r.Value(size)
	if err != nil {
		return "", err
	}
	return text, r.endBlock()
}

// Data is [Reader.Block] for stored data, as opposed to the server's own words.
func (r *Reader) Data(size int) (string, error) {
	if !r.SkipData {
		return r.Block(size)
	}
	if _, err := r.Discard(size); err != nil {
		return "", err
	}
	return "", r.endBlock()
}

func (r *Reader) endBlock() error {
	end, err := r.Peek(2)
	if err != nil {
		return err
	}
	if !EndsLine(end, 0) {
		return Malformed("a value runs past its stated length", end)
	}
	_, err = r.Discard(2)
	return err
}

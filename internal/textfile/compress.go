package textfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// largestWindow admits zstd --long=28, and bounds what a header can make us allocate.
const largestWindow = 256 << 20

// unsupported maps the magic numbers of other containers to what the user can do about them.
var unsupported = map[string]string{
	"PK\x03\x04":       "a zip archive or a spreadsheet: unpack it, or save it as CSV",
	"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
	"\xfd7zXZ\x00":     "compressed with xz: pipe it through xz -dc",
	"BZh91AY&SY":       "compressed with bzip2: pipe it through bzip2 -dc",
	"\x04\x22\x4d\x18": "compressed with lz4: pipe it through lz4 -dc",
}

// Decompress returns the content of r, which is plain, gzip or zstd by its first bytes.
// Closing the result does not close r.
func Decompress(r io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := peek(buffered)
	if err != nil {
		return nil, err
	}
	for magic, what := range unsupported {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, errors.New("the file is " + what)
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		z, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip data: %w", err)
		}
		return unpacked{z, "gzip"}, nil
	case isZstd(head):
		z, err := zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestWindow))
		if err != nil {
			return nil, fmt.Errorf("damaged zstd data: %w", err)
		}
		return unpacked{z.IOReadCloser(), "zstd"}, nil
	}
	return io.NopCloser(buffered), nil
}

// Compress passes write a writer to w that packs with gzip or zstd if the name's extension asks for it.
func Compress(w io.Writer, name string, write func(io.Writer) error) error {
	var packer io.WriteCloser
	switch strings.ToLower(filepath.Ext(name)) {
	case ".gz":
		packer = gzip.NewWriter(w)
	case ".zst", ".zstd":
		var err error
		if packer, err = zstd.NewWriter(w); err != nil {
			return err
		}
	default:
		return write(w)
	}
	err := write(packer)
	return cmp.Or(err, packer.Close())
}

// isZstd also knows the skippable frame that pzstd begins with.
func isZstd(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")) || bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18"))
}

// unpacked names the compression in its errors.
type unpacked struct {
	io.ReadCloser
	name string
}

func (u unpacked) Read(p []byte) (int, error) {
	n, err := u.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("damaged or truncated %s data: %w", u.name, err)
	}
	return n, err
}

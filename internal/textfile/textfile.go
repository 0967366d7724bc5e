// Package textfile turns files as people save them into plain UTF-8: it undoes compression,
// byte-order marks, UTF-16, UTF-32 and legacy code pages.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

var errNotUTF8 = errors.New("the text is not UTF-8: save it as UTF-8")

// ErrNotUTF8 is for lines of data that nothing marks as being in another encoding.
var ErrNotUTF8 = fmt.Errorf("%w, or name its code page with --encoding (such as windows-1252, euc-kr, gbk or shift_jis)", errNotUTF8)

// Binary is the name of the encoding that leaves every byte as it is.
const Binary = "binary"

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// marks has UTF-32 first, since its little-endian mark begins with that of UTF-16.
var marks = []struct {
	mark, name string
	encoding   encoding.Encoding
}{
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "UTF-16", utf16LE},
	{"\xfe\xff", "UTF-16", utf16BE},
	{"\xef\xbb\xbf", "UTF-8", nil},
}

// windowsNames are what Windows and Python call code pages that the indexes know by other names.
var windowsNames = map[string]string{
	"cp949": "euc-kr", "ms949": "euc-kr", "uhc": "euc-kr", "euckr": "euc-kr", "cp932": "shift_jis",
	"cp936": "gbk", "cp950": "big5", "latin-1": "latin1", "utf16": "utf-16", "utf-8-sig": "utf-8",
}

// lookup returns nil for a name that needs no decoding.
func lookup(name string) (encoding.Encoding, error) {
	label := strings.ToLower(strings.TrimSpace(name))
	if other, ok := windowsNames[label]; ok {
		label = other
	}
	if label == "" || label == Binary {
		return nil, nil
	}
	found, err := htmlindex.Get(label)
	if err != nil {
		found, err = ianaindex.IANA.Encoding(label)
	}
	switch {
	case err != nil || found == nil || found == encoding.Replacement:
		return nil, fmt.Errorf("unknown encoding %q: try utf-8, utf-16, windows-1252, euc-kr, gbk, big5, shift_jis or binary", name)
	case found == unicode.UTF8:
		return nil, nil
	}
	return found, nil
}

// CheckEncoding returns an error if Decode would not know the name.
func CheckEncoding(name string) error {
	_, err := lookup(name)
	return err
}

// Decode returns r as UTF-8 without a byte-order mark. A mark overrides the named encoding; with
// neither, UTF-16 is recognised and anything else passes byte for byte, unchecked.
// Bytes that are wrong for the encoding end the stream with an error, after all that precedes them.
func Decode(r io.Reader, name string) (io.Reader, error) {
	chosen, err := lookup(name)
	if err != nil || strings.EqualFold(name, Binary) {
		return r, err
	}
	buffered := bufio.NewReader(r)
	head, err := peek(buffered)
	if err != nil {
		return nil, err
	}
	if name == "" {
		chosen, name = unmarkedUTF16(head), "UTF-16"
	}
	for _, m := range marks {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			chosen, name = m.encoding, m.name
			_, _ = buffered.Discard(len(m.mark)) // they are buffered
			break
		}
	}
	if chosen == nil {
		return buffered, nil
	}
	replacement, _ := chosen.NewEncoder().String("\ufffd") // empty where the encoding lacks it
	return transform.NewReader(buffered, strict{chosen.NewDecoder(), name, []byte(replacement)}), nil
}

// DecodeBytes is Decode for a whole document. It also checks that the result is UTF-8, and ends
// every line with LF. An error names the line.
func DecodeBytes(data []byte, name string) ([]byte, error) {
	r, err := Decode(bytes.NewReader(data), name)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(r)
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	number := 1
	for line := range bytes.Lines(text) {
		if !utf8.Valid(line) {
			err = errNotUTF8
			break
		}
		number += bytes.Count(line, []byte("\n"))
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", number, err)
	}
	return text, nil
}

// peek returns what has arrived, waiting for no more than a mark or magic number needs.
func peek(r *bufio.Reader) ([]byte, error) {
	if head, err := r.Peek(4); err != nil {
		if errors.Is(err, io.EOF) {
			return head, nil
		}
		return nil, err
	}
	return r.Peek(r.Buffered())
}

// unmarkedUTF16 recognises UTF-16 by the zero half of its spaces, separators and Latin letters.
// Zero bytes that first appear after a whole line of UTF-8 are binary values instead.
func unmarkedUTF16(head []byte) encoding.Encoding {
	first := bytes.IndexByte(head, 0)
	if first < 0 {
		return nil
	}
	if end := bytes.IndexByte(head[:first], '\n'); end > 1 && utf8.Valid(head[:end]) {
		return nil
	}
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case first > 1 && zeros[0]+zeros[1] <= len(head)/32:
		return nil
	case zeros[1] > 2*zeros[0]:
		return utf16LE
	case zeros[0] > 2*zeros[1]:
		return utf16BE
	}
	return nil
}

// strict stops where a decoder would put U+FFFD in the place of bytes that it cannot read.
type strict struct {
	transform.Transformer
	name        string
	replacement []byte // how the source would spell a U+FFFD of its own
}

func (s strict) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	nDst, nSrc, err = s.Transformer.Transform(dst, src, atEOF)
	at := bytes.Index(dst[:nDst], []byte("\ufffd"))
	if at >= 0 && (len(s.replacement) == 0 || !bytes.Contains(src[:nSrc], s.replacement)) {
		return at, nSrc, fmt.Errorf("the text is not valid %s: it is damaged, or needs another --encoding", s.name)
	}
	return nDst, nSrc, err
}

package textfile

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encode(t *testing.T, e encoding.Encoding, text string) []byte {
	t.Helper()
	data, err := e.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEncodings(t *testing.T) {
	const mixed = "SET 이름 值\nSET b 2\n"
	for _, test := range []struct {
		about, text, name string
		encoding          encoding.Encoding
	}{
		{"UTF-8", mixed, "", unicode.UTF8},
		{"UTF-8 with a mark", mixed, "", unicode.UTF8BOM},
		{"UTF-16LE", mixed, "", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-16BE", mixed, "", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"UTF-16LE without a mark", mixed, "", utf16LE},
		{"UTF-16BE without a mark", mixed, "", utf16BE},
		{"UTF-32", mixed, "", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
		{"a mark overrides the name", mixed, "gbk", unicode.UTF8BOM},
		{"a replacement character of its own", "a \ufffd\n", "", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"zero bytes in a value", "SET a 1\nSET b \x00\x01\x00\x02\x00\n", "", unicode.UTF8},
		{"Korean", "키,똠방각하\n", "CP949", korean.EUCKR},
		{"Chinese", "键,缓存\n", "gbk", simplifiedchinese.GBK},
		{"Western", "a,café €\n", "windows-1252", charmap.Windows1252},
	} {
		got, err := DecodeBytes(encode(t, test.encoding, test.text), test.name)
		if err != nil || string(got) != test.text {
			t.Errorf("%s: %q, %v", test.about, got, err)
		}
	}
}

func TestBadEncodingsNameTheLine(t *testing.T) {
	for _, test := range []struct{ data, name, want string }{
		{"a\r\nb\rcaf\xe9\n", "", "line 3: the text is not UTF-8"},
		{"a\nb\x81\n", "euc-kr", "line 2: the text is not valid euc-kr"},
		{"\xff\xfea\x00\n\x00\x00\xd8b\x00", "", "line 2: the text is not valid UTF-16"},
		{"a", "klingon", "unknown encoding"},
	} {
		if _, err := DecodeBytes([]byte(test.data), test.name); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q: %v, want %q", test.data, err, test.want)
		}
	}
}

func unpack(data []byte) ([]byte, error) {
	r, err := Decompress(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

func TestCompression(t *testing.T) {
	text := strings.Repeat("SET a 1\n", 1000)
	for _, name := range []string{"a.txt", "a.GZ", "a.zst"} {
		var packed bytes.Buffer
		err := Compress(&packed, name, func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			return err
		})
		plain := name == "a.txt"
		if err != nil || (packed.Len() == len(text)) != plain {
			t.Fatalf("%s: %d bytes, %v", name, packed.Len(), err)
		}
		if got, err := unpack(bytes.Repeat(packed.Bytes(), 2)); err != nil || string(got) != text+text {
			t.Errorf("%s joined to itself: %d bytes, %v", name, len(got), err)
		}
		if _, err := unpack(packed.Bytes()[:packed.Len()-3]); !plain && (err == nil || errors.Is(err, io.EOF)) {
			t.Errorf("%s cut short: %v", name, err)
		}
	}
	if _, err := unpack([]byte("PK\x03\x04....")); err == nil || !strings.Contains(err.Error(), "spreadsheet") {
		t.Errorf("a zip archive: %v", err)
	}
}

func allLines(s *Scanner) (lines []string, err error) {
	for {
		line, err := s.Line()
		if err != nil {
			return lines, err
		}
		lines = append(lines, string(line))
	}
}

func TestLineLongerThanTheBuffer(t *testing.T) {
	long := strings.Repeat("x", 3*bufferSize)
	lines, err := allLines(NewScanner(strings.NewReader("a\n"+long+"\r\nb"), false))
	if !errors.Is(err, io.EOF) || !slices.Equal(lines, []string{"a", long, "b"}) {
		t.Errorf("%d lines, %v", len(lines), err)
	}
}

func TestLineCutOffByAnErrorIsWithheld(t *testing.T) {
	s := NewScanner(io.MultiReader(strings.NewReader("SET a 1\nSET b 12"), iotest.ErrReader(io.ErrUnexpectedEOF)), false)
	lines, err := allLines(s)
	if !errors.Is(err, io.ErrUnexpectedEOF) || !slices.Equal(lines, []string{"SET a 1"}) || s.LineNumber() != 2 {
		t.Errorf("%q, %v at line %d", lines, err, s.LineNumber())
	}
}

func FuzzScanner(f *testing.F) {
	for _, seed := range []string{"", "a", "a\nb\r\nc\rd", "\r\r\n\n", "a\r", strings.Repeat("x", 511) + "\r\ny"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		want := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), "\n")
		if want[len(want)-1] == "" {
			want = want[:len(want)-1]
		}
		for _, r := range []io.Reader{bytes.NewReader(data), iotest.OneByteReader(bytes.NewReader(data))} {
			s := NewScanner(r, true)
			s.Head(2)
			if got, err := allLines(s); !errors.Is(err, io.EOF) || !slices.Equal(got, want) || s.Offset() != int64(len(data)) {
				t.Fatalf("%q, %v; want %q", got, err, want)
			}
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a,b\r\n", "\xff\xfea\x00", "\x00a\x00\n", "\xb0\xa1", "\x00\x00\xfe\xff\x00\x00\x00a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, name := range []string{"", "euc-kr", "gb18030", "utf-16"} {
			if text, err := DecodeBytes(data, name); err == nil && (!utf8.Valid(text) || bytes.ContainsRune(text, '\r')) {
				t.Fatalf("as %q: %q", name, text)
			}
		}
	})
}

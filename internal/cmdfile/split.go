package cmdfile

import (
	"errors"
	"fmt"
	"slices"
)

// maxWords bounds a command on one line, each of whose words takes more memory than its text.
const maxWords = 1 << 21

var (
	errManyWords  = fmt.Errorf("the command has more than the limit of %d words", maxWords)
	errOpenQuote  = errors.New("a quote is not closed")
	errAfterQuote = errors.New(`a closing quote must be followed by a space: write \" for a quote inside "…", or put the value in '…'`)
)

// Split divides a line into arguments as redis-cli does: at white space, with "…" taking the
// escapes \n \r \t \b \a \xHH and \ before any other byte, and '…' taking only \'.
func Split(line string) ([]string, error) {
	var s Splitter
	args, err := s.Split([]byte(line))
	if err != nil {
		return nil, err
	}
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = string(arg)
	}
	return words, nil
}

// Splitter is [Split] without allocation. The zero value is ready.
type Splitter struct {
	args     [][]byte
	unquoted []byte
}

// Split returns arguments that are valid until the next call, and while line is unchanged.
func (s *Splitter) Split(line []byte) ([][]byte, error) {
	s.args, s.unquoted = s.args[:0], slices.Grow(s.unquoted[:0], len(line))
	for i := 0; i < len(line); {
		if isSpace(line[i]) {
			i++
			continue
		}
		if len(s.args) == maxWords {
			return nil, errManyWords
		}
		start := i
		for i < len(line) && !endsWord[line[i]] {
			i++
		}
		if i == len(line) || isSpace(line[i]) {
			s.args = append(s.args, line[start:i])
			continue
		}
		from := len(s.unquoted)
		s.unquoted = append(s.unquoted, line[start:i]...)
		n, err := s.unquote(line[i:])
		if err != nil {
			return nil, err
		}
		if i += n; i < len(line) && !isSpace(line[i]) {
			return nil, errAfterQuote
		}
		s.args = append(s.args, s.unquoted[from:])
	}
	return s.args, nil
}

var endsWord = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, '"': true, '\'': true}

func isSpace(b byte) bool { return b == ' ' || b >= '\t' && b <= '\r' }

// The bytes that have an escape of their own, and its letter.
var (
	escapeOf = [256]byte{'\n': 'n', '\r': 'r', '\t': 't', '\b': 'b', '\a': 'a', '"': '"', '\\': '\\'}
	byteOf   = [256]byte{'n': '\n', 'r': '\r', 't': '\t', 'b': '\b', 'a': '\a'}
)

// unquote appends the content of the quotation that text begins with, and returns its length in text.
func (s *Splitter) unquote(text []byte) (int, error) {
	quote := text[0]
	for i := 1; i < len(text); i++ {
		b := text[i]
		switch {
		case b == quote:
			return i + 1, nil
		case b != '\\' || i+1 == len(text):
		case quote == '\'':
			if text[i+1] == quote {
				b = quote
				i++
			}
		case text[i+1] == 'x' && i+3 < len(text) && hexValue(text[i+2])|hexValue(text[i+3]) < 16:
			b = hexValue(text[i+2])<<4 | hexValue(text[i+3])
			i += 3
		default:
			i++
			if b = text[i]; byteOf[b] != 0 {
				b = byteOf[b]
			}
		}
		s.unquoted = append(s.unquoted, b)
	}
	return 0, errOpenQuote
}

// hexValue is 255 for a byte that is no hexadecimal digit.
func hexValue(b byte) byte {
	switch lower := b | 0x20; {
	case b >= '0' && b <= '9':
		return b - '0'
	case lower >= 'a' && lower <= 'f':
		return lower - 'a' + 10
	}
	return 255
}

// AppendLine appends a command as printable ASCII that [Split] reads back, without a line end.
func AppendLine(dst []byte, args [][]byte) []byte {
	for i, arg := range args {
		if i > 0 {
			dst = append(dst, ' ')
		}
		if len(arg) == 0 || slices.ContainsFunc(arg, needsQuotes) || i == 0 && isComment(arg) {
			dst = appendQuoted(dst, arg)
		} else {
			dst = append(dst, arg...)
		}
	}
	return dst
}

func needsQuotes(b byte) bool { return b <= ' ' || b > '~' || endsWord[b] || b == '\\' }

func appendQuoted(dst, arg []byte) []byte {
	const digits = "0123456789abcdef"
	dst = append(dst, '"')
	for _, b := range arg {
		switch {
		case escapeOf[b] != 0:
			dst = append(dst, '\\', escapeOf[b])
		case b < ' ' || b > '~':
			dst = append(dst, '\\', 'x', digits[b>>4], digits[b&15])
		default:
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}

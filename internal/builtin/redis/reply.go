package redis

import (
	"math"
	"strconv"
	"strings"
)

// refusal is an error reply, word for word.
type refusal string

func (r refusal) Error() string { return string(r) }

const (
	errSyntax     refusal = "ERR syntax error"
	errNotInteger refusal = "ERR value is not an integer or out of range"
	errNotFloat   refusal = "ERR value is not a valid float"
	errWrongType  refusal = "WRONGTYPE Operation against a key holding the wrong kind of value"
	errTooLarge   refusal = "OOM command not allowed when used memory > 'maxmemory'."
)

func errArity(name string) error {
	return refusal("ERR wrong number of arguments for '" + name + "' command")
}

var oneLine = strings.NewReplacer("\r", " ", "\n", " ")

func (s *session) refuse(err error) {
	s.counts.errors++
	s.out.Text("-")
	s.out.Line(oneLine.Replace(err.Error()))
}

func (s *session) ok() { s.out.Text("+OK\r\n") }

func (s *session) header(kind string, n int) {
	s.out.Int(kind, int64(n))
	s.out.EndLine()
}

func (s *session) integer(n int64) {
	s.out.Int(":", n)
	s.out.EndLine()
}

func (s *session) count(n int) { s.header(":", n) }

func (s *session) truth(b bool) {
	if b {
		s.count(1)
	} else {
		s.count(0)
	}
}

func (s *session) bulk(value []byte) {
	s.header("$", len(value))
	s.out.Bytes(value)
	s.out.EndLine()
}

func (s *session) text(value string) {
	s.header("$", len(value))
	s.out.Line(value)
}

// either picks the form of a reply by the session's protocol version.
func (s *session) either(resp2, resp3 string) string {
	if s.resp3 {
		return resp3
	}
	return resp2
}

func (s *session) null()       { s.out.Line(s.either("$-1", "_")) }
func (s *session) nullArray()  { s.out.Line(s.either("*-1", "_")) }
func (s *session) array(n int) { s.header("*", n) }
func (s *session) set(n int)   { s.header(s.either("*", "~"), n) }

// dictionary starts a map of n pairs.
func (s *session) dictionary(n int) {
	if s.resp3 {
		s.header("%", n)
	} else {
		s.array(2 * n)
	}
}

// rows starts a list of n names, each with a second column if paired. Each row begins with row.
func (s *session) rows(n int, paired bool) {
	if paired && !s.resp3 {
		n *= 2
	}
	s.array(n)
}

func (s *session) row(name string, paired bool) {
	if paired && s.resp3 {
		s.array(2)
	}
	s.text(name)
}

func (s *session) double(n float64) {
	text := strconv.FormatFloat(n, 'g', 17, 64)
	if math.IsInf(n, 0) {
		text = strings.ToLower(strings.TrimPrefix(text, "+"))
	}
	if s.resp3 {
		s.out.Line("," + text)
	} else {
		s.text(text)
	}
}

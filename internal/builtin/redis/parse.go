package redis

import (
	"bytes"
	"errors"
	"math"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

const (
	maxLine = 64 << 10
	maxArgs = 1 << 20
)

// parse appends the arguments of the first command in in. Used is 0 if it is not all there.
func parse(args [][]byte, in []byte) (_ [][]byte, used int, err error) {
	if in[0] != '*' {
		return parseInline(args, in)
	}
	args, used, err = resp.ParseCommand(args, in)
	if len(args) > maxArgs {
		return args, 0, errors.New("invalid multibulk length")
	}
	if fault, ok := errors.AsType[*resp.CommandError](err); ok {
		err = errors.New(fault.Redis)
	}
	return args, used, err
}

// parseInline reads a command as it is typed: words, which may be quoted.
func parseInline(args [][]byte, in []byte) (_ [][]byte, used int, err error) {
	line, _, complete := bytes.Cut(in, []byte("\n"))
	if len(line) > maxLine {
		return args, 0, errors.New("too big inline request")
	}
	if !complete {
		return args, 0, nil
	}
	words, err := cmdfile.Split(string(bytes.TrimSuffix(line, []byte("\r"))))
	if err != nil {
		return args, 0, errors.New("unbalanced quotes in request")
	}
	for _, word := range words {
		args = append(args, []byte(word))
	}
	return args, len(line) + 1, nil
}

// parseInt accepts only the form that Redis itself would print.
func parseInt(text []byte) (int64, error) {
	var n int64
	for i, c := range text {
		if c < '0' || c > '9' || i == 18 || i == 1 && n == 0 {
			return parseUnusualInt(text)
		}
		n = n*10 + int64(c-'0')
	}
	if len(text) == 0 {
		return 0, errNotInteger
	}
	return n, nil
}

func parseUnusualInt(text []byte) (int64, error) {
	if len(text) > 20 {
		return 0, errNotInteger
	}
	n, err := strconv.ParseInt(string(text), 10, 64)
	if err != nil || strconv.FormatInt(n, 10) != string(text) {
		return 0, errNotInteger
	}
	return n, nil
}

func parseFloat(text []byte) (float64, error) {
	n, err := strconv.ParseFloat(string(text), 64)
	if err != nil || math.IsNaN(n) {
		return 0, errNotFloat
	}
	return n, nil
}

// span is a range of positions as the user gave it: inclusive, and from the end where negative.
type span struct{ first, last int64 }

func parseSpan(first, last []byte) (s span, err error) {
	if s.first, err = parseInt(first); err == nil {
		s.last, err = parseInt(last)
	}
	return s, err
}

// within returns the bounds for slicing n elements.
func (s span) within(n int) (from, to int) {
	size := int64(n)
	if s.first < 0 {
		s.first = max(s.first+size, 0)
	}
	if s.last < 0 {
		s.last += size
	}
	if s.first > s.last || s.first >= size {
		return 0, 0
	}
	return int(s.first), int(min(s.last, size-1)) + 1
}

// is reports whether an argument is the given keyword, in any case.
func is(arg []byte, keyword string) bool { return bytes.EqualFold(arg, []byte(keyword)) }

package workload

import (
	"bytes"
	"slices"
)

// Unquoter takes an operation's keys and values out of a server's error, so that errors
// which differ only in them read alike. The zero value is ready.
type Unquoter struct {
	scratch   Scratch
	key, text []byte
}

const ellipsis = "…"

// Unquote returns text with an ellipsis for each argument of op that differs from one time to the next.
// The result is valid until the next call.
func (u *Unquoter) Unquote(text []byte, op *Op) []byte {
	u.text = append(u.text[:0], text...)
	const listsThem = ", with args beginning with:" // Redis cuts that list off anywhere
	if at := bytes.Index(text, []byte(listsThem)); at >= 0 {
		return u.text[:at]
	}
	for i := range op.NumKeys() {
		u.key = op.AppendKeyAt(u.key[:0], i)
		u.remove(u.key, op.Data != nil)
	}
	for i := 0; op.Kind == Command && i < op.NumCommands(); i++ {
		for j, arg := range op.Args(i, &u.scratch) {
			if j > 0 && (op.Data != nil || !op.Space.template.commands[i][j].isLiteral()) {
				u.remove(arg, op.Data != nil)
			}
		}
	}
	return u.text
}

func (p pattern) isLiteral() bool {
	_, literal := p.literal()
	return literal
}

// remove replaces arg where it stands as a word of its own, or is long and has been cut short.
// A recorded argument of only letters may be one of the server's own words, unless it is in quotes.
func (u *Unquoter) remove(arg []byte, recorded bool) {
	const distinctive = 16
	head := arg[:min(len(arg), distinctive)]
	needsQuotes := recorded && len(arg) < distinctive && !bytes.ContainsFunc(arg, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' })
	for from := 0; len(head) > 0; {
		at := bytes.Index(u.text[from:], head)
		if at < 0 {
			return
		}
		start, end := from+at, from+at+len(head)
		for end < len(u.text) && end-start < len(arg) && u.text[end] == arg[end-start] {
			end++
		}
		before, after := u.byteAt(start-1), u.byteAt(end)
		alone := !inWord(before) && (len(head) == distinctive || !inWord(after))
		if from = start + 1; alone && (!needsQuotes || before == after && before != ' ') {
			u.text = slices.Replace(u.text, start, end, []byte(ellipsis)...)
			from = start + len(ellipsis)
		}
	}
}

func (u *Unquoter) byteAt(i int) byte {
	if i < 0 || i >= len(u.text) {
		return ' '
	}
	return u.text[i]
}

func inWord(b byte) bool { return '0' <= b && b <= '9' || 'a' <= b|0x20 && b|0x20 <= 'z' }

package plan

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Command returns a shell command that repeats the study. It holds no secret, and no time to start at.
func (p *Plan) Command() string {
	s := p.public()
	delete(s.values, "start-at")
	words := []string{"pipegauge", string(p.Kind)}
	if p.source == nil {
		return strings.Join(words, " ")
	}
	if p.source.spaces != nil { // flags cannot say this
		return fmt.Sprintf("printf %%s %s | %s --scenario -", shellQuote(string(s.json())), strings.Join(words, " "))
	}
	words = append(words, s.values["target"].texts...)
	for _, setting := range settings {
		v := s.values[setting.name]
		if setting.perSpace || setting.name == "preset" {
			v = p.source.values[setting.name]
		}
		if v.layer < fromFile || setting.noFlag || slices.Contains(p.Ignored, setting.name) {
			continue
		}
		for _, text := range v.texts {
			switch flag := "--" + setting.name; {
			case setting.form != toggle:
				words = append(words, flag, text)
			case text == "true":
				words = append(words, flag)
			default:
				words = append(words, flag+"="+text)
			}
		}
	}
	return strings.Join(mapped(words, shellQuote), " ")
}

var plainWord = regexp.MustCompile(`^[\w@%+:,./-][\w@%+=:,./-]*$`)

// shellQuote makes text one word of a shell command, on one line and without control characters.
func shellQuote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	if utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	word := []byte("$'")
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || c == '\'' || c == '\\' {
			word = fmt.Appendf(word, `\%03o`, c)
		} else {
			word = append(word, c)
		}
	}
	return string(word) + "'"
}

package human

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// WriteJSON indents, leaves the < of p99<2ms as it is, and applies [SafeJSON].
func WriteJSON(w io.Writer, value any) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := w.Write(SafeJSON(text.Bytes()))
	return err
}

// SafeJSON escapes what JSON allows raw and a terminal obeys: DEL, the controls from U+0080, and marks that reorder text.
func SafeJSON(text []byte) []byte {
	isUnsafe := func(r rune) bool { return r >= 0x7f && unicode.In(r, unicode.Cc, unicode.Bidi_Control) }
	var safe []byte
	for {
		at := bytes.IndexFunc(text, isUnsafe)
		switch {
		case at < 0 && safe == nil:
			return text
		case at < 0:
			return append(safe, text...)
		}
		r, size := utf8.DecodeRune(text[at:])
		safe, text = fmt.Appendf(append(safe, text[:at]...), `\u%04x`, r), text[at+size:]
	}
}

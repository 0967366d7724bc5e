package cmdfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

const jsonShape = `each line must be one object, such as {"key": "a", "value": "b", "ttl": 60}`

// object is one line of JSON Lines, as a row under a header of its own.
type object struct {
	names, raw, cells [][]byte
}

func (r *Reader) parseJSON() error {
	line, err := r.nextLine()
	if err != nil {
		return err
	}
	o := &r.object
	if err := o.split(bytes.Trim(line, " \t")); err != nil {
		return err
	}
	if r.columns.names == nil || !slices.EqualFunc(o.names, r.columns.names, bytes.Equal) {
		if err := r.adoptNames(CloneWords(o.names)); err != nil {
			return err
		}
	}
	c, hashes := &r.columns, r.options.Columns.makeHashes()
	o.cells = o.cells[:0]
	for i, raw := range o.raw {
		var text []byte
		if hashes || i == c.key || i == c.value || i == c.ttl {
			text = jsonText(raw)
		}
		if o.cells = append(o.cells, text); wasReplaced(text, raw) {
			return errors.New(`a string holds half of a surrogate pair, such as \ud800, or bytes that are not UTF-8`)
		}
	}
	switch {
	case cell(o.cells, c.key) == nil:
		return errors.New(`"key" is missing or null: ` + jsonShape + "; --key-column names another field")
	case cell(o.cells, c.value) == nil && !hashes:
		return errors.New(`"value" is missing or null: ` + jsonShape + "; --key-column NAME stores each object as a hash")
	}
	return r.store(o.cells)
}

func (r *Reader) adoptNames(names [][]byte) error {
	chosen := r.options.Columns
	if chosen.TTL != "" && chosen.TTL != NoColumn && findNamed(names, chosen.TTL) < 0 {
		r.note("objects without the field %q get no TTL", chosen.TTL)
		chosen.TTL = NoColumn
	}
	c, err := chosen.find(names)
	if err != nil {
		return err
	}
	return r.adopt(c, "field")
}

// split finds the members of an object.
func (o *object) split(line []byte) error {
	switch {
	case line[0] == '[':
		return errors.New("this is a JSON array (jq -c '.[]' converts it): " + jsonShape)
	case !json.Valid(line):
		return fmt.Errorf("%w: %s", json.Unmarshal(line, new(struct{})), jsonShape)
	case line[0] != '{':
		return errors.New(jsonShape)
	}
	o.names, o.raw = o.names[:0], o.raw[:0]
	for rest := bytes.TrimSpace(line[1:]); len(rest) > 1; {
		if len(o.names) == maxFields {
			return fmt.Errorf("the object has more than the limit of %d fields", maxFields)
		}
		var name, value []byte
		name, rest = cutJSON(rest)
		value, rest = cutJSON(rest)
		o.names, o.raw = append(o.names, jsonText(name)), append(o.raw, value)
	}
	return nil
}

// cutJSON divides the inside of a valid object at the colon, comma or brace that ends its first name or value.
func cutJSON(text []byte) (first, rest []byte) {
	for i, depth := 0, 0; ; i++ {
		switch b := text[i]; {
		case b == '"':
			for i++; text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case depth == 0 && (b == ':' || b == ',' || b == '}'):
			return bytes.TrimSpace(text[:i]), text[i+1:]
		case b == '{' || b == '[':
			depth++
		case b == '}' || b == ']':
			depth--
		}
	}
}

// wasReplaced reports whether the JSON decoder put U+FFFD in the place of something else.
func wasReplaced(text []byte, raw json.RawMessage) bool {
	const replacement = "\ufffd"
	n := bytes.Count(text, []byte(replacement))
	return n > 0 && n > bytes.Count(raw, []byte(replacement))+bytes.Count(toLower(bytes.Clone(raw)), []byte(`\ufffd`))
}

// jsonText returns the content of a string, nil for null, and any other value as it is written.
func jsonText(raw json.RawMessage) []byte {
	switch {
	case len(raw) == 0 || string(raw) == "null":
		return nil
	case raw[0] != '"':
		return raw
	case !bytes.Contains(raw, []byte(`\`)):
		return raw[1 : len(raw)-1]
	}
	var text string
	_ = json.Unmarshal(raw, &text) // it was checked with its line
	return []byte(text)
}

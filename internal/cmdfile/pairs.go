package cmdfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

var wordSET, wordEX, wordSet = []byte("SET"), []byte("EX"), []byte("set")

// setPair makes the command that stores a value. An empty TTL, 0 and Redis's -1 mean for ever.
func (r *Reader) setPair(key, value, ttl []byte) error {
	if len(key) == 0 {
		return errors.New("the key is empty")
	}
	seconds, ok := uint64(0), true
	if ttl = bytes.TrimSpace(ttl); len(ttl) > 0 && string(ttl) != "-1" {
		seconds, ok = ParseCell(ttl)
	}
	if !ok || seconds > math.MaxInt32 {
		return fmt.Errorf("the TTL %s is not a whole number of seconds up to %d", proto.Excerpt(ttl), math.MaxInt32)
	}
	c := &r.command
	if !r.speaksText() {
		c.Args = append(c.Args[:0], wordSET, key, value)
		if seconds > 0 {
			r.scratch = strconv.AppendUint(r.scratch[:0], seconds, 10)
			c.Args = append(c.Args, wordEX, r.scratch)
		}
		r.wire = resp.AppendCommand(r.wire[:0], c.Args...)
		c.Wire = r.wire
		return nil
	}
	if err := r.checkKey(key); err != nil {
		return err
	}
	w := append(append(append(r.wire[:0], "set "...), key...), " 0 "...)
	w = append(proto.AppendUint(w, mctext.Expiry(uint32(seconds))), ' ')
	w = append(strconv.AppendInt(w, int64(len(value)), 10), "\r\n"...)
	r.wire = append(append(w, value...), "\r\n"...)
	c.Args, c.Wire, c.Text = append(c.Args[:0], wordSet, key), r.wire, Text{Key: key}
	return nil
}

// ParseCell is [proto.Uint] for a cell of a table, where data frames write a whole number as 60.0.
func ParseCell(cell []byte) (uint64, bool) { return proto.Uint(bytes.TrimSuffix(cell, []byte(".0"))) }

func (r *Reader) parseJSON() error {
	const shape = `each line must be one object, such as {"key": "a", "value": "b", "ttl": 60}`
	line, err := r.nextLine()
	if err != nil {
		return err
	}
	if bytes.TrimSpace(line)[0] == '[' {
		return errors.New("this is a JSON array (jq -c '.[]' converts it): " + shape)
	}
	var record struct{ Key, Value, TTL json.RawMessage }
	if err := json.Unmarshal(line, &record); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return fmt.Errorf("%w: %s", syntax, shape)
		}
		return errors.New(shape)
	}
	key, value := jsonText(record.Key), jsonText(record.Value)
	switch {
	case key == nil:
		return errors.New(`"key" is missing or null: ` + shape)
	case value == nil:
		return errors.New(`"value" is missing or null: ` + shape)
	case wasReplaced(key, record.Key), wasReplaced(value, record.Value):
		return errors.New(`a string holds half of a surrogate pair, such as \ud800, or bytes that are not UTF-8`)
	}
	return r.setPair(key, value, jsonText(record.TTL))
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

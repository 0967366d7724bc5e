package plan

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// These errors advise quotes where YAML takes a value's punctuation for its own. They never show the value,
// which may be a password.

var plainTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!map", "!!seq", "!!merge", "!!timestamp"}

// checkMarks refuses a value that begins with !, which YAML takes as a tag and drops. Key is the nearest above the node.
func (r *reader) checkMarks(node *yaml.Node, key string, lines [][]byte) error {
	tagged := node.Style&yaml.TaggedStyle != 0
	// The parser keeps no trace of a lone !.
	if !tagged && node.Kind == yaml.ScalarNode && node.Line <= len(lines) && node.Column > 0 {
		line := lines[node.Line-1]
		if bytes.Contains(line, []byte("!")) && len(line) <= maxKeyLength {
			letters := bytes.Runes(line)
			tagged = node.Column <= len(letters) && letters[node.Column-1] == '!'
		}
	} else if slices.Contains(plainTags, node.Tag) {
		tagged = false
	}
	if tagged {
		return r.errorf(node, "%sYAML drops a word that begins with !, as a tag: put the value in quotes", nameOf(key))
	}
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			key = node.Content[i-1].Value
		}
		if err := r.checkMarks(child, key, lines); err != nil {
			return err
		}
	}
	return nil
}

// nameOf begins a message with a key, if it is a setting's.
func nameOf(key string) string {
	if s := lookup(keyName(key)); s != nil {
		return s.name + ": "
	}
	return ""
}

// strayText names what pasting from a page or a chat leaves in a line, or is empty.
func strayText(line string) string {
	switch line = strings.TrimLeft(line, " "); {
	case strings.HasPrefix(line, "```"):
		return "remove the ``` lines of Markdown"
	case strings.HasPrefix(line, "//"):
		return "a comment begins with #, not //"
	case strings.Contains(line, ":\u00a0"), strings.Contains(line, ":\u3000"), strings.HasPrefix(line, "\u00a0"):
		return "the line has a no-break or full-width space where a plain one is needed"
	}
	return ""
}

var keyAndValue = regexp.MustCompile(`^\s*(?:- +)?([\w-]+): +(\S.*?)\s*$`)

// findUnquoted looks around the line of a syntax error for one that is faulty by itself. The parser's line may be one off.
func (r *reader) findUnquoted(text []byte, near int) error {
	lines := strings.Split(string(text), "\n")
	for _, n := range []int{near, near + 1, near - 1} {
		if n < 1 || n > len(lines) {
			continue
		}
		if cause := strayText(lines[n-1]); cause != "" {
			return fmt.Errorf("%s:%d: not valid YAML or JSON: %s", r.name, n, cause)
		}
		match := keyAndValue.FindStringSubmatch(lines[n-1])
		if match == nil {
			continue
		}
		value, advice := match[2], "YAML takes the punctuation in this value for its own: put the value in quotes, as in 'user:'"
		err := yaml.Unmarshal([]byte("key: "+value+"\n"), new(yaml.Node))
		switch {
		case err == nil, value[0] == '*', strings.Count(value, "{")+strings.Count(value, "[") > strings.Count(value, "}")+strings.Count(value, "]"):
			continue // it may go on in the next line
		case value[0] == '"' || value[0] == '\'':
			advice = "the quotes of this value do not close at its end, or hold a backslash: " +
				"put all of it in single quotes, and write a ' inside them twice"
		}
		return fmt.Errorf("%s:%d: not valid YAML or JSON: %s%s", r.name, n, nameOf(match[1]), advice)
	}
	return nil
}

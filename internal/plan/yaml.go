package plan

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pipegauge/pipegauge/internal/textfile"
)

// The limits of a scenario file. Nodes and size are counted with every alias expanded.
const (
	// MaxScenarioSize is the most bytes in a scenario.
	MaxScenarioSize = 1 << 20
	maxNesting      = 8
	maxNodes        = 20_000
)

// decode gives a small text file as UTF-8 with LF line ends.
func decode(data []byte) ([]byte, error) {
	if len(data) > MaxScenarioSize {
		return nil, fmt.Errorf("is larger than the limit of %d MiB", MaxScenarioSize>>20)
	}
	return textfile.DecodeBytes(data, "")
}

var yamlPlace = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// document returns the one document in data, with its aliases replaced by what they stand for.
func (r *reader) document(data []byte) (*yaml.Node, error) {
	text, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.name, err)
	}
	if json.Valid(text) {
		text = jsonEscape.ReplaceAllFunc(bytes.ReplaceAll(text, []byte("\t"), []byte(" ")), yamlEscape)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var first, second yaml.Node
	if err = decoder.Decode(&first); errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: is empty", r.name)
	}
	if err == nil {
		err = decoder.Decode(&second)
	}
	switch {
	case err == nil && second.Content[0].Tag != "!!null":
		return nil, r.errorf(&second, "a second document begins here; a file holds one scenario")
	case err != nil && !errors.Is(err, io.EOF):
		return nil, r.syntaxError(text, err)
	}
	root := first.Content[0]
	if err := r.checkMarks(root, "", bytes.Split(text, []byte("\n"))); err != nil {
		return nil, err
	}
	return root, r.expand(root, 1, &budget{nodes: maxNodes, bytes: MaxScenarioSize})
}

// syntaxError puts the parser's complaint in the form of our own. It quotes nothing, since a line may hold a password.
func (r *reader) syntaxError(text []byte, err error) error {
	line, problem := "1", err.Error()
	if place := yamlPlace.FindStringSubmatch(problem); place != nil {
		line, problem = cmp.Or(place[1], line), problem[len(place[0]):]
	}
	n, _ := strconv.Atoi(line)
	for i, content := range slices.Collect(bytes.Lines(text)) {
		if (i+1 == n || i == n) && bytes.HasPrefix(bytes.TrimLeft(content, " "), []byte("\t")) {
			return fmt.Errorf("%s:%d: YAML is indented with spaces, not tabs", r.name, i+1)
		}
	}
	if strings.HasPrefix(problem, "unknown anchor") {
		return fmt.Errorf("%s: an alias has no anchor; put a value that begins with * in quotes", r.name)
	}
	if err := r.findUnquoted(text, n); err != nil {
		return err
	}
	return fmt.Errorf("%s:%s: not valid YAML or JSON: %s; check the indentation, and put values with punctuation in quotes", r.name, line, problem)
}

// jsonEscape matches each escape in JSON, taking a surrogate pair as one, and the characters that only JSON allows raw.
var jsonEscape = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|\\.|[\x{7f}-\x{9f}\x{2028}\x{2029}\x{feff}\x{fffe}\x{ffff}]`)

// yamlEscape respells what JSON strings may hold and YAML's may not.
func yamlEscape(match []byte) []byte {
	var text string
	if json.Unmarshal(slices.Concat([]byte(`"`), match, []byte(`"`)), &text) != nil {
		return match
	}
	return fmt.Appendf(nil, `\U%08x`, []rune(text)[0])
}

type budget struct{ nodes, bytes int }

func (r *reader) expand(node *yaml.Node, level int, left *budget) error {
	left.nodes--
	left.bytes -= len(node.Value)
	switch {
	case level > maxNesting:
		return r.errorf(node, "nested more than %d levels deep", maxNesting)
	case left.nodes < 0 || left.bytes < 0:
		return r.errorf(node, "has more than %d values or %d MiB of text, counting what aliases repeat", maxNodes, MaxScenarioSize>>20)
	}
	for i, child := range node.Content {
		if child.Kind == yaml.AliasNode {
			node.Content[i] = child.Alias
		}
		if err := r.expand(node.Content[i], level+1, left); err != nil {
			return err
		}
	}
	return nil
}

// entry is a key of a mapping with its value.
type entry struct {
	name      string // canonical
	key, node *yaml.Node
}

// entries lists a mapping's own keys, and then those that it merges in with "<<".
func (r *reader) entries(node *yaml.Node) ([]entry, error) {
	if node.Kind != yaml.MappingNode {
		return nil, r.errorf(node, `expected settings of the form "key: value"`)
	}
	var own, merged []entry
	find := func(name string) int { return slices.IndexFunc(own, func(e entry) bool { return e.name == name }) }
	for pair := range slices.Chunk(node.Content, 2) {
		name := keyName(pair[0].Value)
		if name == "<<" {
			more, err := r.entries(pair[1])
			if err != nil {
				return nil, err
			}
			merged = append(merged, more...)
			continue
		}
		if i := find(name); i >= 0 {
			return nil, r.errorf(pair[0], "%s is already given on line %d", quoted(name), own[i].key.Line)
		}
		own = append(own, entry{name, pair[0], pair[1]})
	}
	for _, e := range merged {
		if find(e.name) < 0 {
			own = append(own, e)
		}
	}
	return own, nil
}

package plan

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/report"
)

// formatVersion is the version of the scenario format that this release reads and writes.
const formatVersion = 1

// Parse reads a scenario in YAML or JSON. Errors call it by name, and the files that it names are
// looked for beside a file of that name.
func Parse(name string, data []byte) (*Scenario, error) {
	return (&reader{name: name, layer: fromFile}).scenario(data)
}

// ResolveRemote makes the plan of a scenario that came from another machine, and so refuses any setting
// that names a file or an environment variable of this one.
func ResolveRemote(name string, data []byte) (*Plan, error) { return ResolveShare(name, data, 1) }

// ResolveShare is [ResolveRemote] on a machine that makes only a share of the connections, from 0 to 1.
func ResolveShare(name string, data []byte, share float64) (*Plan, error) {
	s, err := (&reader{name: name, layer: fromFile, remote: true}).scenario(data)
	if err != nil {
		return nil, err
	}
	s.elsewhere = 1 - share
	return s.Resolve()
}

type reader struct {
	name   string
	layer  layer
	remote bool
}

// plurals are other spellings of keys.
var plurals = map[string]string{"targets": "target", "commands": "command", "thresholds": "threshold"}

// keyName gives the name in the table for key_dist, keyDist and the like.
func keyName(key string) string {
	name := canonical(key)
	for _, s := range settings {
		if name == strings.ReplaceAll(s.name, "-", "") {
			return s.name
		}
	}
	return cmp.Or(plurals[name], name)
}

func (r *reader) where(node *yaml.Node) string { return r.name + ":" + strconv.Itoa(node.Line) }

func (r *reader) errorf(node *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("%s: %w", r.where(node), fmt.Errorf(format, args...))
}

func (r *reader) scenario(data []byte) (*Scenario, error) {
	root, err := r.document(data)
	if err != nil {
		return nil, err
	}
	entries, err := r.entries(root)
	if err != nil {
		return nil, err
	}
	if len(entries) == 2 && entries[0].name == "plan" && entries[1].name == "previews" { // as --dry-run prints JSON
		if entries, err = r.entries(entries[0].node); err != nil {
			return nil, err
		}
	}
	if err := r.checkFormat(entries); err != nil {
		return nil, err
	}
	s := &Scenario{values: values{}}
	for _, e := range entries {
		switch e.name {
		case "format":
		case "kind":
			kind, bad := choose(e.node.Value, []string{"run", "sweep", "compare", "capacity"})
			if s.kind = report.Kind(kind); bad != nil {
				err = r.errorf(e.key, "kind %s: %w", quoted(e.node.Value), bad)
			}
		case "spaces":
			s.spaces, err = r.spaces(e.node)
		default:
			err = r.setting(s.values, e, false)
		}
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// checkFormat comes before all else, since a newer format explains any other fault.
func (r *reader) checkFormat(entries []entry) error {
	for _, e := range entries {
		if e.name == "runs" {
			return r.errorf(e.key, `this is a result, not a scenario; its "plan" is a scenario`)
		}
		if e.name != "format" {
			continue
		}
		switch version, err := strconv.ParseFloat(e.node.Value, 64); {
		case err == nil && version > formatVersion:
			return r.errorf(e.key, "format %s is newer than this pipegauge, which reads format %d", e.node.Value, formatVersion)
		case version != formatVersion:
			return r.errorf(e.key, "format %s: expected %d", quoted(e.node.Value), formatVersion)
		}
	}
	return nil
}

func (r *reader) spaces(node *yaml.Node) ([]space, error) {
	if node.Kind != yaml.SequenceNode || len(node.Content) == 0 || len(node.Content) > maxSpaces {
		return nil, r.errorf(node, "spaces: expected a list of 1 to %d key spaces, each beginning with \"- name:\"", maxSpaces)
	}
	var spaces []space
	for _, item := range node.Content {
		own, err := r.space(item)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(spaces, func(other space) bool { return other.name == own.name }) {
			return nil, r.errorf(item, "two spaces are named %q", own.name)
		}
		spaces = append(spaces, own)
	}
	return spaces, nil
}

// spaceName leaves the length to its user: a counted repeat of these classes compiles to over a megabyte.
var spaceName = regexp.MustCompile(`^[\pL\pM\pN_.-]+$`)

func (r *reader) space(node *yaml.Node) (space, error) {
	own := space{where: r.where(node), values: values{}}
	entries, err := r.entries(node)
	if err != nil {
		return own, err
	}
	for _, e := range entries {
		if e.name == "name" {
			own.name = e.node.Value
		} else if err := r.setting(own.values, e, true); err != nil {
			return own, err
		}
	}
	if !spaceName.MatchString(own.name) || len([]rune(own.name)) > 32 {
		return own, r.errorf(node, "a space needs a name of up to 32 letters, digits, dots, dashes or underscores")
	}
	return own, nil
}

func (r *reader) setting(into values, e entry, inSpace bool) error {
	s := lookup(e.name)
	switch {
	case s == nil:
		return r.unknownKey(e, inSpace)
	case inSpace && !s.perSpace:
		return r.errorf(e.key, "%s is for the whole scenario, not for one space", s.name)
	case !inSpace && s == weightSetting:
		return r.errorf(e.key, "weight belongs to one of the spaces")
	case r.remote && s.hostOnly:
		return r.errorf(e.key, "%s: a submitted scenario cannot name a file or an environment variable of this host", s.name)
	}
	items, err := r.items(s, e.node)
	if err != nil || len(items) == 0 {
		return err
	}
	v := value{where: r.where(e.key), places: map[string]string{}, layer: r.layer, ignorable: r.layer == fromPreset}
	for _, item := range items {
		v.texts, v.places[item.Value] = append(v.texts, item.Value), r.where(item)
	}
	if s.form == list {
		joined := strings.Join(v.texts, ",")
		if e.node.Kind == yaml.SequenceNode && len(items) > 1 && s.arg != "BOUND" && s.arg != "BOUNDS" && mayBeOneNumber(joined) {
			joined = strings.Join(v.texts, ", ") // which no one number has
		}
		v.texts = []string{joined}
	}
	if path := v.texts[0]; s.isPath && path != "" && path != "-" && !filepath.IsAbs(path) {
		v.texts[0] = filepath.Join(filepath.Dir(r.name), path)
	}
	into[s.name] = v
	return nil
}

func (r *reader) unknownKey(e entry, inSpace bool) error {
	names := []string{"format", "kind", "spaces"}
	if inSpace {
		names = []string{"name"}
	}
	for _, s := range settings {
		if s.perSpace || !inSpace {
			names = append(names, s.name)
		}
	}
	// A colon without its space joins the value, which may be a password, to the key.
	key, _, joined := strings.Cut(e.key.Value, ":")
	if joined {
		return r.errorf(e.key, "put a space after the colon of %s", quoted(key))
	}
	if near := Nearest(key, names); near != "" {
		return r.errorf(e.key, "unknown key %s; did you mean %q?", quoted(key), near)
	}
	return r.errorf(e.key, "unknown key %s; keys are named as the flags are", quoted(key))
}

// items gives the items of a value as scalars, each spelled as the flag would take it.
func (r *reader) items(s *setting, node *yaml.Node) ([]*yaml.Node, error) {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode && (s.form == list || s.form == repeated) {
		items = node.Content
	}
	if len(items) > maxListed {
		return nil, r.errorf(node, "%s has more than %d items", s.name, maxListed)
	}
	var scalars []*yaml.Node
	for _, item := range items {
		switch {
		case item.Tag == "!!null":
			return nil, r.errorf(item, "%s has no value; put one in quotes if it begins with # or &, or is ~ or null", s.name)
		case item.Value == "" && item.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
			return nil, r.errorf(item, "%s has no value; put one in quotes if it begins with | or >", s.name)
		case item.Kind == yaml.ScalarNode:
			scalars = append(scalars, item)
		case item.Kind == yaml.MappingNode && (s.form == list || s.name == "command"):
			pairs, err := r.pairs(s, item)
			if err != nil {
				return nil, err
			}
			scalars = append(scalars, pairs...)
		default:
			return nil, r.errorf(item, "%s takes a plain value here; put it in quotes if it has brackets or colons", s.name)
		}
	}
	return scalars, nil
}

// pairs turns {get: 9} into get=9, and a command's {name=3: HSET …} into "name=3: HSET …".
func (r *reader) pairs(s *setting, node *yaml.Node) ([]*yaml.Node, error) {
	separator := "="
	switch s.name {
	case "command":
		separator = ": "
	case "rate", "slo", "threshold":
		separator = ":"
	}
	var pairs []*yaml.Node
	for pair := range slices.Chunk(node.Content, 2) {
		if pair[0].Kind != yaml.ScalarNode || pair[1].Kind != yaml.ScalarNode || pair[0].Value == "" {
			return nil, r.errorf(pair[0], "%s: expected a plain name and value", s.name)
		}
		if s.name == "command" && slices.Contains([]string{"name", "weight", "command"}, canonical(pair[0].Value)) {
			return nil, r.errorf(pair[0], `write a command as "NAME=WEIGHT: COMMAND", such as "profile=3: HGETALL {key}"`)
		}
		joined := *pair[0]
		if pair[1].Value != "" { // {get=9, set=1} has keys alone
			joined.Value += separator + pair[1].Value
		}
		// {p99: 50ms} is spelled as the bound that it means.
		if bound, err := gate.Parse(joined.Value); err == nil && (s.name == "slo" || s.name == "threshold") {
			joined.Value = gate.Join(bound)
		}
		pairs = append(pairs, &joined)
	}
	return pairs, nil
}

package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/report"
)

// Scenario is what a user asked for, still in the user's words.
type Scenario struct {
	kind   report.Kind // empty is run
	values values
	spaces []space // none is one space, described by values
	// elsewhere is the share of the connections that other machines make, so their buffers need no memory here.
	elsewhere float64
}

// space is a set of keys with settings of its own. It inherits the others from its scenario.
type space struct {
	name   string
	where  string
	values values
}

// values maps the names of settings to what was said of them.
type values map[string]value

type value struct {
	texts []string // several only for a repeated setting
	where string   // "file:line"; empty for a flag
	// replaced holds what the same flag said earlier on the command line.
	replaced []string
	// places holds the "file:line" of each item of a list.
	places map[string]string
	layer  layer
	// ignorable marks a value that was written with another study in mind. It is left out where it does not apply.
	ignorable bool
}

// layer says where a value came from. A higher layer overrides a lower one.
type layer uint8

const (
	fromDefault layer = iota
	fromPreset
	fromFile
	fromFlag
)

// alternatives are ways to say the same thing: one of them in a higher layer displaces all in the lower.
var alternatives = [][]string{
	{"mix", "command"},
	{"keys", "key-range"},
	{"depth", "depths"},
	{"duration", "requests"},
	{"password", "password-env", "password-file"},
	{"sentinel-password", "sentinel-password-env", "sentinel-password-file"},
	{"sentinel-tls-ca", "sentinel-tls-ca-pem"},
	{"tls-ca", "tls-ca-pem"},
	{"tls-cert", "tls-cert-pem"},
	{"tls-key", "tls-key-pem"},
}

// under returns the values of v that upper leaves in force.
func (v values) under(upper values) values {
	kept := values{}
	maps.Copy(kept, v)
	for name := range upper {
		delete(kept, name)
		for _, group := range alternatives {
			if slices.Contains(group, name) {
				maps.DeleteFunc(kept, func(other string, _ value) bool { return slices.Contains(group, other) })
			}
		}
	}
	return kept
}

func (v values) with(upper values) values {
	merged := v.under(upper)
	maps.Copy(merged, upper)
	return merged
}

func (v values) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return v[name].texts != nil })
}

func (v values) text(name string) string { return strings.Join(v[name].texts, ",") }

// with returns s overridden by upper, whose settings reach into each space of s.
func (s *Scenario) with(upper *Scenario) *Scenario {
	merged := &Scenario{kind: upper.kind, values: s.values.with(upper.values), spaces: upper.spaces, elsewhere: s.elsewhere}
	if upper.spaces == nil {
		for _, own := range s.spaces {
			own.values = own.values.under(upper.values)
			merged.spaces = append(merged.spaces, own)
		}
	}
	return merged
}

// ignorable returns a copy of s for use in a study that it was not written for.
func (s *Scenario) ignorable() *Scenario {
	copied := &Scenario{kind: s.kind, values: values{}, spaces: s.spaces, elsewhere: s.elsewhere}
	for name, v := range s.values {
		v.ignorable = true
		copied.values[name] = v
	}
	return copied
}

// invalid names a setting, its value and the place where it was given, ahead of what is wrong with it.
func (v value) invalid(s *setting, text string, err error) error {
	subject := "--" + s.name
	if bad, ok := errors.AsType[itemError](err); ok && v.places[bad.item] != "" {
		text, err = bad.item, bad.err
	}
	switch {
	case v.where != "":
		subject = cmp.Or(v.places[text], v.where) + ": " + s.name
	case s.name == "target":
		return err
	}
	if !s.secret && !s.isURL && s.name != "target" && (s.form != toggle || text != "true") {
		subject += " " + quoted(text)
	}
	return SettingError{s.name, fmt.Errorf("%s: %w", subject, err)}
}

// SettingError is a fault in the value of one setting.
type SettingError struct {
	Setting string
	error
}

func (e SettingError) Unwrap() error { return e.error }

// quoted shows a user's text in a message, safely and not at any length.
func quoted(text string) string {
	const longest = 80
	if runes := []rune(text); len(runes) > longest {
		text = string(runes[:longest]) + "…"
	}
	return fmt.Sprintf("%q", text)
}

package plan

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"regexp"
	"strings"

	"github.com/pipegauge/pipegauge/internal/target"
)

// JSON returns the resolved scenario, with every default and without secrets. [Parse] reads it back.
func (p *Plan) JSON() json.RawMessage { return p.public().json() }

// YAML returns the same scenario as [Plan.JSON] does.
func (p *Plan) YAML() string {
	var text strings.Builder
	for _, f := range p.public().fields() {
		spaces, nested := f.value.([]object)
		if !nested {
			text.WriteString(f.yaml())
			continue
		}
		text.WriteString("spaces:\n")
		for _, own := range spaces {
			indent := "  - "
			for _, f := range own {
				text.WriteString(indent + f.yaml())
				indent = "    "
			}
		}
	}
	return text.String()
}

// SelfContained returns a scenario that gives the same plan on another machine, through [ParseRemote].
// It holds the secrets. The number of threads is left to that machine unless it was asked for.
func (p *Plan) SelfContained() ([]byte, error) {
	if p.Trace != nil {
		return nil, errors.New("a trace is a file of this machine and cannot be sent to another")
	}
	s := p.scenario()
	maps.DeleteFunc(s.values, func(name string, v value) bool {
		return lookup(name).hostOnly || name == "threads" && v.layer == fromDefault
	})
	for name, text := range map[string]string{
		"password":     p.Access.Password,
		"tls-ca-pem":   string(p.Access.CAPEM),
		"tls-cert-pem": string(p.Access.CertificatePEM),
		"tls-key-pem":  string(p.Access.KeyPEM),
	} {
		if text != "" {
			s.values[name] = value{texts: []string{text}}
		}
	}
	return s.json(), nil
}

// scenario returns a copy of the resolved scenario, whose preset is spelled out.
func (p *Plan) scenario() *Scenario {
	s := &Scenario{kind: p.Kind, values: values{}}
	if p.resolved != nil {
		s.values, s.spaces = p.resolved.values.with(nil), p.resolved.spaces
	}
	delete(s.values, "preset")
	return s
}

// public returns the resolved scenario without its secrets.
func (p *Plan) public() *Scenario {
	s := p.scenario()
	// Any PEM text may hold a key. Without it, the other half of a client's pair is of no use.
	if s.values.has("tls-cert-pem", "tls-key-pem") {
		delete(s.values, "tls-cert")
		delete(s.values, "tls-key")
	}
	if s.values.has("tls-ca-pem", "tls-cert-pem", "tls-key-pem") {
		s.values["tls"] = value{texts: []string{"true"}, layer: fromFile}
	}
	maps.DeleteFunc(s.values, func(name string, _ value) bool { return lookup(name).secret })
	if p.Targets != nil {
		s.values["target"] = value{texts: mapped(p.Targets, target.Target.String), layer: fromFlag}
	}
	return s
}

// object is a JSON object that keeps its order.
type object []field

type field struct {
	name  string
	value any
}

func (o object) MarshalJSON() ([]byte, error) {
	members := mapped(o, func(f field) string { return encode(f.name) + ":" + encode(f.value) })
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

// encode leaves the < of p99<2ms as it is.
func encode(v any) string {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return strings.TrimSpace(text.String())
}

var (
	plainYAML = regexp.MustCompile(`^\w([\w%=:,./<>-]*[\w%])?$`)
	// Longer numbers stay strings, because many readers of JSON would round them.
	plainNumber = regexp.MustCompile(`^(0|[1-9]\d{0,14})(\.\d{1,6})?$`)
)

func (f field) yaml() string {
	if text, ok := f.value.(string); ok && plainYAML.MatchString(text) && !strings.EqualFold(text, "null") {
		return f.name + ": " + text + "\n"
	}
	return f.name + ": " + string(jsonEscape.ReplaceAllFunc([]byte(encode(f.value)), func(match []byte) []byte {
		if match[0] == '\\' {
			return match
		}
		return yamlEscape(match)
	})) + "\n"
}

func (s *Scenario) json() []byte { return []byte(encode(s.fields())) }

func (s *Scenario) fields() object {
	fields := append(object{{"format", formatVersion}, {"kind", string(s.kind)}}, s.values.fields()...)
	var spaces []object
	for _, own := range s.spaces {
		spaces = append(spaces, append(object{{"name", own.name}}, own.values.fields()...))
	}
	if spaces != nil {
		fields = append(fields, field{"spaces", spaces})
	}
	return fields
}

func (v values) fields() object {
	var fields object
	for _, s := range settings {
		texts := v[s.name].texts
		if texts == nil {
			continue
		}
		var typed any = texts[0]
		switch {
		case len(texts) > 1:
			typed = texts
		case s.form == toggle:
			typed, _ = boolean(texts[0])
		case plainNumber.MatchString(texts[0]) && s.arg != "TEXT" && s.arg != "NAME":
			typed = json.Number(texts[0])
		}
		fields = append(fields, field{s.name, typed})
	}
	return fields
}

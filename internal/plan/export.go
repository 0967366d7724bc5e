package plan

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
)

// JSON returns the resolved scenario, with every default and without secrets. [Parse] reads it back.
func (p *Plan) JSON() json.RawMessage { return p.public().json() }

// YAML returns the same scenario as [Plan.JSON] does.
func (p *Plan) YAML() string {
	var text strings.Builder
	_ = p.public().WriteYAML(&text) // a builder cannot fail
	return text.String()
}

// WriteYAML writes the scenario, with any secrets that it holds.
func (s *Scenario) WriteYAML(w io.Writer) error {
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return encoder.Encode(yamlNode(s.fields()))
}

func yamlNode(value any) *yaml.Node {
	node := &yaml.Node{Kind: yaml.SequenceNode}
	switch v := value.(type) {
	case object:
		node.Kind = yaml.MappingNode
		for _, f := range v {
			node.Content = append(node.Content, yamlNode(f.name), yamlNode(f.value))
		}
	case []object:
		node.Content = mapped(v, func(o object) *yaml.Node { return yamlNode(o) })
	case []string:
		node.Content, node.Style = mapped(v, func(text string) *yaml.Node { return yamlNode(text) }), yaml.FlowStyle
	case string:
		if node.SetString(strings.ToValidUTF8(v, "\ufffd")); human.Printable(v) != v {
			node.Style = yaml.DoubleQuotedStyle // on one line, with escapes
		}
	default:
		node.Kind, node.Value = yaml.ScalarNode, fmt.Sprint(v)
	}
	return node
}

// SelfContained returns a scenario that gives the same plan on another machine, through [ResolveRemote].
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

		"sentinel-password":   p.Access.Directory.Password,
		"sentinel-tls-ca-pem": string(p.Access.Directory.CAPEM),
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
	if s.values.has("sentinel-tls-ca-pem") {
		s.values["sentinel-tls"] = value{texts: []string{"true"}, layer: fromFile}
	}
	maps.DeleteFunc(s.values, func(name string, _ value) bool { return lookup(name).secret })
	if p.Access.ReadTargets != nil {
		s.values["read-target"] = value{texts: mapped(p.Access.ReadTargets, target.Target.String), layer: fromFlag}
	}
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
	return string(human.SafeJSON(bytes.TrimSpace(text.Bytes())))
}

// plainNumber leaves longer numbers as strings, because many readers of JSON would round them.
var plainNumber = regexp.MustCompile(`^(0|[1-9]\d{0,14})(\.\d{1,6})?$`)

func (s *Scenario) json() []byte { return []byte(encode(s.fields())) }

func (s *Scenario) fields() object {
	fields := append(object{{"format", formatVersion}, {"kind", string(cmp.Or(s.kind, report.KindRun))}}, s.values.fields()...)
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

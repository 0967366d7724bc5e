package plan

import "maps"

// ResolveFirst is [Scenario.Resolve] for a front end that takes several targets and loads one at a time.
// The plan has the first. What is derived from it has all, unless it names one of [Plan.GivenTargets].
func (s *Scenario) ResolveFirst() (*Plan, error) {
	first := s.values["target"]
	if len(first.texts) < 2 {
		return s.Resolve()
	}
	first.texts = first.texts[:1]
	p, err := s.with(&Scenario{kind: s.kind, values: values{"target": first}}).Resolve()
	if err == nil {
		p.source = s
	}
	return p, err
}

// GivenTargets returns the targets as the user wrote them, passwords included.
func (p *Plan) GivenTargets() []string { return p.source.values["target"].texts }

// NamesWorkload reports whether the user said what to send.
func (p *Plan) NamesWorkload() bool {
	return p.source.spaces != nil || p.source.values.has(whatToSend...)
}

// WithoutWorkload returns a plan to derive others from, as if the user had not said what to send.
// What the user said of keys and values still holds.
func (p *Plan) WithoutWorkload() *Plan {
	bare := *p
	bare.source = &Scenario{kind: p.source.kind, values: maps.Clone(p.source.values), elsewhere: p.source.elsewhere}
	for _, name := range whatToSend {
		delete(bare.source.values, name)
	}
	return &bare
}

var whatToSend = []string{"mix", "command", "setup", "preset", "trace", "workload-name"}

package plan

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// resolver builds a plan, setting by setting, in the order of the table.
type resolver struct {
	*Plan
	mode  Mode
	given values // for the scenario, or for the space being built

	rate         rate
	workloadName string
	spec         workload.Spec
	space        workload.SpaceSpec
	stock        stock
}

// Resolve fills in the defaults and checks every value. Its errors are the user's to fix.
func (s *Scenario) Resolve() (*Plan, error) {
	full, err := s.overPreset()
	if err != nil {
		return nil, err
	}
	kind := cmp.Or(s.kind, report.KindRun)
	p := &Plan{Kind: kind, Repeat: 1, source: s, resolved: &Scenario{kind: kind, values: values{}}}
	r := &resolver{Plan: p, mode: kindModes[kind], given: full.values}
	if err := r.applyAll(false, p.resolved.values); err != nil {
		return nil, err
	}
	if err := r.checkTogether(); err != nil {
		return nil, err
	}
	if err := r.makeSchedule(); err != nil {
		return nil, err
	}
	if err := r.makeWorkloads(full); err != nil {
		return nil, err
	}
	if err := p.checkMemory(machineMemory()); err != nil {
		return nil, err
	}
	return p, nil
}

// Derive resolves the plan's scenario again as a study of the given kind, with some settings changed.
// An empty text restores a setting's default. Settings that the kind has no use for are left out.
func (p *Plan) Derive(kind report.Kind, changes map[string]string) (*Plan, error) {
	if kindModes[kind] == 0 {
		return nil, fmt.Errorf("unknown kind %q", kind)
	}
	base, changed := p.source.ignorable(), &Scenario{kind: kind, values: values{}}
	for name, text := range changes {
		switch {
		case lookup(name) == nil:
			return nil, fmt.Errorf("unknown setting %q", name)
		case text == "":
			delete(base.values, name)
		default:
			changed.values[name] = value{texts: []string{text}, layer: fromFlag + 1}
		}
	}
	return base.with(changed).Resolve()
}

// applyAll applies the settings of a key space, or all others, and notes in used the values that are in force.
func (r *resolver) applyAll(perSpace bool, used values) error {
	for _, s := range settings {
		if s.perSpace != perSpace {
			continue
		}
		v, err := r.valueOf(s)
		if err != nil {
			return err
		}
		for _, text := range v.texts {
			if err := s.apply(r, text); err != nil {
				return v.invalid(s, text, err)
			}
			used[s.name] = v
		}
		r.noteSlips(s, v)
	}
	return nil
}

// valueOf returns what was given for a setting, or its default, or no value where it does not apply.
func (r *resolver) valueOf(s *setting) (value, error) {
	var objection string
	if s.modes&r.mode == 0 {
		objection = "is not a setting of " + string(r.Kind)
	} else if s.unless != nil {
		objection = s.unless(r)
	}
	v, given := r.given[s.name]
	switch {
	case objection != "" && !given:
		return value{}, nil
	case objection != "" && !v.ignorable:
		return value{}, v.invalid(s, v.texts[0], errors.New(objection))
	case objection != "":
		if v.layer == fromFile {
			r.Ignored = append(r.Ignored, s.name)
		}
		return value{}, nil
	case given && !r.overruled(s):
		return v, nil
	}
	if text := s.defaultText(r); text != "" {
		return value{texts: []string{text}}, nil
	}
	return value{}, nil
}

// overruled reports whether a flag has taken the point out of a file's setting, as --driver unpipelined does to a depth.
func (r *resolver) overruled(s *setting) bool {
	return strings.HasPrefix(s.name, "depth") && r.isUnpipelined() &&
		r.given[s.name].layer < max(r.given["driver"].layer, r.given["drivers"].layer)
}

// checkTogether refuses what no single setting is to blame for.
func (r *resolver) checkTogether() error {
	switch {
	case r.Kind == report.KindCapacity && r.SLO == nil:
		return errors.New("capacity needs a service level to meet, such as --slo 'p99<2ms'")
	case r.Access.KeyPEM != nil && r.Access.CertificatePEM == nil:
		return errors.New("--tls-key needs --tls-cert")
	case r.Access.CertificatePEM != nil && r.Access.KeyPEM == nil && !strings.Contains(string(r.Access.CertificatePEM), "PRIVATE KEY-----"):
		return errors.New("--tls-cert needs --tls-key")
	}
	return nil
}

func (r *resolver) makeSchedule() (err error) {
	if r.rate == nil {
		return nil
	}
	length := r.Duration
	if length == 0 && r.Requests > 0 {
		if length, err = r.rate.timeFor(r.Requests); err != nil {
			return r.given["rate"].invalid(lookup("rate"), r.given.text("rate"), err)
		}
	}
	if length == 0 { // a trace, played to its end
		if first := r.rate[0]; len(r.rate) > 1 || first.From != first.To {
			return errors.New("a ramp or steps over a trace need --duration or --requests")
		}
		length = maxDuration
	}
	r.Schedule = &workload.Schedule{Stages: r.rate.over(length), Poisson: r.Poisson}
	return nil
}

package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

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

// stock holds the defaults of a workload that compare runs when none is asked for.
type stock struct{ mix, keys string }

var stocks = []stock{{}, {
	// Only what ARCUS can pipe, with as many deletes as inserts.
	mix: "list-insert=2,list-delete=2,set-insert=2,set-delete=2,set-exist=2,map-insert=2,map-update=1,map-delete=2," +
		"btree-insert=2,btree-update=1,btree-delete=2",
	keys: "100",
}}

// Resolve fills in the defaults and checks every value. Its errors are the user's to mend.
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
	base, changed := p.source.spared(), &Scenario{kind: kind, values: values{}}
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
				return v.complain(s, text, err)
			}
			used[s.name] = v
		}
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
	case objection != "" && !v.spare:
		return value{}, v.complain(s, v.texts[0], errors.New(objection))
	case objection != "":
		if v.layer == fromFile {
			r.Ignored = append(r.Ignored, s.name)
		}
		return value{}, nil
	case given && !r.overruled(s):
		return v, nil
	}
	if text := s.fallback(r); text != "" {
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
			return r.given["rate"].complain(lookup("rate"), r.given.text("rate"), err)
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

func (r *resolver) makeWorkloads(s *Scenario) error {
	r.spec.Seed, r.spec.Duration = r.Seed, r.loadTime()
	switch {
	case r.Trace != nil && s.spaces != nil:
		return fmt.Errorf("%s: spaces: %s", s.spaces[0].where, notWithTrace(r))
	case r.Trace != nil:
		return r.applyAll(true, values{}) // only to refuse them
	case s.spaces != nil:
		return r.makeSpaces(s)
	}
	wanted := stocks[:1]
	if r.Kind == report.KindCompare && !s.values.has("mix", "command") {
		wanted, r.workloadName = stocks, ""
	}
	var common values
	for _, r.stock = range wanted {
		spec, used, err := r.makeSpace(s.values)
		if err != nil {
			return err
		}
		if err := r.addWorkload(spec); err != nil {
			return err
		}
		if common == nil {
			common = used
		}
		// What differs between the stock workloads is left to differ again when the scenario is read back.
		maps.DeleteFunc(common, func(name string, v value) bool { return !slices.Equal(v.texts, used[name].texts) })
	}
	delete(common, "weight")
	maps.Copy(r.resolved.values, common)
	return nil
}

// loadTime is about how long the load runs after its prefill; 0 if that cannot be told.
func (r *resolver) loadTime() time.Duration {
	point := r.Duration
	if r.Schedule != nil {
		point = r.Schedule.Duration()
	}
	if point == 0 {
		return 0
	}
	// Capacity's search and compare's choice of drivers are not known yet.
	points := map[report.Kind]int{report.KindCapacity: 20, report.KindCompare: 8}[r.Kind]
	total := float64(point+r.Warmup) * float64(max(1, points)*len(r.Depths)*len(r.Connections)*r.Repeat)
	return time.Duration(min(total, float64(maxTTL)))
}

func (r *resolver) makeSpaces(s *Scenario) error {
	prefix := s.values["key-prefix"]
	if prefix.texts == nil {
		prefix.texts = []string{defaultPrefix}
	}
	var specs []workload.SpaceSpec
	for _, own := range s.spaces {
		given := s.values.with(own.values)
		if !own.values.has("key-prefix") {
			given["key-prefix"] = value{texts: []string{prefix.texts[0] + own.name + ":"}, where: prefix.where}
		}
		spec, used, err := r.makeSpace(given)
		if err != nil {
			return err
		}
		spec.Name = own.name
		if i := slices.IndexFunc(specs, func(other workload.SpaceSpec) bool { return other.KeyPrefix == spec.KeyPrefix }); i >= 0 {
			return fmt.Errorf("%s: spaces %q and %q have the same key-prefix", own.where, specs[i].Name, own.name)
		}
		specs = append(specs, spec)
		r.resolved.spaces = append(r.resolved.spaces, space{name: own.name, values: used})
	}
	return r.addWorkload(specs...)
}

func (r *resolver) makeSpace(given values) (workload.SpaceSpec, values, error) {
	used := values{}
	r.given, r.space = given, workload.SpaceSpec{HitRatio: -1}
	err := r.applyAll(true, used)
	return r.space, used, err
}

func (r *resolver) addWorkload(spaces ...workload.SpaceSpec) error {
	spec := r.spec
	spec.Spaces = spaces
	if _, err := workload.New(spec); err != nil {
		return err
	}
	r.Workloads = append(r.Workloads, Workload{Name: cmp.Or(r.workloadName, describe(spaces)), Spec: spec})
	return nil
}

// describe names a workload by what it works on.
func describe(spaces []workload.SpaceSpec) string {
	names := map[string]bool{}
	for _, s := range spaces {
		for _, share := range s.Mix {
			names[cmp.Or(when(share.Kind.OnCollection(), "collections"), "key-value")] = true
		}
		if s.Commands != nil {
			names["commands"] = true
		}
	}
	if len(names) > 1 {
		return "mixed"
	}
	return slices.Collect(maps.Keys(names))[0]
}
